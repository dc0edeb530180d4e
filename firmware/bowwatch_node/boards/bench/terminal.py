"""micropython -m bowwatch_node.boards.bench.terminal SETTINGS LOG_FOLDER

Stands in for a board on a serial port. Standard input is the port, and must not block.
"""

import json
import select
import sys
import time

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import TYPE_CHECKING, collect_often

if TYPE_CHECKING:
    from typing import Any

_time: "Any" = time


def main(arguments: "list[str]") -> None:
    collect_often(True)
    from bowwatch_node.boards.bench.port import serve_bench

    with open(arguments[0]) as file:
        settings = json.load(file)
    port: Any = open(0, "r+b")  # noqa: SIM115
    waiting = select.poll()
    waiting.register(port, select.POLLIN)

    def read() -> "bytes | None":
        return port.read(512) if waiting.poll(50) else None

    serve_bench(
        settings,
        arguments[1],
        read,
        port.write,
        lambda _: None,
        lambda: _time.ticks_ms() & TICKS_MASK,
    )


if __name__ == "__main__":
    main(sys.argv[1:])
