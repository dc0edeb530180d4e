"""Each stage of the shock kernel just under, on and just over its thresholds."""

from array import array

import pytest

from bowwatch_node.compat import ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import shock_estimate, shock_filter
from bowwatch_node.kernels import shock_pulse as p
from bowwatch_node.kernels.layout import STARBOARD_SIDE, STEM
from bowwatch_node.kernels.shock import ShockFinder
from bowwatch_node.kernels.shock_filter import OFFSET, ROW, TICKS
from tests.node.kernels.shock_corpus import SQUARE, settings

AT_REST = array("H", [32768 + 100] + [32768] * 2 + [32768 + 200] * 3)


def settled():
    smoothing = shock_filter.Filter(settings()["motion"])
    smoothing.feed(AT_REST * 100, 0, 100)
    return smoothing


def test_equal_rates_of_roll_and_pitch_add():
    row = settled().ticks[24 * ROW :]
    assert row[shock_filter.ROCKING] == 2 * (row[shock_filter.YAW] - OFFSET) > 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("beyond", [0, 1])
def test_gravity_starts_afresh_beyond_any_reading(sign, beyond):
    smoothing = settled()
    reading = (smoothing.ticks[24 * ROW] - OFFSET) * 256
    goal = sign * (256 * 0x7FFFF + beyond)
    near = (4096 * goal - reading) // 4095
    start = next(at for at in range(near - 3, near + 3) if at + (reading - at) // 4096 == goal)
    smoothing._s[shock_filter._GRAVITY] = start + 0x20000000
    smoothing.feed(AT_REST * 4, 0, 4)
    assert smoothing._s[shock_filter._GRAVITY] - 0x20000000 == (reading if beyond else goal)


def test_the_age_of_a_fix_stops_growing():
    assert settled()._s[shock_filter._SINCE_FIX] == 2080


@pytest.mark.parametrize(
    ("ticks", "speed", "whole"),
    [(1039, 900, False), (1040, 900, True), (9, 29_999, False), (9, 30_000, True)],
)
def test_a_fix_is_taken_whole_after_a_stale_or_absurd_speed(ticks, speed, whole):
    smoothing = settled()
    smoothing._s[shock_filter._SINCE_FIX] = ticks
    smoothing.fix(speed)
    assert (smoothing.speed_mm_s(24) == speed) == whole


def ticks_of(ahead, first=0):
    ticks = array("i", [OFFSET] * 4 + [0] * (ROW - 4)) * TICKS
    for tick, height in enumerate(ahead, first):
        ticks[tick * ROW] += height
    return ticks


def last_tick(ahead, peak=0, since_peak=0):
    """Of the first pulse to end, given one that is already open; or None."""
    s = ints(p.SLOTS)
    s[p.TRIGGER], s[p.SIGHTED], s[p.PEAK], s[p._SINCE_PEAK] = 500, 1, peak, since_peak
    s[p._LAST] = peak
    s[p._LEVEL_AHEAD] = s[p._LEVEL_TO_PORT] = OFFSET << 4
    return s[p.TICK] if p.watch(ticks_of(ahead), len(ahead), s) else None


def test_where_a_pulse_opens_and_ends():
    assert [last_tick([size, 0, 0]) for size in (499, 500)] == [None, 1]
    assert [last_tick([4000, size, size]) for size in (2999, 3000)] == [1, None]
    assert [last_tick([size], 4000, 64) for size in (4000, 4001)] == [p.TICK_MASK, None]


def measured(rise, peak, fall=None, jolt=0):
    ticks = ticks_of([*rise, peak, *(fall or rise[::-1])], 100 - len(rise))
    ticks[130 * ROW + shock_filter.UP] += jolt
    pulse, out = ints(p.PULSE_SIZE), ints(p.MEASURES)
    pulse[p.TICK], pulse[p.KNOWN] = 100, 90
    pulse[p.LEVEL_AHEAD] = pulse[p.LEVEL_TO_PORT] = OFFSET
    return out if p.measure(ticks, pulse, out) else None


def test_what_counts_as_a_pulse():
    assert measured([], -1000, jolt=6000) and not measured([], -1000, jolt=6001)
    assert measured([1250], 1000) and not measured([1251], 1000)
    assert measured([-500], 1000) and not measured([-501], 1000)
    assert measured([-3000], 4000) and not measured([-3000], 3999)
    assert measured(range(0, 1008, 72), 1008) and not measured(range(14, 1008, 71), 1008)


def test_the_area_is_taken_above_the_chord_and_rounded_down():
    for peak in range(1000, 1208):
        area = measured([500], peak, [500, 0, 0, 0, 1])[p.STEP_AHEAD] - p.SIGNED
        assert area == (peak + 1001 - 11 / 2) // 208


@pytest.fixture
def estimate(monkeypatch):
    def run(step, peak, speed=2000, lift=0, flags=0, yaw=0, stiffness=None, **motion):
        def measure(ticks, pulse, out):
            out[: p.RISEN] = array("i", [p.SIGNED] * p.RISEN)
            out[p.STEP_AHEAD] -= step
            out[p.PEAK_AHEAD] -= peak
            out[p.PEAK_UP] += lift
            out[p.YAW_STEP] += yaw
            out[p.SHOCK_FLAGS] = flags
            return 1

        monkeypatch.setattr(p, "measure", measure)
        own = settings(**motion)
        own["stem"]["boat"]["stiffness_n_m"] = stiffness or 2_910_000
        pulse, shock = ints(p.PULSE_SIZE), ints(m.LONGEST)
        pulse[p.SPEED_MM_S] = speed
        return shock if shock_estimate.Estimator(own).estimate(None, pulse, shock) else None

    return run


def test_what_counts_as_a_hit(estimate, monkeypatch):
    assert estimate(100, 9000) and not estimate(99, 9000)
    assert estimate(99, 9000, flags=m.SHOCK_BROKEN)
    assert estimate(400, 8192, lift=8191) and not estimate(400, 8192, lift=8192)
    force_n = estimate(400, 9000)[f.SHOCK_FORCE_N]
    assert estimate(400, 9000, trigger_n=force_n) and not estimate(400, 9000, trigger_n=force_n + 1)
    monkeypatch.setattr(
        shock_estimate, "_NARROWEST_US", 32_000
    )  # which the arithmetic hits exactly
    assert estimate(32, 1000) and not estimate(32, 1001)


def test_a_floe_is_weighed_only_at_a_speed_that_is_the_boats_own(estimate):
    assert (
        estimate(200, 4000, 400)[f.SHOCK_FLOE_KG] > 0 == estimate(200, 4000, 399)[f.SHOCK_FLOE_KG]
    )


def test_absurd_pulses_are_held_to_the_kernels_ranges(estimate):
    assert estimate(-40_000, 500_000)[f.SHOCK_SURGE_MM_S] == 30_000
    shock = estimate(40_000, 500_000, 30_000, yaw=5000, stiffness=10**9, mass_kg=30_000)
    assert (shock[f.SHOCK_SURGE_MM_S], shock[f.SHOCK_FORCE_N]) == (-30_000, 0xFFFFFF)
    # 900 kN s, over (1.2 x 30 + 0.3) / 0.8 - 30 m/s
    assert shock[f.SHOCK_FLOE_KG] == pytest.approx(900e3 / 15.375, rel=1e-3)


def test_the_sideways_speed_is_held_to_its_range():
    finder = ShockFinder(settings())
    assert not finder.found
    finder.pulse[p.SLIP] = p.SLIP_OFFSET // 2
    blow = array("H", [30_000, *AT_REST[1:]])
    finder.feed(AT_REST * 200 + blow * 30 + AT_REST * 300, 0, 530)
    assert (finder.found, finder.pulse[p.SWAY_MM_S]) == (True, -5000)


@pytest.mark.parametrize(
    ("blow", "place"),
    [((-1000, 0, 900), [STEM, 2000, 900]), ((0, 1000, 500), [STARBOARD_SIDE, 500, -1100])],
)
def test_a_corner_belongs_to_the_edge_that_ends_there(blow, place):
    shock = ints(m.LONGEST)
    shock_estimate.Hull({"outline": SQUARE, "yaw_radius_mm": 1000}).place(*blow, shock)
    assert [shock[at] for at in (f.SHOCK_ZONE, f.SHOCK_X_MM, f.SHOCK_Y_MM)] == place
