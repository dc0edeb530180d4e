"""What a DGPS receiver says on a made-up voyage off Triton, Newfoundland."""

import math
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
    seconds: float, speed: float, east: float = 0, north: float = 0, course_deg: float = 90
) -> bytes:
    """The sentence for a moment and a place, both measured from the start of the voyage."""
    now = START + timedelta(seconds=seconds)
    latitude = LATITUDE + north / _DEGREE
    longitude = LONGITUDE + east / _DEGREE / math.cos(math.radians(latitude))
    body = (
        f"GPRMC,{now:%H%M%S}.{now.microsecond // 10_000:02d},A,{_angle(latitude, 2, 'NS')},"
        f"{_angle(longitude, 3, 'EW')},{abs(speed) / KNOT_M_S:.3f},{course_deg % 360:.1f},"
        f"{now:%d%m%y},,,D"
    ).encode()
    return b"$%s*%02X\r\n" % (body, checksum(body))
