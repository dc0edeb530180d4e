import json

import pytest

from bowwatch import shipped
from bowwatch.config import Config, compile_settings, config_warnings, load_config
from bowwatch.config.keys import model_keys
from bowwatch.errors import InputError
from tools import config_reference

BASE = 'include = ["trial-boat.toml"]\n'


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
        ('detector.rezero_limit = "2 kN"', ["detector.rezero_limit", "10 % of yield", "1833 N"]),
        ('cells.fy2.slop = "1 N/count"', ["cells.fy2.slop", "did you mean slope"]),
        ('stem.limits.yeild = "1 kN"', ["did you mean yield"]),
        ('stem.limits.yield = "60 kN"', ["stem.limits.ultimate", "is missing"]),
        ('boat = { mass = "5 kg" }', ["boat.mass", "from 100 kg"]),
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


def test_lifeboat_turns_on_what_the_trial_boat_leaves_off():
    keys = ("square_hit", "missed_hit", "spare_caution", "speed_noise_mm_s")
    for name, expected in (("trial-boat", [0, 0, 0, 0]), ("lifeboat", [1, 1, 1, 100])):
        assert [compile_settings(load_config(name))["alerts"][key] for key in keys] == expected


def test_lifeboat_follows_a_published_drift_but_hides_no_more_than_the_rule_allows(write):
    cell = compile_settings(load_config("lifeboat"))["cells"][3]
    assert 1.5 * 375 < cell["drift_band"] * 1.48 <= 0.05 * 55e3 / 3
    assert cell["rezero_limit"] * 1.48 == pytest.approx(1200, abs=1.48)
    weak = load_config(write('include = ["lifeboat.toml", "limits/cautious.toml"]'))
    assert weak.detector.drift_band == pytest.approx(0.05 * 22e3 / 3)


def test_a_source_is_not_credited_with_figures_that_overrode_it(write):
    assert "flat ram" in load_config(write(BASE + 'boat.mass = "5 t"')).limits.name
    assert load_config(write(BASE + 'limits.yield = "60 kN"')).limits.name == ""
    own = load_config(write(BASE + 'limits = { name = "yard test", yield = "60 kN" }'))
    assert own.limits.name == "yard test"
    assert "hemispherical" in load_config("trial-boat-cautious").limits.name
    presets = load_config(write(BASE + 'ice.presets.thin.thickness = "0.4 m"')).ice.presets
    assert presets["thin"].description == "" and "0.14 m" in presets["trial"].description


def test_a_new_preset_takes_its_place_by_severity(write):
    text = 'ice.default = "harbour"\nice.presets.harbour = { kind = "level", thickness = "12 cm" }'
    settings = compile_settings(load_config(write(BASE + text)))
    names = [ice["name"] for ice in settings["ice"]]
    assert names == ["brash", "trial", "harbour", "thin", "level", "medium", "thick", "glacial"]
    assert settings["default_ice"] == 2


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("x = " + "9" * 5000, "digits"),
        ("a" + ".a" * 3000 + " = 1", "16 levels"),
        ("[a" + ' . "b"' * 3000 + "]", "16 levels"),
        ("a = " + "{a = " * 30 + "1" + "}" * 30, "16 levels"),
        ("a = " + "[" * 5000, "16 levels"),
        ("".join(f"k{n} = 1\n" for n in range(20_000)), "128 kB"),
        ("include = [" + '"limits/cautious.toml",' * 100 + "]", "64 files"),
        (BASE + 'limits.yield = "' + "1" * 60_000 + ' k N"', "60 characters"),
    ],
    ids=range(8),
)
def test_a_file_built_to_exhaust_the_reader_is_refused_by_a_stated_limit(write, text, limit):
    with pytest.raises(InputError, match=limit):
        load_config(write(text))


def test_control_characters_in_a_config_stay_text(write):
    with pytest.raises(InputError) as error:
        load_config(write(BASE + '"\\u001b[2J\\n" = 1'))
    assert str(error.value).isprintable()
    assert load_config(write(BASE + 'limits.name = "a\\u001b\\nb"')).limits.name == "a b"


def test_the_manual_describes_every_key_of_todays_model():
    assert (config_reference.DOCS / "config.md").read_text("utf-8") == config_reference.page_text()
    assert not [info.key for info in model_keys(Config) if not info.description]
