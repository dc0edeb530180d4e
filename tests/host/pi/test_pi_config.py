"""The [pi] table, and `bowwatch run` as far as it goes without a Pi."""

import shutil
import subprocess
import sys

import pytest

from bowwatch.config import config_warnings, load_config
from bowwatch.errors import InputError
from bowwatch.pi import launch
from bowwatch_node.boards.pi import hardware
from bowwatch_node.boards.pi.jobs import JobFailed
from bowwatch_node.kernels import lamps
from tests.node.pi.rig import Loads, PacedPi, one_panel


@pytest.fixture
def own(tmp_path):
    def write(text, base="pi-ads1115", name="boat.toml"):
        (tmp_path / name).write_text(f'include = ["{base}.toml"]\n{text}\n')
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["pi-ads1115", "pi-ads1015"])
def test_the_shipped_configs_give_no_warning(name):
    assert config_warnings(load_config(name)) == []


def test_every_sample_can_be_turned_on_as_it_stands(own):
    assert load_config(own("storage.every_sample = true")).storage.every_sample


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('pi.adc.data_rate = "1600 Hz"', "line 2: pi.adc.data_rate: must be one of 250, 475, 860"),
        ('pi.adc.range = "1 V"', "pi.adc.range: must be one of 4.096"),
        ('sampling.rate = "860 Hz"', "sampling.rate: must be one of 1000, 1250"),
        ('pi.adc.amplifier_swing = "0.512 V"', "clip_low = 16384 and clip_high = 49152"),
        ("pi.pins.ice = 17", "line 2: pi.pins.ice: pin 17 is taken by ok"),
        ("pi.pins.ok = 7", "pi.pins.ok: is pulled high"),
        ("pi.pins.pilot = 2", "pi.pins.pilot: must be greater than or equal to 4"),
        ("pi.pins.ready = [4, 5, 6]", "pi.pins.ready"),
        ('pi.link_port = "/dev/serial0"', "pi.link_port: is gps_port too"),
        ("[marine]", "pi.marine_port: goes with a [marine] table"),
        ('pi.log_folder = ""', "pi.log_folder: must be a path"),
    ],
)
def test_a_bad_table_names_its_key(own, text, message):
    with pytest.raises(InputError) as error:
        load_config(own(text))
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('pi.adc.data_rate = "3300 Hz"\nsampling.rate = "4 kHz"', "of the I2C bus's time"),
        ("cells.fy2.clip_high = 65535", "cells.fy2: would clip unnoticed"),
    ],
)
def test_what_an_ads1015_cannot_do_is_refused(own, text, message):
    with pytest.raises(InputError, match=message):
        load_config(own(text, "pi-ads1015"))


def test_an_ads1015_without_a_pilot_is_warned_about(own):
    config = load_config(own('pi.adc = { chip = "ADS1015", data_rate = "490 Hz" }'))
    assert any("wire a pilot pin" in warning for warning in config_warnings(config))


@pytest.mark.parametrize(
    ("normal", "others", "extra"), [(5, 0, "n5"), (4, 1, "n4"), (1, 4, "o4"), (8, 0, "n5")]
)
def test_a_layout_that_four_converters_cannot_carry_is_refused_by_name(own, normal, others, extra):
    with pytest.raises(InputError, match=rf"cells.{extra}: is one too many for \[pi.adc\]"):
        load_config(own(one_panel(normal, others)))


def test_the_bus_load_follows_the_number_of_normal_cells(own):
    fast = 'pi.adc.data_rate = "3300 Hz"\nsampling.rate = "4 kHz"\n'
    assert load_config(own(fast + one_panel(1), "pi-ads1015")).pi.adc.data_rate == 3300


def test_control_characters_in_a_path_stay_text_in_the_unit(cli, own):
    unit = cli("run", "--config", own("", name="a\rUser=x\x1b\u2028.toml"), "--print-unit").out
    assert r'/a\x0dUser=x\x1b\xe2\x80\xa8.toml"' in unit


def test_run_needs_a_pi_table(cli):
    outcome = cli("run")
    assert outcome.code == 2 and "has no [pi] table" in outcome.err


def test_run_says_so_where_there_is_no_pi(cli, tmp_path, monkeypatch):
    nothing = hardware.Hardware(tmp_path)
    monkeypatch.setattr(hardware, "Hardware", lambda: nothing)
    outcome = cli("run", "--config", "pi-ads1115")
    assert outcome.code == 2 and "no Raspberry Pi GPIO header" in outcome.err
    assert "fy3" in outcome.err and "bowwatch calibrate" in outcome.err


def test_a_failed_job_ends_run_with_1(cli, monkeypatch):
    def fail(*arguments):
        raise JobFailed("serve died")

    monkeypatch.setattr(launch, "run_node", fail)
    outcome = cli("run", "--config", "pi-ads1115")
    assert outcome.code == 1 and "serve died" in outcome.err


def test_show_stopped_puts_out_a_green_that_was_left_lit(cli, monkeypatch):
    pi = PacedPi(Loads())
    pi.high.add(17)
    monkeypatch.setattr(hardware, "Hardware", lambda: pi)
    assert cli("run", "--config", "pi-ads1115", "--show-stopped").code == 0
    assert pi.lit() == lamps.FAULT


def test_the_unit_runs_this_installation_under_a_watchdog(cli, own, tmp_path, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "root")
    unit = cli("run", "--config", own("", name="100% boat.toml"), "--print-unit").out
    assert f'{sys.executable} -m bowwatch run --config "{tmp_path}/100%% boat.toml"\n' in unit
    assert {"Type=notify", "WatchdogSec=3", "Restart=always", "User=root"} <= set(unit.split())
    if analyse := shutil.which("systemd-analyze"):
        (tmp_path / "bowwatch.service").write_text(unit)
        done = subprocess.run(
            [analyse, "verify", tmp_path / "bowwatch.service"], capture_output=True
        )
        assert b"bowwatch.service:" not in done.stderr + done.stdout
