"""The layer that meets Linux, on a made-up /dev and /sys."""

import errno
from contextlib import nullcontext
from types import SimpleNamespace

import gpiod
import pytest
from Adafruit_PureIO import smbus

from bowwatch.emulator.ads1x15 import ChipModel
from bowwatch_node.boards.pi.converter import Converter
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.boards.pi.sampler import SamplerProcess
from tests.node.pi.rig import settings_for


def make(root, name, data=b""):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_bytes(data)


def test_a_missing_bus_is_explained_from_the_samplers_process(tmp_path):
    with pytest.raises(OSError, match=r"i2c-1: no such bus.*dtparam=i2c_arm=on"):
        SamplerProcess(settings_for(tmp_path), Hardware(tmp_path))


def test_the_default_bus_speed_is_refused(tmp_path):
    make(tmp_path, "dev/i2c-1")
    make(tmp_path, "sys/bus/i2c/devices/i2c-1/of_node/clock-frequency", b"\x00\x01\x86\xa0")
    with pytest.raises(OSError, match=r"only 100 kHz.*i2c_arm_baudrate=400000"):
        Hardware(tmp_path).i2c(1)


def test_blinkas_linux_bus_carries_the_library(tmp_path, monkeypatch):
    chip = ChipModel("ADS1115", lambda pin, start, end: (1.0, 0, 0, 1.256)[pin])
    clock = iter(range(100))

    class Smbus:
        def write_bytes(self, address, data):
            chip.write(bytes(data), next(clock))

        def read_bytes(self, address, count):
            return chip.read(count, next(clock))

        def read_i2c_block_data(self, address, data, count):
            self.write_bytes(address, data)
            return self.read_bytes(address, count)

    monkeypatch.setattr(smbus, "SMBus", lambda number: Smbus())
    make(tmp_path, "dev/i2c-1")
    converter = Converter(Hardware(tmp_path).i2c(1), 0x48, settings_for(tmp_path)["pi"]["adc"])
    converter.prepare()
    converter.start(1)
    assert [converter.result(), converter.result()] == [32768 - 8192] * 2  # a quarter of the range


@pytest.mark.parametrize("label", ["pinctrl-bcm2711", "pinctrl-rp1"])
def test_the_header_is_found_by_its_label(tmp_path, monkeypatch, label):
    def chip(path):
        info = SimpleNamespace(label=label if path.endswith("4") else "gpio-brcmstb@107d508500")
        return nullcontext(SimpleNamespace(get_info=lambda: info))

    def busy(path, config, consumer):
        raise OSError(errno.EBUSY, "busy")

    for number in (0, 4):
        make(tmp_path, f"dev/gpiochip{number}")
    monkeypatch.setattr(gpiod, "Chip", chip)
    monkeypatch.setattr(gpiod, "request_lines", lambda path, config, consumer: path)
    assert Hardware(tmp_path).lines({}) == str(tmp_path / "dev/gpiochip4")
    monkeypatch.setattr(gpiod, "request_lines", busy)
    with pytest.raises(OSError, match="is in use; stop the bowwatch service"):
        Hardware(tmp_path).lines({})
