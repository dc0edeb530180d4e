"""Fetches each result as its ready edge comes, in a process of its own.

The chips hold a result for one period, about a millisecond. A thread could wait longer
than that for the interpreter's lock, and a stuck bus would hold up the lamps.
"""

import gc
import multiprocessing
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from gpiod import LineSettings
from gpiod.line import Bias, Direction, Edge, Value

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.boards.pi.converter import Converter
from bowwatch_node.boards.pi.hardware import Hardware, LineConfig
from bowwatch_node.compat import Settings, frame_buffer
from bowwatch_node.drivers.ads1x15 import ADDRESSES
from bowwatch_node.drivers.ads1x15_bank import CHIPS, TEND_US, Bank

_MOST_FRAMES = 128
_RESULT_NS = 45_000  # its two bytes on the bus; the chip has chosen the result before them


class Report(NamedTuple):
    """What one turn brought. The last three are as in `Bank`."""

    pieces: list[bytes | int]  # frames, or a number of frames that were lost
    faults: int = 0
    troubled: int = 0
    missed: int = 0


def _ticks_us(ns: int) -> int:
    return ns // 1000 & TICKS_MASK


class Sampler:
    def __init__(self, settings: Settings, hardware: Hardware) -> None:
        self._settings = settings
        self._now_ns = hardware.now_ns
        pins = settings["pi"]["pins"]
        self._pilot: int | None = pins.get("pilot")
        self._chip_at = {pin: chip for chip, pin in enumerate(pins["ready"])}
        config: LineConfig = {
            tuple(pins["ready"]): LineSettings(Direction.INPUT, Edge.FALLING, Bias.PULL_UP)
        }
        if self._pilot is not None:
            config[self._pilot] = LineSettings(Direction.OUTPUT)
        self._bus = hardware.i2c(settings["pi"]["i2c_bus"])
        self._lines = hardware.lines(config)
        self._cells = len(settings["cells"])
        self._frames = frame_buffer(_MOST_FRAMES, self._cells)
        self._fetched_ns = [0] * CHIPS

    def start(self) -> None:
        adc = self._settings["pi"]["adc"]
        chips = [Converter(self._bus, address, adc) for address in ADDRESSES]
        self._bank = Bank(chips, self._settings, adc, _ticks_us(self._now_ns()), self._set_pilot)

    def turn(self) -> Report:
        """Serve the chips for TEND_US."""
        bank = self._bank
        now_ns = self._now_ns()
        end_ns = now_ns + 1000 * TEND_US
        bank.tend(_ticks_us(now_ns))
        while now_ns < end_ns:
            edges = self._lines.wait_edge_events(max(0, end_ns - self._now_ns()) / 1e9)
            now_ns = self._now_ns()
            if edges:
                self._fetch()
        pieces: list[bytes | int] = []
        while count := bank.read(self._frames, 0, _MOST_FRAMES, _ticks_us(now_ns)):
            pieces.append(self._frames[: self._cells * count].tobytes() if count > 0 else -count)
        return Report(pieces, bank.faults, bank.troubled, bank.missed)

    def _fetch(self) -> None:
        # Of several edges from one chip only the last still has its result.
        newest = {edge.line_offset: edge.timestamp_ns for edge in self._lines.read_edge_events()}
        for pin, at_ns in newest.items():
            chip = self._chip_at[pin]
            if at_ns < self._fetched_ns[chip]:  # the last fetch may have got this result
                self._bank.miss()
            self._bank.ready(chip, _ticks_us(at_ns))
            self._fetched_ns[chip] = self._now_ns() - _RESULT_NS

    def _set_pilot(self, level: int) -> None:
        if self._pilot is not None:
            self._lines.set_values({self._pilot: Value(level)})


class SamplerProcess:
    """Build it before any thread, since it forks. Raises OSError as `Hardware` does.

    The child ends when its pipe closes, so it cannot outlive a node that is killed.
    """

    def __init__(self, settings: Settings, hardware: Hardware) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=self._sample, args=(settings, hardware, theirs), name="sampler", daemon=True
        )
        self._process.start()
        theirs.close()
        answer = self._pipe.recv()
        if isinstance(answer, OSError):
            self.close()
            raise answer
        self.real_time: bool = answer

    def start(self) -> None:
        self._pipe.send(None)

    def wait(self, seconds: float) -> None:
        self._pipe.poll(seconds)

    def receive(self) -> Report | None:
        """Raises EOFError or OSError if the child has died."""
        return self._pipe.recv() if self._pipe.poll() else None

    def close(self) -> None:
        self._process.kill()
        self._process.join(1)

    def _sample(self, settings: Settings, hardware: Hardware, pipe: Connection) -> None:
        self._pipe.close()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the node's to act on
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        try:
            sampler = Sampler(settings, hardware)
        except OSError as error:
            pipe.send(error)
            return
        gc.freeze()  # a sweep of all that was imported would take many periods
        with suppress(EOFError, ConnectionError):
            pipe.send(hardware.run_in_real_time())
            pipe.recv()
            sampler.start()
            while True:
                pipe.send(sampler.turn())
