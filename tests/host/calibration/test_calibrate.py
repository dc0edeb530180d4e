import io
import tomllib

import pytest

from bowwatch.calibration import live
from bowwatch.config import compile_settings, load_config
from bowwatch.errors import InputError
from bowwatch.link.live import LiveNode
from tests.node.pi.rig import Boat

# 1.6 N a count from 32000, so that each figure can be checked by hand
ROWS = [(0, 32000), (8, 37000), (16, 42000), (24, 47000), (32, 52000), (40, 57000)]


def table(rows=ROWS, heading="cell,load (kN),counts", cell="fy1"):
    return "\n".join([heading, *(f"{cell},{load},{counts}" for load, counts in rows)]) + "\n"


@pytest.fixture
def boat(tmp_path):
    (tmp_path / "boat.toml").write_text('include = ["pi-ads1115.toml"]  # mine\n')
    return tmp_path / "boat.toml"


@pytest.fixture
def calibrate(cli, boat, tmp_path):
    def run(text, *options):
        (tmp_path / "loads.csv").write_text(text)
        return cli("calibrate", tmp_path / "loads.csv", "--config", boat, *options)

    return run


def test_a_straight_line_is_found_and_the_old_config_kept(calibrate, boat):
    before = boat.read_text()
    outcome = calibrate(table())
    assert outcome.code == 0 and "Residual" in outcome.out and not outcome.err
    cells = load_config(boat).cells
    assert (cells.fy1.slope, cells.fy1.offset, cells.fy1.sign) == (1.6, -51200, 1)
    assert cells.fy2 == load_config().cells.fy2
    assert boat.read_text().startswith(before)
    assert boat.with_name("boat.toml.bak").read_text() == before


def test_a_curved_cell_keeps_its_measured_zero(calibrate):
    rows = [*ROWS[:5], (40, 56900)]
    (cell,) = calibrate(table(rows), "--json").json["cells"]
    slope = (1.6 * 750e6 + 24900 * 40000) / (750e6 + 24900**2)
    assert cell["slope_n_count"] == pytest.approx(slope, rel=1e-5)
    residuals = [point["residual_n"] for point in cell["points"]]
    assert residuals[0] == 0 and residuals[5] == pytest.approx(24900 * slope - 40000, abs=0.2)


def test_a_reversed_cell_gets_its_sign_and_a_warning(calibrate, boat):
    outcome = calibrate(table([(load, 64000 - counts) for load, counts in ROWS]))
    cell = load_config(boat).cells.fy1
    assert cell.sign * (cell.slope * 7000 + cell.offset) == pytest.approx(40000)
    assert "sign changes" in outcome.err


@pytest.mark.parametrize(
    ("heading", "newtons"),
    [("Load cell,Mass (t),Counts", 9806.65), ("channel,force_kip,reading", 4448.2216)],
)
def test_loads_in_other_units(calibrate, heading, newtons):
    rows = [(load / 8, 32000 + round(load / 8 * newtons / 1.6, 1)) for load, _ in ROWS]
    (cell,) = calibrate(table(rows, heading, "FY1"), "--json").json["cells"]
    assert cell["slope_n_count"] == pytest.approx(1.6, rel=1e-4)


@pytest.mark.parametrize(
    "cells",
    [
        '[cells]\n# bow\nfy1 = { slope = "1.5 N/count", clip_high = 60000 }  # new in May\n',
        '[cells.fy1]\n# bow\nslope = "1.5 N/count"  # new in May\nclip_high = 60000\n[gps]\n',
        '# bow\ncells.fy1.slope = "1.5 N/count"  # new in May\ncells.fy1.clip_high = 60000\n',
        "# bow\ncells = { fy1 = { clip_high = 60000 } }  # new in May\n",
        "[cells.fy1]  # bow\nclip_high = 60000\n[gps]  # new in May\n[cells.fz1]\nsign = 1\n",
    ],
)
def test_comments_and_other_keys_survive(calibrate, boat, cells):
    boat.write_text(boat.read_text() + cells)
    assert calibrate(table() + table(cell="fy2", heading="")).code == 0
    assert all(comment in boat.read_text() for comment in ("# mine", "# bow", "# new in May"))
    written = load_config(boat).cells
    assert (written.fy1.slope, written.fy2.slope, written.fy1.clip_high) == (1.6, 1.6, 60000)


