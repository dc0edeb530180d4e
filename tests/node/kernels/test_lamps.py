"""Each pattern, a character for every 50 ms."""

import pytest

from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from tests.node.kernels.rig import Kernels, boot

SHOWN_ON = {
    "hull_ultimate": "hull_red",
    "hull_yield": "hull_amber",
    "hull_shock": "hull_amber",
    "speed_ultimate": "speed_red",
    **dict.fromkeys(["speed_yield", "near_limit", "ice_heavier", "square_hit"], "speed_amber"),
    **dict.fromkeys(["no_speed", "sensor_fault", "log_fault", "missed_hit"], "fault"),
    **dict.fromkeys(["spare_cell", "speed_conflict"], "fault"),
}
CAUTIONS = {"near_limit", "ice_heavier", "square_hit", "log_fault", "spare_cell", "speed_conflict"}
RHYTHMS = {"hull": (750, 250), "speed": (350, 350), "fault": (1000, 1000)}


def rhythm(*stretches_ms, repeats=1):
    """Lit for the first stretch, out for the next, and so on, a character a millisecond."""
    return "".join("#."[i % 2] * ms for i, ms in enumerate(stretches_ms)) * repeats


def every_ms(node, lamp, expected):
    return node.pattern(lamp, len(expected) / 1000, step_ms=1)


def raising(name):
    node = Kernels()
    node.lamps.update(333)
    node.advisor.alerts.follow(1 << a.NAMES.index(name))
    return node


@pytest.mark.parametrize("name", a.NAMES)
def test_each_alert_has_its_lamp_and_sound(name):
    node, lamp = raising(name), SHOWN_ON[name]
    lit = node.lamps.update(0) & ~lamps.ICE_LAMP
    assert lit == 1 << lamps.NAMES.index(lamp) | lamps.BUZZER * (name not in CAUTIONS)
    if name not in CAUTIONS:
        expected = rhythm(*RHYTHMS[lamp.split("_")[0]], repeats=2)[::50]
        assert node.pattern(lamp, len(expected) / 20) == expected
    node.advisor.alerts.acknowledge(a.ALL)
    assert (set(node.pattern(lamp, 2)), set(node.pattern("buzzer", 2))) == ({"#"}, {"."})


@pytest.mark.parametrize(
    ("name", "lamp", "expected"),
    [
        ("hull_ultimate", "buzzer", rhythm(150, 150, 150, 150, 150, 1250, repeats=2)),
        ("speed_ultimate", "buzzer", rhythm(150, 150, 150, 150, 150, 1250)),
        ("hull_yield", "buzzer", rhythm(300, 200, 300, 1500)),
        ("hull_ultimate", "hull_red", rhythm(750, 250, 100)),
        ("hull_yield", "hull_amber", rhythm(750, 250, 100)),
        ("speed_ultimate", "speed_red", rhythm(350, 350, 100)),
        ("speed_yield", "speed_amber", rhythm(350, 350, 100)),
        ("no_speed", "fault", rhythm(1000, 1000, 100)),
    ],
)
def test_patterns_start_when_the_alert_is_raised_and_hold_to_the_millisecond(name, lamp, expected):
    assert every_ms(raising(name), lamp, expected) == expected


def test_a_warning_sounds_again_every_minute_and_no_rhythm_breaks_at_the_wrap():
    node = raising("speed_yield")
    node.lamps.update(0)
    for _ in range(8):
        assert not node.lamps.update(59_999) & lamps.BUZZER
        assert node.lamps.update(1) & lamps.BUZZER


def test_silence_stops_the_sound_at_once_and_a_lapse_restarts_it():
    node = raising("hull_ultimate")
    node.lamps.update(0)
    node.advisor.alerts.silence(a.ALL)
    assert node.lamps.update(0) & ~lamps.ICE_LAMP == lamps.HULL_RED
    node.lamps.update(1800)
    node.advisor.alerts.end_silence()
    assert node.lamps.update(0) & lamps.BUZZER


