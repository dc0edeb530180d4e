"""A bench node with its link, for stimuli that come in real time."""

import time

from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.compat import MICROPYTHON, TYPE_CHECKING, Settings
from bowwatch_node.link.service import Link

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from bowwatch_node.link.service import Port

_time: "Any" = time


def _now_ms() -> int:
    return int(_time.ticks_ms() if MICROPYTHON else _time.monotonic() * 1000)


class _WallClockLink(Link):
    """The line runs in real time even when a busy machine delivers the stimuli in bursts."""

    _polled_ms = 0

    def poll(self, elapsed_ms: int) -> None:
        before, self._polled_ms = self._polled_ms, _now_ms()
        super().poll(max(0, self._polled_ms - before) if before else 0)


class LinkedRig(Rig):
    def __init__(
        self,
        settings: Settings,
        folder: str,
        observe: "Callable[[int, int, list[int]], None]",
        port: "Port",
        key: "bytes | None",
        injected: bool = False,
    ) -> None:
        self._port = port
        self._key = key
        super().__init__(settings, folder, observe, injected=injected)

    def power_up(self) -> None:
        super().power_up()
        self.node.services.append(_WallClockLink(self.node, self._port, self._key))
