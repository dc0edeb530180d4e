"""micropython -m bowwatch_node.boards.bench SETTINGS LOG_FOLDER [FIRST_SAMPLE FIRST_TICK_MS]"""

import json
import sys

from bowwatch_node.compat import collect_often


def _observe(clock: int, kind: int, values: "list[int]") -> None:
    print(json.dumps([clock, kind, values]))


def main(arguments: "list[str]") -> None:
    collect_often(True)
    from bowwatch_node.boards.bench.rig import Rig

    with open(arguments[0]) as file:
        settings = json.load(file)
    counters = [int(value) for value in arguments[2:4]] + [0, 0]
    rig = Rig(settings, arguments[1], _observe, counters[0], counters[1])
    collect_often(False)
    with open("/dev/stdin", "rb") as stimuli:
        rig.run(stimuli.read)


if __name__ == "__main__":
    main(sys.argv[1:])
