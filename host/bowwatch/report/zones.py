"""Where the hull was hit: counts by zone and level, and a drawing of it from above."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bowwatch import words
from bowwatch.report.account import Account, Hits
from bowwatch.report.hull import Hull, Point
from bowwatch_node.kernels.layout import ZONES

_MOST_MARKS = 200
_MOST_NUMBERED = 5
# The drawing's units, bow upward
_WIDEST, _LONGEST, _MARGIN = 170, 330, 42
_PANEL_HALF_M = 0.3
_LEAST_RADIUS, _YIELD_RADIUS, _MOST_RADIUS = 2.5, 9, 14
_LETTER_GAP = 15


class ZoneCount(NamedTuple):
    """The hits that one panel measured, or those in one zone that were only estimated."""

    zone: str
    panel: str | None
    levels: list[int]  # how many stayed below the near limit, and reached each limit in turn
    largest_n: float
    at_least: bool

    @property
    def estimated(self) -> bool:
        return self.panel is None

    @property
    def level(self) -> int:
        return max((level for level, count in enumerate(self.levels) if count), default=0)


class Mark(NamedTuple):
    x: float
    y: float
    radius: float
    level: int
    estimated: bool
    title: str


class Label(NamedTuple):
    x: float
    y: float
    text: str
    to: Point  # the mark that it belongs to


class Drawing(NamedTuple):
    width: float
    height: float
    outline: str  # as SVG's `points`
    panels: list[str]
    marks: list[Mark]  # the gravest last, and so on top
    labels: list[Label]


def counts_by_zone(account: Account) -> list[ZoneCount]:
    """From the stem aft. A hit that both a panel and the motion sensor felt counts as measured."""
    if not account.hull:
        return []
    hits, alone = Hits.of(account.hits), account.shocks.alone
    levels = hits.levels(account.limits)
    names = [panel.name if panel else None for panel in hits.panels]
    counts = []
    for panel in account.hull.panels:
        own = hits.columns["panel"] == (names.index(panel.name) if panel.name in names else -1)
        rows = hits.columns[own]
        counts.append(_count(panel.zone, panel.name, levels[own], rows["peak_n"], rows["at_least"]))
    order = (*ZONES, "hull")
    for number, zone in enumerate(order):
        if len(rows := alone[alone["zone"] == number]):
            counts.append(_count(zone, None, rows["level"], rows["force_n"], rows["at_least"]))
    return sorted(counts, key=lambda count: order.index(count.zone))


def _count(zone: str, panel: str | None, levels: Any, forces_n: Any, at_least: Any) -> ZoneCount:
    by_level = np.bincount(levels, minlength=len(words.HIT_LEVELS)).tolist()
    return ZoneCount(zone, panel, by_level, float(forces_n.max(initial=0)), bool(at_least.any()))


def drawing(account: Account, counts: list[ZoneCount]) -> Drawing | None:
    hull = account.hull
    if not hull:
        return None
    outline = np.array(hull.outline)
    length, beam = np.ptp(outline, axis=0)
    scale = min(_LONGEST / length, _WIDEST / beam)
    width, height = round(beam * scale + 2 * _MARGIN), length * scale + 2 * _MARGIN
    middle = (outline.max(axis=0) + outline.min(axis=0)) / 2
    rim = _Rim(np.array([width, height]) / 2 - scale * (outline - middle)[:, ::-1])

    def nearest(place: Point) -> int:
        return rim.nearest(np.array([width, height]) / 2 - scale * (place - middle)[::-1])

    marks, labels = [], []
    for rank, row in enumerate(account.shocks.gravest(_MOST_MARKS)):
        at = nearest((row["x_m"], row["y_m"]))
        force = words.force(float(row["force_n"]), bool(row["at_least"]), estimated=True)
        radius = _radius(row["force_n"] / hull.limits.yield_n)
        marks.append(Mark(*rim.point(at), radius, int(row["level"]), True, force))
        if rank < _MOST_NUMBERED:
            labels.append((at, letter(rank)))
    marks.reverse()
    marks += _panel_marks(hull, counts, [rim.point(nearest(it.place)) for it in hull.panels])
    return Drawing(
        width,
        round(height),
        _points(rim.corners),
        [_points(rim.around(nearest(it.place), _PANEL_HALF_M * scale)) for it in hull.panels],
        marks,
        list(rim.label(labels)),
    )


def letter(rank: int) -> str:
    """Estimates are lettered, so that they are not taken for the numbered, measured hits."""
    return chr(ord("A") + rank)


def _panel_marks(hull: Hull, counts: list[ZoneCount], places: list[Point]) -> Iterator[Mark]:
    """A panel cannot say where on it a hit fell, so each has one mark, for its largest."""
    for panel, place in zip(hull.panels, places, strict=True):
        count = next(it for it in counts if it.panel == panel.name)
        if any(count.levels):
            title = f"{words.panel(panel.name)}: {words.force(count.largest_n, count.at_least)}"
            radius = _radius(count.largest_n / panel.limits.yield_n)
            yield Mark(*place, max(radius, 2 * _LEAST_RADIUS), count.level, False, title)


def _radius(share_of_yield: float) -> float:
    radius = _YIELD_RADIUS * max(0.0, float(share_of_yield)) ** 0.5
    return round(min(max(radius, _LEAST_RADIUS), _MOST_RADIUS), 1)


def _points(points: Any) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


class _Rim:
    """The outline on the drawing, as a ring of points one unit apart."""

    def __init__(self, corners: Any) -> None:
        self.corners = corners
        closed = np.vstack([corners, corners[:1]])
        along = np.concatenate([[0], np.hypot(*np.diff(closed, axis=0).T).cumsum()])
        steps = np.arange(along[-1])
        self._ring = np.stack([np.interp(steps, along, axis) for axis in closed.T], axis=1)

    def nearest(self, point: Any) -> int:
        return int(np.hypot(*(self._ring - point).T).argmin())

    def point(self, at: int) -> Point:
        x, y = self._ring[at % len(self._ring)].round(1).tolist()
        return x, y

    def around(self, at: int, reach: float) -> list[Point]:
        return [self.point(at + step) for step in range(-round(reach), round(reach) + 1, 2)]

    def label(self, wanted: list[tuple[int, str]]) -> Iterator[Label]:
        """Each outside the hull, moved along it as little as keeps it clear of those before."""
        taken: list[Any] = []
        for at, text in wanted:
            for shift in sorted(range(-60, 61, 2), key=abs):
                here = np.array(self.point(at + shift))
                along = np.subtract(self.point(at + shift + 12), self.point(at + shift - 12))
                out = along[::-1] * (1, -1) / max(1, np.hypot(*along))
                out *= np.sign(out @ (here - self._ring.mean(axis=0)))
                spot = here + 2 * _MOST_RADIUS * out
                if all(np.hypot(*(spot - other)) >= _LETTER_GAP for other in taken):
                    break
            taken.append(spot)
            x, y = spot.round(1).tolist()
            yield Label(x, y, text, self.point(at))
