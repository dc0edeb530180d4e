"""The closed loop, with the real node."""

import numpy as np
import pytest

from bowwatch.config import load_config
from bowwatch.logs import find_runs
from bowwatch.logs.voyage import read_voyage
from bowwatch.sim import crossing as module
from bowwatch.sim.crossing import SPEED_WARNINGS, cross, lay_out, right_preset
from bowwatch.sim.floes import Pack
from tests.host.bench.boats import ONE_CELL, THREE_PANELS, at_1_khz, boat

# One floe, too big to give way, with a corner in the panel's path
LEDGE = np.array([(0, 0.75), (40, 3), (0, 15)], float)
WALL = np.array([(0, -300), (300, -300), (300, 300), (0, 300)], float)


@pytest.fixture(scope="module")
def config_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("config") / "slow.toml"
    path.write_text('include = ["trial-boat.toml"]\n[sampling]\nrate = "1000 Hz"\n')
    return path


@pytest.fixture(scope="module")
def config(config_file):
    return load_config(config_file)


@pytest.fixture
def only(monkeypatch):
    return lambda floe: monkeypatch.setattr(module, "lay_out", lambda *_: [floe])


def test_full_throttle_breaks_the_panel_and_the_node_measures_it(config, only, tmp_path):
    only(LEDGE)
    crossing = cross(config, Pack(1, 0.5), False, tmp_path, preset="thick")
    hit = crossing.hits[0]
    assert hit.part == "panel" and hit.force > 75e3
    assert hit.before.alerts & SPEED_WARNINGS
    assert {"hull_yield", "hull_ultimate"} <= crossing.moments[-1].alerts
    impact = read_voyage(find_runs(tmp_path)[0]).impacts[0]
    assert impact.peak_n == pytest.approx(hit.force, rel=0.03)
    assert impact.time_s == pytest.approx(hit.time, abs=0.02)
    assert impact.speed_m_s == pytest.approx(3.1, abs=0.2)


def test_the_obeying_helm_slows_after_its_delay_and_is_hit_less_hard(config, only, tmp_path):
    only(LEDGE)
    crossing = cross(config, Pack(1, 0.5), True, tmp_path, preset="thick")
    assert crossing.moments[20].speed == pytest.approx(3.1)
    assert crossing.moments[25].speed < 2.9
    hit = crossing.hits[0]
    assert hit.before.speed == pytest.approx(hit.before.advised_speed, rel=0.01)
    assert hit.force == pytest.approx(55e3, rel=0.08)


def test_the_green_helm_has_slowed_before_a_wall_of_ice_and_does_not_yield(only, tmp_path):
    """On rigid ice the stem takes v sqrt(k m): 105 kN for each m/s, with the boat's whole mass."""
    only(WALL)
    config = at_1_khz(load_config("lifeboat"))
    crossing = cross(config, Pack(1, 0.5), True, tmp_path, preset="glacial", green=True)
    hit = crossing.hits[0]
    assert crossing.moments[0].speed == 3.1
    assert hit.part == "stem" and hit.before.speed == pytest.approx(0.95 * 0.532, rel=0.01)
    assert 25e3 < hit.force < 105e3 * hit.before.speed < 55e3
    assert not any(hit.above_yield for hit in crossing.hits)
    assert crossing.moments[-1].green and not crossing.moments[15].green


def test_each_panel_and_the_motion_sensor_feel_their_own_hits(only, tmp_path):
    only(LEDGE * (1, -1))
    config = boat(tmp_path, f'include = ["{THREE_PANELS.as_posix()}"]\n[motion]')
    hit = cross(config, Pack(1, 0.5), False, tmp_path / "log", preset="thick").hits[0]
    assert (hit.part, hit.panel, hit.limits.yield_) == ("panel", "starboard", 45e3)
    voyage = read_voyage(find_runs(tmp_path / "log")[0])
    assert voyage.impacts[0].panel == 1
    assert voyage.impacts[0].peak_n == pytest.approx(hit.force, rel=0.03)
    assert voyage.shocks[0].zone == "starboard_bow"
    assert voyage.shocks[0].time_s == pytest.approx(hit.time, abs=0.1)


def test_a_boat_with_only_a_stem_panel_measures_a_square_hit(only, tmp_path):
    only(WALL)
    crossing = cross(boat(tmp_path, ONE_CELL), Pack(1, 0.5), False, tmp_path / "log")
    assert crossing.hits[0].panel == "nose" and "hull_ultimate" in crossing.moments[-1].alerts


def test_a_setting_that_is_too_light_is_noticed_and_the_helm_slows(config, only, tmp_path):
    only(LEDGE)
    crossing = cross(config, Pack(1, 0.5), True, tmp_path, preset="trial")
    first, last = crossing.moments[0], crossing.moments[-1]
    assert not crossing.hits[0].before.alerts & SPEED_WARNINGS
    assert crossing.raised(frozenset(["ice_heavier"])) == 1
    assert first.advised_speed == 3.1 and last.advised_speed < 2.2
    assert last.speed == pytest.approx(last.advised_speed, rel=0.03)


def test_a_boat_that_is_stopped_is_beset_and_its_stem_is_unmeasured(config, only, tmp_path):
    only(WALL)
    crossing = cross(config, Pack(1, 0.5), False, tmp_path)
    assert crossing.duration is None
    assert crossing.hits[0].part == "stem" and crossing.hits[0].force > 200e3
    assert "hull_yield" not in crossing.moments[-1].alerts


@pytest.mark.parametrize(
    ("pack", "preset"),
    [
        (Pack(0.1, 0.6, 1), "brash"),
        (Pack(0.1, 0.6), "trial"),
        (Pack(0.3, 0.6), "thin"),
        (Pack(0.3, 0.6, 12), "medium"),
        (Pack(0.31, 0.6), "medium"),
        (Pack(0.51, 0.6), "thick"),
        (Pack(2, 0.6), "glacial"),
    ],
)
def test_the_right_preset_is_the_first_that_covers_the_ice(config, pack, preset):
    assert right_preset(config, pack, lay_out(config, pack, 0)) == preset


def test_the_command_draws_a_repeatable_crossing_whose_log_verifies(
    cli, config_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    arguments = (
        "crossing",
        "--thickness",
        "15 cm",
        "--concentration",
        "4/10",
        "--config",
        config_file,
    )
    result = cli(*arguments, "--json").json
    assert (tmp_path / result["picture"]).read_bytes().startswith(b"\x89PNG")
    assert result["ice"] == "thin" and result["duration_s"] > 52.8 / 3.1
    assert cli("verify", result["log"]).code == 0
    again = cli(*arguments).out
    assert "crossing-2" in again and f"{result['hits']['stem']['peak_n'] / 1e3:.1f}" in again
    refused = cli(*arguments, "--out", "crossing-1")
    assert refused.code == 2 and "not empty" in refused.err


def test_the_command_fails_when_the_panel_yields(cli, config_file, only, tmp_path):
    only(LEDGE)
    done = cli("crossing", "--helm", "full", "--config", config_file, "--out", tmp_path, "--json")
    assert done.code == 1 and done.json["hits"]["panel"]["above_yield"] == 1


@pytest.mark.parametrize(
    ("option", "value"),
    [("--thickness", "nan"), ("--concentration", 60), ("--floe-size", 0), ("--ice", "slush")],
)
def test_bad_options_are_named_and_leave_nothing_behind(cli, tmp_path, option, value):
    done = cli("crossing", option, value, "--out", tmp_path / "out")
    assert done.code == 2 and option in done.err
    assert not (tmp_path / "out").exists()
