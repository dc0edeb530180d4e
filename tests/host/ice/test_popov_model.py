"""The floating-point impact models against published and separately computed values."""

import math

import pytest
from pytest import approx

from bowwatch.config import Ice, hull, load_config
from bowwatch.ice import popov, rivals
from bowwatch.ice.onboard import predict

CONFIG = load_config()
BOAT = CONFIG.boat


def ice(kind, thickness, floe_kg=None, crushing="1.44 MPa"):
    mass = f"{floe_kg} kg" if floe_kg else "immovable"
    return Ice(kind=kind, thickness=f"{thickness} m", floe_mass=mass, crushing_strength=crushing)


def test_the_shipped_boat_has_the_published_figures():
    assert (BOAT.length, BOAT.beam, BOAT.depth, BOAT.mass) == (5.28, 2.2, 1.1, 3800)
    assert (BOAT.bow_radius, BOAT.stiffness, BOAT.restitution) == (0.8, 2.91e6, 0.2)
    assert BOAT.top_speed == 3.1
    limits, cautious = CONFIG.limits, load_config("trial-boat-cautious").limits
    assert (limits.yield_, limits.ultimate, limits.puncture_energy) == (55e3, 75e3, 1000)
    assert (cautious.yield_, cautious.ultimate, cautious.puncture_energy) == (22e3, 30e3, 848)
    trial = CONFIG.ice.presets["trial"]
    assert (trial.thickness, trial.floe_mass) == (0.14, 3800)
    assert (trial.crushing_strength, trial.flexural_strength) == (1.44e6, 391e3)


def test_the_shipped_cells_have_the_published_calibration_and_clip_below_yield():
    cells = CONFIG.cells.in_order()
    assert [cell.slope for cell in cells] == [0.298, 0.297, 0.296, 1.48, 1.48, 1.48]
    assert [cell.offset for cell in cells] == [-9790, -9750, -9690, -48400, -48400, -48500]
    for cell in cells[3:]:
        assert cell.slope * cell.clip_high + cell.offset == approx(48.5e3, abs=100)


def test_effective_mass():
    assert hull.normal_fraction(BOAT) == approx(0.32139, abs=5e-6)
    assert hull.mass_reduction(BOAT) == approx(1.61024, abs=5e-6)
    assert hull.effective_mass(BOAT) == approx(2359.9, abs=0.05)


def test_a_square_hit_on_the_stem_has_about_15_times_the_energy():
    assert hull.stem_energy_ratio(BOAT) == approx(3800 / (2359.9 * 0.32139**2), rel=1e-4)
    assert 15 < hull.stem_energy_ratio(BOAT) < 16


@pytest.mark.parametrize(
    "speed, sea, published, envelope, safe",
    [
        (2.5, ice("pack", 0.14, 3800), 12388, 41164, 3.547),
        (1.0, ice("pack", 0.05, 45), 316, 3119, 41.156),
        (2.5, ice("level", 0.14), 3970, 50323, 2.786),
        (0.3, ice("level", 0.30), 3763, 7890, 2.242),
        (3.1, ice("pack", 0.52, 380000), 54775, 79004, 2.132),
        (3.1, ice("level", 0.52), 54766, 79239, 2.126),
        (3.1, ice("pack", 1.00, 380000, "2.5 MPa"), 74182, 81984, 2.077),
    ],
)
def test_check_table(speed, sea, published, envelope, safe):
    assert popov.published_force(BOAT, sea, speed) == approx(published, abs=0.5)
    assert popov.envelope_force(BOAT, sea, speed) == approx(envelope, abs=0.5)
    assert popov.safe_speed(BOAT, sea, 55e3) == approx(safe, abs=5e-4)


@pytest.mark.parametrize(
    "sea, at_1, at_2_5, safe",
    [
        (ice("pack", 0.10, 200), 18748, 39679, 3.808),
        (ice("pack", 0.14, 3800), 54537, 112269, 1.010),
        (ice("pack", 0.30, 10e3), 78728, 175938, 0.677),
        (ice("level", 0.30), 90829, 200993, 0.578),
        (ice("pack", 0.50, 380e3), 97457, 228441, 0.552),
        (ice("pack", 5, crushing="rigid"), 103364, 258409, 0.532),
    ],
)
def test_check_table_of_the_square_hit(sea, at_1, at_2_5, safe):
    stem = CONFIG.stem_boat
    assert popov.safe_speed(stem, sea, 55e3) == approx(safe, abs=5e-4)
    for speed, force in ((1, at_1), (2.5, at_2_5)):
        assert popov.envelope_force(stem, sea, speed) == approx(force, abs=0.5)
        onboard = predict(CONFIG, sea, speed)
        assert force <= onboard.square_n <= 1.005 * force
        assert 0.995 * safe <= onboard.square_speed_m_s <= safe


def test_kennedys_worked_results():
    assert popov.published_force(BOAT, ice("pack", 0.52, 380000), 3.1) == approx(55e3, abs=500)
    beaufort = ice("pack", 1, 380000, "2.5 MPa")
    assert popov.published_force(BOAT, beaufort, 3.1) == approx(74e3, abs=500)


def test_rigid_ice_leaves_all_the_energy_to_the_panel():
    expected = 2 * 0.32139 * math.sqrt(2.91e6 * 2359.9)
    rigid = ice("pack", 0.1, crushing="rigid")
    assert popov.envelope_force(BOAT, rigid, 2) == approx(expected, rel=1e-4)


def test_the_published_safe_speed_inverts_the_published_force():
    floe = ice("pack", 0.52, 380000)
    assert popov.safe_speed(BOAT, floe, 54775, "published") == approx(3.1, abs=1e-4)
    assert popov.safe_speed(BOAT, ice("level", 0.14), 55e3, "published") == math.inf


def test_rigid_popov():
    assert rivals.rigid_popov_force(BOAT, ice("level", 0.14), 2.5) == approx(26028, abs=1)
    assert rivals.rigid_popov_force(BOAT, ice("pack", 0.14, 1900), 2.5) == approx(30383, abs=1)


def test_the_three_discarded_models():
    sheet = ice("level", 0.14)
    assert rivals.deceleration_force(BOAT, 0.5) == 1900
    assert popov.flexural_cap(sheet) == approx(3970, abs=0.5)
    assert rivals.crushing_load(sheet) == approx(9124, rel=0.003)  # published, from 1.437 MPa
    # 7600 J over 4 m, and a thrust of 1000 N
    assert rivals.stopping_force(BOAT, 2, 4, 640) == approx(2900)
