import pytest
from pytest import approx

from tests.host.config.layouts import THREE_PANELS


def predict(cli, *options):
    return cli("predict", "--json", *options).json


def test_quantities_take_units_and_bare_numbers_keep_theirs(cli):
    bare = predict(cli, "--speed", 2.5, "--ice", "pack", "--thickness", 0.14, "--floe-mass", 3800)
    units = ("--thickness", "14 cm", "--floe-mass", "3.8t", "--crushing-strength", "1440 kPa")
    assert predict(cli, "--speed", "9 km/h", "--ice", "pack", *units) == bare
    assert predict(cli, "--speed", 2.5, "--ice", "trial") == predict(cli, "--speed", 2.5) == bare
    assert predict(cli, "--speed", "5 kn") == predict(cli, "--speed", 2.5722)


def test_level_is_a_preset_or_a_kind_and_a_presets_figures_can_be_changed(cli):
    assert predict(cli, "--speed", 1, "--ice", "level")["square_n"] == approx(90829, rel=0.005)
    thin = predict(cli, "--speed", 2.5, "--ice", "level", "--thickness", 0.14)
    assert thin["envelope_n"] == approx(50323, rel=0.005)
    heavy = predict(cli, "--speed", 1, "--ice", "thin", "--thickness", 0.5, "--floe-mass", "380 t")
    assert heavy["square_n"] == approx(97457, rel=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--speed", "5 kN"], "no unit of speed"),
        (["--speed", "nan"], "--speed"),
        (["--speed", 1, "--ice", "slush"], "glacial"),
        (["--speed", 1, "--ice", "pack"], "--thickness"),
        (["--speed", 1, "--thickness", 0], "--thickness"),
    ],
)
def test_a_bad_option_is_named(cli, options, words):
    done = cli("predict", *options)
    assert done.code == 2 and words in done.err


def test_no_advice_is_above_the_top_speed(cli):
    brash = predict(cli, "--speed", 1, "--ice", "brash")
    assert brash["advised_speed_m_s"] == brash["square_advised_speed_m_s"] == 3.1
    text = cli("predict", "--speed", 1, "--ice", "brash").out
    assert text.count("knots") == text.count("3.10 m/s, 6.0 knots") == 2


def test_the_square_hit_is_an_alert_only_where_the_config_turns_it_on(cli):
    def alert(speed, config):
        return predict(cli, "--speed", speed, "--config", config)["alert"]

    assert [alert(speed, "lifeboat") for speed in (1.0, 1.02)] == [None, "square_hit"]
    assert alert(1.02, "trial-boat") is None


def test_the_panel_nearest_its_limit_is_named(cli, tmp_path):
    (tmp_path / "boat.toml").write_text(f'include = ["lifeboat.toml"]\n{THREE_PANELS}')
    result = predict(cli, "--speed", 2.5, "--config", tmp_path / "boat.toml")
    forces = {panel["name"]: panel["envelope_n"] for panel in result["panels"]}
    assert forces == approx({"port": 41164, "starboard": 41164, "stem": 112269}, rel=0.005)
    assert (result["panel"], result["envelope_n"]) == ("starboard", forces["starboard"])
    assert result["alert"] == "near_limit"  # 41 kN of its 45; the stem's hit is the square one
