"""Where the boat is and has been, and how it lies from the standby vessel."""

import math
from typing import Any, NamedTuple

from bowwatch import words
from bowwatch.logs import Record
from bowwatch.logs.voyage import degrees
from bowwatch.station.series import Series

_STEP_M = 3
_BREAK_S = 10
_FASTEST_M_S = 30  # a greater step between fixes is a jump, and is not drawn as a course
_EQUATOR_M = 6_378_137  # WGS 84
_ECCENTRICITY_2 = 0.00669437999014
_MEAN_RADIUS_M = 6_371_009

Place = tuple[float, float]  # latitude and longitude in degrees


class Fix(NamedTuple):
    time_s: float
    lat_deg: float
    lon_deg: float
    joined: bool  # to the one before

    @property
    def place(self) -> Place:
        return self.lat_deg, self.lon_deg


class Track:
    def __init__(self) -> None:
        self.points: Series[Fix] = Series(5000)
        self.last: Fix | None = None
        self.course_deg: float | None = None
        self._run = ""

    def take(self, run: str, time_s: float, position: Record) -> None:
        last = self.last
        if last and last.time_s == time_s:
            return
        lat_deg = degrees(position["lat_deg"], position["lat_e7min"])
        fix = Fix(time_s, lat_deg, degrees(position["lon_deg"], position["lon_e7min"]), False)
        if last and run == self._run and (step_s := time_s - last.time_s) < _BREAK_S:
            fix = fix._replace(joined=_metres(last, fix) < _FASTEST_M_S * step_s)
        course_cdeg = position["course_cdeg"]
        self.course_deg = course_cdeg / 100 if course_cdeg >= 0 else None
        self.last, self._run = fix, run
        if not fix.joined or _metres(self.points.items[-1], fix) >= _STEP_M:
            self.points.add(fix)

    def clear(self) -> None:
        self.points.clear()
        self.last = self.course_deg = None

    def view(self, time_s: float, standby: Place | None) -> dict[str, Any] | None:
        """The last known position, however old."""
        if not self.last:
            return None
        place = self.last.place
        range_m, bearing_deg = range_and_bearing(standby, place) if standby else (None, None)
        return {
            "lat_deg": self.last.lat_deg,
            "lon_deg": self.last.lon_deg,
            "text": words.place(*place),
            "age_s": max(0, time_s - self.last.time_s),
            "course_deg": self.course_deg,
            "range_m": range_m,
            "bearing_deg": bearing_deg,
        }


def range_and_bearing(origin: Place, target: Place) -> tuple[float, float]:
    """Metres and true degrees on WGS 84. It holds near the poles and across the date line."""
    x, y, z = (b - a for a, b in zip(_from_centre(origin), _from_centre(target), strict=True))
    lat, lon = map(math.radians, origin)
    east = y * math.cos(lon) - x * math.sin(lon)
    north = z * math.cos(lat) - (x * math.cos(lon) + y * math.sin(lon)) * math.sin(lat)
    half_chord = min(1, math.hypot(x, y, z) / (2 * _MEAN_RADIUS_M))
    return 2 * _MEAN_RADIUS_M * math.asin(half_chord), math.degrees(math.atan2(east, north)) % 360


def _from_centre(place: Place) -> tuple[float, float, float]:
    lat, lon = map(math.radians, place)
    radius_m = _EQUATOR_M / math.sqrt(1 - _ECCENTRICITY_2 * math.sin(lat) ** 2)
    across_m = radius_m * math.cos(lat)
    height_m = radius_m * (1 - _ECCENTRICITY_2) * math.sin(lat)
    return across_m * math.cos(lon), across_m * math.sin(lon), height_m


def _metres(a: Fix, b: Fix) -> float:
    return range_and_bearing(a.place, b.place)[0]