def test_a_mistyped_load_fails_the_check_and_writes_nothing(calibrate, boat):
    before = boat.read_text()
    outcome = calibrate(table([*ROWS[:3], (42, 47000), *ROWS[4:]]), "--json")
    assert outcome.code == 1 and not outcome.json["passed"] and not outcome.json["written"]
    assert boat.read_text() == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(ROWS[1:]), "fy1: has no reading without a load"),
        (table(ROWS[:4]), "fy1: has 3 different loads"),
        (table([*ROWS, (60, 65535)]), "fy1: is clipped at 60000 N"),
        (table([(load, 32000 + load) for load, _ in ROWS]), "fy1: hardly responds"),
        (table([(0, -12), *ROWS]), 'line 2, column 3 "counts": "-12" is not a count'),
        (table(cell="fy4"), '"fy4" is not one of'),
        (table(heading="cell,load,counts"), "states no unit"),
        (table(heading="cell,load (kN),reading (mV)"), "must be in the converter's counts"),
        (table(heading="cell,load (N),counts"), "nothing was written, since the fit is not usable"),
    ],
)
def test_bad_readings_are_explained_and_change_nothing(calibrate, boat, text, message):
    before = boat.read_text()
    outcome = calibrate(text)
    assert outcome.code == 2 and message in outcome.err
    assert boat.read_text() == before
    assert len(list(boat.parent.iterdir())) == 2


def test_zero_only_keeps_the_slope(calibrate, boat):
    assert calibrate(table([(0, 30000), (0, 30002)]), "--zero-only").code == 0
    cell = load_config(boat).cells.fy1
    assert cell.slope == 1.48 and cell.zero_counts == pytest.approx(30001)


def test_a_shipped_config_is_included_and_never_changed(cli, tmp_path):
    (tmp_path / "loads.csv").write_text(table())
    assert "Nothing written" in cli("calibrate", tmp_path / "loads.csv").out
    command = ("calibrate", tmp_path / "loads.csv", "--config", "pi-ads1015", "--out")
    assert cli(*command, tmp_path / "new.toml").code == 0
    assert tomllib.loads((tmp_path / "new.toml").read_text())["include"] == ["pi-ads1015.toml"]
    assert "exists already" in cli(*command, tmp_path / "new.toml").err


def test_prompts_ask_again_after_a_slip_and_keep_every_answer(cli, boat, monkeypatch):
    answers = ["many", "32000", "8"] + [f"{load} kN\n{counts}" for load, counts in ROWS[1:]]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers[:5])))
    outcome = cli("calibrate", "--config", boat, "--cell", "fy3")
    assert outcome.code == 2 and "boat-loads-1.csv" in outcome.err
    assert boat.with_name("boat-loads-1.csv").read_text().endswith("fy3,16000.0,42000.0\n")

    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers)))
    assert cli("calibrate", "--config", boat, "--cell", "fy3", "--json").json["passed"]
    assert load_config(boat).cells.fy3.slope == 1.6


def test_zeros_over_the_link_from_a_node_with_a_reversed_cell(cli, boat, tmp_path, monkeypatch):
    running = tmp_path / "running.toml"
    cell = 'cells.fy2 = { sign = -1, offset = "-44400 N" }'
    running.write_text(f'include = ["pi-ads1115.toml"]\nlink.baud = 115200\n{cell}')
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    monkeypatch.setattr(live, "SECONDS", 1)
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path))
    with LiveNode(compile_settings(load_config(running)), tmp_path / "log") as node:
        assert cli("calibrate", "--config", boat, "--node", node.port, "--zero-only").code == 0
    assert load_config(boat).cells.fy2.zero_counts == pytest.approx(44400 / 1.48, abs=1)


def test_counts_from_a_pi_s_log_are_from_after_the_load_went_on(tmp_path, monkeypatch):
    node = Boat(tmp_path)
    node.run(3)  # of which the last seconds are not yet committed
    node.cells.held_v[3] = 0.256
    monkeypatch.setattr(live.time, "sleep", node.run)
    assert live.mean_counts(str(tmp_path), 9600)[3] == 32768 + 8192


def test_the_log_of_a_stopped_node_gives_no_counts(tmp_path, monkeypatch):
    Boat(tmp_path).run(0.1)
    monkeypatch.setattr(live, "PATIENCE_S", -9.9)
    with pytest.raises(InputError, match="no samples are coming"):
        live.mean_counts(str(tmp_path), 9600)


