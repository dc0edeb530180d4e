import csv
import math
import re
from itertools import pairwise

import pytest
from pytest import approx

from bowwatch.config import Ice, compile_settings, load_config
from bowwatch.guidance.card import FLOE_SIZES_M, make_card
from bowwatch.guidance.page import draw_card
from bowwatch.guidance.sensitivity import effects
from bowwatch.guidance.thickness import thickness_at
from bowwatch.ice.popov import safe_speed
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.lamps import ICE_LAMP
from bowwatch_node.kernels.outlook import ADVISED_SPEED_MM_S, SQUARE_SPEED_MM_S, Outlook
from tests.host.config.layouts import THREE_PANELS
from tests.support import Sea, unit_settings

TRIAL = load_config()
KNOT = 1852 / 3600
FAST = '[boat]\ntop_speed = "25 knots"\nmass = "11.8 t"\n'
PUBLISHED = '[alerts]\nforecast = "published"\n'


def config_with(tmp_path, text):
    (tmp_path / "boat.toml").write_text(f'include = ["trial-boat.toml"]\n{text}', "utf-8")
    return load_config(tmp_path / "boat.toml")


def advised(config, ice, slot=ADVISED_SPEED_MM_S):
    """What a node shows, in m/s, when `ice` is its preset."""
    choices = config.ice.model_copy(update={"default": "it", "presets": {"it": ice}})
    outlook = Outlook(compile_settings(config.model_copy(update={"ice": choices})))
    outlook.set_ice(0)
    return outlook.state[slot] / 1000


def cells(card):
    for grid in card.grids:
        crushing = "rigid" if grid.name == "hard" else f"{grid.crushing_strength} Pa"
        for thickness, speeds in grid.rows.items():
            for size, speed in zip(FLOE_SIZES_M, speeds, strict=True):
                mass = "immovable" if size == math.inf else f"{900 * thickness * size**2} kg"
                given = dict(thickness=f"{thickness} m", floe_mass=mass, crushing_strength=crushing)
                yield Ice(kind="pack", **given), speed
                if size == math.inf:
                    yield Ice(kind="level", **given), speed
    for preset in card.presets:
        yield preset.ice, preset.safe


@pytest.mark.parametrize("basis", ["envelope", "published"])
@pytest.mark.parametrize("text", ["", FAST, FAST + PUBLISHED, '[limits]\nyield = "22 kN"'])
def test_no_speed_on_the_card_exceeds_the_nodes_advice(tmp_path, text, basis):
    config = config_with(tmp_path, text)
    card = make_card(config, basis)
    for ice, speed in cells(card):
        most = min(advised(config, ice), config.boat.top_speed)
        assert speed.m_s <= most and speed.knots * KNOT <= most + 1e-9
        assert card.any_ice.m_s <= speed.m_s


def test_the_card_gives_away_no_more_than_its_rounding(tmp_path):
    config = config_with(tmp_path, FAST)
    for ice, speed in cells(make_card(config)):
        exact = min(safe_speed(config.boat, ice, 0.95 * 55e3), config.boat.top_speed)
        assert 0.995 * exact - 0.01 < speed.m_s <= exact
        assert 0.995 * exact / KNOT - 0.1 < speed.knots


@pytest.mark.parametrize("text", ["", FAST + PUBLISHED, THREE_PANELS], ids=range(3))
def test_the_speed_for_any_hit_is_the_nodes_and_keeps_the_stem_under_yield(tmp_path, text):
    config = config_with(tmp_path, text)
    card = make_card(config)
    for name, ice in config.ice.presets.items():
        shown = card.square_presets[name].m_s
        assert 0 <= advised(config, ice, SQUARE_SPEED_MM_S) - shown < 0.01
        assert card.any_ice.m_s <= shown < safe_speed(config.stem_boat, ice, 0.95 * 55e3)


def test_the_headline_is_safe_for_a_square_hit_on_a_growler():
    card = make_card(TRIAL)
    assert card.any_ice.knots == 0.9  # 0.95 x 0.532 m/s is 0.98 knots
    texts = draw_card(card).axes[0].texts
    assert max(texts, key=lambda text: text.get_fontsize()).get_text() == "0.9 knots"
    assert any("STAYS GREEN" in text.get_text() for text in texts)


def test_each_panel_has_its_own_speed(tmp_path):
    config = config_with(tmp_path, THREE_PANELS)
    speeds = make_card(config).panel_presets["medium"]
    for panel in config.panels:
        exact = safe_speed(panel.boat, config.ice.presets["medium"], 0.95 * panel.limits.yield_)
        assert exact - 0.015 < speeds[panel.name].m_s <= exact
    assert speeds["stem"].m_s < speeds["starboard"].m_s < speeds["port"].m_s


