"""A Pi node on the bench: on modelled hardware, or on real pins with injected samples."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bowwatch.bench import Observation, Trace
from bowwatch.config import Config, compile_settings
from bowwatch.config.compiler import Settings
from bowwatch.emulator.raspberry_pi import PiModel
from bowwatch.ports import open_port
from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.boards.bench.port import serve_bench
from bowwatch_node.boards.bench.rig import LAMPS
from bowwatch_node.boards.pi.board import PiBoard
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.boards.pi.motion import MotionSensor
from bowwatch_node.boards.pi.notes import Notes
from bowwatch_node.boards.pi.panel import Panel
from bowwatch_node.boards.pi.sampler import Report, Sampler
from bowwatch_node.boards.pi.systemd import notify
from bowwatch_node.log.disk import Disk
from bowwatch_node.node import Node


class ModelledNode:
    """The node on a `PiModel`, its jobs in turn. `gps(time_s)` gives the bytes that have come."""

    def __init__(
        self, config: Config, pi: PiModel, folder: Path, gps: Callable[[float], bytes | None]
    ) -> None:
        settings = compile_settings(config)
        self.pi = pi
        self.trace = Trace.for_settings(settings)
        self._began_s = pi.now_s
        self._lit = 0
        self._reports: deque[Report] = deque()
        self._sampler = Sampler(settings, pi)
        self._motion = MotionSensor(settings, pi) if config.motion else None
        self.board = PiBoard(
            lambda: self._reports.popleft() if self._reports else None,
            Panel(pi, settings["pi"]["pins"]),
            lambda: gps(pi.now_s - self._began_s),
            pi.now_ns,
            len(settings["cells"]),
            self._motion,
        )
        self.node = Node(settings, self.board, Disk(str(folder)))
        self.node.services += [self, Notes(self.board, self.node.log.recorder.note)]
        self._sampler.start()

    def run(self, seconds: float) -> None:
        end_s = self.pi.now_s + seconds
        while self.pi.now_s < end_s:
            self._reports.append(self._sampler.turn())
            if self._motion:
                self._motion.poll()
            self.node.step()

    def on_message(self, kind: int, values: list[int]) -> None:
        clock = round((self.pi.now_s - self._began_s) * self.trace.rate_hz)
        self.trace.add(Observation(clock, kind, values))

    def poll(self, elapsed_ms: int) -> None:
        if self.node.lamps != self._lit:
            self._lit = self.node.lamps
            self.on_message(LAMPS, [self.pi.lit()])


def run_on_bench(settings: Settings, hardware: Hardware, stop: threading.Event) -> None:
    """Take samples from `bowwatch bench --target PORT` in place of the cells."""

    def read() -> bytes:
        if stop.is_set():
            raise KeyboardInterrupt
        notify("WATCHDOG=1")
        return serial.read(max(1, serial.in_waiting))

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000 & TICKS_MASK

    bench = settings["bench"]
    panel = Panel(hardware, settings["pi"]["pins"])
    try:
        with open_port(bench["port"], bench["baud"], 0.05) as serial, suppress(KeyboardInterrupt):
            notify("READY=1")
            folder = settings["pi"]["log_folder"]
            serve_bench(settings, folder, read, serial.write, panel.show, ticks_ms)
    finally:
        panel.show_stopped()
