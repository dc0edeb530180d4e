"""The alerts' states and memory."""

from array import array

import pytest

from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import health
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import Advisor, boot_values
from bowwatch_node.kernels.timers import OFF, Timers
from tests.node.kernels.rig import Heard, Kernels, boat, boot

FIX = [2, 49, 312, -55, -378]


def position(node):
    node.tell(m.POSITION, 43_200_000, 10_326, *FIX, 9000)


@pytest.mark.parametrize("panel", [0, 1])
@pytest.mark.parametrize(
    ("force", "raised"),
    [
        (43_999, []),
        (44_000, ["near_limit"]),
        (55_000, ["near_limit", "hull_yield"]),
        (75_000, ["near_limit", "hull_yield", "hull_ultimate"]),
    ],
)
def test_any_panel_raises_the_hull_alerts_with_the_gravest_last(panel, force, raised):
    node = Kernels(boat((0, 3), (1, 3)))
    node.hit(force, panel)
    assert [(r.sample, a.NAMES[r["alert"]]) for r in node.heard.of(m.ALERT)] == [
        (200, name) for name in raised
    ]
    assert (node.advisor.crossings, node.advisor.strikes) == (len(raised) > 0, len(raised) > 1)


@pytest.mark.parametrize(("force", "hull"), [(44_000, set()), (55_000, {"hull_yield"})])
def test_a_crossing_can_be_shown_before_its_alerts_are_logged(force, hull):
    node, shown = Kernels(), []
    node.advisor.on_crossing = lambda: shown.append((node.active(), node.heard.of(m.ALERT)))
    node.hit(force)
    assert shown == [({"near_limit", *hull}, [])]


@pytest.mark.parametrize("count", [65519, 65520])
@pytest.mark.parametrize("cell", range(6))
def test_clipping_on_any_normal_cell_is_a_hull_alert(cell, count):
    node = Kernels(boat((1, 5)))
    node.frames(2, {1: 900})
    node.frames(1, {cell: count - 32768})
    assert ("hull_yield" in node.active()) == (cell > 0 and count == 65520)


def test_near_limit_is_held_for_five_seconds_after_the_hit():
    node = Kernels()
    node.hit(44_000)
    node.wait(6)
    assert node.changes("near_limit") == [(200, "A"), (721, "N")]


def test_a_squeeze_raises_each_alert_once_and_its_mark_cannot_be_reset_meanwhile():
    node = Kernels(boat((0, 3), (0, 3)))
    node.wait(1, node.press(76_000, 1))
    node.command(m.ACKNOWLEDGE)
    node.wait(1.5, node.press(45_000, 1))
    node.command(m.RESET_MARK)
    node.wait(1, node.press(76_000, 1) | node.press(45_000, 0))
    node.wait(2, node.press(56_000, 1) | node.press(45_000, 0))
    assert [state for _, state in node.changes("hull_ultimate")] == ["V", "A"]
    node.wait(1, node.press(56_000, 1) | node.press(45_000, 0))
    node.command(m.RESET_MARK)
    assert (node.state("hull_yield"), node.state("hull_ultimate")) == ("A", "N")
    node.wait(1)
    node.command(m.RESET_MARK)
    assert node.state("hull_yield") == "N"


def test_the_heavier_of_two_loads_keeps_its_mark():
    node = Kernels(boat((0, 3), (0, 3)))
    node.wait(1, node.press(56_000, 0) | node.press(45_000, 1))
    node.command(m.ACKNOWLEDGE)
    node.command(m.RESET_MARK)
    assert node.state("hull_yield") == "A"


def test_a_hit_on_one_panel_is_news_under_a_squeeze_on_another():
    node = Kernels(boat((0, 3), (0, 3)))
    node.wait(1, node.press(60_000, 0))
    node.command(m.ACKNOWLEDGE)
    node.wait(0.5, node.press(60_000, 0) | node.press(60_000, 1))
    assert node.state("hull_yield") == "V"


def test_a_mark_needs_acknowledging_before_it_can_be_reset():
    node = Kernels()
    node.hit(80_000)
    node.command(m.ACKNOWLEDGE, a.HULL_YIELD)
    node.command(m.RESET_MARK)
    assert (node.state("hull_ultimate"), node.state("hull_yield")) == ("V", "N")
    assert "near_limit" in node.active()


def test_a_second_hull_hit_sounds_during_a_silence():
    node = Kernels()
    node.hit(80_000)
    node.command(m.SILENCE)
    node.hit(60_000)
    assert (node.state("hull_ultimate"), node.state("hull_yield")) == ("S", "V")
    assert "#" in node.pattern("buzzer", 1)


