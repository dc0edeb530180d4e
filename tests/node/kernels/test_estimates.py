"""What the advisor makes of a shock from the motion sensor."""

import pytest

from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.estimates import Estimates
from tests.node.kernels.rig import Kernels, boat, boot


def with_sensor(*panels, zones=(), **options):
    settings = boat(*panels, longest_frames=2000) | {"motion": {}}
    settings["stem"]["limits"] |= {"near_n": 64_000, "yield_n": 80_000, "ultimate_n": 100_000}
    for panel, zone in zip(settings["panels"], zones, strict=False):
        panel["zone"] = layout.ZONES.index(zone)
    return Kernels(settings, **options)


def shock(node, force_n, zone="port_bow", **fields):
    values = [0] * f.SHOCK_LEVEL + [7] * (f.SHOCK_SIZE - f.SHOCK_LEVEL)  # a row that is reused
    fields |= {"force_n": force_n, "zone": layout.ZONES.index(zone)}
    for name, value in fields.items():
        values[getattr(f, f"SHOCK_{name.upper()}")] = value
    node.tell(m.SHOCK, *values, count=f.SHOCK_LEVEL)
    return node.last(m.SHOCK)


@pytest.mark.parametrize("over", [-1, 0])
@pytest.mark.parametrize(
    ("zone", "limit", "level"),
    [("stern", 44_000, 1), ("port_bow", 55_000, 2), ("port_side", 75_000, 3), ("stem", 80_000, 2)],
)
def test_an_estimate_at_yield_latches_hull_shock(zone, limit, level, over):
    node = with_sensor()
    said = shock(node, limit + over, zone)
    assert (said["level"], said["event"], said["panel"], said["panel_peak_n"]) == (
        level + over,
        0,
        0,
        0,
    )
    node.wait(10)
    assert node.active() == ({"hull_shock"} if level + over >= m.YIELD else set())


@pytest.mark.parametrize(
    ("force", "flags", "level"),
    [(9000, m.SHOCK_CLIPPED, 2), (90_000, m.SHOCK_CLIPPED, 3), (9000, m.SHOCK_NO_SPEED, 0)],
)
def test_a_clipped_sensor_counts_as_yield_at_least(force, flags, level):
    assert shock(with_sensor(), force, flags=flags)["level"] == level


def test_hull_shock_is_a_warning_on_the_hull_lamp_and_then_a_mark():
    node = with_sensor()
    node.tell(m.POSITION, 0, 0, 2, 49, 312, -55, -378, 0)
    said = shock(node, 60_000)
    assert said.values[1 + f.SHOCK_ICE :] == [1, 2, 49, 312, -55, -378]
    assert node.pattern("hull_amber", 1) == "#" * 15 + "." * 5
    node.command(m.ACKNOWLEDGE)
    assert node.state("hull_shock") == "A"
    node.command(m.RESET_MARK)
    assert node.green()


def felt(force_n=30_000, panel_n=30_000, zone="port_bow", panel_zone="port_bow", **fields):
    """A shock told at sample 300, after an event on the second panel from 200 to 210."""
    node = with_sensor(
        (0, 1), (0, 2), zones=["port_bow", panel_zone], first_sample=m.SAMPLE_MASK - 204
    )
    node.hit(panel_n, panel=1, frames=10)
    same = {"age_frames": 100, "length_frames": 10, "impulse_n_s": 3000}
    said = shock(node, force_n, zone, **same | fields)
    assert (said["event"], said["panel"], said["panel_peak_n"]) in [(0, 0, 0), (1, 1, panel_n)]
    assert ("hull_shock" in node.active()) == (force_n >= 55_000 and not said["event"])
    return bool(said["event"])


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({}, True),
        ({"force_n": 90_000}, True),  # three times the panel's peak
        ({"force_n": 90_001}, False),
        ({"impulse_n_s": 4500}, True),  # half as much again as the panel's
        ({"impulse_n_s": 4501}, False),
        ({"age_frames": 80}, True),  # a tenth of a second apart, after it and before it
        ({"age_frames": 79}, False),
        ({"age_frames": 120}, True),
        ({"age_frames": 121}, False),
        ({"zone": "stem"}, True),
        ({"zone": "port_side"}, True),
        ({"zone": "starboard_bow"}, False),
        ({"zone": "starboard_side"}, False),
        ({"zone": "stern"}, False),
        ({"zone": "stern", "panel_zone": "stern"}, True),
        ({"zone": "stem", "panel_zone": "stern"}, False),
        ({"zone": "port_side", "panel_zone": "starboard_bow"}, False),
        ({"zone": "starboard_side", "panel_zone": "starboard_bow"}, True),
        ({"panel_n": 70_000}, False),  # clipped
    ],
)
def test_the_panels_figure_stands_only_for_the_same_hit(changes, same):
    assert felt(**changes) == same


