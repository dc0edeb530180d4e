import pytest

from bowwatch.config import compile_settings, config_warnings, load_config
from bowwatch.errors import InputError
from bowwatch_node.kernels import lamps
from tests.node.pi.rig import one_panel


@pytest.fixture
def changed(tmp_path):
    def load(text, base="pico"):
        (tmp_path / "boat.toml").write_text(f'include = ["{base}.toml"]\n{text}\n')
        return load_config(tmp_path / "boat.toml")

    return load


@pytest.mark.parametrize("name", ["pico", "pico2", "pico2-imu", "pico-ads1115"])
def test_a_shipped_board_has_no_warning(name):
    assert config_warnings(load_config(name)) == []


def test_lamps_are_in_the_kernels_order_and_the_ring_outlasts_an_erase():
    config = load_config("pico")
    own = compile_settings(config)["rp2"]
    assert own["lamps"] == [getattr(config.rp2.lamps, name) for name in lamps.NAMES]
    assert own["capture_words"] / 9 / 8000 > 0.41
    assert own["gps"]["ring_bytes"] / 960 > 0.41


def test_gps_link_and_nmea_fit_on_two_uarts(changed):
    config = changed("[rp2.link]\ntx = 4\n[rp2.marine]\ntx = 0\n[marine]\nbaud = 9600")
    own = compile_settings(config)["rp2"]
    assert [own[name]["uart"] for name in ("gps", "link", "marine")] == [0, 1, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[rp2.lamps]\nok = 8", "line 3: rp2.lamps.ok: GP8 is already taken by rp2.ads131m08.drdy"),
        ("[rp2.lamps]\nok = 1", "already taken"),
        ("[rp2.lamps]\nok = 25", "on the header"),
        ('[rp2.ads131m08]\nexcitation_sense = "GP26"', "GP26 is already taken"),
        ("[rp2.link]\ntx = 16", "UART0"),
        ("[rp2.sd]\nsck = 22\nmosi = 5", "one SPI block"),
        ("[rp2.ads131m08]\ngain = 100", "128"),
        ("[marine]", "go together"),
        ("[marine]\n[rp2.marine]\ntx = 0", "must equal rp2.gps.baud"),
        ('[sampling]\nrate = "5000 Hz"', "1000, 2000, 4000, 8000"),
        ('[storage]\nbuffer = "64 kB"', "at most 24 kB"),
        ('[storage]\nreserve = "2 MB"', "in flash"),
    ],
)
def test_what_cannot_work_is_refused(changed, text, cause):
    with pytest.raises(InputError, match=cause):
        changed(text)


def test_the_excitation_is_expected_within_3_percent_of_1_volt_on_a_range_of_1_2():
    band = compile_settings(load_config("pico"))["rp2"]["ads131m08"]["excitation"]
    assert band == {"low": 32768 + 26487, "high": 32768 + 28126}


def test_a_config_with_its_own_table_has_no_divider(changed):
    config = changed("[rp2.ads131m08]\n[storage]\nbuffer = '21 kB'", "trial-boat")
    own = compile_settings(config)["rp2"]
    assert "excitation" not in own["ads131m08"]
    assert own["capture_words"] == 8 * 3328


def test_eight_cells_leave_no_spare_channel_so_the_divider_goes_to_a_pin(changed):
    with pytest.raises(InputError, match=r"no channel is spare, since cell n8 .* \"GP28\""):
        changed(one_panel(8), "pico2")
    config = changed(f'rp2.ads131m08.excitation_sense = "GP28"\n{one_panel(8)}', "pico2")
    band = compile_settings(config)["rp2"]["ads131m08"]["excitation"]
    assert band == {"pin": 28, "low": 17873, "high": 21845}  # 0.9 and 1.1 V of 3.3


@pytest.mark.parametrize(
    ("base", "text", "cause"),
    [
        ("pico", "", "motion: a pico has too little memory"),
        ("pico-ads1115", 'rp2.board = "pico2"', r"hold up the converters of \[rp2.ads1x15\]"),
        ("pico2", "", "rp2.motion: is missing"),
        ("pico2", "[rp2.motion]", "GP27 is already taken by rp2.buttons.ice"),
        ("pico2-imu", 'storage.buffer = "48 kB"', "must be 96 to 112 kB"),
        ("pico2-imu", 'storage.buffer = "144 kB"', "must be 96 to 112 kB"),
        ("pi-ads1115", "pi.motion.i2c_bus = 1", "is the converters' bus too"),
    ],
)
def test_a_board_that_cannot_carry_the_motion_sensor_is_refused(changed, base, text, cause):
    with pytest.raises(InputError, match=cause):
        changed(text, f'lifeboat-imu.toml", "{base}')


def test_a_board_needs_an_adc(changed):
    with pytest.raises(InputError, match="needs one ADC"):
        changed("[rp2]", "trial-boat")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('[sampling]\nrate = "1000 Hz"', "shortest_impact"),
        ('[storage]\ncommit_every = "1 s"', "erases flash"),
    ],
)
def test_a_risky_choice_is_warned_about(changed, text, warning):
    (said,) = config_warnings(changed(text))
    assert warning in said
