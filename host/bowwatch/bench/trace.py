"""What a node was seen to do, on the bench's clock, across any power cuts."""

from dataclasses import dataclass, field
from typing import Self

from bowwatch.bench.targets import Observation
from bowwatch.config.compiler import Settings
from bowwatch.logs import Record
from bowwatch.logs.voyage import AlertChange, Forecast, Impact, Second, Shock
from bowwatch_node.boards.bench.rig import LAMPS
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m


@dataclass
class Trace:
    rate_hz: int
    presets: list[str]
    time_s: float = 0
    injected: bool = False
    impacts: list[Impact] = field(default_factory=list)
    alerts: list[AlertChange] = field(default_factory=list)  # every change of state
    raised: list[AlertChange] = field(default_factory=list)  # those that made an alert active
    active: set[str] = field(default_factory=set)
    forecasts: list[Forecast] = field(default_factory=list)
    seconds: list[Second] = field(default_factory=list)
    speeds: list[tuple[float, float]] = field(default_factory=list)  # time and m/s
    lamps: list[tuple[float, int]] = field(default_factory=list)  # time and mask, at each change
    shocks: list[Shock] = field(default_factory=list)
    zeroings: list[tuple[float, int]] = field(default_factory=list)  # time and outcome
    settings: Settings | None = None  # without them, the cells are the trial boat's

    @classmethod
    def for_settings(cls, settings: Settings) -> Self:
        return cls(settings["rate_hz"], [ice["name"] for ice in settings["ice"]], settings=settings)

    def add(self, observation: Observation) -> None:
        clock, kind, values = observation
        self.time_s = max(self.time_s, clock / self.rate_hz)
        if kind == LAMPS:
            self.lamps.append((clock / self.rate_hz, values[0]))
        elif kind >= m.BOOT:
            cells = len(self.settings["cells"]) if self.settings else None
            self._take(Record(kind, values, sample=clock, cell_count=cells))

    def lamp(self, name: str) -> list[tuple[float, bool]]:
        """Each time that one lamp came on or went out."""
        changes = [(0.0, False)]
        for time_s, mask in self.lamps:
            lit = bool(mask >> lamps.NAMES.index(name) & 1)
            if lit != changes[-1][1]:
                changes.append((time_s, lit))
        return changes

    def _take(self, record: Record) -> None:
        kind, time_s = record.kind, record.sample / self.rate_hz
        if kind == m.BOOT:
            self.injected = bool(record["injected"])
            # The node starts afresh, and raises again whatever it remembers.
            for alert in sorted({change.id for change in self.alerts}):
                self._change(AlertChange(time_s, alert, "N"))
        elif kind == m.ALERT:
            self._change(AlertChange.of(record, self.rate_hz))
        elif kind == m.IMPACT:
            self.impacts.append(Impact.of(record, self.rate_hz, self.presets, self.settings))
        elif kind == m.FORECAST:
            self.forecasts.append(Forecast.of(record, self.rate_hz, self.presets))
        elif kind == m.SHOCK:
            self.shocks.append(Shock.of(record, self.rate_hz, self.presets))
        elif kind == m.ZEROED:
            self.zeroings.append((time_s, record["outcome"]))
        elif kind == m.SPEED:
            self.speeds.append((time_s, record["speed_mm_s"] / 1000))
        elif kind == m.SECOND and record["frames"]:
            self.seconds.append(Second(time_s, record["force_min_n"], record["force_max_n"]))

    def _change(self, change: AlertChange) -> None:
        self.alerts.append(change)
        if not change.active:
            self.active.discard(change.id)
        elif change.id not in self.active:
            self.active.add(change.id)
            self.raised.append(change)
