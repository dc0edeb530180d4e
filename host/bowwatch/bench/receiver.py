"""A synthetic DGPS receiver on a boat that holds one course out of Triton, Newfoundland."""

import math
from datetime import UTC, datetime, timedelta

from bowwatch.config.units import KNOT_M_S
from bowwatch_node.formats.nmea import checksum

_START = datetime(2026, 4, 22, 12, tzinfo=UTC)
_LATITUDE_MIN, _WEST_MIN = 49 * 60 + 32.4, 55 * 60 + 36.0
_COURSE_DEG = 40
_MINUTE_M = 1852


def _sentence(body: str) -> bytes:
    return f"${body}*{checksum(body.encode()):02X}\r\n".encode()


def _angle(minutes: float, digits: int) -> str:
    degrees, rest = divmod(round(minutes * 1e5), 60 * 10**5)
    return f"{degrees:0{digits}d}{rest / 1e5:08.5f}"


def gps_epoch(time_s: float, speed_m_s: float | None, distance_m: float = 0) -> bytes:
    """RMC and GGA after `distance_m` along the track. No speed means no fix."""
    now = _START + timedelta(seconds=time_s)
    time, date = f"{now:%H%M%S}.{now.microsecond // 10_000:02d}", f"{now:%d%m%y}"
    if speed_m_s is None:
        return _sentence(f"GPRMC,{time},V,,,,,,,{date},,,N") + _sentence(
            f"GPGGA,{time},,,,,0,00,99.9,,M,,M,,"
        )
    course = math.radians(_COURSE_DEG)
    north = _LATITUDE_MIN + distance_m * math.cos(course) / _MINUTE_M
    west = _WEST_MIN - distance_m * math.sin(course) / _MINUTE_M / math.cos(
        math.radians(north / 60)
    )
    place = f"{_angle(north, 2)},N,{_angle(west, 3)},W"
    motion = f"{speed_m_s / KNOT_M_S:.3f},{_COURSE_DEG:.1f}"
    return _sentence(f"GPRMC,{time},A,{place},{motion},{date},,,D") + _sentence(
        f"GPGGA,{time},{place},2,11,0.8,1.5,M,8.0,M,2.0,0335"
    )
