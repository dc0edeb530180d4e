"""The integrated blow, against closed forms and the balance of energy and momentum."""

import math

import numpy as np
import pytest

from bowwatch.sim.contact import LONGEST_BLOW, Crushing, collide

STIFFNESS = 2.91e6
RIGID = Crushing.edge(math.inf, 1, 1)
THIN = Crushing.edge(1.44e6, 0.14, 0.8)


def work(force, distance):
    return float(((force[1:] + force[:-1]) / 2 * np.diff(distance)).sum())


def test_rigid_ice_on_an_elastic_hull_gives_a_half_sine():
    blow = collide(1000, 2, STIFFNESS, 1, RIGID, None)
    natural = math.sqrt(STIFFNESS / 1000)
    expected = 2 * 1000 * natural * np.sin(natural * blow.times).clip(0)
    assert blow.force == pytest.approx(expected, abs=0.005 * expected.max())
    assert blow.times[-1] == pytest.approx(math.pi / natural, rel=0.01)


@pytest.mark.parametrize("restitution", [0.15, 0.2, 0.5])
def test_the_pair_part_at_the_hulls_restitution(restitution):
    blow = collide(1000, 2, STIFFNESS, restitution, RIGID, None)
    assert blow.peak == pytest.approx(2 * math.sqrt(STIFFNESS * 1000), rel=1e-3)
    assert blow.rebound_speed == pytest.approx(2 * restitution, rel=0.03)


def test_steady_crushing_gives_the_exact_energy_solution():
    # The trial ice at 2.5 m/s: 2359.9 kg of boat, a 3800 kg floe, and l = 0.32139
    blow = collide(1 / (1 / 2359.9 + 1 / 3800), 2.5 * 0.32139, STIFFNESS, 0.2, THIN, None)
    assert blow.peak == pytest.approx(41164, rel=0.003)


def test_a_crushing_sphere_is_a_second_spring_in_series():
    crushing = 2 * math.pi * 0.3 * 10e6
    blow = collide(90, 1, STIFFNESS, 0.2, Crushing.sphere(10e6, 0.3), None)
    assert blow.peak == pytest.approx(math.sqrt(90 / (1 / STIFFNESS + 1 / crushing)), rel=0.003)


@pytest.mark.parametrize("seed", range(5))
def test_energy_and_momentum_balance_through_load_drops(seed):
    blow = collide(2000, 1, STIFFNESS, 0.2, THIN, np.random.default_rng(seed))
    assert blow.impulse == pytest.approx(2000 * (1 + blow.rebound_speed))
    deepest = int(np.searchsorted(np.cumsum(blow.force) * blow.step, 2000 * 1))
    force, crushed = blow.force[:deepest], blow.crushed[:deepest]
    assert (np.diff(force) < -500).any()
    stored = force[-1] ** 2 / (2 * STIFFNESS)
    assert work(force, crushed) + stored == pytest.approx(2000 / 2, rel=0.005)
    assert blow.peak <= math.sqrt(STIFFNESS * 2000)


def test_a_seed_fixes_the_blow():
    one, same, other = (
        collide(2000, 1, STIFFNESS, 0.2, THIN, np.random.default_rng(seed)).peak
        for seed in (1, 1, 2)
    )
    assert one == same != other


def test_extremes_end():
    assert collide(2000, 0, STIFFNESS, 0.2, THIN, None).peak == 0
    assert collide(2000, 1, STIFFNESS, 0, RIGID, None).rebound_speed < 0.1
    slush = collide(2000, 3, STIFFNESS, 0.2, Crushing.edge(1e4, 0.005, 0.8), None)
    assert slush.peak == pytest.approx(1e4 * 0.005 * 1.6, rel=0.01)
    assert slush.times[-1] == pytest.approx(LONGEST_BLOW, rel=0.01)
