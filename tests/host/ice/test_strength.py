import math

import pytest
from pytest import approx

from bowwatch.config import compile_settings, load_config
from bowwatch.ice import strength

TRIAL = "--temperature -0.32 --salinity 0.3"
BEAM = "--beam-load 400 --beam-length 1.2 --beam-width 0.4 --thickness 0.2"


@pytest.fixture
def survey(cli):
    return lambda options, *more: cli("ice", "strength", *options.split(), *more)


@pytest.fixture
def preset(survey, tmp_path):
    """Write a preset, and load it as a boat's config would."""

    def write(options, name="harbour"):
        done = survey(options, "--out", tmp_path / f"{name}.toml")
        assert done.code == 0, done.err
        (tmp_path / "boat.toml").write_text(f'include = ["trial-boat.toml", "{name}.toml"]')
        return load_config(tmp_path / "boat.toml")

    return write


@pytest.mark.parametrize(
    "temperature, salinity, brine, flexural, crushing",
    [(-0.31, 0.5, 0.0796, 0.279e6, 1.37e6), (-0.32, 0.3, 0.0463, 0.391e6, 1.44e6)],
)
def test_kennedys_two_samples(survey, temperature, salinity, brine, flexural, crushing):
    found = survey(f"--temperature {temperature} --salinity {salinity} --json").json
    assert found["brine_volume"] == approx(brine, abs=5e-5)
    assert found["flexural_strength_pa"] == approx(flexural, abs=500)
    assert found["crushing_strength_pa"] == approx(crushing, abs=5000)
    assert found["elastic_modulus_pa"] == approx(5000 * flexural, rel=0.001)
    assert not found["rigid"] and not found["warnings"]


def test_the_crushing_formula_never_passes_1_65_mpa():
    assert strength.crushing_strength(0) == 1.65e6


def test_a_beam_test_replaces_the_estimate(survey):
    # A moment of 480 N m on a section modulus of 0.4 x 0.2² / 6 m³
    found = survey(f"{TRIAL} {BEAM} --json").json
    assert found["flexural_strength_pa"] == approx(180e3)
    assert not found["warnings"]


def test_a_plate_test_recovers_the_modulus_of_hertzs_floating_plate(survey):
    rigidity = 2e9 * 0.2**3 / (12 * (1 - 0.3**2))
    sinking_mm = 1e3 * 1000 / (8 * math.sqrt(1025 * 9.81 * rigidity))
    plate = f"--plate-load 1000 --plate-deflection {sinking_mm} --thickness 0.2 --json"
    found = survey(f"{BEAM} {plate} --plate-radius 0.69").json
    assert found["elastic_modulus_pa"] == approx(2e9)
    assert found["characteristic_length_m"] == approx(3.474, abs=0.001)
    assert not found["warnings"]
    assert "under 0.2" in survey(f"{plate} --plate-radius 0.70").err


def test_density_from_the_force_that_sinks_a_piece(survey):
    # Ten litres of ice at 900 kg/m³ in fresh water float by 1 kg.
    found = survey("--submerge-force 9.81 --volume 0.01 --water-density 1000 --json").json
    assert found["density_kg_m3"] == approx(900)


@pytest.mark.parametrize("change", ["--beam-length 0.9", "--beam-length 1.5", "--beam-width 0.2"])
def test_a_badly_cut_beam_is_pointed_out(survey, change):
    assert "cut it" in survey(f"{BEAM} {change}").err


def test_a_preset_reaches_the_nodes_settings(preset):
    config = preset(f"{TRIAL} --thickness 0.25 --floe-size 4")
    assert compile_settings(config)["ice"][2] == {
        "name": "harbour",
        "level": 0,
        "thickness_mm": 250,
        "floe_kg": 3600,
        "crushing_pa": 1_436_000,
        "flexural_pa": 391_000,
    }


def test_a_measured_density_sets_the_floes_mass(preset):
    sinking = "--submerge-force 9.81 --volume 0.0125 --water-density 1000"
    config = preset(f"{sinking} --thickness 1 --floe-size 1")
    assert config.ice.presets["harbour"].floe_mass == 920


def test_a_preset_replaces_every_key_of_its_namesake(preset):
    ice = preset(f"{BEAM} --level", name="trial").ice.presets["trial"]
    assert (ice.kind, ice.floe_mass, ice.crushing_strength) == ("level", math.inf, math.inf)
    assert "2009" not in ice.description


@pytest.mark.parametrize(
    "options, crushing",
    [
        ("--temperature -2 --salinity 5", approx(1.3e6, rel=0.01)),
        ("--temperature -2.1 --salinity 5", math.inf),
        ("--temperature -0.5 --salinity 0", math.inf),
        (BEAM, math.inf),
        (f"{TRIAL} --crushing-strength inf", math.inf),
        ("--temperature -15 --salinity 5 --crushing-strength 4", 4e6),
    ],
)
def test_ice_is_rigid_unless_its_strength_can_be_trusted(preset, options, crushing):
    config = preset(f"{options} --thickness 0.2")
    assert config.ice.presets["harbour"].crushing_strength == crushing


@pytest.mark.parametrize(
    "options, message",
    [
        ("", "give --temperature"),
        ("--temperature 0 --salinity 3", "--temperature: must be from"),
        ("--temperature nan --salinity 3", "--temperature: must be from"),
        ("--temperature -1", "also needs --salinity"),
        ("--temperature -1.8 --salinity 32 --thickness 1", "not of the sea"),
        ("--beam-load 400 --beam-length 1.2 --beam-width 0.4", "also needs --thickness"),
        (TRIAL, "--out also needs --thickness"),
        (f"{BEAM} --level --floe-size 3", "drop --level"),
        (f"{BEAM} --name a.b", "letters a to z"),
        (f"{BEAM} --beam-load 400000", "flexural_strength: must be from"),
        ("--submerge-force 100 --volume 0.01", "too light"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(survey, tmp_path, options, message):
    done = survey(options, "--out", tmp_path / "ice.toml")
    assert done.code == 2 and message in done.err
    assert not list(tmp_path.iterdir())


def test_a_file_is_replaced_only_on_request(survey, tmp_path):
    path = tmp_path / "boat.toml"
    path.write_text("precious")
    assert "--overwrite" in survey(BEAM, "--out", path).err
    assert path.read_text() == "precious"
    assert survey(BEAM, "--out", path, "--overwrite").code == 0
    assert "[ice.presets.boat]" in path.read_text()


def test_tank_figures_scale_both_ways(cli):
    ones = "--scale 4 --length 1 --strength 1 --speed 1 --force 1 --toughness 1 --json"
    factors = {
        "length_m": 4,
        "strength_kpa": 4,
        "speed_m_s": 2,
        "force_n": 64,
        "toughness_kpa_sqrt_m": 8,
    }
    assert cli("ice", "scale", *ones.split()).json["full_scale"] == factors
    down = cli("ice", "scale", *ones.split(), "--to-tank").json["tank"]
    assert down == {key: 1 / factor for key, factor in factors.items()}
    assert "8575" in cli("ice", "scale", "--scale", "7", "--force", "25").out
    assert cli("ice", "scale", "--scale", "7").code == 2
