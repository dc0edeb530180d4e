"""Logs what the kernels' messages leave out: which chip is at fault, and missed results."""

from collections.abc import Callable

from bowwatch_node.boards.pi.board import PiBoard
from bowwatch_node.compat import Settings
from bowwatch_node.drivers.ads1x15 import ADDRESSES

_MISSED_EVERY_MS = 60_000


class Notes:
    """A service of the node."""

    def __init__(self, board: PiBoard, note: Callable[[Settings], None]) -> None:
        self._board = board
        self._note = note
        self._troubled = self._missed = self._waited_ms = 0
        self._motion_problem = ""

    def on_message(self, kind: int, values: list[int]) -> None:
        pass

    def poll(self, elapsed_ms: int) -> None:
        report = self._board.report
        if report.troubled & ~self._troubled:
            addresses = [hex(at) for i, at in enumerate(ADDRESSES) if report.troubled >> i & 1]
            self._note({"converters_at_fault": addresses})
        self._troubled = report.troubled
        sensor = self._board.motion_sensor
        if sensor and sensor.problem != self._motion_problem:
            self._motion_problem = sensor.problem
            self._note({"motion_sensor": self._motion_problem or "well"})
        self._waited_ms += elapsed_ms
        if self._waited_ms >= _MISSED_EVERY_MS:
            self._waited_ms = 0
            if report.missed != self._missed:
                self._missed = report.missed
                self._note({"results_missed_since_start": report.missed})
