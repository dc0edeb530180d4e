"""The shock kernel against records from closed formulas, and against its own past."""

import math
from array import array

import numpy as np
import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.motion_units import to_counts
from bowwatch.shocks.search import ShockSearch
from bowwatch_node.compat import ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import shock_filter
from bowwatch_node.kernels.layout import ZONES
from bowwatch_node.kernels.shock import ShockFinder
from bowwatch_node.kernels.shock_estimate import Hull
from tests.host.shocks.records import MASS, SHAPES, G, Hit, floe_hit, record
from tests.node.kernels import shock_corpus

SETTINGS = compile_settings(load_config("lifeboat-imu"))
RINGING = ((47, 5), (160, 5))

# These are no proof of being right, as the tests below are. They show that a shock in a stored
# log still replays: a change in any of them needs a new KERNEL_VERSION.
DIGESTS = {
    "filtering": 3253918355,
    "carrying": 723397756,
    "watching": 1773351868,
    "measuring": 2011482891,
    "estimating": 145655320,
    "finding": 246698054,
}


def found(rows, speed=2.5, **motion):
    settings = SETTINGS | {"motion": SETTINGS["motion"] | motion}
    return ShockSearch(settings, speed).feed(to_counts(rows[:, 1:]))


@pytest.mark.parametrize("stage", shock_corpus.STAGES)
def test_results_are_those_of_this_kernel_version(stage):
    assert shock_corpus.digest(stage) == DIGESTS[stage.__name__]


def test_ticks_are_three_moving_means_in_si_units():
    counts = np.random.default_rng(0).integers(20_000, 45_000, (800, 6)).astype(np.uint16)
    smoothing = shock_filter.Filter(SETTINGS["motion"])
    smoothing.feed(array("H", counts.tobytes()), 0, 800)
    ticks = np.reshape(smoothing.ticks, (-1, shock_filter.ROW))[:200]
    assert ticks[:, shock_filter.FLAGS].tolist() == [shock_filter.BLIND] * 20 + [0] * 180
    mean = np.ones(24) / 24
    weights = np.convolve(np.convolve(mean, mean), mean)
    for column, axis, scale, last in (
        (shock_filter.AHEAD, 0, 0.976 * G, 79),
        (shock_filter.TO_PORT, 1, 0.976 * G * 1.5, 79),
        (shock_filter.UP, 2, 0.976 * G, 79),
        (shock_filter.YAW, 5, math.radians(17.5) * 16, 83),
    ):
        expected = np.convolve(counts[:, axis] - 32768.0, weights)[last::4][:180] * scale
        assert ticks[20:, column] - shock_filter.OFFSET == pytest.approx(expected, 2e-3, 5)


@pytest.mark.parametrize("zone", ZONES)
def test_a_hit_in_each_zone_of_a_ringing_hull_in_waves(zone):
    hit = floe_hit(0.8, zone, 3000, 2.0)
    (shock,) = found(record([hit], 1.4, modes=RINGING, waves=1), 2.0)
    assert shock.zone == zone
    assert shock.impulse_n_s == pytest.approx(hit.impulse, rel=0.1)
    assert 0.95 < shock.force_n / hit.force < (1.8 if zone == "stern" else 1.3)
    assert shock.time_s == pytest.approx(hit.time, abs=0.02)
    assert shock.found_s < hit.time + 0.4
    assert not shock.at_least


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("floe_kg", [100, 1e6])
def test_the_force_of_hard_ice_is_met_whatever_the_pulse(shape, floe_kg):
    hit = floe_hit(0.5, "stem", floe_kg, 1.5, shape)
    (shock,) = found(record([hit], 1.1), 1.5)
    assert 0.97 < shock.force_n / hit.force < 1.2
    assert shock.mass_kg == pytest.approx(1 / (1 / MASS + 1 / floe_kg), rel=0.08)
    assert 0.6 * min(floe_kg, 8000) < shock.floe_kg < floe_kg


def test_ice_that_crushes_is_told_by_its_longer_pulse():
    hit = floe_hit(0.5, "stem", 20_000, 2.5, "plateau", crushed=0.3)
    (shock,) = found(record([hit], 1.2))
    assert 1 < shock.force_n / hit.force < 1.5


def test_a_floe_that_drifts_into_a_stopped_boat_is_felt():
    hit = floe_hit(0.5, "port_side", 20_000, 0)
    (shock,) = found(record([hit], 1.1), 0)
    assert 0.9 < shock.force_n / hit.force < 1.3
    assert shock.floe_kg == 0


def test_without_a_speed_the_boat_is_taken_to_be_at_its_fastest():
    rows = record([floe_hit(0.5, "stem", 150, 3.1)], 1.1)
    (unknown,), (fastest,) = found(rows, None), found(rows, 3.1)
    assert unknown.force_n == fastest.force_n
    assert (unknown.speed_m_s, unknown.mass_kg, unknown.floe_kg) == (None, None, 0)


