"""The chance of passing each limit, for all hits together and by speed, ice and panel."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bowwatch.extremes import Fit, fit_tail
from bowwatch.report.account import Hit, Hits
from bowwatch.report.hull import Limits

RARE = 0.01  # the chance for which a force is given

# Each class's upper end in m/s, its name in the JSON, and the same for the page
_SPEED_CLASSES = (
    (1.0, "under 1 m/s", "under 1.9 knots"),
    (2.0, "1 to 2 m/s", "1.9 to 3.9 knots"),
    (3.0, "2 to 3 m/s", "3.9 to 5.8 knots"),
    (math.inf, "3 m/s or more", "5.8 knots or more"),
)


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Group:
    """Without a `fit`, it has no estimates."""

    by: str  # all, speed, ice or panel
    name: str
    hits: int
    largest_n: float
    clipped: int
    fit: Fit | None
    yield_chance: Estimate | None
    ultimate_chance: Estimate | None
    rare_n: Estimate | None
    label: str = ""  # its name on the page, where that differs


def groups_of(hits: Sequence[Hit], limits: Limits, impacts: int) -> list[Group]:
    """All hits come first. `impacts` is how many are yet to come."""
    hits = Hits.of(hits)
    if not hits:
        return []
    rows = hits.columns
    groups = [_group("all", "All impacts", rows, limits, impacts)]
    speeds = np.searchsorted([it[0] for it in _SPEED_CLASSES], rows["speed_m_s"], "right")
    labels = {name: label for _, name, label in _SPEED_CLASSES}
    for name, own in _split(rows, speeds, [*(it[:2] for it in _SPEED_CLASSES), None]):
        groups.append(_group("speed", name, own, limits, impacts, labels.get(name, "")))
    for name, own in _split(rows, rows["ice"], hits.ice_classes):
        groups.append(_group("ice", name, own, limits, impacts))
    for number, panel in enumerate(hits.panels if len(hits.panels) > 1 else []):
        name, own_limits = (panel.name, panel.limits) if panel else ("unknown", limits)
        groups.append(_group("panel", name, rows[rows["panel"] == number], own_limits, impacts))
    return groups


def _split(
    rows: Any, numbers: Any, classes: list[tuple[float, str] | None]
) -> Iterator[tuple[str, Any]]:
    """The rows of each class that has any, unless the class of all is unknown."""
    present = np.unique(numbers).tolist()
    if any(classes[number] for number in present):
        for key, number in sorted((classes[it] or (math.inf, "unknown"), it) for it in present):
            yield key[1], rows[numbers == number]


def _group(by: str, name: str, rows: Any, limits: Limits, impacts: int, label: str = "") -> Group:
    """A suspect pulse is counted, but is no ice to fit a tail to."""
    facts = (by, name, len(rows), _plain(rows["peak_n"].max()), int(rows["at_least"].sum()))
    fit = fit_tail(rows["peak_n"][~rows["suspect"]])
    if fit is None:
        return Group(*facts, None, None, None, None, label)
    yield_chance, ultimate_chance = (
        Estimate(fit.tail.chance(limit, impacts), *fit.chance_band(limit, impacts))
        for limit in (limits.yield_n, limits.ultimate_n)
    )
    rare_n = Estimate(fit.tail.level(RARE, impacts), *fit.level_band(RARE, impacts))
    return Group(*facts, fit, yield_chance, ultimate_chance, rare_n, label)


def _plain(force_n: float) -> float:
    return int(force_n) if force_n == int(force_n) else float(force_n)
