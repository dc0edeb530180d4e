from array import array
from itertools import pairwise

import pytest

from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from tests.support import ZERO, Sea


def lit_at(sea, lamp, since=0):
    changes = pairwise(sea.lamp_changes)
    return [time for (_, was), (time, now) in changes if now & ~was & lamp and time >= since]


def test_self_test_lights_everything_then_green_beats(tmp_path):
    sea = Sea(tmp_path)
    assert sea.lit(0.9) == dict.fromkeys(lamps.NAMES, 1)
    sea.wait(0.2)
    assert set(sea.lit(6)) == {"ok", "ice"}


@pytest.mark.parametrize("blindness", ["no gps", "dead cells", "no samples"])
def test_never_green_when_blind_from_the_start(tmp_path, blindness):
    sea = Sea(tmp_path)
    sea.speed_m_s = None if blindness == "no gps" else 1
    for _ in range(800):
        if blindness == "no samples":
            sea.send(stimulus.IDLE, 10)
        elif blindness == "dead cells":
            sea.counts(array("H", [ZERO] * 60))
        else:
            sea.wait(0.01)
    assert not [time for time, lit in sea.lamp_changes if lit & lamps.OK and lit != 0xFF]
    assert lit_at(sea, lamps.FAULT, since=1)


def test_the_lamp_lights_in_the_block_of_the_crossing_whatever_the_phase(sea):
    for _ in range(12):
        sea.wait(0.41)
        sea.load([80_000] + [0] * 9)
        assert sea.rig.node.lamps & lamps.HULL_RED


def test_each_group_has_its_own_rhythm_within_the_convention(sea):
    sea.speed_m_s = 6
    sea.wait(1)
    sea.hit(80_000)
    sea.speed_m_s = None
    sea.wait(4)
    start = sea.now_s
    shares = sea.lit(14)
    periods = set()
    for name in ("speed_amber", "speed_red", "hull_amber", "hull_red", "fault"):
        times = lit_at(sea, 1 << lamps.NAMES.index(name), start)
        period = round((times[-1] - times[0]) / (len(times) - 1), 2)
        assert 0.5 <= 1 / period <= 1.5
        assert 0.5 <= shares[name] < 1
        periods.add((name.split("_")[0], period))
    assert len(periods) == len({period for _, period in periods}) == 3
    assert "ok" not in shares


def test_an_alarm_beeps_in_threes_until_acknowledged(sea):
    sea.speed_m_s = 0.2  # too slow for the hit to raise a speed alert as well
    sea.wait(1)
    start = sea.now_s
    sea.hit(80_000)
    sea.wait(5.5)
    beeps = [round(time - start, 1) for time in lit_at(sea, lamps.BUZZER, start)]
    assert beeps == [0, 0.3, 0.6, 2, 2.3, 2.6, 4, 4.3, 4.6]
    sea.press(buttons.ACKNOWLEDGE)
    assert "buzzer" not in sea.lit(4)


def test_a_warning_beeps_twice_and_again_after_a_minute(sea):
    sea.speed_m_s = 0.2  # too slow for the hit to raise a speed alert as well
    sea.wait(1)
    start = sea.now_s
    sea.hit(60_000)
    sea.wait(65)
    assert [round(time - start, 1) for time in lit_at(sea, lamps.BUZZER, start)] == [
        0,
        0.5,
        60,
        60.5,
    ]


def test_a_caution_is_steady_and_silent(sea):
    sea.speed_m_s = 3
    sea.wait(1.1)
    shares = sea.lit(3)
    assert shares["speed_amber"] == 1
    assert set(shares) <= {"speed_amber", "ice"}


@pytest.mark.parametrize("preset", [0, 3, 6])
def test_the_ice_lamp_counts_out_the_preset(sea, preset):
    sea.command(m.SET_ICE, preset)
    start = sea.now_s + 0.1
    sea.wait(0.5 * preset + 3)
    assert len(lit_at(sea, lamps.ICE_LAMP, start)) == preset + 1


def test_injection_flickers(tmp_path):
    sea = Sea(tmp_path)
    sea.rig.board.injected = True
    sea.send(stimulus.POWER_CUT, 0)
    sea.wait(4)
    assert len(lit_at(sea, lamps.ICE_LAMP, since=2)) >= 10
    assert sea.of(m.BOOT)[-1]["injected"] == 1
