"""Ways in which ADS1x15 loggers have failed their owners. Each test names its report.

Where the fault is in Adafruit's library, it is first shown on the model with the library alone.
"""

import adafruit_ads1x15
import pytest
from adafruit_ads1x15.ads1x15 import Mode

from bowwatch.emulator.bridges import CellModel
from bowwatch.emulator.raspberry_pi import PiModel
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import Disk
from tests.node.pi.rig import Boat, Loads, config_named


@pytest.fixture
def bus(monkeypatch):
    """The shared chip has 0.1, 0.3 and 0.6 V on its inputs, over the reference."""
    config = config_named("pi-ads1115")
    pi = PiModel(config, CellModel(config, config.pi.adc, Loads()))
    pi.cells.held_v = {0: 0.1, 1: 0.3, 2: 0.6}
    sleep = lambda seconds: setattr(pi, "now_s", pi.now_s + seconds)  # noqa: E731
    monkeypatch.setattr(adafruit_ads1x15.ads1x15, "time", type("time", (), {"sleep": sleep}))
    return pi


def library(bus, **options):
    return adafruit_ads1x15.ADS1115(bus, address=0x4B, gain=4, data_rate=860, **options)


def volts(reading):
    return pytest.approx(reading * 1.024 / 32768, abs=1e-3)


def test_continuous_mode_reads_the_input_asked_for(bus, tmp_path):
    """github.com/ori-platform/ori-runtime/issues/500"""
    assert volts(library(bus, mode=Mode.CONTINUOUS).read(3)) == 0.1 - 0.3  # A0 - A1, not A2 - A3

    boat = Boat(tmp_path)
    boat.run(0.1)
    assert [chip.registers[1] for chip in boat.chips[:3]] == [0b0_001_011_0_111_00000] * 3


def test_a_register_is_never_taken_for_a_result(bus, tmp_path, either_driver):
    """Any setting moves the chip's pointer, and the library's fast read does not move it back."""
    chip = library(bus, mode=Mode.CONTINUOUS)
    chip.read(0)
    chip.gain = 4
    assert chip.read(0) == bus.cells.chips[3].registers[1]

    boat = Boat(tmp_path)
    boat.run(1.1)  # in which each Config register is read back ten times
    assert -30 < boat.trace.seconds[0].min_n < boat.trace.seconds[0].max_n < 30


@pytest.mark.parametrize("clock", [0.9, 1.1])
def test_no_result_is_put_down_to_the_next_input(tmp_path, clock, either_driver):
    """github.com/adafruit/Adafruit_CircuitPython_ADS1x15/issues/55"""
    boat = Boat(tmp_path, clocks=(clock,) * 4)
    fz1, fx1, fx2, *_ = boat.hit(9000, 0.1, (0, 1, 0, 1, 0, 0)).cell_peaks_n
    assert fx1 == pytest.approx(9000, rel=0.03)
    assert abs(fz1) < 5 and abs(fx2) < 5


def test_each_conversion_is_read_once_whatever_the_bus_could_do(tmp_path):
    """github.com/adafruit/Adafruit_CircuitPython_ADS1x15/issues/35"""
    boat = Boat(tmp_path, clocks=(0.9, 1, 1.1, 1))
    boat.pi.overhead_s = 0
    boat.run(0.1)
    reads = []
    fast, slow = boat.pi.readfrom_into, boat.pi.writeto_then_readfrom
    boat.pi.readfrom_into = lambda at, *rest, **named: (reads.append(at), fast(at, *rest, **named))
    boat.pi.writeto_then_readfrom = lambda at, out, into, **named: (
        out[0] or reads.append(at),
        slow(at, out, into, **named),
    )
    frames = boat.node.frames()
    boat.run(1)
    assert [reads.count(at) for at in (0x48, 0x49, 0x4A)] == pytest.approx([774, 860, 946], abs=5)
    assert boat.node.frames() - frames == pytest.approx(1000, abs=6)


def test_a_gain_that_goes_back_to_its_default_is_a_fault_and_is_restored(tmp_path, either_driver):
    """github.com/wollewald/ADS1115_WE/issues/29; here the chip goes on converting."""
    boat = Boat(tmp_path)
    boat.run(0.3)
    registers = boat.chips[2].registers
    registers[1] = registers[1] & ~0x0E00 | 0x0400
    boat.run(0.13)
    assert boat.board.report.faults & m.ADC_RESET
    assert boat.raised == ["sensor_fault"]
    assert boat.hit(9000).cell_peaks_n[5] == pytest.approx(3000, abs=20)


@pytest.mark.parametrize("chip", [0, 3])
def test_a_conversion_that_never_ends_hangs_nothing(tmp_path, chip, either_driver):
    """github.com/adafruit/Adafruit_ADS1X15/issues/75"""
    boat = Boat(tmp_path)
    boat.run(0.3)
    boat.chips[chip].clock = 1e-9
    boat.run(2.5)
    assert boat.trace.active == {"sensor_fault"}
    assert boat.hit(9000, shares=(0, 0, 0, 0, 1, 0)).peak_n == pytest.approx(9000, abs=40)


def test_a_second_boot_keeps_the_first_ones_log(tmp_path):
    """github.com/raspberrypipress/gsw-micropython-on-raspberry-pi-pico-2e/issues/16"""
    for peak_n in (5000, 7000):
        Boat(tmp_path).hit(peak_n)
    peaks = [read_voyage(run).impacts[0].peak_n for run in find_runs(tmp_path)]
    assert peaks == pytest.approx([5000, 7000], abs=40)
    assert verify(tmp_path).ok


def test_a_quiet_node_writes_seldom_and_little(tmp_path, monkeypatch):
    """github.com/raspberrypi/firmware/issues/397: sustained logging may ruin a card."""
    boat = Boat(tmp_path)
    boat.run(1.5)
    sizes, append = [], Disk.append
    monkeypatch.setattr(Disk, "append", lambda *given: sizes.append(append(*given)) or sizes[-1])
    boat.run(10)
    assert len(sizes) == 2 and sizes[1] - sizes[0] < 1000
