import math

import pytest
from pytest import approx

from bowwatch.ice import resistance

KENNEDY = resistance.Hull(9.7, 2.8, 0.854, math.radians(83), math.radians(44), 2, 5, 0.05)


def test_lindqvist_in_broken_ice():
    assert resistance.submersion_resistance(KENNEDY, 0.322, 70) == approx(451.3, abs=0.05)
    assert resistance.broken_ice_resistance(KENNEDY, 1.5, 0.322, 70) == approx(1103.5, abs=0.05)


def test_lindqvist_in_level_ice_for_a_bow_that_is_easy_to_work_out():
    # At 45° and 90°, psi is 45°, and the angles give (1 + 0.1)(1 + √2) = 2.6556.
    # E = 2.5 GPa gives √(2.5e9 / (10.92 x 9.81 x 1025)) = 150.89.
    # 27/64 x 500 kPa x 2 m x 0.125 / 150.89 = 349.49 N.
    hull = resistance.Hull(10, 2, 1, math.pi / 4, math.pi / 2, 0, 0, 0.1)
    assert resistance.bending_resistance(hull, 0.25, 500e3) == approx(928.1, abs=0.1)
    speed = math.sqrt(9.81 * 0.25)
    assert resistance.level_ice_resistance(hull, speed, 0.25, 0, 500e3) == approx(2227.5, abs=0.3)


@pytest.mark.parametrize(
    "speed, published", [(1.028, 112), (2.055, 541), (3.079, 1658), (3.595, 3008)]
)
def test_open_water(speed, published):
    assert resistance.open_water_resistance(speed) == approx(published, abs=1)


def test_the_pack_ice_fit():
    froude = 4 / math.sqrt(9.81 * 0.65 * 0.7)
    as_printed = 16.1 * froude**-1.29 * 900 * 3.3 * 0.65 * 4**2 * 0.7**3
    assert resistance.pack_ice_resistance(4, 0.65, 0.7, 3.3) == approx(as_printed)
    assert resistance.pack_ice_resistance(0, 0.65, 0.7, 3.3) == 0


def test_the_pack_ice_fit_gives_72_kn_only_in_ice_lighter_than_the_trials():
    assert resistance.pack_ice_resistance(4, 0.65, 0.7, 3.3, 870) == approx(72e3, abs=500)
    assert resistance.pack_ice_resistance(4, 0.65, 0.7, 3.3, 900) == approx(75e3, abs=500)


def test_the_command_reproduces_kennedys_example_from_a_config(cli, tmp_path):
    config = tmp_path / "big.toml"
    config.write_text(
        'include = ["trial-boat.toml"]\n[boat]\nlength = "9.7 m"\nbeam = "2.8 m"\ndraft = "0.854 m"'
    )
    ice = "--speed 1.5 --thickness 0.322 --density 955"
    result = cli("ice", "resistance", *ice.split(), "--config", config, "--json").json
    assert result["broken_ice_n"] == approx(1103.5, abs=0.05)
    assert result["level_ice_n"] > result["broken_ice_n"]
    assert result["warnings"] == []


@pytest.mark.parametrize(
    "options, warning",
    [
        ("--speed 1 --concentration 0.3", "starts at a concentration"),
        ("--speed 1 --concentration 0.7", "lost headway"),
        ("--speed 4", "ends at 3.6"),
    ],
)
def test_the_command_says_when_a_fit_is_out_of_range(cli, options, warning):
    done = cli("ice", "resistance", "--thickness", "0.2", *options.split())
    assert done.code == 0 and warning in done.err and "Level ice" in done.out
