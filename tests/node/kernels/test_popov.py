import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bowwatch.config import compile_boat, compile_ice, load_config
from bowwatch.ice import popov as reference
from bowwatch.ice.onboard import ice_from_options
from bowwatch_node.kernels.popov import MOST_FORCE_N, MOST_SPEED_MM_S, Popov, scale_to_cover, scaled

BOAT = load_config().boat

# Worked out from the formulas of Kennedy (2010), apart from this project's code
CHECK_TABLE = [
    ("pack", 2.5, 0.14, 3800, 1.44, 12388, 41164, 3.547),
    ("pack", 1.0, 0.05, 45, 1.44, 316, 3119, 41.156),
    ("level", 2.5, 0.14, None, 1.44, 3970, 50323, 2.786),
    ("level", 0.3, 0.30, None, 1.44, 3763, 7890, 2.242),
    ("pack", 3.1, 0.52, 380000, 1.44, 54775, 79004, 2.132),
    ("level", 3.1, 0.52, None, 1.44, 54766, 79239, 2.126),
    ("pack", 3.1, 1.00, 380000, 2.5, 74182, 81984, 2.077),
]

kinds = st.sampled_from(["pack", "level"])
speeds = st.integers(0, 8000)
thicknesses = st.integers(20, 5000) | st.integers(20, 300)
floes = st.none() | st.integers(10, 10**9) | st.integers(10, 5000)
strengths = st.sampled_from([0.3, 1.44, 2.5, 10, math.inf])


def models(kind, thickness_mm, floe_kg, strength):
    ice = ice_from_options(kind, thickness_mm / 1000, floe_kg, strength, 391)
    return Popov(compile_boat(BOAT), compile_ice(ice)), ice


@pytest.mark.parametrize("row", CHECK_TABLE)
def test_check_table(cli, row):
    kind, speed, thickness, floe, strength, published, envelope, safe = row
    options = ["--speed", speed, "--ice", kind, "--thickness", thickness]
    options += ["--crushing-strength", strength, *(["--floe-mass", floe] if floe else [])]
    result = cli("predict", *options, "--json").json
    assert published - 0.5 <= result["published_n"] <= published * 1.001 + 1
    assert envelope - 0.5 <= result["envelope_n"] <= envelope * 1.001 + 1
    assert safe * 0.998 <= result["safe_speed_m_s"] <= safe + 0.0005


@settings(max_examples=600)
@given(kinds, speeds, thicknesses, floes, strengths)
@example("pack", 8000, 5000, None, math.inf)
@example("pack", 1, 20, 10, 0.3)
def test_forces_are_close_to_the_float_model_and_never_below(
    kind, speed, thickness, floe, strength
):
    kernel, ice = models(kind, thickness, floe, strength)
    for ours, true in (
        (kernel.envelope_n(speed), reference.envelope_force(BOAT, ice, speed / 1000)),
        (kernel.published_n(speed), reference.published_force(BOAT, ice, speed / 1000)),
    ):
        assert true - 1e-6 <= ours <= true + max(0.001 * true, 2)


@settings(max_examples=300)
@given(kinds, thicknesses, floes, strengths, st.integers(1000, 200_000), st.booleans())
def test_safe_speed_is_just_below_the_float_model(
    kind, thickness, floe, strength, limit, published
):
    kernel, ice = models(kind, thickness, floe, strength)
    true = reference.safe_speed(BOAT, ice, limit, "published" if published else "envelope") * 1000
    ours = kernel.safe_speed_mm_s(limit, published=published)
    assert ours <= true
    at_cap = published and kind == "level" and kernel.published_n(MOST_SPEED_MM_S) > limit * 0.997
    assert at_cap or ours >= min(true * 0.996 - 1, MOST_SPEED_MM_S)


@settings(max_examples=400)
@given(
    kinds, thicknesses, floes, strengths, st.integers(10_000, 200_000), st.integers(1000, 20_000)
)
def test_the_advised_speed_raises_no_speed_alert(kind, thickness, floe, strength, limit, scale):
    kernel, _ = models(kind, thickness, floe, strength)
    assert scaled(kernel.envelope_n(kernel.safe_speed_mm_s(limit, scale)), scale) < limit


@settings(max_examples=400)
@given(kinds, speeds, thicknesses, st.integers(10, 10**6), strengths, st.integers(1, 3))
def test_envelope_never_falls(kind, speed, thickness, floe, strength, step):
    def envelope(speed=speed, thickness=thickness, floe=floe):
        return models(kind, thickness, floe, strength)[0].envelope_n(speed)

    assert envelope() <= envelope(speed=speed + step)
    assert envelope() <= envelope(thickness=thickness + step)
    assert envelope() <= envelope(floe=floe + step) <= envelope(floe=None)


@given(st.integers(1, 10**6), st.integers(1, 10**6))
def test_a_scale_covers_its_hit(hit, force):
    assert scaled(force, scale_to_cover(hit, force)) >= max(hit, force) or hit > force * 5e5


@pytest.mark.parametrize(
    ("option", "value"),
    [("--speed", -1), ("--speed", "nan"), ("--thickness", 0), ("--floe-mass", -5)],
)
def test_predict_names_a_bad_option(cli, option, value):
    options = {"--speed": 1, "--ice": "pack", "--thickness": 0.2} | {option: value}
    outcome = cli("predict", *[f"{name}={value}" for name, value in options.items()])
    assert (outcome.code, outcome.out) == (2, "")
    assert option in outcome.err


def ideal(mass_kg, stiffness_n_m, **ice):
    """Head on against immovable, rigid ice, the force is speed x sqrt(mass x stiffness)."""
    boat = {"effective_mass_g": 1000 * mass_kg, "normal_ppm": 10**6, "absorbed_ppm": 10**6}
    rigid = {"level": 0, "thickness_mm": 1000, "floe_kg": 0, "crushing_pa": 0, "flexural_pa": 1}
    return Popov(boat | {"stiffness_n_m": stiffness_n_m, "bow_radius_mm": 1000}, rigid | ice)


def test_the_envelope_holds_on_both_sides_of_each_power_of_two():
    kernel = ideal(1, 10**6)  # a newton for each mm/s
    for speed in (2**power + step for power in range(1, 17) for step in (-1, 0, 1, 9)):
        assert speed <= kernel.envelope_n(speed) <= speed * 1.001 + 1


def test_forces_and_speeds_saturate():
    heavy = ideal(10**6, 10**8)
    assert 10**7 <= heavy.envelope_n(1000) <= 1.001 * 10**7
    assert heavy.envelope_n(9000) == scaled(10**7, 2000) == MOST_FORCE_N
    sheet = ideal(10**6, 10**8, level=1, thickness_mm=100_000, flexural_pa=10**7)
    assert sheet.published_n(9000) == MOST_FORCE_N
    assert ideal(1, 10**6).safe_speed_mm_s(200_000) == MOST_SPEED_MM_S


def test_no_scale_changes_nothing_and_no_force_is_covered_as_one_newton():
    assert scaled(1_234_567, 1000) == 1_234_567
    assert scale_to_cover(4, 0) == 4000


def test_the_safe_speed_aims_a_newton_and_a_two_thousandth_short():
    sheet = ideal(1000, 10**6, level=1, flexural_pa=10**4)
    cap = sheet.published_n(MOST_SPEED_MM_S)  # 5180 N, and so 2 N for the two-thousandth
    assert sheet.safe_speed_mm_s(cap + 3, published=True) == MOST_SPEED_MM_S
    assert sheet.safe_speed_mm_s(cap + 2, published=True) < 200
