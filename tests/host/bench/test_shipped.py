"""The shipped scenarios, judged against the measured tables and not by the bench's own checks."""

import csv
from xml.etree import ElementTree

import pytest

from bowwatch import shipped
from bowwatch.bench import on_cpython, on_micropython, run_script
from bowwatch.bench.runner import ACCEPTANCE, scripts_for
from bowwatch.config import load_config
from tests.support import micropython


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def close_enough(found, measured):
    return abs(found - measured) <= max(25, 0.005 * measured)


def test_the_suite_passes_with_one_digest_on_both_interpreters(cli, tmp_path):
    micropython()
    junit = tmp_path / "reports" / "junit.xml"
    outcome = cli("bench", "acceptance", "--target", "micropython", "--junit", junit, "--json")
    found = outcome.json
    assert [check for check in found["checks"] if not check["passed"]] == []
    assert (outcome.code, found["passed"]) == (0, True)
    assert cli("bench", "acceptance", "--json").json == found | {"target": "cpython"}
    suites = ElementTree.parse(junit).getroot()
    assert [suite.get("name") for suite in suites] == list(ACCEPTANCE)
    assert (int(suites.get("tests")), suites.get("failures")) == (len(found["checks"]), "0")

    def of(key, scenario):
        return [row for row in found[key] if row["scenario"] == scenario]

    assert of("alerts", "field-trials") == []
    assert len(of("impacts", "field-trials")) == 81
    for impact, row in zip(of("impacts", "field-trials"), rows(shipped.FIELD_IMPACTS), strict=True):
        assert close_enough(impact["peak_n"], int(row["force_n"]))
        assert impact["speed_m_s"] == pytest.approx(float(row["speed_m_s"]), abs=0.002)

    drops = [row["peak_force_n"] for row in rows(shipped.PENDULUM_IMPACTS) if row["peak_force_n"]]
    for impact, peak_n in zip(of("impacts", "pendulum"), drops, strict=True):
        assert close_enough(impact["peak_n"], int(peak_n))

    raised = {alert["id"]: alert["time_s"] for alert in of("alerts", "heavy-ice")}
    damaging = next(hit for hit in of("impacts", "heavy-ice") if hit["peak_n"] >= 55_000)
    assert raised["speed_yield"] < damaging["time_s"] - 1
    assert raised["speed_yield"] < raised["hull_yield"] < raised["hull_ultimate"]
    assert len({alert["id"] for alert in found["alerts"]}) == 9


@pytest.mark.parametrize("name", ["pi-ads1115", "trial-boat-cautious"])
def test_the_limits_are_probed_on_the_nodes_own_config(name, tmp_path):
    micropython()
    config = load_config(name)
    scripts = {script.scenario.name: script for script in scripts_for("acceptance", config)}
    assert scripts["field-trials"].config == load_config()
    result = run_script(scripts["limits"], on_micropython, tmp_path)
    assert result.failures() == []
    under, on = (impact.peak_n for impact in result.trace.impacts[-4:-2])
    assert config.limits.yield_ - 2 <= under < config.limits.yield_ <= on <= under + 2


def test_the_short_scenario_passes(tmp_path):
    assert run_script(scripts_for("one-hit")[0], on_cpython, tmp_path).failures() == []
