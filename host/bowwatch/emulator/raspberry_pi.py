"""A Pi's I2C bus and GPIO lines in modelled time, under the real libraries and board code.

Each transfer takes its bits at 400 kHz plus an ASSUMED overhead. Nothing else delays the
sampler unless the user of the model moves `now_s` on.
"""

import errno
from collections.abc import Callable

from gpiod import EdgeEvent
from gpiod.line import Direction, Edge, Value

from bowwatch.config import Config
from bowwatch.config.pi import TRANSFER_OVERHEAD_S
from bowwatch.emulator.ads1x15 import ChipModel
from bowwatch.emulator.bridges import CellModel
from bowwatch.emulator.lsm6dso32 import Lsm6dso32Model
from bowwatch_node.boards.pi.hardware import Hardware, LineConfig
from bowwatch_node.kernels import lamps

_BIT_S = 1 / 400_000
_WAKE_S = 20e-6  # ASSUMED, to read the edges that are waiting
_KEPT_EDGES = 64  # by the kernel, which drops the oldest


class MotionBus:
    """Another thread uses it, so its transfers take none of the sampler's time."""

    def __init__(self, chip: Lsm6dso32Model, address: int, now_s: Callable[[], float]) -> None:
        self._chip = chip
        self._address = address
        self._now_s = now_s
        self._used_s = 0.0

    def writeto(self, address: int, data: bytes) -> None:
        self._begin(address).write(data[0], data[1:])

    def writeto_then_readfrom(self, address: int, data: bytes, into: bytearray) -> None:
        into[:] = self._begin(address).read(data[0], len(into))

    def _begin(self, address: int) -> Lsm6dso32Model:
        if address != self._address:
            raise OSError(errno.EIO, "no acknowledgement")
        self._chip.advance(self._now_s() - self._used_s)
        self._used_s = self._now_s()
        return self._chip


class PiModel(Hardware):
    """It is also the bus that `i2c` returns, and every request that `lines` does."""

    def __init__(self, config: Config, cells: CellModel) -> None:
        assert config.pi
        self.cells = cells
        self.now_s = 0.0
        self.overhead_s = TRANSFER_OVERHEAD_S
        self.busy_s = 0.0  # in transfers
        self.high: set[int] = set()  # output pins
        self.grounded: set[int] = set()  # input pins
        self.motion = Lsm6dso32Model()
        self._buses: dict[int, PiModel | MotionBus] = {config.pi.i2c_bus: self}
        if config.motion:
            bus = MotionBus(self.motion, config.pi.motion.address, lambda: self.now_s)
            self._buses[config.pi.motion.i2c_bus] = bus
        self._pins = config.pi.pins
        self._outputs: set[int] = set()
        self._active_low: set[int] = set()
        self._watched: list[tuple[int, ChipModel]] = []

    def now_ns(self) -> int:
        return round(self.now_s * 1e9)

    def run_in_real_time(self) -> bool:
        return True

    def i2c(self, number: int) -> "PiModel | MotionBus":
        if number not in self._buses:
            raise OSError(f"/dev/i2c-{number}: no such bus")
        return self._buses[number]

    def try_lock(self) -> bool:
        return True

    def unlock(self) -> None:
        pass

    def writeto(self, address: int, data: bytes, *, start: int = 0, end: int | None = None) -> None:
        chip = self._begin(address)
        self._write(chip, data[start:end])

    def readfrom_into(
        self, address: int, into: bytearray, *, start: int = 0, end: int | None = None
    ) -> None:
        self._read(self._begin(address), memoryview(into)[start:end])

    def writeto_then_readfrom(
        self, address: int, data: bytes, into: bytearray, **bounds: int | None
    ) -> None:
        chip = self._begin(address)
        self._write(chip, data[bounds.get("out_start") : bounds.get("out_end")])
        self._read(chip, memoryview(into)[bounds.get("in_start") : bounds.get("in_end")])

    def _pass(self, seconds: float) -> None:
        self.now_s += seconds
        self.busy_s += seconds

    def _begin(self, address: int) -> ChipModel:
        self._pass(self.overhead_s + _BIT_S)
        if not 0x48 <= address <= 0x4B:
            raise OSError(errno.EIO, "no acknowledgement")
        return self.cells.chips[address - 0x48]

    def _write(self, chip: ChipModel, data: bytes) -> None:
        self._pass((10 + 9 * len(data)) * _BIT_S)
        chip.write(bytes(data), self.now_s)

    def _read(self, chip: ChipModel, into: memoryview) -> None:
        self._pass(10 * _BIT_S)
        into[:] = chip.read(len(into), self.now_s)
        self._pass(9 * len(into) * _BIT_S)

    def lines(self, config: LineConfig) -> "PiModel":
        for key, settings in config.items():
            assert settings
            for pin in key if isinstance(key, tuple) else (key,):
                if settings.direction == Direction.OUTPUT:
                    self._outputs.add(pin)
                    self.set_values({pin: settings.output_value})
                elif settings.edge_detection == Edge.FALLING:
                    self._watched.append((pin, self.cells.chips[self._pins.ready.index(pin)]))
                if settings.active_low:
                    self._active_low.add(pin)
        return self

    def get_values(self, pins: list[int], /) -> list[Value]:
        return [Value((pin in self.grounded) == (pin in self._active_low)) for pin in pins]

    def set_values(self, values: dict[int | str, Value], /) -> None:
        for pin, value in values.items():
            if not isinstance(pin, int) or pin not in self._outputs:
                raise PermissionError(errno.EPERM, f"line {pin} is not an output")
            (self.high.add if value == Value.ACTIVE else self.high.discard)(pin)
            if pin == self._pins.pilot:
                self.cells.pilot = value.value

    def wait_edge_events(self, timeout: float, /) -> bool:
        end_s = self.now_s + timeout
        while True:
            next_s, pending = end_s, False
            for _, chip in self._watched:
                chip.advance(self.now_s)
                next_s = min(next_s, chip.next_ready_s)
                pending = pending or bool(chip.edges)
            if pending or self.now_s >= end_s:
                return pending
            self.now_s = next_s

    def read_edge_events(self) -> list[EdgeEvent]:
        self.now_s += _WAKE_S
        edges: list[tuple[float, int]] = []
        for pin, chip in self._watched:
            if chip.edges:
                edges += [(at_s, pin) for at_s in chip.edges]
                chip.edges.clear()
        falling = EdgeEvent.Type.FALLING_EDGE.value
        kept = sorted(edges)[-_KEPT_EDGES:]
        return [EdgeEvent(falling, round(at_s * 1e9), pin, 0, 0) for at_s, pin in kept]

    def lit(self) -> int:
        """The mask of lamps whose pins are high."""
        pins = [getattr(self._pins, name) for name in lamps.NAMES]
        return sum(1 << i for i, pin in enumerate(pins) if pin in self.high)
