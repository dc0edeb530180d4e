"""Reads NMEA 0183 from a capture or a live port."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from bowwatch.errors import InputError
from bowwatch.files import guess_encoding
from bowwatch.logs.clock import format_time_of_day
from bowwatch.logs.voyage import degrees
from bowwatch.ports import open_port, sharers
from bowwatch_node.formats.nmea import Fix
from bowwatch_node.kernels.messages import UNKNOWN

_CHUNK = 1 << 16


def is_port(source: str) -> bool:
    return "://" in source or source.upper().startswith("COM") or Path(source).is_char_device()


def read_capture(path: Path | str) -> Iterator[bytes]:
    """The bytes of a capture, as the receiver sent them even if an editor saved it as UTF-16."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file or serial port")
    with path.open("rb") as file:
        start = file.read(_CHUNK)
        encoding = guess_encoding(start) if b"$\0" in start and b"$G" not in start else ""
        wide = encoding.startswith(("utf-16", "utf-32"))
        while start:
            yield start.replace(b"\0", b"") if wide else start
            start = file.read(_CHUNK)
    yield b"\n"


def read_port(
    name: str, baud: int, seconds: float | None, warn: Callable[[str], None] = lambda _: None
) -> Iterator[bytes]:
    """Until `seconds` have passed, the port goes away, or Ctrl-C."""
    end = None if seconds is None else time.monotonic() + seconds
    with open_port(name, baud) as port:
        if others := sharers(name):
            warn(f"the port is shared with {', '.join(others)}, which will take some of its bytes")
        try:
            while end is None or time.monotonic() < end:
                yield port.read(max(1, port.in_waiting))
        except OSError:
            warn("the port went away: it was unplugged or closed, or another program is reading it")
        except KeyboardInterrupt:
            return


def talker_id(name: int) -> str:
    """The two letters of a source, as the node numbers it."""
    return name.to_bytes(2).decode("ascii", "backslashreplace") if name else ""


def describe(fix: Fix) -> dict[str, Any]:
    return {
        "utc_time": format_time_of_day(fix.utc_ms),
        "lat_deg": degrees(*fix.angles[:2]),
        "lon_deg": degrees(*fix.angles[2:]),
        "sog_m_s": None if fix.speed_mm_s == UNKNOWN else fix.speed_mm_s / 1000,
        "cog_deg": None if fix.course_cdeg == UNKNOWN else fix.course_cdeg / 100,
        "quality": fix.quality,
        "source": talker_id(fix.talker),
    }
