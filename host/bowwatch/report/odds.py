"""The chance of passing each limit, for all hits together and by speed and ice."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from bowwatch.extremes import Fit, fit_tail
from bowwatch.report.account import Hit, Limits

RARE = 0.01  # the chance for which a force is given

_SPEED_CLASSES = (
    (1.0, "under 1 m/s"),
    (2.0, "1 to 2 m/s"),
    (3.0, "2 to 3 m/s"),
    (math.inf, "3 m/s or more"),
)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Group:
    """Without a `fit`, it has no estimates."""

    by: str  # all, speed or ice
    name: str
    hits: int
    largest_n: float
    clipped: int
    fit: Fit | None
    yield_chance: Estimate | None
    ultimate_chance: Estimate | None
    rare_n: Estimate | None


def groups_of(hits: list[Hit], limits: Limits, impacts: int) -> list[Group]:
    """All hits come first. `impacts` is how many are yet to come."""
    if not hits:
        return []
    parts = [
        ("all", "All impacts", hits),
        *_split("speed", ((_speed_class(hit.speed_m_s), hit) for hit in hits)),
        *_split("ice", ((hit.ice_class, hit) for hit in hits)),
    ]
    return [_group(*part, limits, impacts) for part in parts]


def _speed_class(speed_m_s: float | None) -> tuple[float, str] | None:
    return None if speed_m_s is None else next(it for it in _SPEED_CLASSES if speed_m_s < it[0])


def _split(
    by: str, classed: Iterable[tuple[tuple[float, str] | None, Hit]]
) -> list[tuple[str, str, list[Hit]]]:
    classes = defaultdict(list)
    unknown = (math.inf, "unknown")
    for key, hit in classed:
        classes[key or unknown].append(hit)
    if list(classes) == [unknown]:
        return []
    return [(by, key[1], classes[key]) for key in sorted(classes)]


def _group(by: str, name: str, hits: list[Hit], limits: Limits, impacts: int) -> Group:
    peaks = [hit.peak_n for hit in hits]
    facts = (by, name, len(hits), max(peaks), sum(hit.at_least for hit in hits))
    fit = fit_tail(peaks)
    if fit is None:
        return Group(*facts, None, None, None, None)
    yield_chance, ultimate_chance = (
        Estimate(fit.tail.chance(limit, impacts), *fit.chance_band(limit, impacts))
        for limit in (limits.yield_n, limits.ultimate_n)
    )
    rare_n = Estimate(fit.tail.level(RARE, impacts), *fit.level_band(RARE, impacts))
    return Group(*facts, fit, yield_chance, ultimate_chance, rare_n)
