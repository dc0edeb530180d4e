"""What one run can show of its watch: how it began and ended, where, and the time it missed."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from bowwatch.logs.clock import Clock
from bowwatch.logs.numbered import Numbers
from bowwatch.logs.reader import Problem, Record
from bowwatch_node import NOT_BEFORE
from bowwatch_node.formats import records as r
from bowwatch_node.formats.nmea import MINUTE
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.way import Way

_EARTH_RADIUS_M = 6_371_000
_SPEED_TIMEOUT_S = 3  # where the config is lost
_SENSOR_FAULT = alerts.NAMES.index("sensor_fault")
_ACTIVE = (alerts.RAISED, alerts.SILENCED, alerts.STEADY)


def degrees(whole: int, e7min: int) -> float:
    return round(whole + e7min / (60 * MINUTE), 9)


def distance_m(one: Record, other: Record) -> float:
    """Along a great circle between two POSITION records."""
    lat1, lon1, lat2, lon2 = (
        math.radians(degrees(fix[f"{axis}_deg"], fix[f"{axis}_e7min"]))
        for fix in (one, other)
        for axis in ("lat", "lon")
    )
    across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    haversine = math.sin((lat2 - lat1) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_M * math.asin(math.sqrt(max(0, min(1, haversine))))


@dataclass
class Stretches:
    """The total of several spans of time, given in order, and where the first began."""

    seconds: float = 0
    first_s: float | None = None
    _end_s: float = 0

    def add(self, start_s: float, end_s: float) -> None:
        self.seconds += max(0, end_s - max(start_s, self._end_s))
        self._end_s = max(self._end_s, end_s)
        self.first_s = start_s if self.first_s is None else self.first_s


class Coverage:
    """Hears a run's journal in order, and then `finish`. Times are seconds from power-up."""

    def __init__(self, header: dict[str, Any], settings: dict[str, Any], rate_hz: int) -> None:
        rules = settings.get("alerts")
        rules = rules if isinstance(rules, dict) else {}
        rules = {key: value for key, value in rules.items() if isinstance(value, int)}
        self._rate_hz = rate_hz
        self._timeout = rules.get("speed_timeout_frames", _SPEED_TIMEOUT_S * rate_hz)
        self._way = Way({"alerts": rules})
        self._had_speed = self._was_at_rest = False
        self._sample = self._second = self._speed_sample = 0
        self._fault_from_s: float | None = None
        self.clock = Clock(rate_hz, header.get("not_before", NOT_BEFORE))
        self.injected = str(header.get("platform")).startswith("bench")
        self.records = 0
        self.doubt = 0  # of its BOOT
        self.starts_under_way = False
        self.first_fix: Record | None = None
        self.last_fix: Record | None = None
        self.sailed_m = 0.0
        self.unrecorded = Stretches()  # the journal lacks these seconds
        self.blind = Stretches()  # samples were lost, or a sensor was at fault
        self.damaged = False
        self.crashed = False
        self.log_faults = 0  # as last logged
        self.end: int | None = None  # the reason in END, if the journal closes with one
        self.listed = {m.IMPACT: Numbers(), m.SHOCK: Numbers()}

    @property
    def duration_s(self) -> float:
        return self._sample / self._rate_hz

    @property
    def ends_under_way(self) -> bool:
        return self._way.under_way

    @property
    def ends_without_speed(self) -> bool:
        return not self._had_speed or self._sample - self._speed_sample >= self._timeout

    def utc(self, time_s: float) -> datetime | None:
        try:
            return self.clock.utc(time_s)
        except OverflowError:
            return None

    def hear(self, record: Record | Problem) -> None:
        if isinstance(record, Problem):
            self.damaged = True
            return
        kind = record.kind
        self.end = record["reason"] if kind == r.END else None
        if kind == r.NOTE:
            self.crashed |= "exception" in record.facts or record.facts.get("reset") == "watchdog"
        if not record.values:
            return
        self.records += 1
        self._sample = max(self._sample, record.sample)
        if kind == m.SECOND:
            self._skip_to(record.sample - self._rate_hz)
            self._second = record.sample
        elif kind == m.SPEED:
            self._speed(record)
        elif kind == m.POSITION:
            self.clock.add(record)
            if record["quality"] > 0:
                self.first_fix = self.first_fix or record
                self.last_fix = record
        elif kind in self.listed:
            self.listed[kind].add(record["event" if kind == m.IMPACT else "number"])
        elif kind == m.ALERT and record["alert"] == _SENSOR_FAULT:
            self._fault(record["state"] in _ACTIVE)
        elif kind == m.GAP and self._fault_from_s is None:
            self.blind.add(self.duration_s, self.duration_s + record["frames"] / self._rate_hz)
        elif kind == m.BOOT:
            self.injected |= bool(record["injected"])
            self.doubt = record["doubt"]
        elif kind == m.FAULTS:
            self.log_faults = record["log"]
        elif kind == r.LOST:
            self.damaged = True

    def finish(self) -> None:
        self._fault(False)
        if self._sample - self._second > self._rate_hz:
            self._skip_to(self._sample)

    def _skip_to(self, sample: int) -> None:
        if sample > self._second:
            self.unrecorded.add(self._second / self._rate_hz, sample / self._rate_hz)

    def _speed(self, record: Record) -> None:
        speed_mm_s = record["speed_mm_s"]
        self._way.hear(speed_mm_s)
        self._had_speed = True
        self._was_at_rest |= speed_mm_s < self._way.rest_mm_s
        if self._way.under_way:
            self.starts_under_way |= not self._was_at_rest
            frames = min(record.sample - self._speed_sample, self._timeout)
            self.sailed_m += speed_mm_s / 1000 * frames / self._rate_hz
        self._speed_sample = record.sample

    def _fault(self, active: bool) -> None:
        if active and self._fault_from_s is None:
            self._fault_from_s = self.duration_s
        elif not active and self._fault_from_s is not None:
            self.blind.add(self._fault_from_s, self.duration_s)
            self._fault_from_s = None
