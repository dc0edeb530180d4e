"""The Pi's I2C bus, GPIO lines and clock: the one seam at which a model can stand in."""

import errno
import os
import time
from pathlib import Path
from typing import Any, Protocol

import gpiod
from adafruit_blinka import Lockable
from adafruit_blinka.microcontroller.generic_linux.i2c import I2C

BUS_HZ = 400_000
_PRIORITY = 40  # below the kernel's interrupt threads, which the bus needs
# The header's chip is found by label, since its number differs between models and kernels.
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")

LineConfig = dict[Any, gpiod.LineSettings | None]


class Lines(Protocol):
    """The part of `gpiod.LineRequest` that is used."""

    def get_values(self, lines: list[int], /) -> list[gpiod.line.Value]: ...
    def set_values(self, values: dict[int | str, gpiod.line.Value], /) -> None: ...
    def wait_edge_events(self, timeout: float, /) -> bool: ...
    def read_edge_events(self) -> list[gpiod.EdgeEvent]: ...


class _Bus(I2C, Lockable):  # type: ignore[misc]
    """What `busio.I2C` wraps on Linux. Going through `board` would need a GPIO library
    that differs with the model of Pi, and may stop to ask for it."""


class Hardware:
    """Its methods raise OSError with a message that says what to do."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root

    def now_ns(self) -> int:
        """The clock that the kernel stamps edges with."""
        return time.monotonic_ns()

    def run_in_real_time(self) -> bool:
        """Put this process ahead of all ordinary ones, if it is allowed to."""
        try:
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
        except PermissionError:
            return False
        return True

    def i2c(self, number: int) -> object:
        device = self._root / f"dev/i2c-{number}"
        speed = self._root / f"sys/bus/i2c/devices/i2c-{number}/of_node/clock-frequency"
        line = f"dtparam=i2c_arm=on,i2c_arm_baudrate={BUS_HZ}"
        if number != 1:
            line = f"that bus's dtoverlay with baudrate={BUS_HZ}"
        remedy = f"add {line} to config.txt and reboot"
        if not device.exists():
            raise OSError(f"{device}: no such bus; load the i2c-dev module, {remedy}")
        # Blinka cannot set the speed, and at the default 100 kHz most results would be missed.
        if speed.exists() and (hz := int.from_bytes(speed.read_bytes(), "big")) < BUS_HZ:
            raise OSError(f"{device}: runs at only {hz // 1000} kHz; {remedy}")
        try:
            return _Bus(number)
        except PermissionError:
            raise OSError(f"{device}: permission denied; join the group i2c") from None

    def lines(self, config: LineConfig) -> Lines:
        try:
            return gpiod.request_lines(self._header(), config, consumer="bowwatch")
        except PermissionError:
            raise OSError("the GPIO pins: permission denied; join the group gpio") from None
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            raise OSError(
                "a pin under [pi.pins] is in use; stop the bowwatch service, or see gpioinfo"
            ) from None

    def _header(self) -> str:
        for path in sorted(map(str, self._root.glob("dev/gpiochip*"))):
            with gpiod.Chip(path) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
        raise OSError("no Raspberry Pi GPIO header was found; without one, try: bowwatch demo")
