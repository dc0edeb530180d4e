"""What a report tells, whether it was read from logs, a station's recording or a table."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from math import nan
from typing import Any, overload

import numpy as np

from bowwatch.config import Config
from bowwatch.logs import Gap, Verdict, Voyage
from bowwatch.logs.voyage import Impact
from bowwatch.report.hull import Hull, Limits, Panel, hull_of_config, lowest
from bowwatch.report.shocks import Shocks

MOST_LARGEST = 10

# What is kept of every hit. Not-a-number is for the unknown; `ice` and `panel` are indexes.
_COLUMNS = np.dtype(
    [("peak_n", "f8"), ("lat_deg", "f8"), ("lon_deg", "f8")]
    + [(name, "f4") for name in ("speed_m_s", "envelope_n", "published_n")]
    + [(name, "?") for name in ("at_least", "suspect", "sustained")]
    + [("ice", "i4"), ("panel", "i4")]
)


def limits_of(config: Config) -> Limits:
    """The lowest of any panel."""
    return lowest(panel.limits for panel in hull_of_config(config).panels)


@dataclass(frozen=True, slots=True)
class Hit:
    """One measured impact, or a whole sustained load as at its highest piece."""

    peak_n: float
    at_least: bool  # a cell clipped
    when: str
    speed_m_s: float | None
    ice: str
    ice_class: tuple[float, str] | None  # for grouping: a thickness to sort by, and a name
    envelope_n: float | None
    published_n: float | None
    pieces: int = 1
    duration_s: float | None = None
    logged: tuple[Voyage, Impact] | None = None
    panel: Panel | None = None
    suspect: bool = False  # a pulse too short to be ice

    @property
    def place(self) -> tuple[float, float] | None:
        impact = self.logged[1] if self.logged else None
        if impact is None or impact.lat_deg is None or impact.lon_deg is None:
            return None
        return impact.lat_deg, impact.lon_deg

    def limits(self, default: Limits) -> Limits:
        return self.panel.limits if self.panel else default


class Hits(Sequence[Hit]):
    """Any number of hits in little memory: a row of `columns` for each, and the largest whole.

    The others are made again by `source` if they are asked for.
    """

    def __init__(self, source: Callable[[], Iterable[Hit]]) -> None:
        self._source = source
        self._ice: dict[tuple[float, str] | None, int] = {}
        self._panels: dict[str | None, int] = {}
        self.panels: list[Panel | None] = []
        self.largest: list[Hit] = []
        self.columns = np.fromiter(map(self._row, source()), _COLUMNS)
        self.largest = ranked(self.largest, MOST_LARGEST)
        self.ice_classes = list(self._ice)

    @classmethod
    def of(cls, hits: Sequence[Hit]) -> "Hits":
        return hits if isinstance(hits, Hits) else cls(lambda: hits)

    def _row(self, hit: Hit) -> tuple[Any, ...]:
        self.largest.append(hit)
        if len(self.largest) > 50 * MOST_LARGEST:
            self.largest = ranked(self.largest, MOST_LARGEST)
        panel = self._panels.setdefault(hit.panel.name if hit.panel else None, len(self.panels))
        if panel == len(self.panels):
            self.panels.append(hit.panel)
        return (
            hit.peak_n,
            *(hit.place or (nan, nan)),
            *(nan if it is None else it for it in (hit.speed_m_s, hit.envelope_n, hit.published_n)),
            hit.at_least,
            hit.suspect,
            hit.pieces > 1,
            self._ice.setdefault(hit.ice_class, len(self._ice)),
            panel,
        )

    def limits(self, default: Limits) -> Any:
        """A row for each hit, of the limits of its own panel."""
        each = [panel.limits if panel else default for panel in self.panels]
        return np.array(each, float).reshape(-1, len(default))[self.columns["panel"]]

    def levels(self, default: Limits) -> Any:
        """Each hit's `Limits.level`."""
        reached = (self.columns["peak_n"][:, None] >= self.limits(default)).sum(axis=1)
        return np.maximum(reached, default.level(0, clipped=True) * self.columns["at_least"])

    def __len__(self) -> int:
        return len(self.columns)

    def __iter__(self) -> Iterator[Hit]:
        return iter(self._source())

    @overload
    def __getitem__(self, at: int) -> Hit: ...
    @overload
    def __getitem__(self, at: slice) -> list[Hit]: ...
    def __getitem__(self, at: int | slice) -> Hit | list[Hit]:
        if isinstance(at, slice):
            return list(self)[at]
        return next(islice(self, range(len(self))[at], None))


def ranked(hits: Iterable[Hit], count: int) -> list[Hit]:
    """Clipped hits come first, since any of them may be the largest."""
    return sorted(hits, key=lambda hit: (not hit.at_least, -hit.peak_n))[:count]


@dataclass
class Account:
    name: str  # of the file or folder
    boat: str
    limits: Limits  # the lowest of any panel
    limits_from: str
    hits: Sequence[Hit]
    injected: bool  # the forces came from a bench
    voyages: list[Voyage] = field(default_factory=list)  # none for a table
    verdict: Verdict | None = None
    unlisted_n: float = 0  # the highest force on record outside the hits
    doubts: list[str] = field(default_factory=list)  # why a hit could be missing
    cautions: list[str] = field(default_factory=list)  # why the record is no all-clear
    remarks: list[str] = field(default_factory=list)
    hull: Hull | None = None  # with every panel that any run had; None for a table
    gaps: list[Gap] = field(default_factory=list)
    recording: bool = False  # it is what a station heard, and not the boat's own log
    warnings: list[str] = field(default_factory=list)  # about how the source was read

    def __post_init__(self) -> None:
        self.hits = Hits.of(self.hits)
        self.shocks = Shocks(self.voyages, self.hull)

    def largest(self, count: int) -> list[Hit]:
        return ranked(Hits.of(self.hits).largest if count <= MOST_LARGEST else self.hits, count)


def join_pieces(pieces: Iterable[tuple[Hit, bool]]) -> list[Hit]:
    """Each piece comes with whether it continues the one before it on its panel."""
    return list(joined(pieces))


def joined(pieces: Iterable[tuple[Hit, bool]]) -> Iterator[Hit]:
    """Like `join_pieces`, a hit at a time."""
    latest: dict[str | None, Hit] = {}
    for piece, continues in pieces:
        panel = piece.panel.name if piece.panel else None
        before = latest.pop(panel, None)
        if before and continues:
            piece = replace(
                max(before, piece, key=lambda hit: hit.peak_n),
                at_least=before.at_least or piece.at_least,
                pieces=before.pieces + 1,
                duration_s=(before.duration_s or 0) + (piece.duration_s or 0) or None,
            )
        elif before:
            yield before
        latest[panel] = piece
    yield from latest.values()
