"""What a DGPS receiver says on a made-up voyage off Triton, Newfoundland."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from bowwatch.config.units import KNOT_M_S
from bowwatch_node.formats.nmea import checksum

START = datetime(2026, 3, 1, 12)  # UTC
LATITUDE, LONGITUDE = 49.52, -55.63
_DEGREE = 60 * 1852  # of latitude, in metres


def _angle(degrees: float, width: int, sides: str) -> str:
    whole, part = divmod(round(abs(degrees) * 6_000_000), 6_000_000)
    return f"{whole:0{width}d}{part / 100_000:08.5f},{sides[degrees < 0]}"


def rmc(
    seconds: float, speed: float | None, east: float = 0, north: float = 0, course_deg: float = 90
) -> bytes:
    """The sentence for a moment and a place, both from the voyage's start. No speed is no fix."""
    now = START + timedelta(seconds=seconds)
    if speed is None:
        fix, mode = "V,,,,,,", "N"
    else:
        latitude = LATITUDE + north / _DEGREE
        longitude = LONGITUDE + east / _DEGREE / math.cos(math.radians(latitude))
        place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
        fix, mode = f"A,{place},{abs(speed) / KNOT_M_S:.3f},{course_deg % 360:.1f}", "D"
    body = f"GPRMC,{now:%H%M%S}.{now.microsecond // 10_000:02d},{fix},{now:%d%m%y},,,{mode}"
    return f"${body}*{checksum(body.encode()):02X}\r\n".encode()


@dataclass
class Track:
    """A position kept by dead reckoning, and a clock that starts `start_s` after START."""

    start_s: float = 0
    east: float = 0
    north: float = 0
    course_deg: float = 90

    def advance(self, metres: float) -> None:
        self.east += metres * math.sin(math.radians(self.course_deg))
        self.north += metres * math.cos(math.radians(self.course_deg))

    def rmc(self, seconds: float, speed: float | None) -> bytes:
        return rmc(self.start_s + seconds, speed, self.east, self.north, self.course_deg)
