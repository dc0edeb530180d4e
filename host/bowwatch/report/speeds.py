"""How fast the boat went for its ice: the time in each band, and the two advised speeds."""

from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

import numpy as np

from bowwatch import words
from bowwatch.logs import Voyage
from bowwatch.logs.packed import rows_of
from bowwatch.report.account import Account
from bowwatch.report.watch import Spans, Watch, merged

_FIELDS = ("time_s", "speed_m_s", "forecast_n", "advised_speed_m_s", "square_speed_m_s", "band")
# `seconds` is how long each forecast stood on a known speed; `ice` is an index.
_COLUMNS = np.dtype(
    [("time_s", "f8"), *((name, "f4") for name in _FIELDS[1:]), ("ice", "i4"), ("seconds", "f4")]
)


class Bands(NamedTuple):
    """Seconds of running time. `unknown` had no speed, no record, or no forecast of the stem."""

    green: float
    amber: float
    warning: float
    unknown: float


@dataclass(frozen=True)
class Advice:
    """While one ice setting stood. A speed is its lowest and highest: heavier ice lowers it."""

    ice: str
    seconds: float
    any_hit_m_s: tuple[float, float] | None  # None in a log from before the stem was forecast
    glancing_m_s: tuple[float, float]
    fastest_m_s: float


class Speeds:
    """`forecasts` has an array for each run, with no advice above the boat's top speed."""

    def __init__(self, account: Account, watch: Watch) -> None:
        self._ice: dict[str, int] = {}
        top_m_s = account.hull.top_speed_m_s if account.hull else None
        self.forecasts = [
            self._read(voyage, merged(blind.no_speed + blind.unrecorded), top_m_s)
            for voyage, blind in zip(account.voyages, watch.blind, strict=True)
        ]
        rows = np.concatenate([np.zeros(0, _COLUMNS), *self.forecasts])
        self.bands: Bands | None = None
        if not np.isnan(rows["band"]).all():
            green, amber, warning = (
                _seconds(rows[rows["band"] == band]) for band in range(len(words.BANDS))
            )
            rest = max(0.0, round(watch.running_s - green - amber - warning, 2))
            self.bands = Bands(green, amber, warning, rest)
        self.advice = [
            Advice(
                ice,
                _seconds(own),
                _range(own["square_speed_m_s"]),
                _range(own["advised_speed_m_s"]) or (0, 0),
                round(float(own["speed_m_s"].max()), 3),
            )
            for ice, number in self._ice.items()
            if len(own := rows[(rows["ice"] == number) & (rows["seconds"] > 0)])
        ]

    def _read(self, voyage: Voyage, unknown: Spans, top_m_s: float | None) -> Any:
        rows = np.fromiter(
            (
                (
                    *(nan if it is None else it for it in figures),
                    self._ice.setdefault(str(ice)[:40], len(self._ice)),
                    0,
                )
                for ice, *figures in rows_of(voyage.forecasts, "ice", *_FIELDS)
            ),
            _COLUMNS,
            len(voyage.forecasts),
        )
        edges_s = np.append(rows["time_s"], voyage.duration_s)
        rows["seconds"] = np.diff(edges_s - _time_within(unknown, edges_s)).clip(0)
        if top_m_s:
            # An older log does not give its top speed, and the config's may be another boat's.
            most = max(top_m_s, rows["speed_m_s"].max(initial=0))
            rows["advised_speed_m_s"] = rows["advised_speed_m_s"].clip(max=most)
        return rows


def _time_within(spans: Spans, times_s: Any) -> Any:
    """How much of `spans` has passed by each time."""
    if not spans:
        return 0
    passed = np.cumsum([0, *(end - start for start, end in spans)])
    return np.interp(times_s, np.ravel(spans), np.repeat(passed, 2)[1:-1])


def _seconds(rows: Any) -> float:
    return round(float(rows["seconds"].sum(dtype=float)), 3)


def _range(speeds_m_s: Any) -> tuple[float, float] | None:
    known = speeds_m_s[~np.isnan(speeds_m_s)]
    return (round(float(known.min()), 3), round(float(known.max()), 3)) if len(known) else None
