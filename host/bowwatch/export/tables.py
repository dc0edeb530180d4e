"""The exported tables. Each column's name ends in its unit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from bowwatch.config.model import CELL_NAMES
from bowwatch.logs import Voyage, read_waveform

Kind = Literal["text", "whole", "number", "flag", "utc"]
Rows = list[tuple[Any, ...]]

_UNITS = (("_m_s", "m/s"), ("_n_s", "N s"), ("_n", "N"), ("_s", "s"), ("_deg", "degree"))
_STATES = {"V": "raised", "S": "silenced", "A": "steady", "U": "rectified", "N": "normal"}
_RUN: dict[str, Kind] = {"boat": "text", "run": "text", "injected": "flag"}
_WHEN: dict[str, Kind] = _RUN | {"time_s": "number", "utc": "utc"}


@dataclass(frozen=True)
class Table:
    name: str
    columns: dict[str, Kind]
    batches: Callable[[Voyage], Iterator[Rows]]


def unit_of(column: str) -> str | None:
    return next((unit for ending, unit in _UNITS if column.endswith(ending)), None)


def _run(voyage: Voyage) -> tuple[Any, ...]:
    return str(voyage.run.header.get("boat", "")), voyage.run.name, voyage.injected


def _when(voyage: Voyage, time_s: float) -> tuple[Any, ...]:
    return *_run(voyage), time_s, voyage.clock.utc(time_s)


_IMPACT: dict[str, Kind] = {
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


def _impacts(voyage: Voyage) -> Iterator[Rows]:
    yield [
        (*_when(voyage, hit.time_s), *(getattr(hit, name) for name in _IMPACT), *hit.cell_peaks_n)
        for hit in voyage.impacts
    ]


def _waveforms(voyage: Voyage) -> Iterator[Rows]:
    run = voyage.run
    for hit in voyage.impacts:
        if run.settings and hit.event in run.waveforms:
            waveform = read_waveform(run.waveforms[hit.event])
            voyage.problems.extend(waveform.problems)
            times = (hit.time_s + waveform.offsets() / run.rate_hz).round(7)
            forces = waveform.forces(run.settings)
            panel = forces[:, 3:].sum(axis=1).round(1)
            start = (*_run(voyage), hit.event)
            columns = (times.tolist(), panel.tolist(), *forces.round(1).T.tolist())
            yield [start + row for row in zip(*columns, strict=True)]


def _alerts(voyage: Voyage) -> Iterator[Rows]:
    yield [
        (*_when(voyage, change.time_s), change.id, _STATES.get(change.state, change.state))
        for change in voyage.alerts
    ]


def _track(voyage: Voyage) -> Iterator[Rows]:
    yield [
        (*_when(voyage, fix.time_s), fix.lat_deg, fix.lon_deg, fix.speed_m_s, fix.quality)
        for fix in voyage.track
    ]


def _seconds(voyage: Voyage) -> Iterator[Rows]:
    yield [(*_when(voyage, second.time_s), second.min_n, second.max_n) for second in voyage.seconds]


_CELL_PEAKS: dict[str, Kind] = {f"{cell}_peak_n": "whole" for cell in CELL_NAMES}
_SAMPLE: dict[str, Kind] = {"event": "whole", "time_s": "number", "panel_n": "number"}
_CELL_FORCES: dict[str, Kind] = {f"{cell}_n": "number" for cell in CELL_NAMES}
IMPACTS = Table("impacts", _WHEN | _IMPACT | _CELL_PEAKS, _impacts)
TABLES = (
    IMPACTS,
    Table("waveforms", _RUN | _SAMPLE | _CELL_FORCES, _waveforms),
    Table("alerts", _WHEN | {"alert": "text", "state": "text"}, _alerts),
    Table(
        "track",
        _WHEN
        | {"lat_deg": "number", "lon_deg": "number", "speed_m_s": "number", "quality": "whole"},
        _track,
    ),
    Table("seconds", _WHEN | {"min_n": "whole", "max_n": "whole"}, _seconds),
)
