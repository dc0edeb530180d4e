"""micropython -m bowwatch_node.boards.bench.live SETTINGS LOG_FOLDER

The bench node with a link, on a file descriptor that does not block. That and
the key file are under "live" in the settings. The stimuli must come in real time.
"""

import json
import sys
import time

from bowwatch_node.compat import MICROPYTHON, TYPE_CHECKING, collect_often

if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time


class _Port:
    def __init__(self, descriptor: int) -> None:
        self._file: Any = open(descriptor, "r+b", 0)  # noqa: SIM115
        self.write = self._file.write

    def read(self) -> "Any":
        return self._file.read(256)


def _now_ms() -> int:
    return int(_time.ticks_ms() if MICROPYTHON else _time.monotonic() * 1000)


def main(arguments: "list[str]") -> None:
    collect_often(True)
    from bowwatch_node.boards.bench.rig import Rig
    from bowwatch_node.link.auth import read_key
    from bowwatch_node.link.service import Link

    with open(arguments[0]) as file:
        settings = json.load(file)
    descriptor, key_file = settings.pop("live")
    port: Any = _Port(descriptor)

    class WallClockLink(Link):
        """The line runs in real time even when a busy machine delivers the stimuli in bursts."""

        polled_ms = _now_ms()

        def poll(self, elapsed_ms: int) -> None:
            before, self.polled_ms = self.polled_ms, _now_ms()
            super().poll(max(0, self.polled_ms - before))

    class LinkedRig(Rig):
        def power_up(self) -> None:
            super().power_up()
            self.node.services.append(WallClockLink(self.node, port, read_key(key_file)))

    rig = LinkedRig(settings, arguments[1], lambda *observation: print(json.dumps(observation)))
    # 64-bit objects leave this heap a third of a Pico's slack, so garbage goes on being
    # collected early, before it can scatter what is in use over all that is free.
    with open("/dev/stdin", "rb") as stimuli:
        rig.run(stimuli.read)


main(sys.argv[1:])
