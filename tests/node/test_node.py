import json
from pathlib import Path

import pytest

from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node import buttons
from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from tests.node.kernels.rig import boat
from tests.support import Sea, run_micropython


@pytest.mark.parametrize("panels", [[(3, 3)], [(1, 4), (0, 2), (0, 1)]])
def test_sensing_allocates_nothing(tmp_path, panels):
    settings = tmp_path / "settings.json"
    settings.write_text(json.dumps(boat(*panels, config="lifeboat", rate_hz=1000)))
    script = Path(__file__).with_name("locked_node.py")
    kinds = json.loads(
        run_micropython(script, settings, tmp_path / "log", heap="256k", folded=True)
    )
    assert kinds == [*range(m.BOOT, m.CHECKPOINT + 1), m.ZEROED]
    assert verify(tmp_path / "log").ok


def eventful(sea):
    sea.wait(2)
    sea.hit(80_000)
    sea.command(m.SILENCE)
    sea.speed_m_s = None
    sea.wait(35)
    sea.press(buttons.ACKNOWLEDGE)
    return read_voyage(find_runs(sea.close())[0])


@pytest.mark.parametrize("before_ms", [1, 2001, 2100, 4500, 31_000])
def test_tick_and_sample_counters_wrap_unnoticed(tmp_path, before_ms):
    plain = Sea(tmp_path / "plain")
    wrapping = Sea(
        tmp_path / "wrapping",
        first_sample=m.SAMPLE_MASK + 1 - before_ms,
        first_tick_ms=TICKS_MASK + 1 - before_ms,
    )
    expected, voyage = eventful(plain), eventful(wrapping)
    assert (voyage.impacts, voyage.alerts) == (expected.impacts, expected.alerts)
    assert wrapping.lamp_changes == plain.lamp_changes
    assert verify(wrapping.folder).ok


def test_a_silent_adc_is_a_fault_and_time_goes_on(sea):
    sea.speed_m_s = None
    for _ in range(24):
        sea.send(stimulus.IDLE, 10)
    assert not sea.active()
    sea.send(stimulus.IDLE, 10)
    assert sea.active() == {"sensor_fault"}
    for _ in range(400):
        sea.send(stimulus.IDLE, 10)
    assert sea.active() == {"sensor_fault", "no_speed"}
    sea.speed_m_s = 1
    sea.wait(3)
    assert not sea.active()
    assert verify(sea.close()).ok


def test_frames_lost_during_a_silence_are_counted_once(sea):
    sea.send(stimulus.IDLE, 250)
    sea.rig.board.clock -= 250  # the driver now reports that same stretch, and 50 more
    sea.send(stimulus.LOSE, 300)
    assert [gap["frames"] for gap in sea.of(m.GAP)] == [250, 50]


def test_an_unbroken_run_of_losses_does_not_flood_the_log(sea):
    sea.send(stimulus.LOSE, 4)
    assert sea.active() == {"sensor_fault"}
    for _ in range(249):
        sea.send(stimulus.LOSE, 4)
    sea.wait(0.1)
    assert len(sea.of(m.GAP)) <= 5
    assert sum(gap["frames"] for gap in sea.of(m.GAP)) == 1000


def test_lost_samples_end_an_event_and_the_load_opens_another(sea):
    sea.wait(0.1, force=9000)
    sea.send(stimulus.LOSE, 1)
    sea.wait(0.1, force=9000)
    sea.wait(1)
    assert [impact["flags"] for impact in sea.of(m.IMPACT)] == [m.BROKEN, 0]
    assert sea.active() == {"sensor_fault"}
    assert verify(sea.close()).replayed_impacts == 2


def test_a_drivers_fault_lasts_as_long_as_it_says(sea):
    sea.send(stimulus.ADC_FAULTS, m.ADC_RESET)
    assert "ok" not in sea.lit(3)
    sea.send(stimulus.ADC_FAULTS, 0)
    sea.wait(0.1)
    assert sea.state("sensor_fault") == "U"


def test_a_bounce_or_a_jammed_button_acknowledges_nothing(sea):
    sea.hit(80_000)
    sea.press(buttons.ACKNOWLEDGE, seconds=0.02)
    assert sea.state("hull_ultimate") == "V"
    sea.send(stimulus.BUTTONS, buttons.ACKNOWLEDGE | buttons.ICE)
    sea.send(stimulus.POWER_CUT, 0)
    sea.wait(5)
    assert sea.state("hull_ultimate") == "V"
    assert not sea.of(m.COMMAND)


def test_lamps_go_on_while_serve_is_held_up_and_the_loss_is_logged(sea):
    node = sea.rig.node
    node.serve = node.store = lambda: None
    for _ in range(40):
        sea.hit(3000)
    sea.load([80_000] * 10)
    assert node.lamps & lamps.HULL_RED
    del node.serve, node.store
    sea.wait(3)
    verdict = verify(sea.close())
    assert "could not store" in str(verdict.first())
    assert not verdict.mismatches
    assert Sea(sea.folder).state("hull_ultimate") == "V"


def test_a_receiver_without_checksums_is_noted_in_the_log(sea):
    sea.send(stimulus.POWER_CUT, 0)
    sea.gps = lambda *_: b"$GPVTG,318.0,T,341.9,M,002.0,N,0003.7,K,A\r\n"
    sea.wait(6)
    assert "no_speed" in sea.active()
    assert "require_checksum = false" in str(read_voyage(find_runs(sea.close())[-1]).notes)
