"""micropython -m bowwatch_node.boards.bench.live SETTINGS LOG_FOLDER

The bench node with a link, on a file descriptor that does not block. That, the key file and
whether the node is marked as injected are under "live" in the settings. The stimuli must come in
real time.
"""

import json
import sys

from bowwatch_node.compat import TYPE_CHECKING, collect_often

if TYPE_CHECKING:
    from typing import Any


class _Port:
    def __init__(self, descriptor: int) -> None:
        self._file: Any = open(descriptor, "r+b", 0)  # noqa: SIM115
        self.write = self._file.write

    def read(self) -> "Any":
        return self._file.read(256)


def _observe(clock: int, kind: int, values: "list[int]") -> None:
    print(json.dumps([clock, kind, values]))


def main(arguments: "list[str]") -> None:
    collect_often(True)
    from bowwatch_node.boards.bench.linked import LinkedRig
    from bowwatch_node.link.auth import read_key

    with open(arguments[0]) as file:
        settings = json.load(file)
    descriptor, key_file, injected = settings.pop("live")
    port: Any = _Port(descriptor)
    rig = LinkedRig(settings, arguments[1], _observe, port, read_key(key_file), injected)
    # 64-bit objects leave this heap a third of a Pico's slack, so garbage goes on being
    # collected early, before it can scatter what is in use over all that is free.
    with open("/dev/stdin", "rb") as stimuli:
        rig.run(stimuli.read)


if __name__ == "__main__":
    main(sys.argv[1:])
