"""A link to a bench node that runs in the thread of the client that polls it."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bowwatch.bench.playing import Stimulus
from bowwatch.config.compiler import Settings
from bowwatch.link.wire import Wire
from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.link.service import Link
from bowwatch_node.node import Node

_WAIT_S = 0.02
_BEHIND_S = 0.25  # the most that is made up after the machine was busy or asleep


class _Port:
    """The node's end of the wire."""

    def __init__(self) -> None:
        self.up = self.down = b""

    def read(self) -> bytes | None:
        data, self.down = self.down, b""
        return data

    def write(self, data: bytes) -> int:
        self.up += data
        return len(data)


class BenchWire(Wire):
    """Each read runs the node up to the present."""

    def __init__(
        self,
        settings: Settings,
        script: Iterator[Stimulus],
        folder: Path,
        key: bytes,
        on_bytes: Callable[[bytes], None] | None,
    ) -> None:
        super().__init__("demo", on_bytes)
        self._rig = Rig(settings, str(folder), lambda *_: None)
        self._script = script
        self._key = key
        self._rate_hz = settings["rate_hz"]
        self._port = _Port()
        self._linked: Node | None = None
        self._start_s = self.now_s()

    def _wait(self) -> float:
        """Let a moment pass, and return the time that the bench should reach."""
        time.sleep(_WAIT_S)
        reached_s = self._rig.board.clock / self._rate_hz
        self._start_s = max(self._start_s, self.now_s() - _BEHIND_S - reached_s)
        return self.now_s() - self._start_s

    def _read(self) -> bytes:
        rig = self._rig
        until = self._wait() * self._rate_hz
        while rig.board.clock < until:
            if rig.node is not self._linked:  # at first, and after a power cut
                self._linked = rig.node
                rig.node.services.append(Link(rig.node, self._port, self._key))
            rig.apply(*next(self._script))
        data, self._port.up = self._port.up, b""
        return data

    def _write(self, data: bytes) -> None:
        self._port.down += data
