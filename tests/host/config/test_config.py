import json

import pytest

from bowwatch import shipped
from bowwatch.config import compile_settings, config_warnings, load_config
from bowwatch.errors import InputError

BASE = 'include = ["trial-boat.toml"]\n'


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8", name="boat.toml"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def leaves(tree):
    branches = tree.values() if isinstance(tree, dict) else tree
    for branch in branches:
        yield from leaves(branch) if isinstance(branch, dict | list) else [branch]


@pytest.mark.parametrize("path", sorted(shipped.CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_configs_compile_to_small_integers(path):
    settings = compile_settings(load_config(path.stem))
    settings["storage"].pop("quota_bytes")
    assert not [leaf for leaf in leaves(settings) if isinstance(leaf, float)]
    assert all(abs(leaf) < 2**30 for leaf in leaves(settings) if isinstance(leaf, int))


def test_the_trial_boat_and_its_limits():
    settings = compile_settings(load_config())
    assert settings["boat"]["effective_mass_g"] == pytest.approx(2359.9e3, abs=50)
    assert settings["boat"]["normal_ppm"] == pytest.approx(321_390, abs=5)
    assert [settings["limits"][key] for key in ("near_n", "yield_n", "ultimate_n")] == [
        44_000,
        55_000,
        75_000,
    ]
    cautious = load_config("trial-boat-cautious").limits
    assert (cautious.yield_, cautious.ultimate) == (22_000, 30_000)


def test_presets_run_from_light_to_heavy():
    from bowwatch.ice.popov import safe_speed

    config = load_config()
    speeds = [safe_speed(config.boat, ice, 55e3) for ice in config.ice.presets.values()]
    assert speeds == sorted(speeds, reverse=True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('limits.yeild = "55 kN"', ["limits.yeild", "did you mean yield"]),
        ('ice.presets.mine.thicknes = "1 m"', ["did you mean thickness"]),
        ('limits.yield = "55 kg"', ["limits.yield", "no unit of force", "kN"]),
        ("limits.yield = 55", ["limits.yield", "needs its unit"]),
        ('limits.yield = "55 N"', ["limits.yield", "from 1 kN"]),
        ('limits.yield = "55,5 kN"', ["limits.yield", "not a number"]),
        ('limits.yield = "80 kN"', ["limits.yield", "below ultimate"]),
        ('limits.ultimate = "1e99 kN"', ["limits.ultimate", "to 4 MN"]),
        ('sampling.rate = "32 kHz"', ["sampling.rate", "16 kHz"]),
        ('cells.fy2.slope = "65 N/count"', ["cells.fy2.slope", "64 N/count"]),
        ('cells.fy2.offset = "48400 N"', ["cells.fy2.offset", "zero force at count"]),
        ('boat.stiffness = "2000 MN/m"', ["boat.stiffness"]),
        ("boat.restitution = nan", ["boat.restitution"]),
        ('detector.release = "600 N"', ["detector.release", "below trigger"]),
        ('detector.drift_band = "5 kN"', ["detector.drift_band", "5 % of yield"]),
        ('ice.default = "slush"', ["ice.default", "brash"]),
        ('name = "../boat"', ["name", "letters"]),
        ('gps.require_checksum = "no"', ["gps.require_checksum"]),
    ],
)
def test_refused_by_name_and_line(write, line, words):
    with pytest.raises(InputError) as error:
        load_config(write(BASE + line))
    for word in ["boat.toml, line 2", *words]:
        assert word in str(error.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BASE + "[limits]\nyield = 55 kN", "in quotes"),
        (BASE + "name = “boat”", "plain quotes"),
        ('include = ["nothing.toml"]', "nothing.toml"),
        ('include = ["boat.toml"]', "includes this file"),
        ('include = "trial-boat.toml"', "must be a list"),
        ('name = "boat"', "boat: is missing"),
    ],
)
def test_unsound_files(write, text, words):
    with pytest.raises(InputError, match=words):
        load_config(write(text))


def test_a_fault_in_an_included_file_is_placed_there(write):
    write('[limits]\n\nyield = "55 knots"', name="mine.toml")
    with pytest.raises(InputError, match=r"mine\.toml, line 3"):
        load_config(write('include = ["trial-boat.toml", "mine.toml"]'))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(write, encoding, newline):
    text = BASE + '# målt ved -20 °C\n[boat]\nframe_angle = "25°"\n'
    expected = load_config(write(text))
    assert load_config(write(text.replace("\n", newline), encoding)) == expected


def test_other_units_give_the_same_settings(write):
    path = write(BASE + 'limits.yield = "55000 N"\nboat.mass = "3.8 t"\ndetector.hold = "0.2 s"')
    assert json.dumps(compile_settings(load_config(path))) == json.dumps(
        compile_settings(load_config())
    )


def test_risky_choices_are_warned_about(write):
    assert not config_warnings(load_config())
    (warning,) = config_warnings(load_config(write(BASE + 'alerts.forecast = "published"')))
    assert "below the measured force" in warning
