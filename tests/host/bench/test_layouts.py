"""Scenarios on boats with other cells and panels than the trial boat's."""

from dataclasses import replace

import pytest

from bowwatch.bench import Script, load_scenario, on_cpython, on_micropython, run_script
from bowwatch.bench.checks import judge
from bowwatch.bench.runner import BY_FEATURE, left_out, scripts_for
from bowwatch.config import load_config
from bowwatch.errors import InputError
from tests.host.bench.boats import ONE_CELL, THREE_PANELS, at_1_khz, boat
from tests.support import micropython


def script(tmp_path, *steps, head=""):
    path = tmp_path / "mine.toml"
    path.write_text(head + "timeline = [" + ", ".join(f"{{ {step} }}" for step in steps) + "]")
    return Script(load_scenario(path), at_1_khz(load_config(THREE_PANELS)))


@pytest.mark.parametrize(
    ("text", "extra"),
    [
        (ONE_CELL, {"bands", "gps-noise", "missed-hit"}),
        (
            f'include = ["{THREE_PANELS.as_posix()}"]\n[motion]',
            {"limits-starboard", "limits-stem", *BY_FEATURE},
        ),
    ],
    ids=["one cell", "three panels and motion"],
)
def test_the_suite_passes_under_micropython(text, extra, tmp_path):
    micropython()
    config = boat(tmp_path, text)
    own = [one for one in scripts_for("acceptance", config) if one.config is config]
    assert extra <= {one.name for one in own}
    assert set(left_out(config)) == set(BY_FEATURE) - extra
    for one in own:
        assert (one.name, run_script(one, on_micropython, tmp_path / one.name).failures()) == (
            one.name,
            [],
        )


def test_hits_at_one_instant_are_two_events_and_a_swap_is_noticed(tmp_path):
    steps = (
        'at = "2 s", impact = "20 kN"',
        'at = "2 s", impact = "50 % of yield", panel = "starboard"',
    )
    result = run_script(script(tmp_path, *steps), on_cpython, tmp_path / "log")
    assert result.failures() == []
    found = {hit["panel"]: hit["peak_n"] for hit in result.summary()["impacts"]}
    assert found == pytest.approx({"port": 20_000, "starboard": 22_500}, abs=25)

    result.trace.impacts = [replace(hit, panel=1 - hit.panel) for hit in result.trace.impacts]
    [failed] = [check for check in judge(result.script, result.trace) if not check.passed]
    assert "on panel port" in failed.detail


def test_a_load_is_shared_by_the_lever_rule_among_any_cells(tmp_path):
    """The order is px p1 p2 p3 s1 s2 bz b1. A load at the fore edge is all on the fore cell."""
    forces = script(
        tmp_path,
        'at = "1 s", squeeze = "6 kN", over = "0.1 s", for = "0.5 s", panel = 2',
        'at = "1 s", squeeze = "5 kN", over = "0.1 s", for = "0.5 s", on = "b1"',
        'at = "2 s", ball = "90 kg", moving = "1 m/s", place = [1, 0], panel = "starboard"',
    ).force([1.3, 2.008])
    assert forces[0] == pytest.approx([0, 0, 0, 0, 3000, 3000, 0, 5000])
    assert forces[1] / forces[1].sum() == pytest.approx([0, 0, 0, 0, 1, 0, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('impact = "5 kN", panel = "bow"', "panels: port, starboard, stem"),
        ('impact = "5 kN", panel = 4', "panels: port, starboard, stem"),
        ('impact = "5 kN", panel = true', "a name in quotes, or a number"),
        ('impact = "5 kN", on = "fy1"', "must be one of px, p1"),
        ('impact = "5 kN", on = "normal 3", panel = 2', "panel starboard has"),
        ('impact = "5 kN", on = "s1", panel = "port"', "is not on panel port"),
        ('impact = "5 kN", if = "radar"', "must be one of square_hit"),
        ('shock = "5 kN", zone = "keel"', "must be one of stem"),
        ('drift = "5 % of yield"', "use drift_band"),
    ],
)
def test_a_mistake_is_named(step, message, tmp_path):
    with pytest.raises(InputError, match=message):
        script(tmp_path, f'at = "1 s", {step}')


def test_a_scenario_names_what_the_config_lacks(cli):
    outcome = cli("bench", "two-panels", "--config", "lifeboat")
    assert outcome.code == 2 and "lifeboat lacks two_panels" in outcome.err


def test_a_cell_too_small_for_the_limit_fails_the_probe(tmp_path):
    config = boat(tmp_path, ONE_CELL.replace("3.05", "1.525").replace("99900", "49950"))
    with pytest.raises(InputError, match=r"panel nose clips at 50\.0 kN, below its yield"):
        scripts_for("limits", config)


def test_shocks_that_are_missed_misplaced_misjudged_or_invented_fail(tmp_path):
    story = load_scenario("hull-shock")
    result = run_script(Script(story, at_1_khz(story.own_config())), on_cpython, tmp_path)
    assert result.failures() == []
    light, heavy = result.trace.shocks
    for shocks, miss in (
        ([light], "at 7 s was missed"),
        ([light, replace(heavy, zone="stern")], "was put on the stern"),
        ([light, replace(heavy, force_n=45_000)], "was estimated at 45000 N"),
        ([light, heavy, replace(heavy, time_s=9)], "where nothing struck"),
    ):
        result.trace.shocks = shocks
        [failed] = [check for check in judge(result.script, result.trace) if not check.passed]
        assert miss in failed.detail
