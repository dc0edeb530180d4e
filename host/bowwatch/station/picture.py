"""What the station knows of the boat, in bounded memory.

Times are seconds on one line that runs on across the node's reboots.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bowwatch.link import Connected, Event, NodeInfo, Status, Telemetry
from bowwatch.logs import Record
from bowwatch.logs.clock import DAY_S, format_time_of_day
from bowwatch.logs.voyage import AlertChange, Forecast, Impact, degrees
from bowwatch.station import words
from bowwatch.station.series import Series
from bowwatch_node.kernels import messages as m

STALE_S = 2.8  # so that a screen or a feed that looks a moment later still says so by 3 s
NONSENSE = (ArithmeticError, LookupError, TypeError, ValueError)  # from a record of the wrong shape
PEAK_HOLD_S = 10
_SECOND_OVERDUE_S = 2.5
_IN_TRANSIT_S = 1.5
_TRACK_STEP_M = 3
_TRACK_BREAK_S = 10
_FASTEST_M_S = 30  # a greater step between fixes is a jump, and is not drawn as a course
_DEGREE_M = 111_195
_RUNS_KEPT = 16
_SHOWN = (  # of an impact
    *("event", "peak_n", "at_least", "level", "continued", "duration_s", "impulse_n_s"),
    *("speed_m_s", "lat_deg", "lon_deg", "ice", "envelope_n"),
)
_COMMANDS = {
    m.ACKNOWLEDGE: "Acknowledged",
    m.SILENCE: "Silenced",
    m.SET_ICE: "Ice set",
    m.NEXT_ICE: "Ice stepped on",
    m.RESET_MARK: "Hull mark reset",
}
_SOURCES = {m.FROM_BUTTON: "on the boat", m.FROM_LINK: "over the link", m.FROM_NMEA: "by NMEA"}


class Peak(NamedTuple):
    time_s: float
    force_n: int
    at_least: bool


class Fix(NamedTuple):
    time_s: float
    lat_deg: float
    lon_deg: float
    joined: bool  # to the one before


@dataclass
class _Run:
    node: NodeInfo
    start_s: float | None = None  # of its power-up
    utc_s: float | None = None  # likewise, as a time of day

    def label(self, run_s: float) -> str:
        if self.utc_s is None:
            return f"+{int(run_s) // 60}:{int(run_s) % 60:02d}"
        return format_time_of_day(int((self.utc_s + run_s) % DAY_S * 1000))[:8]


class Picture:
    """`source` is "live", "demo" or "replay"; a live node that is fed test signals overrides it."""

    def __init__(self, source: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock = clock
        self.node: NodeInfo | None = None
        self.status: Status | None = None
        self.limits: dict[str, int] = {}
        self.time_s = 0.0
        self.ended = False  # a replay is over
        self.station_health: list[words.Part] = []
        self.peaks: Series[Peak] = Series(256)
        self._source = source
        self._boat: dict[str, Any] = {}
        self._node_health: list[words.Part] = []
        self.forecast: Forecast | None = None
        self._runs: dict[str, _Run] = {}
        self._heard_s: float | None = None
        self._whole_s = -math.inf  # when no record was last missing
        self._fix: Fix | None = None
        self._hull_hits: dict[str, tuple[float, str]] = {}
        self._seconds: Series[tuple[float, int, int | None]] = Series(3600)
        self._track: Series[Fix] = Series(5000)
        # Apart, so that no number of light impacts can push out a hard one
        self._light: Series[dict[str, Any]] = Series(1000)
        self._hard: Series[dict[str, Any]] = Series(500)
        self._events: Series[dict[str, Any]] = Series(200)

    @property
    def source(self) -> str:
        injected = self._source == "live" and self.node and self.node.injected
        return "injected" if injected else self._source

    @property
    def age_s(self) -> float | None:
        heard_s = self._heard_s if self.node and self.status else None
        return None if heard_s is None else self.clock() - heard_s

    @property
    def live(self) -> bool:
        age_s = self.age_s
        return age_s is not None and age_s < STALE_S and not self.ended

    @property
    def utc_ms(self) -> int | None:
        """The boat's time of day at its last status."""
        run = self._runs[self.node.run] if self.node else None
        if not run or run.utc_s is None or run.start_s is None:
            return None
        return int((run.utc_s + self.time_s - run.start_s) % DAY_S * 1000)

    def node_of(self, run: str) -> NodeInfo | None:
        return self._runs[run].node if run in self._runs else None

    def take(self, event: Event) -> None:
        if isinstance(event, Connected):
            self._connect(event.node)
        elif isinstance(event, Status) and self.node:
            self._take_status(self._runs[self.node.run], event)
        elif isinstance(event, Telemetry) and event.run in self._runs:
            self._take_record(self._runs[event.run], event.record, event.late)

    def _connect(self, node: NodeInfo) -> None:
        before, self.node = self.node, None  # and so it stays, if the settings make no sense
        if not before or node.run != before.run:
            self.status = self.forecast = self._fix = None
            self._node_health = []
            self.peaks.items.clear()
        if not before or node.boat != before.boat:
            self._hull_hits.clear()
        limits = node.settings["limits"]
        self.limits = {name: int(limits[name]) for name in ("near_n", "yield_n", "ultimate_n")}
        presets = [
            {"name": str(ice["name"]), "text": words.describe_ice(ice)}
            for ice in node.settings["ice"]
        ]
        self._boat = {"name": node.boat, "limits": self.limits, "ice": presets}
        self.node = node
        self._runs[node.run] = self._runs.pop(node.run, _Run(node))
        for old in list(self._runs)[:-_RUNS_KEPT]:
            del self._runs[old]

    def _place(self, run: _Run, run_s: float) -> float:
        if run.start_s is None:
            silent_s = run_s if self._heard_s is None else self.clock() - self._heard_s
            run.start_s = self.time_s + silent_s - run_s
        return round(run.start_s + run_s, 3)

    def _take_status(self, run: _Run, status: Status) -> None:
        rate_hz = run.node.rate_hz
        self._node_health = words.node_health(status)
        self.forecast = Forecast.of(status.forecast, rate_hz, run.node.ice_names)
        self.time_s = self._place(run, status.sample / rate_hz)
        self.status = status
        if not status.missing:
            self._whole_s = self.time_s
        if self._behind():
            self._node_health.append(
                words.Part("Log", "waiting", f"{status.missing} to catch up on")
            )
        self._heard_s = self.clock()
        if position := status.position:
            run.utc_s = position["utc_ms"] / 1000 - position.sample / rate_hz
            self._take_fix(self._place(run, position.sample / rate_hz), position)

    def _behind(self) -> bool:
        """A status often counts a record that is still on its way, which is no cause for remark."""
        return self.time_s - self._whole_s > _IN_TRANSIT_S

    def _take_fix(self, time_s: float, position: Record) -> None:
        last = self._fix
        if last and last.time_s == time_s:
            return
        lat_deg = degrees(position["lat_deg"], position["lat_e7min"])
        fix = Fix(time_s, lat_deg, degrees(position["lon_deg"], position["lon_e7min"]), False)
        if last and (step_s := time_s - last.time_s) < _TRACK_BREAK_S:
            fix = fix._replace(joined=_metres(last, fix) < _FASTEST_M_S * step_s)
        self._fix = fix
        if not fix.joined or _metres(self._track.items[-1], fix) >= _TRACK_STEP_M:
            self._track.add(fix)

    def _take_record(self, run: _Run, record: Record, late: bool) -> None:
        run_s = record.sample / run.node.rate_hz
        time_s = self._place(run, run_s)
        if record.kind == m.SECOND and record["frames"]:
            forecast = self.forecast
            known = forecast and self.status and self.status.has_speed
            force_n = record["force_max_n"]
            self._seconds.add(
                (time_s, force_n, forecast.forecast_n if forecast and known else None)
            )
            self.peaks.add(Peak(time_s, force_n, False))
        elif record.kind == m.LIMIT:
            peak = Peak(time_s, record["force_n"], bool(record["rails"]))
            self._take_hit(peak, record["level"], run.label(run_s))
        elif record.kind == m.IMPACT:
            hit = Impact.of(record, run.node.rate_hz, run.node.ice_names)
            at = run.label(hit.peak_time_s)
            self._take_hit(Peak(time_s, hit.peak_n, hit.at_least), hit.level, at, late)
            row = {name: getattr(hit, name) for name in _SHOWN} | {"run": run.node.run, "at": at}
            row["time_s"] = self._place(run, hit.peak_time_s)
            (self._hard if hit.level else self._light).add(row)
        elif line := _log_line(record, run.node):
            at = run.label(run_s)
            self._events.add({"time_s": time_s, "at": at, "level": line[0], "text": line[1]})

    def _take_hit(self, peak: Peak, level: int, at: str, late: bool = False) -> None:
        if not late or peak.time_s > self.time_s - PEAK_HOLD_S:
            self.peaks.add(peak)
        size = f"{'at least ' * peak.at_least}{peak.force_n // 100 / 10} kN"
        for name, least in (("hull_yield", m.YIELD), ("hull_ultimate", m.ULTIMATE)):
            if level >= least and peak.time_s >= self._hull_hits.get(name, (-math.inf,))[0]:
                self._hull_hits[name] = peak.time_s, f"Latest: {size} at {at}."

    def alerts(self) -> list[dict[str, Any]]:
        if not self.status:
            return []
        # While records are missing, the latest hit may be among them.
        hits = {} if self._behind() else self._hull_hits
        return words.alert_list(self.status.alerts, {name: hits[name][1] for name in hits})

    def view(self, cursors: dict[str, int]) -> dict[str, Any]:
        """The present, and the history past one viewer's `cursors`, which are moved on."""
        history = {}
        every: dict[str, Series[Any]] = {
            "seconds": self._seconds,
            "track": self._track,
            "light": self._light,
            "hard": self._hard,
            "events": self._events,
        }
        for name, series in every.items():
            if cursors.get(name) != series.total:
                added = series.since(cursors.get(name, 0))
                history[name] = {"kept": len(series.items), "added": added}
                cursors[name] = series.total
        return {"now": self._now(), "history": history}

    def _now(self) -> dict[str, Any]:
        node, status, forecast = self.node, self.status, self.forecast
        now: dict[str, Any] = {
            "source": self.source,
            "age_s": self.age_s,
            "ended": self.ended,
            "alerts": self.alerts(),
            "health": [part._asdict() for part in self._node_health + self.station_health],
        }
        if not (node and status and forecast):
            return now
        peak = self._held_peak(status)
        utc_ms = self.utc_ms
        no_key = "" if node.can_command else "no key for this boat"
        return now | {
            "boat": self._boat,
            "no_commands": "this is a replay" if self.source == "replay" else no_key,
            "time_s": self.time_s,
            "clock": "" if utc_ms is None else f"{format_time_of_day(utc_ms)[:8]} UTC",
            "strikes": status.strikes,
            "ready": status.sees_all,
            "speed_m_s": forecast.speed_m_s if status.has_speed else None,
            "forecast_n": forecast.forecast_n if status.has_speed else None,
            "advised_m_s": forecast.advised_speed_m_s,
            "scale": forecast.scale,
            "ice": status.forecast["ice"],
            "peak_n": peak and peak.force_n,
            "peak_at_least": peak and peak.at_least,
            "position": self._fix[1:3] if self._fix and status.has_fix else None,
        }

    def _held_peak(self, status: Status) -> Peak | None:
        """None while no force is being measured. With a cell at fault it is only a floor."""
        recent = [peak for peak in self.peaks.items if peak.time_s > self.time_s - PEAK_HOLD_S]
        overdue = not any(peak.time_s > self.time_s - _SECOND_OVERDUE_S for peak in recent)
        if overdue or status.health["adc"] & m.ADC_SILENT:
            return None
        doubt = status.alerts["sensor_fault"] in words.ACTIVE or any(p.at_least for p in recent)
        return max(recent, key=lambda peak: peak.force_n)._replace(at_least=doubt)


def _log_line(record: Record, node: NodeInfo) -> tuple[str, str] | None:
    if record.kind == m.ALERT:
        change = AlertChange.of(record, node.rate_hz)
        return words.alert_change(change.id, change.state)
    if record.kind != m.COMMAND or record["action"] not in _COMMANDS:
        return None
    text = _COMMANDS[record["action"]]
    if record["action"] == m.SET_ICE and 0 <= record["argument"] < len(node.ice_names):
        text += f" to “{node.ice_names[record['argument']]}”"
    return "none", f"{text} {_SOURCES.get(record['source'], '')}"


def _metres(a: Fix, b: Fix) -> float:
    east_deg = ((b.lon_deg - a.lon_deg + 180) % 360 - 180) * math.cos(math.radians(a.lat_deg))
    return _DEGREE_M * math.hypot(b.lat_deg - a.lat_deg, east_deg)
