"""The floes, the boat and their meetings, against hand mechanics."""

import math
from itertools import combinations

import numpy as np
import pymunk
import pytest

from bowwatch.config import Ice, load_config
from bowwatch.errors import InputError
from bowwatch.ice.popov import envelope_force
from bowwatch.sim.contact import Crushing
from bowwatch.sim.crossing import load_of
from bowwatch.sim.floes import Pack, area, scatter
from bowwatch.sim.vessel import Vessel
from bowwatch.sim.world import STEP, Touch, World, tow

BOAT = load_config().boat
VESSEL = Vessel(BOAT)
PACK = Pack(0.5, 0.6)


def square(x, y, side):
    return np.array([(0, -1), (2, -1), (2, 1), (0, 1)]) * side / 2 + (x, y)


def afloat(floes, speed):
    hull = pymunk.Body(BOAT.mass, VESSEL.yaw_inertia)
    hull.velocity = (speed, 0)
    return World(hull, VESSEL.waterline(), floes, PACK, BOAT.restitution)


def first_touch(world):
    return next(touch for _ in range(200) for touch in world.step())


def turns(outline):
    x, y = (np.roll(outline, -1, axis=0) - outline).T
    return x * np.roll(y, -1) - y * np.roll(x, -1)


@pytest.mark.parametrize("concentration", [0.5, 0.7])
def test_a_pack_has_its_concentration_and_the_published_floes(concentration):
    pack = Pack(0.5, concentration)
    floes = scatter(pack, 150, np.random.default_rng(1))
    assert sum(map(area, floes)) / (150 * pack.width) == pytest.approx(concentration, rel=0.02)
    assert {len(floe) for floe in floes} == {3, 4}
    assert all((turns(floe) > 0).all() for floe in floes)
    across = [max(math.dist(*pair) for pair in combinations(floe, 2)) for floe in floes]
    low, high = np.percentile(across, [2, 98])
    assert 2.5 < low < high < 5.3


def test_floes_do_not_overlap():
    space = pymunk.Space()
    for floe in scatter(Pack(0.5, 0.9), 30, np.random.default_rng(2)):
        shape = pymunk.Poly(pymunk.Body(1, 1), floe.tolist())
        assert not space.shape_query(shape)
        space.add(shape.body, shape)


@pytest.mark.parametrize("side", [1, -1])
def test_the_waterline_holds_the_configured_boat(side):
    vessel = Vessel(BOAT.model_copy(update={"contact_y": 0.8 * side}))
    line = vessel.waterline()
    assert np.ptp(line, axis=0) == pytest.approx([5.28, 2.2])
    assert (turns(line) > 0).all()
    shape = pymunk.Poly(pymunk.Body(1, 1), line.tolist())
    shape.cache_bb()
    for edge in vessel.panel_edges():
        assert shape.point_query(tuple(edge)).distance == pytest.approx(0, abs=1e-9)
    places = [(1.8, 0.8 * side), (1.8, -0.8 * side), (2.64, 0), (0, 1.1 * side)]
    assert [vessel.part(*place) for place in places] == ["panel", "side", "stem", "side"]


def test_a_contact_point_off_any_bow_is_refused():
    with pytest.raises(InputError, match="contact_x"):
        Vessel(BOAT.model_copy(update={"contact_y": 1.5}))


def test_full_throttle_balances_at_top_speed_and_a_chosen_speed_is_held():
    assert VESSEL.forces(1, 3.1, 0, 0, 0) == pytest.approx((0, 0, 0), abs=1e-9)
    assert VESSEL.forces(VESSEL.throttle_for(2, 2), 2, 0, 0, 0)[0] == pytest.approx(0, abs=1e-9)
    assert (VESSEL.throttle_for(2, 3), VESSEL.throttle_for(2, 1)) == (0, 1)
    assert VESSEL.forces(1, 2, 0, 0.1, 0)[2] < 0  # steers back to its course


def test_a_square_hit_on_the_stem_meets_the_reduced_mass():
    world = afloat([square(2.7, 0, 3)], 2)
    touch = first_touch(world)
    floe_mass = 900 * 0.5 * 9
    assert VESSEL.part(touch.x, touch.y) == "stem"
    assert touch.closing_speed == pytest.approx(2)
    assert touch.impulse == pytest.approx(1.2 * 2 / (1 / 3800 + 1 / floe_mass), rel=1e-3)
    assert world.hull.velocity.x == pytest.approx(2 - touch.drag / 3800)


def test_a_floe_that_backs_the_first_adds_its_mass():
    alone = first_touch(afloat([square(2.7, 0, 2)], 2))
    backed = first_touch(afloat([square(2.7, 0, 2), square(4.699, 0, 2)], 2))
    assert backed.impulse / alone.impulse == pytest.approx(5600 / 7400 * 2, rel=0.02)


def test_a_struck_floe_drifts_as_form_drag_says():
    world = afloat([square(2.7, 0, 3)], 2)
    speed = first_touch(world).impulse / (900 * 0.5 * 9)
    world.hull.velocity = (0, 0)
    start = world.outlines()[0][:, 0].mean()
    for _ in range(round(10 / STEP)):
        world.step()
    rate = 1.3 / 2 * (12 / math.pi) / 9  # thickness and both densities cancel
    expected = math.log(1 + rate * speed * 10) / rate
    assert world.outlines()[0][:, 0].mean() - start == pytest.approx(expected, rel=0.02)


def test_a_huge_floe_on_the_panel_gives_popovs_force():
    """The plane, with friction, and Popov's six degrees of freedom are separate calculations."""
    corner = np.array([(1.9, 0.8), (20, 3), (0, 30)])
    touch = first_touch(afloat([corner], 2.5))
    assert VESSEL.part(touch.x, touch.y) == "panel"
    assert touch.closing_speed == pytest.approx(2.5 * math.sin(math.radians(20)))
    assert touch.slide_speed == pytest.approx(2.5 * math.cos(math.radians(20)) ** 2)
    _, force = load_of(touch, BOAT, Crushing.edge(1.44e6, 0.5, 0.8), None)
    ice = Ice.model_validate({"kind": "pack", "thickness": "0.5 m"})
    assert force.max() == pytest.approx(envelope_force(BOAT, ice, 2.5), rel=0.05)


def test_a_leaning_floe_passes_on_its_impulse():
    times, force = load_of(Touch(0, 1.8, 0.8, 0, 0, 30, 10), BOAT, Crushing.edge(1e6, 1, 1), None)
    assert force.sum() * times[1] == pytest.approx(30, rel=0.01)


def test_resistance_is_in_proportion_to_thickness_when_the_hull_cannot_give_way():
    thin, thick = (tow(VESSEL.waterline(), Pack(h, 0.5), 4, 0.2, 0) for h in (0.25, 0.5))
    assert thin > 0
    assert thick / thin == pytest.approx(2, rel=0.01)
