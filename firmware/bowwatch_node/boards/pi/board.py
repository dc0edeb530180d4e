"""The Pi as the node sees it."""

from array import array
from collections import deque
from collections.abc import Callable

from bowwatch_node.boards.base import TICKS_MASK, Board
from bowwatch_node.boards.pi.motion import MotionSensor
from bowwatch_node.boards.pi.panel import Panel
from bowwatch_node.boards.pi.sampler import Report
from bowwatch_node.compat import Ints, frame_buffer

_HISTORY_FRAMES = 1 << 15


class PiBoard(Board):
    """`receive` gives the sampler's next report, or None, without waiting."""

    platform = "pi"

    def __init__(
        self,
        receive: Callable[[], Report | None],
        panel: Panel,
        read_gps: Callable[[], bytes | None],
        now_ns: Callable[[], int],
        cells: int = 6,
        motion_sensor: MotionSensor | None = None,
    ) -> None:
        self.history = frame_buffer(_HISTORY_FRAMES, cells)
        self._cells = cells
        self.motion_sensor = motion_sensor
        if motion_sensor:
            self.motion = motion_sensor.ring
        self.report = Report([])  # the newest
        self._receive = receive
        self._panel = panel
        self._read_gps = read_gps
        self._now_ns = now_ns
        self._pieces: deque[bytes | int] = deque()

    def ticks_ms(self) -> int:
        return self._now_ns() // 1_000_000 & TICKS_MASK

    def read(self, frames: Ints, first: int, most: int) -> int:
        cells = self._cells
        data = b""
        room = 2 * cells * most
        while len(data) < room and (piece := self._next_piece()) is not None:
            if isinstance(piece, bytes):
                data += piece
            elif data:
                self._pieces.appendleft(piece)
                break
            else:
                return -piece
        if len(data) > room:
            self._pieces.appendleft(data[room:])
        counts = array("H", data[:room])
        frames[cells * first : cells * first + len(counts)] = counts
        return len(counts) // cells

    def adc_faults(self) -> int:
        return self.report.faults

    def buttons(self) -> int:
        return self._panel.buttons()

    def show(self, lamps: int) -> None:
        self._panel.show(lamps)

    def read_gps(self) -> bytes | None:
        return self._read_gps()

    def _next_piece(self) -> bytes | int | None:
        while not self._pieces and (report := self._receive()):
            self.report = report
            self._pieces.extend(report.pieces)
        return self._pieces.popleft() if self._pieces else None
