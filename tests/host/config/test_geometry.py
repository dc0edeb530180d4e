import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from bowwatch.config import Ice, compile_settings, config_warnings, load_config
from bowwatch.config.boat import Stem
from bowwatch.config.crabbing import square_limits
from bowwatch.config.hull import normal_fraction
from bowwatch.ice.popov import safe_speed
from tests.host.config.layouts import ONE_CELL

BASE = 'include = ["trial-boat.toml"]\n'
PREDICT = ("predict", "--speed", 2.2, "--ice", "pack", "--thickness", 0.5, "--json", "--config")
LIFEBOAT = load_config("lifeboat")


def test_a_starboard_panel_mirrors_a_port_one(cli, write):
    starboard = cli(*PREDICT, write(BASE + 'boat.contact_y = "-0.8 m"')).json
    assert starboard == cli(*PREDICT, "trial-boat").json
    assert starboard["envelope_n"] == approx(56.8e3, abs=100)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ('boat.contact_x = "4.44 m"', "boat.contact_x"),
        ('boat.contact_y = "-1.9 m"', "boat.contact_y"),
        ('boat.contact_z = "-0.8 m"', "boat.contact_z"),
        ('boat.length = "3 m"', "boat.contact_x"),
        (ONE_CELL.replace("1.8 m", "-2.7 m"), "panels.port.contact_x"),
    ],
)
def test_a_contact_outside_the_hull_opens_but_gets_no_forecast(cli, write, tmp_path, text, key):
    path = write(BASE + text)
    assert compile_settings(load_config(path), forecast=False)["cells"]
    card = ("guidance", "--out", tmp_path / "card.csv", "--config")
    for command in (PREDICT, card, ("ice", "models", "--config")):
        done = cli(*command, path)
        assert done.code == 2 and not done.out
        assert key in done.err and "amidships" in done.err
    (error,) = cli("config", "show", path, "--json").json["errors"]
    assert key in error and ", line " in error


@pytest.mark.parametrize(
    ("x", "y", "words"), [(0.8, 0.4, "well inside"), (2.6, 1.1, "off the hull"), (-1.8, 0.8, "aft")]
)
def test_an_unlikely_contact_draws_a_warning(write, x, y, words):
    text = f'[boat]\ncontact_x = "{x} m"\ncontact_y = "{y} m"'
    (warning,) = config_warnings(load_config(write(BASE + text)))
    assert words in warning and "amidships" in warning


def test_a_strong_stem_does_not_lift_green_past_what_the_panel_bears(write):
    assert square_limits(LIFEBOAT) == (LIFEBOAT.limits, None)
    config = load_config(write(BASE + 'stem.limits = { yield = "150 kN", ultimate = "200 kN" }'))
    # The panel closes at cos 20° of the speed, and the stem at cos 7°; force goes with speed^(2/3).
    ratio = (math.cos(math.radians(20)) / math.cos(math.radians(7))) ** (2 / 3)
    assert compile_settings(config)["stem"]["limits"]["yield_n"] == approx(55e3 / ratio, abs=1)
    (warning,) = config_warnings(config)
    assert "crabbing" in warning and "panel bow" in warning


@settings(max_examples=150)
@given(
    rake=st.floats(0, 60),
    radius=st.floats(0.1, 3),
    stiffness=st.floats(0.5, 20),
    stem_kn=st.floats(20, 300),
    frame=st.floats(0, 1),
    thickness=st.floats(0.02, 2),
    floe=st.sampled_from(["20 kg", "1 t", "immovable"]),
    crushing=st.sampled_from(["0.3 MPa", "5 MPa", "rigid"]),
)
def test_neither_stem_nor_panel_yields_below_the_square_hits_speed(
    rake, radius, stiffness, stem_kn, frame, thickness, floe, crushing
):
    stem = Stem(
        rake=f"{rake:f} deg",
        radius=f"{radius} m",
        stiffness=f"{stiffness} MN/m",
        limits={"yield": f"{stem_kn} kN", "ultimate": "400 kN"},
    )
    boat = LIFEBOAT.boat.model_copy(update={"frame_angle": frame})
    config = LIFEBOAT.model_copy(update={"stem": stem, "boat": boat})
    ice = Ice(kind="pack", thickness=f"{thickness} m", floe_mass=floe, crushing_strength=crushing)
    green = safe_speed(config.stem_boat, ice, square_limits(config).limits.yield_)
    crabbing = safe_speed(boat, ice, 55e3) * normal_fraction(boat) / math.cos(frame)
    assert green <= 1.000001 * min(crabbing, safe_speed(config.stem_boat, ice, stem_kn * 1e3))