def test_a_change_shows_without_waiting_for_the_next_step():
    node = Kernels()
    node.lamps.update(1000)
    assert node.lamps.update(0) & lamps.OK
    node.advisor.alerts.follow(a.LOG_FAULT)
    assert node.lamps.update(0) & ~lamps.ICE_LAMP == lamps.FAULT
    node = raising("no_speed")
    node.advisor.alerts.follow(0)
    assert node.lamps.update(0) & ~lamps.ICE_LAMP == lamps.FAULT
    node.advisor.alerts.acknowledge(a.ALL)
    assert not node.lamps.update(0) & lamps.FAULT


def test_a_repeated_hit_restarts_the_flash():
    node = Kernels()
    node.hit(60_000)
    node.lamps.update(0)
    assert not node.lamps.update(800) & lamps.HULL_AMBER
    node.hit(60_000)
    assert node.pattern("hull_amber", 1) == "#" * 15 + "." * 5


def test_the_self_test_lights_everything_for_a_second_and_then_green_beats():
    node = Kernels(settle=False)
    node.wait(2)
    assert [node.lamps.update(ms) == 0xFF for ms in (0, 999, 1)] == [True, True, False]
    expected = "." * 500 + rhythm(150, 150, 150, 1050, repeats=2)
    assert every_ms(node, "ok", expected) == expected


def test_a_hull_hit_cuts_the_self_test_short():
    node = Kernels(settle=False)
    node.hit(60_000)
    assert node.lamps.update(0) == lamps.HULL_AMBER | lamps.SPEED_AMBER | lamps.BUZZER


@pytest.mark.parametrize("preset", [0, 2])
def test_the_ice_lamp_counts_out_a_new_preset_at_once(preset):
    node = Kernels()
    node.lamps.update(450)
    node.command(m.SET_ICE, preset)
    node.lamps.update(50)
    count = rhythm(0, 250, 250, repeats=preset + 1) + "." * 3000
    assert every_ms(node, "ice", count * 2) == count * 2


def test_the_count_starts_with_the_node():
    node = Kernels(carried=boot(ice=2), settle=False)
    node.lamps.update(1000)
    expected = rhythm(0, 250, 250, 300)
    assert every_ms(node, "ice", expected) == expected


@pytest.mark.parametrize("well", [True, False])
def test_injection_flickers_in_turn_with_green(well):
    node = Kernels(injected=True, speed=0 if well else None)
    assert every_ms(node, "ice", "." * 401) == rhythm(100, 100, 100, 100, 1)
    seen = {node.lamps.update(50) for _ in range(4)}
    assert seen == {lamps.ICE_LAMP, lamps.OK if well else 0}


def test_nothing_else_lights_in_the_pauses_of_the_buzzer():
    node = raising("hull_ultimate")
    assert {node.lamps.update(50) & lamps.OK for _ in range(40)} == {0}


def test_an_alarm_from_before_the_restart_begins_when_the_self_test_ends():
    node = Kernels(
        carried=boot(latched=a.HULL_ULTIMATE, unacknowledged=a.HULL_ULTIMATE), settle=False
    )
    for each in (node, Kernels(settle=False)):
        assert [each.lamps.update(1) == 0xFF for _ in range(1000)] == [True] * 999 + [False]
    assert node.pattern("buzzer", 0.5) == "###...###."


def test_the_ice_lamp_waits_its_quarter_second_to_the_millisecond():
    node = Kernels(carried=boot(ice=2), settle=False)
    assert not node.lamps.update(1249) & lamps.ICE_LAMP
    node.command(m.SET_ICE, 3)
    node.lamps.update(1)
    assert not node.lamps.update(249) & lamps.ICE_LAMP


def test_patterns_are_worked_out_once_a_step_and_the_phase_stays_small(monkeypatch):
    node, calls = Kernels(), []
    monkeypatch.setattr(node.lamps, "_buzzer", lambda: calls.append(1) or 0)
    for _ in range(100):
        node.lamps.update(1)
    assert len(calls) == 2
    node.lamps.update(420_000)
    assert node.lamps._phase_ms == 2100
