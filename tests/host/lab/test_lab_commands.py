"""`bowwatch lab`. The ram records are synthetic; the table of drops is Kennedy's."""

import csv

import pytest
from pytest import approx

from bowwatch import shipped
from bowwatch.config import load_config
from tests.host.lab.records import PANEL, record

KIP = 4448.2216


def rig_file(path, corners=PANEL, head="Time (s),Load (kip),Stroke (mm)"):
    """As a rig writes it: 20 Hz, in kip and mm, with compression negative."""
    rows = zip(*record(corners, 500), strict=True)
    lines = [f"{i / 20:.2f},{-n / KIP:.5f},{-m * 1e3:.4f}" for i, (m, n) in enumerate(rows)]
    path.write_text("\n".join([head, *lines]))
    return path


def test_two_tests_give_a_profile_that_a_config_includes(cli, tmp_path):
    stiff = [(0, 0), (20, 60), (30, 70), (30.2, 8), (50, 5)]
    records = rig_file(tmp_path / "a.csv"), rig_file(tmp_path / 'b "$x$".csv', stiff)
    done = cli("lab", "ram", *records, "--out", tmp_path / "panel.toml")
    assert done.code == 0 and "worst case" in done.out
    assert (tmp_path / "panel.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "boat.toml").write_text('include = ["trial-boat.toml", "panel.toml"]')
    config = load_config(tmp_path / "boat.toml")
    limits = config.limits
    found = limits.yield_, limits.ultimate, config.boat.stiffness, limits.puncture_energy
    assert found == approx((55e3, 70e3, 3e6, 1250), rel=0.002)
    assert limits.ultimate <= 70e3 and config.boat.stiffness >= 3e6 - 100


def test_columns_and_units_are_asked_for_rather_than_guessed(cli, tmp_path):
    path = rig_file(tmp_path / "a.csv", head="t,ch1,ch2")
    given = []
    for option, value in (
        ("--displacement-column", "3"),
        ("--displacement-unit", "mm"),
        ("--force-column", "ch1"),
        ("--force-unit", "kip"),
    ):
        done = cli("lab", "ram", path, *given)
        assert done.code == 2 and option in done.err
        given += [option, value]
    assert cli("lab", "ram", path, *given, "--json").json["ultimate_n"] == approx(75e3, rel=1e-4)
    assert "--force-unit" in cli("lab", "ram", path, *given[:-1], "mm").err


def test_a_profile_that_no_config_would_take_is_not_written(cli, tmp_path):
    path = rig_file(tmp_path / "a.csv", head="Time (s),Load (N),Stroke (mm)")
    done = cli("lab", "ram", path, "--out", tmp_path / "panel.toml")
    assert done.code == 2 and "yield: must be from 1 kN" in done.err
    assert ".toml" in cli("lab", "ram", path, "--out", path, "--overwrite").err
    assert list(tmp_path.iterdir()) == [path]


def test_one_drop(cli):
    # From 60° on a 2 m arm the sphere falls 1 m.
    drop = "--angle 60 --mass 100 --rebound 0.886 --force 21580 --acceleration 200 --json"
    done = cli("lab", "pendulum", *drop.split())
    (found,) = done.json["drops"]
    assert found["ideal_speed_m_s"] == approx(4.429, abs=0.001)
    assert found["energy_j"] == approx(981)
    assert found["restitution"] == approx(0.2, abs=0.001)
    assert found["mass_error"] == approx(0.079)
    assert done.code == 0
    assert cli("lab", "pendulum", *drop.split(), "--tolerance", "7.8").code == 1


@pytest.mark.parametrize(
    "figures, fault",
    [
        ("--speed 4.9", "too fast"),
        ("--speed 0", "too slow"),
        ("--speed 4.4 --rebound 4.5", "rebound"),
        ("--mass 100 --force 0 --acceleration 200", "F/a"),
    ],
)
def test_each_check_can_fail(cli, figures, fault):
    done = cli("lab", "pendulum", "--angle", "60", *figures.split(), "--json")
    assert done.code == 1 and done.json["drops"][0]["faults"] == [fault]


def test_a_table_with_rebounds(cli, tmp_path):
    path = tmp_path / "drops.csv"
    path.write_text("Angle (deg);Speed (m/s);Rebound speed (m/s)\n60;4,4;-1,1\n60;4,3;\n")
    drops = cli("lab", "pendulum", path, "--json").json["drops"]
    assert [drop["restitution"] for drop in drops] == [approx(0.25), None]
    assert cli("lab", "pendulum", path, "--mass", "9").code == 2
    path.write_text("Angle (deg),Mass (kg)\n20,90\n0,90\n")
    assert "line 3" in cli("lab", "pendulum", path).err


def test_kennedys_drops(cli):
    done = cli("lab", "pendulum", "--json")
    drops = done.json["drops"]
    assert done.code == 1 and len(drops) == 33
    speeds = [drop["speed_m_s"] / drop["ideal_speed_m_s"] for drop in drops if drop["speed_m_s"]]
    assert max(speeds) == approx(3.45 / 2.293, abs=0.001)
    assert drops[13]["mass_error"] == approx(17387 / (20.21 * 9.80665) / 94.3 - 1)
    errors = [abs(drop["mass_error"]) for drop in drops if drop["mass_error"]]
    assert not any(error == approx(0.079, abs=0.005) for error in errors)  # the thesis's figure
    assert "F/a: 6 of 25 within 10 %" in cli("lab", "pendulum").out


def test_the_instrumented_panel_was_far_stiffer_than_the_laminate():
    rows = csv.DictReader(shipped.PENDULUM_IMPACTS.read_text().splitlines())
    mn_m = [
        float(row["peak_force_n"]) / float(row["panel_deflection_mm"]) / 1e3
        for row in rows
        if row["peak_force_n"]
    ]
    assert (round(min(mn_m)), round(max(mn_m))) == (14, 22)


def test_the_verdict_and_the_rule_are_stated(cli, tmp_path):
    path = rig_file(tmp_path / "a.csv", [(0, 0), (20, 50), (32.5, 75), (32.7, 8)])
    done = cli("lab", "ram", path, "--out", tmp_path / "panel.toml", "--json")
    assert done.json["yield_verdict"] == "doubtful" and "1 % of the peak" in done.json["yield_rule"]
    assert "DOUBTFUL" in (tmp_path / "panel.toml").read_text()
    assert "offset of 1 mm" in cli("lab", "ram", path, "--offset", "0.1 cm").out


def test_two_tests_in_one_file_are_not_joined(cli, tmp_path):
    path = rig_file(tmp_path / "a.csv")
    path.write_text(f"{path.read_text()}\n\n{path.read_text()}")
    assert "line 505: the time starts again" in cli("lab", "ram", path).err
