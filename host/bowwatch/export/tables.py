"""The exported tables. Each column's name ends in its unit, and new columns go at the end."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, repeat
from math import isnan
from operator import attrgetter
from typing import Any, Literal

from bowwatch import words
from bowwatch.logs import Problem, Voyage, read_waveform
from bowwatch.logs.replay import IMPOSSIBLE
from bowwatch.logs.shocks import COLUMNS as MOTION_COLUMNS
from bowwatch.logs.shocks import read_shock
from bowwatch_node.kernels import layout

Kind = Literal["text", "whole", "number", "flag", "utc"]
Columns = dict[str, Kind]
Rows = list[tuple[Any, ...]]

_BATCH = 10_000
_UNITS = (
    *(("_m_s", "m/s"), ("_m_s2", "m/s2"), ("_deg_s", "degree/s"), ("_n_s", "N s"), ("_n", "N")),
    *(("_s", "s"), ("_deg", "degree"), ("_m", "m"), ("_kg", "kg")),
)
# Scripts match these values, so three keep their first spelling.
_STATES = words.STATES | {"A": "steady", "U": "rectified", "N": "normal"}
_BANDS = dict(enumerate(("green", "amber", "warning")))
_RUN: Columns = {"boat": "text", "run": "text", "injected": "flag"}
_BAND: Columns = {"band": "text"}
_PANEL: Columns = {"panel": "text"}
_WHEN: Columns = _RUN | {"time_s": "number", "utc": "utc"}


@dataclass(frozen=True)
class Table:
    name: str
    columns: Columns
    batches: Callable[[Voyage], Iterator[Rows]]


def unit_of(column: str) -> str | None:
    return next((unit for ending, unit in _UNITS if column.endswith(ending)), None)


def tables_for(voyages: list[Voyage]) -> tuple[Table, ...]:
    """Impacts come first. A cell has a column if any run had it, which is empty for the others."""
    cells = list(dict.fromkeys(name for voyage in voyages for name in _cell_names(voyage)))
    cells = cells or layout.cell_names({})
    panels = list(dict.fromkeys(name for voyage in voyages for name in _panel_names(voyage)))
    panels = panels if len(panels) > 1 else []
    impact = _WHEN | _IMPACT | _each(cells, "peak_n", "whole", _IMPACT) | _IMPACT_MORE
    sample = _RUN | _SAMPLE | _each(cells, "n", "number", _SAMPLE) | _PANEL
    second = _WHEN | _SECOND | _each(panels, "max_n", "whole", _SECOND)
    tables = (
        Table("impacts", impact, partial(_impacts, cells)),
        Table("waveforms", sample, partial(_waveforms, cells)),
        Table("alerts", _WHEN | {"alert": "text", "state": "text"}, _alerts),
        Table("track", _WHEN | _TRACK, _track),
        Table("seconds", second, partial(_seconds, panels)),
        Table("forecasts", _WHEN | _FORECAST | _BAND | _PANEL, _forecasts),
    )
    if any(voyage.shocks or "motion" in voyage.run.settings for voyage in voyages):
        return (*tables, SHOCKS, Table("shock_samples", _RUN | _SHOCK_SAMPLE, _shock_samples))
    return tables


def _each(names: list[str], ending: str, kind: Kind, taken: Columns) -> Columns:
    """A name of the user's choosing must not replace one of the table's own columns."""
    return {f"{'_' * (f'{name}_{ending}' in taken)}{name}_{ending}": kind for name in names}


def _cell_names(voyage: Voyage) -> list[str]:
    try:
        return list(map(str, layout.cell_names(voyage.run.settings)))
    except IMPOSSIBLE:
        return []


def _panel_names(voyage: Voyage) -> dict[str, int]:
    try:
        return {str(it["name"]): at for at, it in enumerate(layout.panels(voyage.run.settings))}
    except IMPOSSIBLE:
        return {}


def _panel_of(voyage: Voyage) -> Callable[[int], str | None]:
    return {at: name for name, at in _panel_names(voyage).items()}.get


def _placed(wanted: list[str], names: Iterable[str], values: Iterable[Any]) -> Iterator[Any]:
    return map(dict(zip(names, values, strict=False)).get, wanted)


def _run(voyage: Voyage) -> tuple[Any, ...]:
    return str(voyage.run.header.get("boat", "")), voyage.run.name, voyage.injected


def _timed(voyage: Voyage, items: Iterable[Any], row: Callable[[Any], Any]) -> Iterator[Rows]:
    """For each item the columns of `_WHEN`, and then its `row`."""
    run = _run(voyage)
    rows = ((*run, it.time_s, voyage.clock.utc(it.time_s), *row(it)) for it in items)
    while batch := list(islice(rows, _BATCH)):
        yield batch


_IMPACT: Columns = {
    "event": "whole",
    "peak_n": "whole",
    "at_least": "flag",
    "cell_sum_n": "whole",
    "peak_time_s": "number",
    "duration_s": "number",
    "impulse_n_s": "number",
    "continued": "flag",
    "speed_m_s": "number",
    "lat_deg": "number",
    "lon_deg": "number",
    "ice": "text",
    "published_n": "whole",
    "envelope_n": "whole",
}
_IMPACT_MORE: Columns = {"panel": "text", "suspect": "flag", "square_n": "whole"}


def _impacts(cells: list[str], voyage: Voyage) -> Iterator[Rows]:
    own, panel_of, fields = _cell_names(voyage), _panel_of(voyage), attrgetter(*_IMPACT)
    return _timed(
        voyage,
        voyage.impacts,
        lambda hit: (
            *fields(hit),
            *_placed(cells, own, hit.cell_peaks_n),
            *(panel_of(hit.panel), hit.suspect, hit.square_n),
        ),
    )


_SAMPLE: Columns = {"event": "whole", "time_s": "number", "panel_n": "number"}


def _waveforms(cells: list[str], voyage: Voyage) -> Iterator[Rows]:
    run, own = voyage.run, _cell_names(voyage)
    for hit in voyage.impacts:
        if run.settings and hit.event in run.waveforms:
            waveform = read_waveform(run.waveforms[hit.event])
            voyage.problems.extend(waveform.problems)
            times = (hit.time_s + waveform.offsets() / run.rate_hz).round(7)
            forces = waveform.forces(run.settings)
            panel = layout.panels(run.settings)[hit.panel]
            total = forces[:, panel["normal"] : panel["end"]].sum(axis=1).round(1)
            each = _placed(cells, own, forces.round(1).T.tolist())
            columns = (times.tolist(), total.tolist(), *(it or repeat(None) for it in each))
            start, end = (*_run(voyage), hit.event), (str(panel["name"]),)
            yield [start + row + end for row in zip(*columns, strict=False)]


def _alerts(voyage: Voyage) -> Iterator[Rows]:
    return _timed(voyage, voyage.alerts, lambda it: (it.id, _STATES.get(it.state, it.state)))


_TRACK: Columns = {
    "lat_deg": "number",
    "lon_deg": "number",
    "speed_m_s": "number",
    "quality": "whole",
    "course_deg": "number",
}


def _track(voyage: Voyage) -> Iterator[Rows]:
    return _timed(voyage, voyage.track, attrgetter(*_TRACK))


_SECOND: Columns = {"min_n": "whole", "max_n": "whole"}


def _seconds(panels: list[str], voyage: Voyage) -> Iterator[Rows]:
    own = _panel_names(voyage)
    return _timed(
        voyage,
        voyage.seconds,
        lambda it: (it.min_n, it.max_n, *_placed(panels, own, it.panel_max_n or [it.max_n])),
    )


_FORECAST: Columns = {
    "speed_m_s": "number",
    "ice": "text",
    "forecast_n": "whole",
    "square_n": "whole",
    "advised_speed_m_s": "number",
    "square_speed_m_s": "number",
    "scale": "number",
}


def _forecasts(voyage: Voyage) -> Iterator[Rows]:
    panel_of, fields = _panel_of(voyage), attrgetter(*_FORECAST)
    return _timed(
        voyage, voyage.forecasts, lambda it: (*fields(it), _BANDS.get(it.band), panel_of(it.panel))
    )


# Each column's kind, and the field of a Shock that it holds
_SHOCK: dict[str, tuple[Kind, str]] = {
    "shock": ("whole", "number"),
    "zone": ("text", "zone"),
    "estimated_force_n": ("whole", "force_n"),
    "at_least": ("flag", "at_least"),
    "duration_s": ("number", "duration_s"),
    "impulse_n_s": ("number", "impulse_n_s"),
    "x_m": ("number", "x_m"),
    "y_m": ("number", "y_m"),
    "mass_kg": ("whole", "mass_kg"),
    "speed_m_s": ("number", "speed_m_s"),
    "lat_deg": ("number", "lat_deg"),
    "lon_deg": ("number", "lon_deg"),
    "ice": ("text", "ice"),
}
_SHOCK_MORE: Columns = {"floe_kg": "whole", "event": "whole", "panel_peak_n": "whole"}


def _shocks(voyage: Voyage) -> Iterator[Rows]:
    """The log has 0 for what does not apply, and a table an empty cell."""
    fields, more = attrgetter(*(field for _, field in _SHOCK.values())), attrgetter(*_SHOCK_MORE)
    return _timed(voyage, voyage.shocks, lambda it: (*fields(it), *(n or None for n in more(it))))


_SHOCK_SAMPLE: Columns = {"shock": "whole", "time_s": "number"}
_SHOCK_SAMPLE |= {name: "number" for name in MOTION_COLUMNS}


def _shock_samples(voyage: Voyage) -> Iterator[Rows]:
    """Their `time_s` is from the shock's peak."""
    for shock in voyage.shocks:
        if path := voyage.run.shocks.get(shock.number):
            samples = read_shock(path)
            voyage.problems += [Problem("damage", path.name, 0, text) for text in samples.problems]
            rows = zip(*(it.round(6).tolist() for it in samples.columns().values()), strict=True)
            start = (*_run(voyage), shock.number)
            yield [(*start, *(None if isnan(it) else it for it in row)) for row in rows]


SHOCKS = Table(
    "shocks", _WHEN | {name: kind for name, (kind, _) in _SHOCK.items()} | _SHOCK_MORE, _shocks
)
TABLES = tables_for([])  # for the trial boat's six cells
IMPACTS = TABLES[0]
