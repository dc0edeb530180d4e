import pytest
from pytest import approx

from bowwatch import shipped
from bowwatch.config import load_config
from bowwatch.ice.comparison import compare, standard_models
from bowwatch.tables import read_impacts

CONFIG = load_config()


def test_both_forecasts_against_the_field_impacts(cli):
    result = cli("ice", "models", "--json").json
    assert (result["rows"], result["compared"]) == (81, 62)
    envelope, published = result["models"]["envelope"], result["models"]["published"]
    assert (published["under"], published["worst_ratio"]) == (45, approx(21.7, abs=0.05))
    assert (envelope["under"], envelope["median_ratio"]) == (1, approx(4.3, abs=0.05))


def test_the_trials_never_passed_18_6_kn_and_beat_the_flexural_cap_tenfold():
    rows = read_impacts(shipped.FIELD_IMPACTS)
    assert max(row.force_n for row in rows) == approx(18.6e3, abs=50)
    level = [row for row in rows if row.kind == "level"]
    found = compare(level, CONFIG.ice.presets["trial"], standard_models(CONFIG.boat))
    assert 10 < found.score("flexural").worst_ratio < 11


def test_a_users_table_with_every_model(cli, tmp_path):
    path = tmp_path / "hits.csv"
    path.write_text(
        "Ice,Thickness (cm),Speed (m/s),Force (kN)\nLevel,14,2.5,20\nPack,14,0,3\nPack,,2,3\n"
    )
    extra = "--deceleration 2 --stopping-distance 5 --tow-resistance 64"
    result = cli("ice", "models", path, *extra.split(), "--plot", tmp_path / "a.png", "--json").json
    (only,) = result["impacts"]
    assert only == approx(
        {
            "line": 2,
            "measured_n": 20000,
            "envelope_n": 50323,
            "published_n": 3970,
            "rigid_popov_n": 26028,
            "flexural_n": 3970,
            "crushing_n": 9144,
            "deceleration_n": 7600,
            "stopping_n": 2475,
        },
        rel=1e-4,
    )
    assert (tmp_path / "a.png").exists()


def test_rigid_ice_has_no_crushing_load(cli):
    done = cli("ice", "models", "--ice", "glacial")
    assert "Envelope" in done.out and "Crushing" not in done.out


@pytest.mark.parametrize(
    "options, message", [([], "no row has"), (["--tow-resistance", "1"], "--stopping-distance")]
)
def test_nothing_to_compare(cli, tmp_path, options, message):
    (tmp_path / "hits.csv").write_text("force_n,speed_m_s\n1000,1\n2000,2\n")
    done = cli("ice", "models", tmp_path / "hits.csv", *options)
    assert done.code == 2 and message in done.err
