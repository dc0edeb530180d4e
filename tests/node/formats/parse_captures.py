"""Run by MicroPython: prints the fixes in each capture, read in small pieces."""

import json
import sys

from bowwatch_node.formats.nmea import Parser

for path in sys.argv[1:]:
    fixes = []
    parser = Parser(fixes.append, require_checksum=False)
    with open(path, "rb") as file:
        while piece := file.read(37):
            parser.feed(piece)
    json.dump([[f.utc_ms, f.speed_mm_s] + f.angles for f in fixes], sys.stdout)  # noqa: RUF005
    print()
