"""A run in the units and words that people use. Times are seconds from the run's power-up."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from bowwatch.logs.archive import Run
from bowwatch.logs.clock import Clock
from bowwatch.logs.coverage import degrees as degrees
from bowwatch.logs.packed import PackedList
from bowwatch.logs.reader import Problem, Record
from bowwatch.logs.replay import IMPOSSIBLE, advisor_for
from bowwatch_node import NOT_BEFORE
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import alerts, layout
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.popov import UNSCALED

if TYPE_CHECKING:
    from bowwatch.logs.kernel1.advisor import Advisor as Advisor1
    from bowwatch_node.kernels.advisor import Advisor

ACTIONS = {
    m.ACKNOWLEDGE: "acknowledge",
    m.SILENCE: "silence",
    m.SET_ICE: "set_ice",
    m.NEXT_ICE: "next_ice",
    m.RESET_MARK: "reset_mark",
    m.CONFIRM_SYNC: "confirm_sync",
    m.TAKE_CHECKPOINT: "checkpoint",
    m.REZERO: "rezero",
}
_BY_PANEL = ("panel_min_n", "panel_max_n")
_TRIAL_NORMAL_CELLS = (1 << m.CELLS) - (1 << m.FIRST_Y)
SOURCES = {m.FROM_NODE: "node", m.FROM_BUTTON: "button", m.FROM_LINK: "link", m.FROM_NMEA: "nmea"}


def _name(names: list[str] | tuple[str, ...], index: int) -> str:
    return names[index] if 0 <= index < len(names) else f"#{index}"


def _known(value: int) -> int | None:
    return None if value == m.UNKNOWN else value


def _known_m_s(speed_mm_s: int) -> float | None:
    return None if speed_mm_s == m.UNKNOWN else speed_mm_s / 1000


def _position(record: Record) -> tuple[float, float] | tuple[None, None]:
    if record["quality"] <= 0:
        return None, None
    lat_deg = degrees(record["lat_deg"], record["lat_e7min"])
    return lat_deg, degrees(record["lon_deg"], record["lon_e7min"])


def _normal_cells(settings: dict[str, Any] | None, panel: int) -> int:
    if settings and "panels" in settings:
        try:
            own = settings["panels"][panel]
            return sum(1 << cell for cell in range(layout.MOST_CELLS)[own["normal"] : own["end"]])
        except IMPOSSIBLE:
            return (1 << layout.MOST_CELLS) - 1
    return _TRIAL_NORMAL_CELLS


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
    panel: int = 0  # its place in `layout.panels`
    suspect: bool = False  # too short to be ice
    square_n: int | None = None  # the forecast for the stem
    normal_cells: int = _TRIAL_NORMAL_CELLS  # a mask of those that add up to the panel's force

    @property
    def at_least(self) -> bool:
        """A normal cell clipped, so the true peak may be higher."""
        return bool(self.clipped_cells & self.normal_cells)

    @classmethod
    def of(
        cls,
        record: Record,
        rate_hz: int,
        ice_names: list[str],
        settings: dict[str, Any] | None = None,
    ) -> Self:
        """Without `settings`, the cells are taken to be laid out as on the trial boat."""
        start = record.sample - record["frames"]
        lat_deg, lon_deg = _position(record)
        cells = settings.get("cells") if settings else None
        width = len(cells) if isinstance(cells, list) else None
        return cls(
            event=record["event"],
            time_s=start / rate_hz,
            peak_time_s=(start + record["peak_frames"]) / rate_hz,
            duration_s=record["loud_frames"] / rate_hz,
            peak_n=record["peak_n"],
            cell_sum_n=record["cell_sum_n"],
            cell_peaks_n=tuple(record.cells("cell_peak_n")[:width]),
            impulse_n_s=((record["impulse_high"] << m.IMPULSE_BITS) + record["impulse_low"])
            / rate_hz,
            clipped_cells=record["clipped"],
            level=record["level"],
            continued=bool(record["flags"] & m.CONTINUED),
            speed_m_s=_known_m_s(record["speed_mm_s"]),
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            ice=_name(ice_names, record["ice"]),
            published_n=_known(record["published_n"]),
            envelope_n=_known(record["envelope_n"]),
            scale=record["scale"] / UNSCALED,
            panel=record["panel"],
            suspect=bool(record["flags"] & m.SUSPECT),
            square_n=_known(record["square_n"]),
            normal_cells=_normal_cells(settings, record["panel"]),
        )


@dataclass(frozen=True, slots=True)
class Shock:
    """A hit as the motion sensor felt it. Its force is an estimate."""

    number: int
    time_s: float  # of its start
    duration_s: float
    zone: str
    force_n: int
    at_least: bool  # the sensor clipped, or lost samples
    impulse_n_s: int
    x_m: float
    y_m: float
    mass_kg: int | None  # that the hull met, where the speed was known
    floe_kg: int
    speed_m_s: float | None
    level: int
    event: int  # the panel's impact that was the same hit, or 0
    panel_peak_n: int
    lat_deg: float | None
    lon_deg: float | None
    ice: str

    @classmethod
    def of(cls, record: Record, rate_hz: int, ice_names: list[str]) -> Self:
        lat_deg, lon_deg = _position(record)
        return cls(
            number=record["number"],
            time_s=(record.sample - record["age_frames"]) / rate_hz,
            duration_s=record["length_frames"] / rate_hz,
            zone=_name(layout.ZONES, record["zone"]),
            force_n=record["force_n"],
            at_least=bool(record["flags"] & (m.SHOCK_CLIPPED | m.SHOCK_BROKEN)),
            impulse_n_s=record["impulse_n_s"],
            x_m=record["x_mm"] / 1000,
            y_m=record["y_mm"] / 1000,
            mass_kg=record["mass_kg"] if record["mass_kg"] > 0 else None,
            floe_kg=record["floe_kg"],
            speed_m_s=_known_m_s(record["speed_mm_s"]),
            level=record["level"],
            event=record["event"],
            panel_peak_n=record["panel_peak_n"],
            lat_deg=lat_deg,
            lon_deg=lon_deg,
            ice=_name(ice_names, record["ice"]),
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
    # Kernel 1 had no forecast for the stem
    square_n: int | None = None
    square_speed_m_s: float | None = None
    band: int | None = None  # GREEN_BAND, AMBER_BAND or WARNING_BAND
    panel: int = 0  # the one nearest its limit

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
            _known(record["square_n"]),
            _known_m_s(record["square_speed_mm_s"]),
            _known(record["band"]),
            record["panel"],
        )


@dataclass(frozen=True, slots=True)
class TrackPoint:
    time_s: float
    lat_deg: float
    lon_deg: float
    quality: int  # as in GGA: 1 GPS, 2 differential, 4 and 5 RTK
    speed_m_s: float | None
    course_deg: float | None = None

    @classmethod
    def of(cls, record: Record, rate_hz: int, speed_m_s: float | None) -> Self:
        course_cdeg = _known(record["course_cdeg"])
        return cls(
            record.sample / rate_hz,
            degrees(record["lat_deg"], record["lat_e7min"]),
            degrees(record["lon_deg"], record["lon_e7min"]),
            record["quality"],
            speed_m_s,
            None if course_cdeg is None else course_cdeg / 100,
        )


@dataclass(frozen=True, slots=True)
class Second:
    """The extremes of panel force over the second that ends at `time_s`."""

    time_s: float
    min_n: int
    max_n: int
    panel_min_n: tuple[int, ...] = ()  # for each panel, where there are several
    panel_max_n: tuple[int, ...] = ()

    @classmethod
    def of(cls, record: Record, rate_hz: int, panels: int) -> Self:
        each = [tuple(record.cells(label)[:panels]) for label in _BY_PANEL if panels > 1]
        return cls(record.sample / rate_hz, record["force_min_n"], record["force_max_n"], *each)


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
    shocks: list[Shock] = field(default_factory=list)
    pulled_cells: set[str] = field(default_factory=set)  # that read a hit as a pull


def _catch_up(
    voyage: Voyage, checkpoint: Record, known: dict[str, str], advisor: "Advisor | Advisor1"
) -> None:
    """Take from a checkpoint what the records before it would have told, were any lost."""
    advisor.restore(checkpoint.values[1:])
    voyage.injected |= advisor.injected()
    for index, alert in enumerate(alerts.NAMES):
        state = chr(advisor.alerts.state_of(1 << index))
        if known.get(alert, "N") != state:
            known[alert] = state
            voyage.alerts.append(AlertChange(checkpoint.sample / voyage.run.rate_hz, alert, state))


def read_voyage(run: Run, packed: bool = False) -> Voyage:
    """If `packed`, the long lists are PackedLists, which take little memory."""
    rate_hz = run.rate_hz
    ice_names = run.header.get("ice") or [ice["name"] for ice in run.settings.get("ice", [])]
    voyage = Voyage(run, Clock(rate_hz, run.header.get("not_before", NOT_BEFORE)))
    for name in ("impacts", "shocks", "forecasts", "track", "seconds") if packed else ():
        setattr(voyage, name, PackedList())
    voyage.injected = str(run.header.get("platform")).startswith("bench")
    speed: Record | None = None
    states: dict[str, str] = {}
    advisor = None
    panels, cells = 1, list[str]()
    with suppress(*IMPOSSIBLE):  # a config that is lost or unsound; `verify` says so
        advisor = advisor_for(run.settings)
        panels, cells = len(layout.panels(run.settings)), layout.cell_names(run.settings)
    for record in run.records():
        if isinstance(record, Problem):
            voyage.problems.append(record)
            continue
        kind, time_s = record.kind, record.sample / rate_hz
        voyage.duration_s = max(voyage.duration_s, time_s)
        if kind == m.SECOND and record["frames"]:
            voyage.seconds.append(Second.of(record, rate_hz, panels))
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
            voyage.impacts.append(Impact.of(record, rate_hz, ice_names, run.settings))
        elif kind == m.SHOCK:
            voyage.shocks.append(Shock.of(record, rate_hz, ice_names))
        elif kind == m.ALERT:
            voyage.alerts.append(AlertChange.of(record, rate_hz))
            states[voyage.alerts[-1].id] = voyage.alerts[-1].state
        elif kind == m.COMMAND:
            action = ACTIONS.get(record["action"], "unknown")
            source = SOURCES.get(record["source"], "unknown")
            voyage.commands.append(Command(time_s, action, record["argument"], source))
        elif kind == m.HEALTH:
            voyage.pulled_cells |= {it for i, it in enumerate(cells) if record["pulled"] >> i & 1}
        elif kind == m.GAP:
            voyage.gaps.append((time_s, record["frames"] / rate_hz))
        elif kind == m.BOOT:
            voyage.injected |= bool(record["injected"])
        elif kind == m.CHECKPOINT and advisor:
            with suppress(*IMPOSSIBLE):
                _catch_up(voyage, record, states, advisor)
        elif kind == r.NOTE:
            voyage.notes.append(record.facts)
    return voyage
