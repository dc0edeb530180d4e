"""What the station knows of the boat, in bounded memory.

Times are seconds on one line that runs on across the node's reboots.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from bowwatch.link import Connected, Event, NodeInfo, Status, Telemetry
from bowwatch.link.advice import Advice
from bowwatch.logs import Record
from bowwatch.logs.clock import DAY_S, format_time_of_day
from bowwatch.logs.voyage import Forecast
from bowwatch.moved import moved_to
from bowwatch.station import words
from bowwatch.station.boat import describe_boat
from bowwatch.station.hits import Hits
from bowwatch.station.navigation import Place, Track
from bowwatch.station.series import Series
from bowwatch.words import ACTIVE, force
from bowwatch_node.kernels import messages as m

__getattr__ = moved_to("bowwatch.station.navigation", "Fix")

STALE_S = 2.8  # so that a screen or a feed that looks a moment later still says so by 3 s
PEAK_HOLD_S = 10
_SECOND_OVERDUE_S = 2.5
_IN_TRANSIT_S = 1.5
_RUNS_KEPT = 16


class Peak(NamedTuple):
    time_s: float
    force_n: int
    at_least: bool
    panel: int = 0
    suspect: bool = False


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
    """`source` is "live", "demo" or "replay"; a live node that is fed test signals overrides it.

    Data ages by `source_clock` where that differs from `clock`, as in a replay. `hulls` has the
    size and top speed of boats, by name, for a released node, which tells neither.
    """

    def __init__(
        self,
        source: str,
        clock: Callable[[], float] = time.monotonic,
        source_clock: Callable[[], float] | None = None,
        hulls: Mapping[str, Mapping[str, int]] | None = None,
    ) -> None:
        self.clock = clock
        self.limits: dict[str, int] = {}
        self.station_health: list[words.Part] = []
        self.standby: Place | None = None
        self.peaks: Series[Peak] = Series(256)
        self._source = source
        self._source_clock = source_clock or clock
        self._hulls = hulls or {}
        self._track = Track()
        self._hits = Hits()
        self._seconds: Series[tuple[float, int, int | None]] = Series(3600)
        self._events: Series[dict[str, Any]] = Series(200)
        self._history: dict[str, Series[Any]] = {
            "seconds": self._seconds,
            "track": self._track.points,
            "events": self._events,
            **self._hits.series,
        }
        self.forget()

    def forget(self) -> None:
        """Start again from nothing, as a replay that is wound back does."""
        self.node: NodeInfo | None = None
        self.status: Status | None = None
        self.forecast: Forecast | None = None
        self.advice: Advice | None = None
        self.time_s = 0.0
        self.ended = False  # a replay is over
        self._boat: dict[str, Any] = {}
        self._node_health: list[words.Part] = []
        self._causes: dict[str, str] = {}  # of faults, kept until each is over and acknowledged
        self._runs: dict[str, _Run] = {}
        self._arrived_s: float | None = None  # of the last status
        self._sent_s: float | None = None  # of the last whose lag was known
        self._whole_s = -math.inf  # when no record was last missing
        self._track.clear()
        self._hits.forget_causes()
        for series in (self.peaks, *self._history.values()):
            series.clear()

    @property
    def source(self) -> str:
        injected = self._source == "live" and self.node and self.node.injected
        return "injected" if injected else self._source

    @property
    def age_s(self) -> float | None:
        """Since the node sent the last status, and not merely since that arrived."""
        sent_s = self._sent_s if self.node and self.status else None
        return None if sent_s is None else self._source_clock() - sent_s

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
        if node.boat != self._boat.get("name", node.boat):
            self.forget()  # another boat's hits and position would pass for this one's
        before, self.node = self.node, None  # and so it stays, if the settings make no sense
        if not before or node.run != before.run:
            self.status = self.forecast = self.advice = None
            self._node_health, self._causes = [], {}
            self.peaks.clear()
        self._boat = describe_boat(node, self._hulls.get(node.boat))
        self.limits = self._boat["limits"]
        self.node = node
        self._runs[node.run] = self._runs.pop(node.run, _Run(node))
        for old in list(self._runs)[:-_RUNS_KEPT]:
            del self._runs[old]

    def _place(self, run: _Run, run_s: float) -> float:
        if run.start_s is None:
            arrived_s = self._arrived_s
            silent_s = run_s if arrived_s is None else self._source_clock() - arrived_s
            run.start_s = self.time_s + silent_s - run_s
        return round(run.start_s + run_s, 3)

    def _when(self, run: _Run, run_s: float) -> tuple[float, str]:
        return self._place(run, run_s), run.label(run_s)

    def _take_status(self, run: _Run, status: Status) -> None:
        rate_hz = run.node.rate_hz
        self._node_health = words.node_health(status, self._boat["cells"])
        causes = self._causes | words.alert_causes(status, self._boat["cells"])
        self._causes = {name: it for name, it in causes.items() if status.alerts[name] != "N"}
        self.forecast = Forecast.of(status.forecast, rate_hz, run.node.ice_names)
        self.advice = Advice.of(status, self._boat["top_speed_m_s"])
        self.time_s = self._place(run, status.sample / rate_hz)
        self.status = status
        if not status.missing:
            self._whole_s = self.time_s
        if self._behind():
            self._node_health.append(
                words.Part("Log", "waiting", f"{status.missing} to catch up on")
            )
        self._arrived_s = self._source_clock()
        if status.lag_s is not None:
            self._sent_s = self._arrived_s - status.lag_s
        if position := status.position:
            utc_s = position["utc_ms"] / 1000 - position.sample / rate_hz
            # A fix is read a varying time after its moment, which must not set the clock back.
            if run.utc_s is None or (run.utc_s - utc_s) % DAY_S > _IN_TRANSIT_S:
                run.utc_s = utc_s
            self._track.take(run.node.run, self._place(run, position.sample / rate_hz), position)

    def _behind(self) -> bool:
        """A status often counts a record that is still on its way, which is no cause for remark."""
        return self.time_s - self._whole_s > _IN_TRANSIT_S

    def _take_record(self, run: _Run, record: Record, late: bool) -> None:
        node, when = run.node, partial(self._when, run)
        time_s = self._place(run, record.sample / node.rate_hz)
        if record.kind == m.SECOND and record["frames"]:
            self._take_second(time_s, record)
        elif record.kind == m.LIMIT:
            self._hits.take_limit(record, node, when)
            self.peaks.add(Peak(time_s, record["force_n"], bool(record["rails"]), record["panel"]))
        elif record.kind == m.IMPACT:
            hit = self._hits.take_impact(record, node, when)
            if not late or time_s > self.time_s - PEAK_HOLD_S:
                peak = Peak(time_s, hit["peak_n"], hit["at_least"], hit["panel"], hit["suspect"])
                self.peaks.add(peak)
        elif record.kind == m.SHOCK:
            self._hits.take_shock(record, node, when)
        elif line := words.log_line(record, node):
            at = run.label(record.sample / node.rate_hz)
            self._events.add({"time_s": time_s, "at": at, "level": line[0], "text": line[1]})

    def _take_second(self, time_s: float, second: Record) -> None:
        known = self.forecast if self.status and self.status.has_speed else None
        self._seconds.add((time_s, second["force_max_n"], known.forecast_n if known else None))
        panels = len(self._boat["panels"])
        forces_n = second.cells("panel_max_n")[:panels] if panels > 1 else [second["force_max_n"]]
        for panel, force_n in enumerate(forces_n):
            self.peaks.add(Peak(time_s, force_n, False, panel))

    def alerts(self) -> list[dict[str, Any]]:
        if not self.status:
            return []
        # While records are missing, the latest hit may be among them.
        causes = {} if self._behind() else self._hits.causes()
        return words.alert_list(self.status.alerts, causes | self._causes)

    def view(self, cursors: dict[str, int]) -> dict[str, Any]:
        """The present, and the history past one viewer's `cursors`, which are moved on."""
        history = {name: series.news(cursors, name) for name, series in self._history.items()}
        return {"now": self._now(), "history": {name: it for name, it in history.items() if it}}

    def _now(self) -> dict[str, Any]:
        node, status, forecast, advice = self.node, self.status, self.forecast, self.advice
        silent_s = math.inf if self._arrived_s is None else self._source_clock() - self._arrived_s
        now: dict[str, Any] = {
            "source": self.source,
            "age_s": self.age_s,
            "lag_s": status.lag_s if status and silent_s < STALE_S else None,
            "ended": self.ended,
            "alerts": self.alerts(),
            "health": [part._asdict() for part in self._node_health + self.station_health],
            "last_fix": self._track.view(self.time_s, self.standby),
            "standby": self.standby,
        }
        if not (node and status and forecast and advice):
            return now
        peak, utc_ms, fix = self._held_peak(status), self.utc_ms, self._track.last
        has_square = status.has_speed and advice.knows_square
        forces_n = {
            "peak": peak and peak.force_n,
            "forecast": forecast.forecast_n if status.has_speed else None,
            "square": status.forecast["square_n"] if has_square else None,
        }
        texts = {name: force(max(0, it)) for name, it in forces_n.items() if it is not None}
        if peak:
            texts["peak"] = force(max(0, peak.force_n), peak.at_least, suspect=peak.suspect)
        no_key = "" if node.can_command else "no key for this boat"
        return (
            now
            | {f"{name}_n": newtons for name, newtons in forces_n.items()}
            | {
                "boat": self._boat,
                "no_commands": "this is a replay" if self.source == "replay" else no_key,
                "time_s": self.time_s,
                "clock": "" if utc_ms is None else f"{format_time_of_day(utc_ms)[:8]} UTC",
                "strikes": status.strikes,
                "ready": status.sees_all,
                "speed_m_s": forecast.speed_m_s if status.has_speed else None,
                "advised_m_s": advice.advised_m_s,
                "square_m_s": advice.square_m_s,
                "band": advice.band,
                "stop": advice.stop,
                "scale": forecast.scale,
                "ice": status.forecast["ice"],
                "force_texts": texts,
                "forecast_panel": status.forecast["panel"],
                "peak_panel": peak and peak.panel,
                "peak_at_least": peak and peak.at_least,
                "position": fix.place if fix and status.has_fix else None,
            }
        )

    def _held_peak(self, status: Status) -> Peak | None:
        """The force nearest its panel's limit, or None while none is being measured.

        With a cell at fault it is only a floor.
        """
        recent = [peak for peak in self.peaks.items if peak.time_s > self.time_s - PEAK_HOLD_S]
        overdue = not any(peak.time_s > self.time_s - _SECOND_OVERDUE_S for peak in recent)
        if overdue or status.health["adc"] & m.ADC_SILENT:
            return None
        yields_n = [max(1, panel["limits"]["yield_n"]) for panel in self._boat["panels"]]
        held = max(recent, key=lambda peak: (peak.force_n / yields_n[peak.panel], peak.suspect))
        doubt = status.alerts["sensor_fault"] in ACTIVE or any(p.at_least for p in recent)
        return held._replace(at_least=doubt)
