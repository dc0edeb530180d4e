"""The bench's board and disk. Its clock is the count of frames, so every run is repeatable."""

import struct
import sys

from bowwatch_node.boards.base import TICKS_MASK, Board
from bowwatch_node.compat import MICROPYTHON, TYPE_CHECKING, Ints, micropython, ptr8
from bowwatch_node.formats import stimulus
from bowwatch_node.log.disk import Disk

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable


@micropython.viper
def _copy_bytes(target: ptr8, at: int, source: ptr8, start: int, count: int):  # type: ignore[no-untyped-def]
    i = 0
    while i < count:
        target[at + i] = source[start + i]
        i += 1


class BenchBoard(Board):
    platform = "bench/" + sys.implementation.name

    def __init__(
        self,
        history: Ints,
        rate_hz: int,
        on_lamps: "Callable[[int], None]",
        first_tick_ms: int = 0,
        cells: int = 6,
    ) -> None:
        self.history = history
        self._rate_hz = rate_hz
        self._frame_bytes = 2 * cells
        self._on_lamps = on_lamps
        self._first_tick_ms = first_tick_ms
        self._samples = b""
        self._taken = 0
        self._lost = 0
        self._nmea = b""
        self._buttons = 0
        self._adc_faults = 0
        self.clock = 0  # frames since the bench began

    def apply(self, kind: int, payload: bytes) -> bool:
        """Take a stimulus; returns whether time has passed, so that the node should run."""
        if kind == stimulus.NMEA:
            self._nmea += payload
            return False
        if kind == stimulus.MOTION:
            if self.motion:
                self.motion.extend(payload)
            return False
        if kind == stimulus.FRAMES:
            self._samples = self._samples[self._taken :] + payload
            self._taken = 0
            self.clock += len(payload) // self._frame_bytes
            return True
        value = struct.unpack("<I", payload)[0]
        if kind == stimulus.BUTTONS:
            self._buttons = value
        elif kind == stimulus.ADC_FAULTS:
            self._adc_faults = value
        elif kind == stimulus.MOTION_FAULT and self.motion:
            self.motion.failed = bool(value)
        elif kind in (stimulus.LOSE, stimulus.IDLE):
            self._lost += value if kind == stimulus.LOSE else 0
            self.clock += value
            return True
        return False

    def ticks_ms(self) -> int:
        return (self._first_tick_ms + self.clock * 1000 // self._rate_hz) & TICKS_MASK

    def read(self, frames: Ints, first: int, most: int) -> int:
        if self._lost:
            lost = self._lost
            self._lost = 0
            return -lost
        start = self._taken
        at = self._frame_bytes * first
        size = min(self._frame_bytes * most, len(self._samples) - start)
        if MICROPYTHON:
            _copy_bytes(frames, at, self._samples, start, size)
        else:
            memoryview(frames).cast("B")[at : at + size] = self._samples[start : start + size]
        self._taken += size
        return size // self._frame_bytes

    def adc_faults(self) -> int:
        return self._adc_faults

    def buttons(self) -> int:
        return self._buttons

    def show(self, lamps: int) -> None:
        self._on_lamps(lamps)

    def read_gps(self) -> bytes:
        data = self._nmea
        self._nmea = b""
        return data


class BenchDisk(Disk):
    """A real folder that can be told to be full or to fail."""

    condition = stimulus.DISK_SOUND

    def append(self, name: str, pieces: "Iterable[bytes | memoryview]", start: int) -> int:
        if self.condition == stimulus.DISK_FULL:
            raise OSError(28)
        if self.condition == stimulus.DISK_FAILING:
            raise OSError(5)
        return super().append(name, pieces, start)
