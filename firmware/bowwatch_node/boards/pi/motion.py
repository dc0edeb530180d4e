"""The motion sensor on an I2C bus of its own, polled by a thread of its own."""

from collections.abc import Callable
from typing import Any

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.compat import Settings
from bowwatch_node.drivers.lsm6dso32 import Lsm6dso32

POLL_S = 0.02


class _Bus:
    """Opened when first used, so that a missing bus is the sensor's fault, not the node's end."""

    def __init__(self, open_bus: Callable[[], Any], address: int) -> None:
        self._open = open_bus
        self._address = address
        self._i2c: Any = None
        self.problem = ""  # why it cannot be opened

    def read(self, register: int, buffer: bytearray | memoryview) -> None:
        answer = bytearray(len(buffer))
        self._opened().writeto_then_readfrom(self._address, bytes([register]), answer)
        buffer[:] = answer

    def write(self, register: int, value: int) -> None:
        self._opened().writeto(self._address, bytes([register, value]))

    def _opened(self) -> Any:
        if self._i2c is None:
            try:
                self._i2c = self._open()
            except OSError as error:
                self.problem = str(error)
                raise
            self.problem = ""
        return self._i2c


class MotionSensor:
    def __init__(self, settings: Settings, hardware: Hardware) -> None:
        own = settings["pi"]["motion"]
        self._now_ns = hardware.now_ns
        self._bus = _Bus(lambda: hardware.i2c(own["i2c_bus"]), own["address"])
        self._chip = Lsm6dso32(self._bus, settings["motion"])
        self.ring = self._chip.ring

    @property
    def problem(self) -> str:
        return self._bus.problem or self._chip.problem

    def poll(self) -> None:
        self._chip.poll(self._now_ns() // 1_000_000 & TICKS_MASK)
