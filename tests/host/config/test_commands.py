"""`config init` and `config show`."""

import io
import math
import re

import pytest
from pytest import approx

from bowwatch import shipped
from bowwatch.config import compile_settings, config_warnings, load_config
from tools.config_reference import DOCS

BOAT = ("--length", "24 ft", "--beam", 2.9, "--mass", "5.2 t", "--top-speed", "6 kn")


def shown(cli, path):
    result = cli("config", "show", path, "--json").json
    return result, {value["key"]: value for value in result["values"]}


def test_init_from_options(cli, tmp_path):
    path = tmp_path / "my boat.toml"
    panels = ("port,cells=3,x=2.6,y=100cm,waterline=22", "starboard,cells=3", "stem")
    done = cli("config", "init", path, *BOAT, *(f"--panel={panel}" for panel in panels))
    assert done.code == 0
    config = load_config(path)
    assert config.name == "my-boat" and config.alerts.square_hit and not config_warnings(config)
    assert (config.boat.length, config.boat.mass) == (7.3152, 5200)
    assert config.boat.top_speed == approx(6 * 1852 / 3600, abs=1e-5)
    assert [panel.zone for panel in config.panels] == ["port_bow", "starboard_bow", "stem"]
    port = config.panels[0].boat
    assert (port.contact_x, port.contact_y) == (2.6, 1)
    assert port.waterline_angle == approx(math.radians(22))
    assert len(config.uncalibrated_cells) == 7
    _, values = shown(cli, path)
    assert values["panels.port.frame_angle"]["assumed"]
    assert not values["panels.port.waterline_angle"]["assumed"]


def test_every_line_that_init_leaves_for_later_works_once_it_is_taken_up(cli, tmp_path):
    path = tmp_path / "boat.toml"
    assert cli("config", "init", path, "--board", "pico2", "--panel", "port").code == 0
    before = load_config(path)
    text, count = re.subn(r"^# (\w+ = )", r"\1", path.read_text(), flags=re.MULTILINE)
    path.write_text(text)
    after = load_config(path)
    assert count >= 15 and after.rp2.board == "pico2"
    assert compile_settings(after) == compile_settings(before)
    assert not any("trial boat's: " in warning for warning in shown(cli, path)[0]["warnings"])


@pytest.mark.parametrize("board", ["pico", "pico2-imu"])
def test_init_finds_the_excitation_a_pin_when_the_cells_take_every_channel(cli, tmp_path, board):
    panels = ("--panel", "port,cells=4", "--panel", "starboard,cells=4")
    assert cli("config", "init", tmp_path / "boat.toml", "--board", board, *panels).code == 0
    assert load_config(tmp_path / "boat.toml").rp2.ads131m08.excitation_sense == "GP28"


def test_init_asks_again_until_an_answer_will_do(cli, tmp_path, monkeypatch):
    answers = ["a/b", "tern", "uno", "", "7.5 kg", "7.5", "2.9", "", "", "5", "5.2 t", "6"]
    answers += ["60", "90", "port starboard", "9", "2", "", "100"]
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(answers)))
    monkeypatch.chdir(tmp_path)
    done = cli("config", "init")
    assert "no unit of length" in done.out and "from 100 kg" in done.out
    config = load_config("tern.toml")
    assert (config.boat.length, config.boat.mass, config.limits.yield_) == (7.5, 5200, 60e3)
    assert config.cell_names == ("port1", "port2", "starboard")
    assert config.cells.starboard.capacity == 100e3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--yield", "90 kN"], "below ultimate"),
        (["--yield", "60"], "limits.yield: must be from 1 kN"),
        (["--length", "0"], "boat.length"),
        (["--mass", "nan"], "boat.mass"),
        (["--panel", "port,x=4.4"], "amidships"),
        (["--panel", "port,size=1"], "size"),
        (["--panel", "port", "--panel", "port"], "port is named twice"),
        (["--panel", 'a"]\n[b'], "letters"),
        (["--panel", "a,cells=5", "--panel", "b,cells=4"], "8 cells at most"),
        (["--board", "uno"], "pico2"),
        (["--capacity", "50 kN"], "--panel"),
    ],
)
def test_init_writes_nothing_that_would_not_work(cli, tmp_path, options, words):
    done = cli("config", "init", tmp_path / "boat.toml", *options)
    assert done.code == 2 and words in done.err
    assert not list(tmp_path.iterdir())


def test_init_keeps_a_file_that_exists(cli, write):
    path = write("# mine")
    assert cli("config", "init", path, *BOAT).code == 2 and path.read_text() == "# mine"
    assert cli("config", "init", path, *BOAT, "--overwrite").code == 0


def test_show_gives_each_values_file_and_marks(cli, write):
    path = write('include = ["lifeboat.toml"]\n[boat]\nmass = "5.2 t"\ndraft = "0.6 m" # ASSUMED')
    result, values = shown(cli, path)

    def marks(key):
        return values[key]["value"], values[key]["inherited"], values[key]["assumed"]

    assert (values["boat.mass"]["file"], values["boat.mass"]["line"]) == (str(path), 3)
    assert marks("boat.mass") == ("5200 kg", False, False)
    assert marks("boat.draft") == ("0.6 m", False, True)
    assert marks("boat.beam") == ("2.2 m", True, False)
    assert marks("boat.waterline_angle") == ("20 deg", True, True)
    assert marks("stem.limits.yield") == ("55 kN", True, True)
    assert marks("ice.presets.thin.thickness") == ("0.3 m", True, True)
    assert marks("detector.drift_band") == ("600 N", True, False)
    assert values["limits.yield"]["origin"].startswith("limits/flat-ram.toml:")
    assert values["storage.quota"]["origin"] == "default"
    (left,) = (warning for warning in result["warnings"] if "still the trial" in warning)
    assert "boat.beam" in left and "boat.mass" not in left


@pytest.mark.parametrize("path", sorted(shipped.CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_show_opens_every_shipped_config(cli, path):
    done = cli("config", "show", "--config", path.stem)
    assert done.code == 0 and "Error" not in done.out and "waterline angle 20°" in done.out


def test_show_draws_each_panel_on_its_side(cli, tmp_path):
    path = tmp_path / "boat.toml"
    cli("config", "init", path, "--panel", "starboard", "--panel", "stem", "--panel", "port")
    out = cli("config", "show", path, "--plot", tmp_path / "hull.svg").out
    sketch = re.search(r"(?s)\n +port\n(.*)\n +starboard\n", out)[1]
    assert re.findall(r"\d", sketch) == ["3", "2", "1"]
    assert "starboard panel" in (tmp_path / "hull.svg").read_text()


def test_the_manuals_examples_load(write):
    examples = re.findall(r"(?s)```toml\n(.*?)```", (DOCS / "config.md").read_text("utf-8"))
    two_panels, harbour = (load_config(write(text)) for text in examples)
    assert two_panels.cell_names == ("shear", "p1", "p2", "s1")
    assert harbour.ice.default == "harbour"