def test_a_speed_alert_raised_anew_sounds_during_a_silence():
    node = Kernels(speed=4000)
    node.command(m.SILENCE)
    node.fixes([3000, 4000])
    assert [state for _, state in node.changes("speed_yield")] == ["V", "S", "U", "V"]


def test_a_silence_lasts_thirty_seconds_from_the_first_and_only_for_what_sounds():
    node = Kernels(speed=6000)
    node.command(m.SILENCE, a.SPEED_ULTIMATE)
    node.wait(10)
    node.command(m.SILENCE)
    assert node.advisor.alerts.state[a.QUIET] == a.SPEED_ULTIMATE | a.SPEED_YIELD
    node.wait(21)
    assert node.changes("speed_ultimate")[1:] == [(200, "S"), (3200, "V")]
    assert node.changes("speed_yield")[1:] == [(1200, "S"), (3200, "V")]


def test_acknowledging_ends_a_silence_so_that_the_next_is_whole():
    node = Kernels(speed=6000)
    node.command(m.SILENCE)
    node.command(m.ACKNOWLEDGE, a.SPEED_YIELD)
    assert (node.state("speed_yield"), node.state("speed_ultimate")) == ("A", "S")
    node.command(m.ACKNOWLEDGE)
    assert node.advisor.alerts.state[a.QUIET] == 0


def test_no_green_beside_an_ended_alert_that_is_unacknowledged():
    node = Kernels()
    node.fixes([4000, 0])
    assert (node.active(), node.state("speed_yield"), node.green()) == (set(), "U", False)
    node.command(m.ACKNOWLEDGE)
    assert node.green()


def test_no_green_before_a_speed_nor_while_a_sensor_warms_up():
    node = Kernels(speed=None)
    assert (node.active(), node.green()) == (set(), False)
    node.fixes([0])
    assert node.green()
    node.advisor.warming_up = True
    assert not node.advisor.sees_all()


def test_speed_times_out_and_a_conflict_goes_with_it():
    node = Kernels(speed=None, settle=False)
    node.wait(3)
    assert node.changes("no_speed") == [(300, "V")]
    node.tell(m.SPEED, 700, 0, 1)
    node.wait(4)
    assert node.changes("speed_conflict") == [(300, "A"), (600, "N")]
    assert node.changes("no_speed")[1:] == [(300, "U"), (600, "V")]
    assert not node.advisor.sees_all()
    node.monitor.tell(m.SPEED, array("i", [700, 0, 1]), 2)  # as a program of the first release does
    assert not node.active()


@pytest.mark.parametrize(
    ("wait_s", "known", "placed"), [(2.99, True, True), (3, False, True), (10, False, False)]
)
def test_an_impact_carries_what_was_known_before_contact(wait_s, known, placed):
    node = Kernels(
        boat((0, 1), (0, 1), (0, 1)), boot(ice=4, hit_n=20_000, hit_speed_mm_s=600), speed=None
    )
    position(node)
    node.fixes([400], wait_s)
    before = node.last(m.FORECAST)
    for panel in range(3):
        node.frames(1, {panel: 3000})
        node.tell(m.SPEED, 100 + panel, 0, 0)
    node.wait(1)
    first, *others = node.heard.of(m.IMPACT)
    for label in ("speed_mm_s", "published_n", "envelope_n", "square_n"):
        assert first[label] == (before[label] if known else m.UNKNOWN)
    assert (first["ice"], first["scale"]) == (4, before["scale"])
    assert first.values[1 + f.IMPACT_QUALITY : 1 + f.IMPACT_ICE] == (FIX if placed else [0] * 5)
    assert [impact["speed_mm_s"] for impact in others] == [100, 101]


def test_a_log_fault_is_a_caution_while_it_lasts():
    node = Kernels()
    node.tell(m.FAULTS, 0, 2)
    node.tell(m.FAULTS, 0, 0)
    assert [state for _, state in node.changes("log_fault")] == ["A", "N"]
    assert not node.heard.of(m.HEALTH)


def test_lost_samples_are_a_fault_until_two_seconds_after_the_gap():
    node = Kernels()
    node.monitor.detector.skip(30, m.OVERRUN)
    node.wait(3)
    assert node.changes("sensor_fault") == [(200, "V"), (430, "U")]
    assert [r.values[1:] for r in node.heard.of(m.HEALTH)] == [[0, 1, 0, 0, 0, 0], [0] * 6]


