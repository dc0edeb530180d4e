"""The model against figures from TI's datasheets, since the drivers' tests rest on it."""

import pytest

from bowwatch.emulator.ads1x15 import ChipModel


def chip_with(volts, kind="ADS1115", clock=1):
    return ChipModel(kind, lambda pin, start, end: volts[pin], clock)


def register(chip, pointer, now_s):
    chip.write(bytes([pointer]), now_s)
    return int.from_bytes(chip.read(2, now_s), "big")


def test_reset_values():
    chip = chip_with([0] * 4)
    assert [register(chip, pointer, 0) for pointer in range(4)] == [0, 0x8583, 0x8000, 0x7FFF]


@pytest.mark.parametrize(
    ("kind", "volts", "code"),
    [
        ("ADS1115", 1.024, 0x4000),
        ("ADS1115", -62.5e-6, 0xFFFF),
        ("ADS1115", 3, 0x7FFF),
        ("ADS1115", -3, 0x8000),
        ("ADS1015", 0.001, 0x0010),
        ("ADS1015", 3, 0x7FF0),
    ],
)
def test_a_single_conversion_with_the_default_settings(kind, volts, code):
    chip = chip_with([3 + volts, 3, 0, 0], kind)
    period_s = 1 / {"ADS1115": 128, "ADS1015": 1600}[kind]
    chip.write(b"\x01\x85\x83", 0)
    assert register(chip, 1, period_s) == 0x0583  # busy, since it took 25 µs to wake
    assert register(chip, 1, period_s + 26e-6) == 0x8583
    assert register(chip, 0, 1) == code
    assert chip.conversions == 1 and not chip.edges


def test_a_running_conversion_ends_with_its_old_input():
    chip = chip_with([0.512, 1.024, 0, 0], clock=0.9)
    for data in (b"\x02\x00\x00", b"\x03\x80\x00", b"\x01\x44\xe0"):
        chip.write(data, 0)
    chip.write(b"\x01\x54\xe0", 0.0001)
    assert [register(chip, 0, at_s) for at_s in (0.0001 + 2 / 860, 0.003)] == [0x2000, 0x4000]
    chip.advance(1.001)
    assert len(chip.edges) == 774
