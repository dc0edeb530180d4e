"""What the motion sensor felt. Its forces are estimates, and are kept apart from the measured."""

from collections.abc import Iterator
from math import nan
from typing import Any, NamedTuple

import numpy as np

from bowwatch.logs import Voyage
from bowwatch.logs.voyage import Shock
from bowwatch.report.hull import Hull
from bowwatch_node.kernels.layout import ZONES
from bowwatch_node.kernels.messages import ULTIMATE

CLOSE = 1.5  # the factor within which an estimate counts as close

# `voyage` and `shock` say where the whole record is; `zone` indexes ZONES.
_COLUMNS = np.dtype(
    [(name, "f8") for name in ("time_s", "lat_deg", "lon_deg")]
    + [(name, "f4") for name in ("force_n", "panel_peak_n", "x_m", "y_m")]
    + [("at_least", "?"), ("zone", "i1"), ("level", "i1")]
    + [("voyage", "i4"), ("shock", "i4"), ("event", "i4")]
)


class Estimated(NamedTuple):
    voyage: Voyage
    shock: Shock
    level: int


class Agreement(NamedTuple):
    """The estimate over the panel's figure, on the hits that both felt."""

    hits: int
    median_ratio: float
    lowest_ratio: float
    highest_ratio: float
    close: int  # of those hits, within CLOSE
    low: int  # were estimated below the panel's figure


class Shocks:
    """`felt` has a row for each that a panel measured too, and `alone` for each of the rest."""

    def __init__(self, voyages: list[Voyage], hull: Hull | None) -> None:
        self._voyages = voyages
        rows = np.fromiter(_rows(voyages, hull), _COLUMNS)
        self.felt, self.alone = rows[rows["event"] != 0], rows[rows["event"] == 0]

    def __len__(self) -> int:
        return len(self.felt) + len(self.alone)

    def gravest(self, count: int) -> Any:
        """Rows of `alone`, by level and then by force."""
        return self.alone[np.lexsort((-self.alone["force_n"], -self.alone["level"]))[:count]]

    def largest(self, count: int) -> list[Estimated]:
        """The same as `gravest`, with their whole records."""
        return [
            Estimated(voyage, voyage.shocks[row["shock"]], int(row["level"]))
            for row in self.gravest(count)
            for voyage in [self._voyages[row["voyage"]]]
        ]

    def compared(self) -> Any:
        """For each of a panel's events its highest estimate, unless that is only a bound."""
        rows = self.felt[np.argsort(-self.felt["force_n"])]
        rows = rows[np.unique(rows[["voyage", "event"]], return_index=True)[1]]
        return rows[~rows["at_least"] & (rows["panel_peak_n"] > 0)]

    def agreement(self) -> Agreement | None:
        rows = self.compared()
        if not len(rows):
            return None
        ratios = rows["force_n"].astype(float) / rows["panel_peak_n"]
        close = (ratios <= CLOSE) & (ratios >= 1 / CLOSE)
        median, least, most = map(float, (np.median(ratios), ratios.min(), ratios.max()))
        return Agreement(len(rows), median, least, most, int(close.sum()), int((ratios < 1).sum()))


def _rows(voyages: list[Voyage], hull: Hull | None) -> Iterator[tuple[Any, ...]]:
    for number, voyage in enumerate(voyages):
        for at, shock in enumerate(voyage.shocks):
            # The node's own level stands, since it alone knows whether the sensor clipped.
            level = hull.limits_at(shock.zone).level(shock.force_n) if hull else 0
            yield (
                shock.time_s,
                *(nan if it is None else it for it in (shock.lat_deg, shock.lon_deg)),
                *(shock.force_n, shock.panel_peak_n, shock.x_m, shock.y_m),
                shock.at_least,
                ZONES.index(shock.zone) if shock.zone in ZONES else len(ZONES),
                max(level, min(shock.level, ULTIMATE)),
                *(number, at, shock.event),
            )
