"""What a report tells, whether it was read from logs or from a table."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bowwatch.config import Config
from bowwatch.logs import Verdict, Voyage
from bowwatch.logs.voyage import Impact


class Limits(NamedTuple):
    near_n: float
    yield_n: float
    ultimate_n: float


def limits_of(config: Config) -> Limits:
    limits = config.limits
    return Limits(limits.yield_ * config.alerts.near_limit, limits.yield_, limits.ultimate)


@dataclass(frozen=True, slots=True)
class Hit:
    """One impact, or a whole sustained load as at its highest piece."""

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


@dataclass
class Account:
    name: str  # of the file or folder
    boat: str
    limits: Limits
    limits_from: str
    hits: list[Hit]
    injected: bool  # the forces came from a bench
    voyages: list[Voyage] = field(default_factory=list)  # none for a table
    verdict: Verdict | None = None
    unlisted_n: float = 0  # the highest force on record outside the hits
    doubts: list[str] = field(default_factory=list)  # why a hit could be missing
    cautions: list[str] = field(default_factory=list)  # why the record is no all-clear
    remarks: list[str] = field(default_factory=list)

    def largest(self, count: int) -> list[Hit]:
        """Clipped hits come first, since any of them may be the largest."""
        return sorted(self.hits, key=lambda hit: (not hit.at_least, -hit.peak_n))[:count]


def join_pieces(pieces: Iterable[tuple[Hit, bool]]) -> list[Hit]:
    """Each piece comes with whether it continues the one before."""
    hits: list[Hit] = []
    for piece, continues in pieces:
        if continues and hits:
            before = hits.pop()
            piece = replace(
                max(before, piece, key=lambda hit: hit.peak_n),
                at_least=before.at_least or piece.at_least,
                pieces=before.pieces + 1,
                duration_s=(before.duration_s or 0) + (piece.duration_s or 0) or None,
            )
        hits.append(piece)
    return hits
