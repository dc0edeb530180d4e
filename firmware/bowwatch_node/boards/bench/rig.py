"""Runs the unmodified node on the bench board."""

import gc
import struct

from bowwatch_node.boards.bench.board import BenchBoard, BenchDisk
from bowwatch_node.compat import TYPE_CHECKING, Settings, frame_buffer
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from bowwatch_node.node import Node

if TYPE_CHECKING:
    from collections.abc import Callable

LAMPS = 0  # in place of a message kind, for an observation of the lamps
HEAP = 1  # likewise, for the bytes in use after a collection; 0 in CPython


class Rig:
    """`observe(clock, kind, values)` hears each kernel message and each change of the lamps.

    `clock` is when it happened, in frames since the bench began. `memo` is the path of a file
    that stands for storage apart from the card.
    """

    def __init__(
        self,
        settings: Settings,
        folder: str,
        observe: "Callable[[int, int, list[int]], None]",
        first_sample: int = 0,
        first_tick_ms: int = 0,
        injected: bool = False,
        memo: str = "",
    ) -> None:
        self._settings = settings
        self._observe = observe
        self._memo = memo
        self._first_sample = first_sample
        # Room for the longest pre-trigger and a block or two, since this recorder never lags
        rate_hz, cells = settings["rate_hz"], len(settings["cells"])
        history = frame_buffer(1024 if rate_hz <= 8000 else 2048, cells)
        self.board = BenchBoard(history, rate_hz, self._on_lamps, first_tick_ms, cells)
        self.board.injected = injected
        if "motion" in settings:
            from bowwatch_node.motion_ring import MotionRing

            self.board.motion = MotionRing()
        self.disk = BenchDisk(folder, settings["storage"]["quota_bytes"])
        self.power_up()

    def power_up(self) -> None:
        self._sensed = self.board.clock
        if self._memo:
            from bowwatch_node.log.memo import Memo

            self.disk.memo = Memo(self._memo)
        self.node = Node(self._settings, self.board, self.disk, self._first_sample)
        self.node.services.append(self)

    def apply(self, kind: int, payload: bytes) -> None:
        if kind == stimulus.POWER_CUT:
            self.board.show(0)
            self.power_up()
        elif kind == stimulus.POWER_OFF:
            self.board.show(0)
        elif kind == stimulus.DISK:
            self.disk.condition = struct.unpack("<I", payload)[0]
        elif kind == stimulus.HEAP:
            gc.collect()
            self._observe(self.board.clock, HEAP, [getattr(gc, "mem_alloc", int)()])
        elif kind == stimulus.COMMAND:
            self.node.command(payload[0], payload[1], m.FROM_LINK)
        elif self.board.apply(kind, payload):
            self.node.sense()
            self.node.serve()
            self._sensed = self.board.clock
            if self.disk.condition != stimulus.DISK_STALLED:
                self.node.store()
            elif self.disk.memo:
                self.disk.memo.save()

    def run(self, read: "Callable[[int], bytes]") -> None:
        """Apply stimuli until `read`, which must give all the bytes asked for, runs dry."""
        while True:
            head = read(stimulus.HEAD)
            if len(head) < stimulus.HEAD:
                break
            kind, size = struct.unpack("<BH", head)
            self.apply(kind, read(size))
            if kind == stimulus.POWER_OFF:
                return
        self.node.shut_down()

    def on_message(self, kind: int, values: "list[int]") -> None:
        clock = self.board.clock - m.since(self.node.monitor.detector.sample(), values[0])
        # An alert for a gap bears the gap's first sample, which is before the node knew of it.
        self._observe(max(clock, self._sensed) if kind == m.ALERT else clock, kind, values)

    def poll(self, elapsed_ms: int) -> None:
        pass

    def _on_lamps(self, lamps: int) -> None:
        self._observe(self.board.clock, LAMPS, [lamps])
