import math

import pytest

from bowwatch import shipped
from bowwatch.config import load_config
from bowwatch.errors import InputError
from bowwatch.tables import read_impacts
from tests.support import shared_data

HEADING = "ice,thickness (cm),floe size (m),force (kN),speed (knots)\n"


@pytest.fixture
def rows_of(tmp_path):
    def read(text):
        (tmp_path / "hits.csv").write_text(text)
        return read_impacts(tmp_path / "hits.csv")

    return read


def test_the_field_trials_as_they_stand():
    rows = read_impacts(shared_data("field-impacts.csv"))
    assert rows == read_impacts(shipped.FIELD_IMPACTS)
    assert [row.line for row in rows] == list(range(2, 83))
    assert sum(row.thickness_m is not None for row in rows) == 62
    assert max(row.force_n for row in rows) == 18556
    third = rows[2]  # Pack,4,2.5x2,3195,1.4
    assert (third.kind, third.thickness_m, third.speed_m_s) == ("pack", 0.04, 1.4)
    assert third.floe_mass_kg == pytest.approx(900 * 0.04 * 2.5 * 2)


@pytest.mark.parametrize(
    ("size", "mass_kg"),
    [
        ("2x3", 540),
        ('"2,5 × 2"', 450),
        ("50 cm x 100 cm", 45),
        ("INFINITE", math.inf),
        ("Slushy", 3800),
        ("", 3800),
    ],
)
def test_floe_mass(rows_of, size, mass_kg):
    (row,) = rows_of(f"{HEADING}Pack ice,10,{size},1.5,2\n")
    assert (row.force_n, row.speed_m_s) == pytest.approx((1500, 2 * 1852 / 3600))
    assert row.ice(load_config().ice.presets["trial"]).floe_mass == pytest.approx(mass_kg)


def test_floe_mass_may_be_given_outright(rows_of):
    rows = rows_of("peak_n,floe_mass_t\n5,1.5\n6,immovable\n")
    assert [row.floe_mass_kg for row in rows] == [1500, math.inf]
    assert rows[0].ice(load_config().ice.presets["trial"]) is None


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (HEADING + "Pack,10,big,1,2\n", 'line 2.*"big" is not a size'),
        (HEADING + "Pack,10,0x3,1,2\n", "line 2.*above zero"),
        (HEADING + "Pack,10,2x3,Undeterminable,2\n", 'line 2.*"Undeterminable" is not a number'),
        (HEADING + "Pack,10,2x3,-1,2\n", "line 2.*is not from 0"),
        (HEADING + "Pack,10,2x3,1,200\n", "line 2.*is not from 0 to 30 m/s"),
        ("force_n,at_least\n1000,maybe\n", "not true or false"),
        ("time_s,force_n\n" + "".join(f"0.0{i},5\n" for i in range(10)), "use bowwatch detect"),
    ],
)
def test_refusals(rows_of, text, said):
    with pytest.raises(InputError, match=said):
        rows_of(text)


@pytest.mark.parametrize(
    "cell", [">48.5", "> 48.5", "≥48.5", ">=48.5 kN", "48.5+", "At least 48.5"]
)
def test_a_force_that_is_a_lower_bound(rows_of, cell):
    rows = rows_of(f"Date,Force (kN)\n2026-03-01,{cell}\n2026-03-01,12.5\n2026-03-02,{cell}\n")
    assert [(row.force_n, row.at_least) for row in rows] == [
        *((48_500, True), (12_500, False), (48_500, True))
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("peak_force (N),equivalent_velocity,initial_velocity\n900,3.1,3.0\n", "several columns"),
        ("zone,estimated_force_n\nstem,900\n", "holds estimates"),
        ("force_n,speed\n900,3\n", '"speed" states no unit'),
        ("force_n,thickness\n900,14\n", '"thickness" states no unit'),
        ("date,force_n\n2026-03-01,<900\n", "as on line 2, is taken at its bound"),
        ("date,force_n\n2026-03-01,900\n\nMax,900\n", "skipped line 4"),
    ],
)
def test_what_a_report_can_do_without_is_left_out_with_a_warning(tmp_path, text, said):
    (tmp_path / "hits.csv").write_text(text)
    warnings = []
    (row,) = read_impacts(str(tmp_path / "hits.csv"), warnings.append)
    assert (row.force_n, row.speed_m_s, row.thickness_m, row.at_least) == (900, None, None, False)
    assert len(warnings) == 1 and said in warnings[0]


def test_an_export_names_the_panel_and_a_suspect_pulse(rows_of):
    rows = rows_of("peak_n,panel,suspect\n900,port,false\n800,stem,true\n")
    assert [(row.panel, row.suspect) for row in rows] == [("port", False), ("stem", True)]