@pytest.mark.parametrize(("zero", "warned"), [(120, True), (-120, False)])
def test_signed_counts(calibrate, boat, zero, warned):
    outcome = calibrate(table([(load, counts - 32000 + zero) for load, counts in ROWS]))
    cell = load_config(boat).cells.fy1
    assert (cell.slope, cell.zero_counts) == (1.6, pytest.approx(32768 + zero))
    assert ("read as signed" in outcome.err) == warned


def test_a_zero_near_the_bottom_is_written_only_if_asked_for_and_then_aloud(calibrate, boat):
    low = table([(load, counts - 31880) for load, counts in ROWS])
    assert "zero moves from 32703 to 120" in calibrate(low, "--unsigned").err
    assert "signed" not in calibrate(low).err
    assert load_config(boat).cells.fy1.zero_counts == pytest.approx(120)


@pytest.mark.parametrize("name", ["mV/V", "Reading (mV/V)", "output_mv_per_v"])
def test_readings_in_mv_per_v(calibrate, boat, name):
    text = table([(load, 0.002 + load / 25) for load, _ in ROWS], f"cell,load (kN),{name}")
    boat.write_text('include = ["trial-boat.toml"]\n')
    assert "add [bridge] with excitation" in calibrate(text).err
    # An ADS131M08 at a gain of 128 spans 1.2 V / 128 with 32768 counts.
    boat.write_text('include = ["pico.toml"]\nbridge.excitation = "2.5 V"\n')
    per_mv_v = 2.5e-3 / (1.2 / 128) * 32768
    outcome = calibrate(text.replace("fy1", "fz1"))
    cell = load_config(boat).cells.fz1
    assert outcome.code == 0 and "--zero-only" in outcome.err
    assert cell.slope == pytest.approx(25_000 / per_mv_v, rel=1e-5)
    assert cell.zero_counts == pytest.approx(32768 + 0.002 * per_mv_v, abs=0.1)


@pytest.fixture
def panels(cli, boat):
    boat.unlink()
    layout = ("--panel", "port,cells=3", "--panel", "starboard,cells=3", "--panel", "stem")
    assert cli("config", "init", boat, *layout).code == 0


def test_any_cell_of_any_panel(calibrate, boat, panels):
    text = table(cell="stem") + table(cell="Starboard2", heading="")
    cells = calibrate(text, "--json").json["cells"]
    assert [(it["panel"], it["cell"]) for it in cells] == [
        ("starboard", "starboard2"),
        ("stem", "stem"),
    ]
    assert {"stem", "starboard2"}.isdisjoint(load_config(boat).uncalibrated_cells)
    assert len(calibrate(text, "--json", "--panel", "stem").json["cells"]) == 1
    assert "no rows for port1" in calibrate(text, "--panel", "port").err
    assert "not one of port, starboard, stem" in calibrate(text, "--panel", "aft").err


def test_a_zero_alone_does_not_make_a_cell_calibrated(calibrate, boat, panels):
    assert calibrate("load (N),counts\n0,33000\n", "--zero-only", "--panel", "stem").code == 0
    config = load_config(boat)
    assert config.cells["stem"].zero_counts == pytest.approx(33000, abs=0.01)
    assert "stem" in config.uncalibrated_cells


def test_a_nodes_seventh_cell_is_read_by_its_name(cli, boat, panels, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    monkeypatch.setattr(live, "SECONDS", 1)
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path))
    settings = compile_settings(load_config(boat))
    settings["cells"][6]["zero"] = 31000
    with LiveNode(settings, tmp_path / "log") as node:
        assert cli("calibrate", "--config", boat, "--node", node.port, "--zero-only").code == 0
    assert load_config(boat).cells["stem"].zero_counts == pytest.approx(31000, abs=1)


def test_loads_are_judged_against_the_cells_rating(calibrate, panels):
    # The stem's cell is rated 100 kN, and its converter reads to 188 kN.
    rows = [(load, 32768 + 175 * load) for load, _ in ROWS]
    assert not calibrate(table(rows, cell="stem")).err
    assert (
        "only 20% of its range"
        in calibrate(
            table([(0, 32768), *((it, 32768 + 175 * it) for it in (4, 8, 12, 16, 20))], cell="stem")
        ).err
    )
