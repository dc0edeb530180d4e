"""A run in the units and words that people use. Times are seconds from the run's power-up."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

from bowwatch.logs.archive import Run
from bowwatch.logs.clock import Clock
from bowwatch.logs.reader import Problem, Record
from bowwatch.logs.replay import IMPOSSIBLE
from bowwatch_node import NOT_BEFORE
from bowwatch_node.formats import records as r
from bowwatch_node.formats.nmea import MINUTE
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import Advisor
from bowwatch_node.kernels.popov import UNSCALED
from bowwatch_node.mailbox import Mailbox

ACTIONS = {
    m.ACKNOWLEDGE: "acknowledge",
    m.SILENCE: "silence",
    m.SET_ICE: "set_ice",
    m.NEXT_ICE: "next_ice",
    m.RESET_MARK: "reset_mark",
    m.CONFIRM_SYNC: "confirm_sync",
    m.TAKE_CHECKPOINT: "checkpoint",
}
SOURCES = {m.FROM_NODE: "node", m.FROM_BUTTON: "button", m.FROM_LINK: "link", m.FROM_NMEA: "nmea"}


def degrees(whole: int, e7min: int) -> float:
    return round(whole + e7min / (60 * MINUTE), 9)


def _name(names: list[str] | tuple[str, ...], index: int) -> str:
    return names[index] if 0 <= index < len(names) else f"#{index}"


def _known(value: int) -> int | None:
    return None if value == m.UNKNOWN else value


@dataclass(frozen=True, slots=True)
class Impact:
    """Speed, position and forecasts are from before contact, and None where there was no GPS."""

    event: int
    time_s: float
    peak_time_s: float
    duration_s: float
    peak_n: int
    cell_sum_n: int
    cell_peaks_n: tuple[int, ...]
    impulse_n_s: float
    clipped_cells: int  # a mask
    level: int  # the highest limit crossed: 0, NEAR, YIELD or ULTIMATE
    continued: bool  # a further piece of a sustained load
    speed_m_s: float | None
    lat_deg: float | None
    lon_deg: float | None
    ice: str
    published_n: int | None
    envelope_n: int | None
    scale: float

    @property
    def at_least(self) -> bool:
        """A y cell clipped, so the true peak may be higher."""
        return bool(self.clipped_cells >> m.FIRST_Y)

    @classmethod
    def of(cls, record: Record, rate_hz: int, ice_names: list[str]) -> Self:
        start = record.sample - record["frames"]
        speed = _known(record["speed_mm_s"])
        fixed = record["quality"] > 0
        return cls(
            event=record["event"],
            time_s=start / rate_hz,
            peak_time_s=(start + record["peak_frames"]) / rate_hz,
            duration_s=record["loud_frames"] / rate_hz,
            peak_n=record["peak_n"],
            cell_sum_n=record["cell_sum_n"],
            cell_peaks_n=tuple(record.cells("cell_peak_n")),
            impulse_n_s=((record["impulse_high"] << m.IMPULSE_BITS) + record["impulse_low"])
            / rate_hz,
            clipped_cells=record["clipped"],
            level=record["level"],
            continued=bool(record["flags"] & m.CONTINUED),
            speed_m_s=None if speed is None else speed / 1000,
            lat_deg=degrees(record["lat_deg"], record["lat_e7min"]) if fixed else None,
            lon_deg=degrees(record["lon_deg"], record["lon_e7min"]) if fixed else None,
            ice=_name(ice_names, record["ice"]),
            published_n=_known(record["published_n"]),
            envelope_n=_known(record["envelope_n"]),
            scale=record["scale"] / UNSCALED,
        )


@dataclass(frozen=True, slots=True)
class AlertChange:
    time_s: float
    id: str
    state: str  # V raised, S silenced, A acknowledged or a caution, U over but unacknowledged, N

    @property
    def active(self) -> bool:
        return self.state in "VSA"

    @classmethod
    def of(cls, record: Record, rate_hz: int) -> Self:
        return cls(
            record.sample / rate_hz,
            _name(alerts.NAMES, record["alert"]),
            chr(record["state"] & 127),
        )


@dataclass(frozen=True, slots=True)
class Forecast:
    time_s: float
    speed_m_s: float
    ice: str
    published_n: int
    envelope_n: int
    forecast_n: int  # what the alerts use
    advised_speed_m_s: float
    scale: float

    @classmethod
    def of(cls, record: Record, rate_hz: int, ice_names: list[str]) -> Self:
        return cls(
            record.sample / rate_hz,
            record["speed_mm_s"] / 1000,
            _name(ice_names, record["ice"]),
            record["published_n"],
            record["envelope_n"],
            record["forecast_n"],
            record["advised_speed_mm_s"] / 1000,
            record["scale"] / UNSCALED,
        )


@dataclass(frozen=True, slots=True)
class TrackPoint:
    time_s: float
    lat_deg: float
    lon_deg: float
    quality: int  # as in GGA: 1 GPS, 2 differential, 4 and 5 RTK
    speed_m_s: float | None

    @classmethod
    def of(cls, record: Record, rate_hz: int, speed_m_s: float | None) -> Self:
        return cls(
            record.sample / rate_hz,
            degrees(record["lat_deg"], record["lat_e7min"]),
            degrees(record["lon_deg"], record["lon_e7min"]),
            record["quality"],
            speed_m_s,
        )


@dataclass(frozen=True, slots=True)
class Second:
    """The extremes of panel force over the second that ends at `time_s`."""

    time_s: float
    min_n: int
    max_n: int


@dataclass(frozen=True, slots=True)
class Command:
    time_s: float
    action: str
    argument: int
    source: str


@dataclass
class Voyage:
    run: Run
    clock: Clock
    duration_s: float = 0
    injected: bool = False  # the samples came from a bench, not from the boat's cells
    impacts: list[Impact] = field(default_factory=list)
    alerts: list[AlertChange] = field(default_factory=list)
    forecasts: list[Forecast] = field(default_factory=list)
    track: list[TrackPoint] = field(default_factory=list)
    seconds: list[Second] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)  # start and length
    notes: list[dict[str, Any]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)


def _catch_up(voyage: Voyage, checkpoint: Record, known: dict[str, str], advisor: Advisor) -> None:
    """Take from a checkpoint what the records before it would have told, were any lost."""
    advisor.restore(checkpoint.values[1:])
    voyage.injected |= advisor.injected()
    for index, alert in enumerate(alerts.NAMES):
        state = chr(advisor.alerts.state_of(1 << index))
        if known.get(alert, "N") != state:
            known[alert] = state
            voyage.alerts.append(AlertChange(checkpoint.sample / voyage.run.rate_hz, alert, state))


def read_voyage(run: Run) -> Voyage:
    rate_hz = run.rate_hz
    ice_names = run.header.get("ice") or [ice["name"] for ice in run.settings.get("ice", [])]
    voyage = Voyage(run, Clock(rate_hz, run.header.get("not_before", NOT_BEFORE)))
    voyage.injected = str(run.header.get("platform")).startswith("bench")
    speed: Record | None = None
    states: dict[str, str] = {}
    advisor = None
    with suppress(*IMPOSSIBLE):  # a config that is lost or unsound; `verify` says so
        advisor = Advisor(run.settings, Mailbox(2))
    for record in run.records():
        if isinstance(record, Problem):
            voyage.problems.append(record)
            continue
        kind, time_s = record.kind, record.sample / rate_hz
        voyage.duration_s = max(voyage.duration_s, time_s)
        if kind == m.SECOND and record["frames"]:
            voyage.seconds.append(Second(time_s, record["force_min_n"], record["force_max_n"]))
        elif kind == m.SPEED:
            speed = record
        elif kind == m.FORECAST:
            voyage.forecasts.append(Forecast.of(record, rate_hz, ice_names))
        elif kind == m.POSITION:
            voyage.clock.add(record)
            fresh = speed and record.sample - speed.sample < 3 * rate_hz
            speed_m_s = speed["speed_mm_s"] / 1000 if speed and fresh else None
            voyage.track.append(TrackPoint.of(record, rate_hz, speed_m_s))
        elif kind == m.IMPACT:
            voyage.impacts.append(Impact.of(record, rate_hz, ice_names))
        elif kind == m.ALERT:
            voyage.alerts.append(AlertChange.of(record, rate_hz))
            states[voyage.alerts[-1].id] = voyage.alerts[-1].state
        elif kind == m.COMMAND:
            action = ACTIONS.get(record["action"], "unknown")
            source = SOURCES.get(record["source"], "unknown")
            voyage.commands.append(Command(time_s, action, record["argument"], source))
        elif kind == m.GAP:
            voyage.gaps.append((time_s, record["frames"] / rate_hz))
        elif kind == m.BOOT:
            voyage.injected |= bool(record["injected"])
        elif kind == m.CHECKPOINT and advisor:
            _catch_up(voyage, record, states, advisor)
        elif kind == r.NOTE:
            voyage.notes.append(record.facts)
    return voyage
