"""An ADS1015 or ADS1115 at the level of its registers, after TI's SBAS473 and SBAS444.

It shares no constant with the drivers that it tests. Two things are ASSUMED: that a result is
the plain average of its period, and that free running follows a single conversion at once.
The comparator is modelled only as a ready pin. Times are seconds.
"""

import errno
import math
from collections.abc import Callable

_RATES = {
    "ADS1015": (128, 250, 490, 920, 1600, 2400, 3300, 3300),
    "ADS1115": (8, 16, 32, 64, 128, 250, 475, 860),
}
_RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_INPUTS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
_WAKE_S = 25e-6
CONVERSION, CONFIG, LOW_THRESHOLD, HIGH_THRESHOLD = range(4)


class ChipModel:
    """`volts(pin, start, end)` is the mean voltage on an input; `clock` is 0.9 to 1.1."""

    def __init__(
        self, chip: str, volts: Callable[[int, float, float], float], clock: float = 1
    ) -> None:
        self._rates = _RATES[chip]
        self._step = 16 if chip == "ADS1015" else 1
        self._volts = volts
        self.clock = clock
        self.answers = True  # False: it does not acknowledge its address
        self.ready_wired = True
        self.edges: list[float] = []  # when ALERT/RDY fell; for the user to empty
        self.conversions = 0
        self.reset()

    def reset(self) -> None:
        """As after a dip in its supply."""
        self.registers = [0, 0x0583, 0x8000, 0x7FFF]
        self.next_ready_s = math.inf
        self._pointer = CONVERSION
        self._began_s = 0.0
        self._converting_with = 0

    def advance(self, now_s: float) -> None:
        while self.next_ready_s <= now_s:
            self._finish(self.next_ready_s)

    def write(self, data: bytes, now_s: float) -> None:
        self._address(now_s)
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == CONVERSION:
            return
        value = data[1] << 8 | data[2]
        if self._pointer != CONFIG:
            self.registers[self._pointer] = value
            return
        # A conversion under way ends with its old settings, and cannot be started again.
        self.registers[CONFIG] = value & 0x7FFF
        if self.next_ready_s == math.inf and (value & 0x8000 or not value & 0x0100):
            self._begin(now_s + _WAKE_S)

    def read(self, count: int, now_s: float) -> bytes:
        self._address(now_s)
        value = self.registers[self._pointer]
        if self._pointer == CONFIG and self.next_ready_s == math.inf:
            value |= 0x8000
        return value.to_bytes(2, "big").ljust(count, b"\xff")[:count]

    def _address(self, now_s: float) -> None:
        self.advance(now_s)
        if not self.answers:
            raise OSError(errno.EIO, "no acknowledgement")

    def _begin(self, now_s: float) -> None:
        config = self._converting_with = self.registers[CONFIG]
        self._began_s = now_s
        self.next_ready_s = now_s + 1 / (self._rates[config >> 5 & 7] * self.clock)

    def _finish(self, now_s: float) -> None:
        plus, minus = _INPUTS[self._converting_with >> 12]
        volts = self._volts(plus, self._began_s, now_s)
        if minus is not None:
            volts -= self._volts(minus, self._began_s, now_s)
        step = self._step
        code = step * round(volts / _RANGES_V[self._converting_with >> 9 & 7] * 0x8000 / step)
        self.registers[CONVERSION] = max(-0x8000, min(0x8000 - step, code)) & 0xFFFF
        self.conversions += 1

        _, config, low, high = self.registers
        if self.ready_wired and config & 3 != 3 and high & 0x8000 and not low & 0x8000:
            self.edges.append(now_s)
        self.next_ready_s = math.inf
        if not config & 0x0100:
            self._begin(now_s)