def test_a_panel_that_is_in_doubt_claims_no_shock():
    same = {"age_frames": 100, "length_frames": 10, "impulse_n_s": 1}
    node = with_sensor((0, 1))
    node.frames(5, {0: 30_000})
    node.monitor.detector.skip(95, m.OVERRUN)
    assert shock(node, 60_000, **same)["event"] == 0
    node = Kernels(boat((0, 1), suspect_frames=2) | {"motion": {}})
    node.hit(30_000)
    assert shock(node, 60_000, **same)["event"] == 0


def test_a_long_events_impulse_is_counted_whole():
    node = with_sensor((0, 8))
    node.hit(200_000, frames=1400)  # 2.8 MN s, more than one word of N x samples
    node.wait(1)
    same = {"age_frames": 200, "length_frames": 10}
    assert shock(node, 60_000, impulse_n_s=4_199_990, **same)["event"] == 1
    assert shock(node, 60_000, impulse_n_s=4_200_100, **same)["event"] == 0


@pytest.mark.parametrize(
    ("ice", "floe_kg", "heavier"),
    [(1, 3800, False), (1, 3801, True), (0, 2, True), (3, 10**6, False), (6, 10**6, False)],
)
def test_more_mass_than_the_setting_allows_is_heavier_ice(ice, floe_kg, heavier):
    node = with_sensor(carried=boot(ice=ice))
    node.settings["ice"][0]["floe_kg"] = node.settings["ice"][3]["floe_kg"] = 1
    # A floe's mass means nothing in level ice
    shock(node, 20_000, floe_kg=floe_kg)
    assert node.active() == ({"ice_heavier"} if heavier else set())


def test_the_heaviest_floe_is_weighed_against_a_new_setting_until_it_is_forgotten():
    node = with_sensor((0, 1))
    shock(node, 20_000, floe_kg=20_000)
    shock(node, 20_000, floe_kg=5000)
    for ice, heavier in ((2, True), (4, False), (1, True)):
        node.command(m.SET_ICE, ice)
        assert node.state("ice_heavier") == "NA"[heavier]
    node.wait(1)
    shock(node, 20_000, floe_kg=100)
    node.advisor.advance(70_000)
    assert node.changes("ice_heavier")[-1] == (200 + 69 * 900, "N")  # a half-life
    assert node.last(m.CHECKPOINT).values[1 + 9] == 0  # the floe's word


def test_what_the_panels_felt_outlives_a_checkpoint():
    node, other = with_sensor((0, 1)), with_sensor((0, 1))
    node.hit(30_000, frames=10)
    node.command(m.TAKE_CHECKPOINT)
    other.wait(1)
    other.advisor.restore(node.last(m.CHECKPOINT).values[1:])
    assert shock(other, 60_000, age_frames=100, length_frames=10)["event"] == 1


def test_without_the_sensor_a_shock_is_only_logged():
    node = Kernels()
    assert len(shock(node, 90_000).values) == 1 + f.SHOCK_LEVEL
    assert not node.advisor.alerts.state[a.ACTIVE]


def test_the_longest_half_life_still_fits_the_sample_index():
    node = Kernels(boat((0, 1), relax_frames=20_000_000, checkpoint_frames=2**27) | {"motion": {}})
    shock(node, 20_000, floe_kg=20_000)
    node.advisor.advance(2**27 + 200)
    assert node.changes("ice_heavier")[-1] == (200 + (2**27 - 1) // 69 * 69, "N")


def test_the_largest_impulse_stays_a_small_int():
    estimates = Estimates(boat((0, 1), rate_hz=64))
    impact = [0] * f.IMPACT_SIZE
    impact[f.IMPACT_IMPULSE_HIGH] = 20_000
    estimates.note_impact(0, impact)
    assert max(estimates.state) == 63 * 2**22  # whole carries, under 2**28