def test_the_sensors_place_is_allowed_for():
    hit = floe_hit(0.5, "port_bow", 5000, 2.5)
    rows = record([hit], 1.1, place=(-2, 0.5))
    (shock,) = found(rows, place_mm=[-2000, 500, 0])
    assert shock.impulse_n_s == pytest.approx(hit.impulse, rel=0.05)
    assert (shock.x_m, shock.y_m) == pytest.approx((1.8, 0.8), abs=0.15)
    assert [shock.zone, found(rows)[0].zone] == ["port_bow", "starboard_side"]


def test_two_hits_in_quick_succession_are_two_shocks():
    hits = [floe_hit(0.5, "port_bow", 3000, 2.5), floe_hit(0.65, "stem", 500, 2.5)]
    assert [shock.zone for shock in found(record(hits, 1.2))] == ["port_bow", "stem"]


def test_one_blow_in_two_humps_is_one_shock():
    humps = [Hit(0.5, "stem", 60e3, 1000), Hit(0.57, "stem", 60e3, 1000)]
    (shock,) = found(record(humps, 1.2))
    assert shock.impulse_n_s == pytest.approx(2000, rel=0.05)


def test_waves_slams_and_a_rough_engine_are_not_ice():
    rows = record([], 5, modes=RINGING, waves=3, slams=[(1, 1), (2.5, 3), (2.7, 2), (4, 0.3)])
    assert not found(rows, 3.1)
    rows = record([], 4)
    for hertz in (15, 22, 60):
        rows[:, 1:3] += 2 * np.sin(2 * np.pi * hertz * rows[:, :1]) * np.minimum(rows[:, :1], 1)
    assert not found(rows, 3.1)


def test_a_slam_whose_lift_is_cancelled_by_the_hulls_spring_is_not_ice():
    rows = record([floe_hit(0.5, "stem", 80, 3.1)], 1.1)
    assert found(rows, 3.1)
    rows[:, 3] += 2 * (np.roll(rows[:, 1], 40) - rows[:, 1])
    assert not found(rows, 3.1)


def test_a_clipped_sensor_or_a_loss_makes_the_estimate_a_lower_bound():
    hit = floe_hit(0.5, "stem", 1e6, 2.5)
    assert [shock.at_least for shock in found(record([hit], 1.2, modes=[(200, 8)]))] == [True]
    counts = to_counts(record([hit], 1.2)[:, 1:])
    counts[round(0.59 * 833) :] = 0
    (shock,) = ShockSearch(SETTINGS, 2.5).feed(counts)
    assert shock.at_least
    assert shock.force_n > 55e3


def test_the_speed_is_carried_through_a_hit_that_the_gps_has_not_yet_seen():
    first = floe_hit(2.2, "stem", 3800, 3.0)
    after = 3.0 - first.impulse / MASS
    rows = record([first, floe_hit(2.6, "stem", 500, after), floe_hit(8.3, "stem", 500, 1)], 9)
    counts = to_counts(rows[:, 1:])
    search, shocks = ShockSearch(SETTINGS), []
    for second in range(3):
        shocks += search.feed(counts[833 * second : 833 * (second + 1)])
        search.fix(3.0 if second < 2 else after)
    shocks += search.feed(counts[833 * 3 :])
    assert [shock.speed_m_s for shock in shocks] == [
        pytest.approx(3.0, abs=0.1),
        pytest.approx(after, abs=0.1),
        None,
    ]


def test_results_do_not_depend_on_where_blocks_are_cut():
    samples = shock_corpus.blows(shock_corpus.Run(5), 6000)

    def run(block, start):
        finder, shocks, at = ShockFinder(SETTINGS), [], 0
        finder.restart(start)
        while at < 6000 or finder.found:
            if at in (900, 1800) and not finder.found:
                finder.fix(2000)
            at += finder.feed(
                samples, at, min(block, -at % 900 or 900 * (not finder.found), 6000 - at)
            )
            if finder.found:
                row = list(finder.shock)
                row[f.SHOCK_AGE_FRAMES] -= at
                shocks.append(row)
        return shocks

    whole = run(900, 0)
    assert len(whole) > 5
    assert run(1, 0) == run(37, 0) == run(128, m.SAMPLE_MASK + 1 - 2000) == whole


@pytest.mark.parametrize(
    ("push", "yaw_mrad_s", "place"),
    [
        ((-1000, 0), 0, ("stem", 2000, 0)),
        ((-1000, 0), 500, ("stem", 2000, 500)),
        ((1000, 0), 500, ("stern", -2000, -500)),
        ((0, -1000), -1250, ("port_bow", 1250, 1000)),
        ((0, 1000), -750, ("starboard_side", -750, -1050)),
        ((0, 1000), -9000, ("stern", -2000, 1000)),  # a line that misses the hull
    ],
)
def test_a_blow_is_placed_where_its_line_enters_the_hull(push, yaw_mrad_s, place):
    shock = ints(m.LONGEST)
    Hull({"outline": shock_corpus.SQUARE, "yaw_radius_mm": 1000}).place(*push, yaw_mrad_s, shock)
    assert ZONES[shock[f.SHOCK_ZONE]] == place[0]
    assert (shock[f.SHOCK_X_MM], shock[f.SHOCK_Y_MM]) == pytest.approx(place[1:], abs=2)