def cause(node, name, on=True):
    if name == "gap":
        if on:
            node.monitor.detector.skip(100, m.OVERRUN)
    elif name in ("silent", "reset"):
        bit = m.ADC_SILENT if name == "silent" else m.ADC_RESET
        node.sensor = getattr(node, "sensor", 0) & ~bit | bit * on
        node.tell(m.FAULTS, node.sensor, 0)
    elif name.startswith("stuck"):
        node.ripples[int(name[-1])] = int(not on)
    else:
        node.offsets[int(name[-1])] = -400 * on
    node.wait(3)


CAUSES = ["gap", "silent", "reset", "stuck0", "stuck7", "off0", "off7"]


@pytest.mark.parametrize("first", CAUSES[1:])
def test_each_new_cause_sounds_under_an_acknowledged_fault(first):
    node = Kernels(boat((1, 7)))
    for name in [first, *(other for other in CAUSES if other != first)]:
        cause(node, name)
        assert node.state("sensor_fault") == "V", name
        node.command(m.ACKNOWLEDGE)


@pytest.mark.parametrize(("away_s", "state"), [(56, "A"), (57, "V")])
def test_a_cause_that_comes_and_goes_is_news_only_after_a_minute(away_s, state):
    node = Kernels(boat((0, 1)))
    cause(node, "silent")
    cause(node, "reset")
    node.command(m.ACKNOWLEDGE)
    cause(node, "reset", on=False)
    node.wait(away_s)
    assert node.state("sensor_fault") == "A"
    cause(node, "reset")
    assert node.state("sensor_fault") == state


def test_a_fault_that_lasts_is_not_news_when_another_ends():
    node = Kernels(boat((0, 1)))
    cause(node, "silent")
    cause(node, "reset")
    node.command(m.ACKNOWLEDGE)
    node.wait(61)
    cause(node, "reset", on=False)
    assert node.state("sensor_fault") == "A"


def test_a_hit_that_may_have_been_missed_warns_until_it_is_acknowledged():
    node = Kernels(boat(missed_hit=1), boot(doubt=4))
    node.command(m.ACKNOWLEDGE, a.HULL)
    node.command(m.RESET_MARK)
    assert (node.state("missed_hit"), node.green()) == ("V", False)
    node.command(m.ACKNOWLEDGE)
    assert (node.state("missed_hit"), node.green()) == ("N", True)
    node = Kernels(boat(missed_hit=1), boot(doubt=4))
    node.command(m.ACKNOWLEDGE, a.MISSED_HIT)
    assert node.green()
    assert Kernels(boat(missed_hit=1), boot()).green()
    assert Kernels(boat(missed_hit=0), boot(doubt=4)).green()


def test_a_boot_brings_back_the_latched_alerts_alone():
    node = Kernels(None, boot(latched=a.ALL, unacknowledged=a.HULL_YIELD | a.NO_SPEED))
    states = {name: node.state(name) for name in a.NAMES if node.state(name) != "N"}
    assert states == {"hull_ultimate": "A", "hull_yield": "V", "hull_shock": "A"}


@pytest.mark.parametrize("injected", [False, True])
def test_a_first_boot_starts_in_the_default_ice(injected):
    node = Kernels(injected=injected)
    assert node.heard[0].values == [0, *boot(injected=int(injected))]
    assert node.advisor.injected() is injected


def test_a_boot_of_the_first_release_has_six_fields():
    heard = Heard()
    advisor = Advisor(boat((0, 1), (0, 1), missed_hit=1), heard)
    advisor.take(m.BOOT, 0, array("i", boot(hit_n=9, doubt=1, hit_panel=1)), 6)
    assert [r["hit_panel"] for r in heard.of(m.FORECAST)] == [0]
    assert "missed_hit" not in [a.NAMES[r["alert"]] for r in heard.of(m.ALERT)]


def eventful():
    settings = boat((1, 3), (0, 4), speed_noise_mm_s=100, missed_hit=1, square_hit=1)
    carried = boot(ice=4, doubt=2, zero_shift=[5, 6, 7, 8, 9, 10, 11, 12])
    node = Kernels(settings, carried, speed=1000, injected=True, first_sample=m.SAMPLE_MASK - 500)
    position(node)
    node.hit(80_042, panel=1)
    node.command(m.ACKNOWLEDGE, a.HULL_YIELD)
    node.tell(m.FAULTS, m.ADC_CRC, 0)
    node.command(m.SILENCE)
    return node


