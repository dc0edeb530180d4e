import pytest
from pytest import approx

from bowwatch.config import load_config
from bowwatch.ice import pressures

CURVES = {curve.name: curve for curve in pressures.design_curves(2.2, 3800, 0)}


@pytest.mark.parametrize(
    "name, force_kn",
    [
        ("ISO 19906 draft, global", approx(172, abs=0.5)),
        ("ISO 19906 draft, local", approx(180)),
        ("CSA global", approx(269, abs=0.5)),  # by its formula; Kennedy's table has 482
        ("CSA local, Bering spring", approx(363, rel=0.003)),
        ("CSA local, Bering winter", approx(847, rel=0.003)),
        ("CSA local, Beaufort autumn", approx(1604, rel=0.003)),
    ],
)
def test_force_on_the_rams_area(name, force_kn):
    assert CURVES[name].pressure(0.018) * 18 == force_kn


@pytest.mark.parametrize(
    "name, on_1_m2, on_10_m2, areas",
    [
        ("Louis S. St. Laurent, 1 % a year", 7.3, 1.457, (0.72, 10)),
        ("Masterson and Frederking", 8.1, 2.561, (0.1, 29)),
        ("Ritch", 5.9, 2.349, (0.67, 8)),
        ("Indenter TFR02, multi-year ice", 14, 10.499, None),
    ],
)
def test_measured_curves(name, on_1_m2, on_10_m2, areas):
    curve = CURVES[name]
    assert (curve.pressure(1), curve.pressure(10)) == approx((on_1_m2, on_10_m2), abs=0.001)
    assert curve.areas == areas


def test_iso_in_thick_ice():
    assert pressures.iso_global(2, 2) == approx(2.274, abs=0.001)
    assert pressures.iso_local(4) == approx(2.9375)


@pytest.mark.parametrize("category, factor", [(1, 1), (2, 0.8), (3, 0.6), (4, 0.4)])
def test_asppr_for_a_ship(category, factor):
    # 10 kt and 10 MW: 10^0.9 + 10^1.01 = 18.176, on frames 0.5 m apart
    assert pressures.asppr_bow(0.25, category, 10, 10) == approx(factor * 12.473, abs=0.001)


def test_the_command_sets_the_laminate_and_the_field_loads_beside_them(cli):
    result = cli("ice", "pressures", "--config", "trial-boat-cautious", "--json").json
    own, laminate, *field = (load["pressure_mpa"] for load in result["loads"])
    assert (own, laminate) == (approx(30 / 18), approx(4.2, abs=0.05))
    assert field == approx([0.21, 0.14], abs=0.005)
    assert [curve["in_range"] for curve in result["curves"]].count(False) == 3
    assert cli("ice", "pressures", "--area", "0.1").out.count("extrapolated") == 2


def test_a_curve_is_solid_only_over_its_sources_areas():
    plot = pressures.draw_pressures(load_config(), list(CURVES.values()))
    (ritch,) = (line for line in plot.axes[1].lines if line.get_label() == "Ritch")
    assert ritch.get_xdata()[[0, -1]] == approx([0.67, 8], rel=0.05)