@pytest.mark.parametrize("name", ["brash", "level", "glacial"])
def test_the_ice_lamp_blinks_as_often_as_the_card_says(tmp_path, name):
    blinks = {preset.name: preset.blinks for preset in make_card(TRIAL).presets}[name]
    settings = unit_settings(rate_hz=100)
    sea = Sea(tmp_path, settings, block=5)
    sea.wait(2)
    sea.command(m.SET_ICE, [ice["name"] for ice in settings["ice"]].index(name))
    sea.lamp_changes.clear()
    sea.wait(0.5 * blinks + 2.5)
    lit = [False, *(bool(state & ICE_LAMP) for _, state in sea.lamp_changes)]
    assert list(pairwise(lit)).count((False, True)) == blinks


def test_soft_ice_is_the_strongest_that_any_preset_crushes(tmp_path):
    config = config_with(tmp_path, '[ice.presets.thin]\ncrushing_strength = "3 MPa"')
    assert [grid.crushing_strength for grid in make_card(config).grids] == [3e6, math.inf]


@pytest.mark.parametrize("panels", ["", THREE_PANELS], ids=["one panel", "three"])
@pytest.mark.filterwarnings("error::UserWarning")  # as for a glyph that the font lacks
def test_the_fullest_card_stays_on_its_page_with_no_text_over_other_text(tmp_path, panels):
    wordy = "Rafted and refrozen floes near the outer harbour, $5 to $9, with old ice in them"
    presets = "".join(
        f'[ice.presets.north-harbour-mouth-no-{n}]\nkind = "level"\nthickness = "1 m"\n'
        f'description = "{words}"\n'
        for n, words in enumerate(["", wordy, wordy[:52].upper(), "W" * 80, "流氷"])
    )
    text = f'name = "lifeboat-number-two-port"\n{FAST}{PUBLISHED}{presets}{panels}'
    page = draw_card(make_card(config_with(tmp_path, f'{text}[limits]\nname = "{wordy[:60]}"')))
    page.draw_without_rendering()
    boxes = [text.get_window_extent() for text in page.axes[0].texts]
    printable = page.bbox.padded(-0.4 * page.dpi)
    for box in boxes:
        assert printable.contains(*box.min) and printable.contains(*box.max)
        assert box.count_overlaps(boxes) == 1
    assert any("CAUTION" in text.get_text() for text in page.axes[0].texts)


def test_the_command_writes_everything_and_finds_kennedys_052_m(cli, tmp_path):
    done = cli("guidance", "--basis", "published", "--sensitivity", "--out", tmp_path)
    assert "3.1 m/s against 380 t" in done.out
    assert re.search(r"published +yield at 0\.52 m", done.out)
    assert "the card keeps the envelope" in done.err
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "card.pdf").read_bytes())) == 1
    assert {path.name for path in tmp_path.iterdir()} == {
        *("card.pdf", "card.png", "card.svg", "card.csv"),
        *("force-thickness.png", "sensitivity.png"),
    }


def test_the_card_alone_as_csv_and_json(cli, tmp_path):
    result = cli("guidance", "--out", tmp_path / "a.csv", "--json", "--sensitivity").json
    assert result["files"] == [str(tmp_path / "a.csv")]
    assert result["yield_thickness_m"]["published"] == approx(0.52, abs=0.005)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [float(row["advised_speed_m_s"]) for row in rows] == [
        row["advised_speed_m_s"] for row in result["card"]
    ]
    assert rows[-1]["floe_mass_kg"] == "immovable" and rows[-1]["blinks"] == "7"
    assert len(result["sensitivity"]) == 8


@pytest.mark.parametrize("options", ["--ice slush", "--speed 0", "--floe-mass nan"])
def test_a_bad_option_is_named(cli, tmp_path, options):
    done = cli("guidance", "--out", tmp_path / "new", *options.split())
    assert done.code == 2 and options.split()[0] in done.err
    assert not (tmp_path / "new").exists()


def test_thickness_at_the_extremes():
    glacial = TRIAL.ice.presets["glacial"]
    assert thickness_at(TRIAL.boat, glacial, 2.0, 55e3, "envelope") is None
    assert thickness_at(TRIAL.boat, glacial, 2.1, 55e3, "envelope") == 0


def test_sensitivity_in_rigid_ice_follows_the_square_root_laws():
    found = {
        sweep.key: [force / forces["envelope"][1] for force in forces["envelope"]]
        for sweep, forces in effects(TRIAL.boat, TRIAL.ice.presets["glacial"], 2)
    }
    assert found["mass"] == approx([0.75**0.5, 1, 1.25**0.5])
    assert found["stiffness"] == approx([0.7**0.5, 1, 1.3**0.5])
    assert found["thickness"] == found["restitution"] == approx([1, 1, 1])
    assert found["waterline_angle"][0] < 1 < found["waterline_angle"][2]
    assert "floe_mass" not in found and "crushing_strength" not in found