def test_a_checkpoint_holds_all_that_the_advisor_needs_to_go_on():
    node = eventful()
    node.wait(3)
    node.command(m.TAKE_CHECKPOINT)
    start = len(node.heard)
    node.fixes([1000, 900, 1000, 300], 1.5)
    node.wait(60)
    node.tell(m.FAULTS, 0, 0)
    checkpoints = [r.sample for r in node.heard.of(m.CHECKPOINT)]
    assert checkpoints == [99, 3099, 6099]
    assert len(node.last(m.CHECKPOINT).values) <= m.LONGEST

    heard = Heard()
    advisor = Advisor(node.settings, heard)
    advisor.restore(node.heard[start - 1].values[1:])
    for record in node.heard[start:]:
        if record.kind not in (m.FORECAST, m.ALERT, m.HEALTH, m.CHECKPOINT):
            advisor.take(
                record.kind, record.sample, array("i", record.values[1:]), len(record.values) - 1
            )
    assert heard == node.heard[start:]


def test_a_restored_advisor_runs_its_timers_in_order():
    node = eventful()
    node.command(m.TAKE_CHECKPOINT)
    start = len(node.heard)
    heard = Heard()
    advisor = Advisor(node.settings, heard)
    advisor.restore(node.last(m.CHECKPOINT).values[1:])
    for either in (advisor, node.advisor):
        either.advance(4000)
    assert heard == node.heard[start:]
    assert [(r.sample + 501) & m.SAMPLE_MASK for r in heard.of(m.ALERT)][:1] == [500]


def test_a_checkpoint_tells_what_a_boot_must_carry():
    node = eventful()
    node.wait(28)
    (checkpoint,) = node.heard.of(m.CHECKPOINT)
    expected = boot(latched=a.HULL, unacknowledged=a.HULL_ULTIMATE, ice=4, injected=1, doubt=2)
    expected[f.BOOT_HIT_N : f.BOOT_INJECTED] = [node.last(m.FORECAST)["hit_n"], 1000]
    expected[f.BOOT_HIT_PANEL :] = [1, *range(5, 13)]
    assert boot_values(checkpoint.values[1:]) == expected
    assert boot_values(checkpoint.values[1:], a.MISSED_HIT)[:2] == [a.MISSED_HIT] * 2


def test_a_checkpoint_of_kernel_1_tells_it_too():
    # Its alerts began at word 28, and its forecast at word 31.
    checkpoint = [0] * 28 + [3 | 16, 1, 0] + [900, 4, 0, 0, 0, 0, 1500, 70_000, 800] + [0] * 21
    assert boot_values(checkpoint) == [3, 1, 4, 70_000, 800]


def test_a_drivers_fault_is_told_at_once_and_an_unknown_kind_is_only_logged():
    node = Kernels()
    node.tell(m.FAULTS, m.ADC_BUS, 0)
    assert node.active() == {"sensor_fault"}
    node.tell(99, 1, 1, 1)
    assert (node.heard[-1].kind, node.active()) == (99, {"sensor_fault"})


def test_timers_run_between_messages():
    node = Kernels()
    node.wait(0.5)
    node.fixes([0], 3)
    assert node.changes("no_speed") == [(550, "V")]


def test_the_words_of_a_checkpoint_are_those_of_kernel_2():
    node = eventful()
    node.command(m.REZERO)
    node.command(m.TAKE_CHECKPOINT)
    words = node.last(m.CHECKPOINT).values[1:]
    causes = m.ADC_CRC << 17
    assert words[:10] == [1, 0, m.ADC_CRC, 0, causes, causes, 2, 1, 1, 0]
    assert words[51 + 3 + 14 + health.PROVEN] == 1


@pytest.mark.parametrize("first", [0, m.SAMPLE_MASK - 799])
def test_a_restored_advisor_finds_its_next_timer(first):
    node = Kernels(first_sample=first)
    node.hit(44_000)
    node.wait(3)
    node.fixes([0], 0)
    node.command(m.TAKE_CHECKPOINT)
    advisor = Advisor(node.settings, Heard())
    advisor.restore(node.last(m.CHECKPOINT).values[1:])
    advisor.advance(first + 721)  # the hit's caution ends before the speed times out
    assert advisor.alerts.state[a.ACTIVE] == 0


@pytest.mark.parametrize("now", [0, m.SAMPLE_MASK - 3])
def test_timers_run_out_in_order_across_the_wrap_and_the_first_wins_a_tie(now):
    timers = Timers((5, 9, 7, 7))
    timers.now += now
    for timer in (1, 2, 3):
        timers.start(timer)
    assert timers.expire((now + 6) & m.SAMPLE_MASK) == OFF
    assert [timers.expire((now + 9) & m.SAMPLE_MASK) for _ in range(4)] == [2, 3, 1, OFF]
    assert timers.now == (now + 9) & m.SAMPLE_MASK
