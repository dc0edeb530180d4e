"""Finds a panel's limits in a ram test's record of force against displacement.

Where the record leaves room for doubt, the limits come out low.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bowwatch.errors import InputError

Floats = NDArray[np.float64]

ASSUMED_YIELD = 55 / 75  # of ultimate, as on the trial hull, where the record shows none
_FEWEST_RISING = 20
_MOST_POINTS = 400
_SOFTENED = 0.8  # of the steepest slope so far

# Shares of the peak force
_LOADED = 0.2  # a fall from less than this is the specimen settling
_BROKEN = 0.5
_HOLDING = 0.8
_OFF_LINE = 0.01
_CRACK = 0.05
_PRELOAD = 0.02
_WINDOW = 0.2
_WINDOW_STARTS = np.linspace(0.05, 0.4, 15)


class Line(NamedTuple):
    slope: float
    intercept: float

    def at(self, displacement: Floats | float) -> Floats:
        return np.asarray(self.slope * displacement + self.intercept)


@dataclass(frozen=True)
class RamTest:
    """SI units. The record is turned to run in the positive direction, from zero displacement."""

    displacement: Floats
    force: Floats
    line: Line
    yield_n: float
    yield_seen: bool
    peak: int
    fracture: int
    puncture_energy_j: float
    warnings: list[str]

    @property
    def ultimate_n(self) -> float:
        return float(self.force[self.peak])


def analyse(displacement: Floats, force: Floats) -> RamTest:
    """Raises InputError for a record that cannot be a panel's."""
    if len(force) < _FEWEST_RISING or not np.ptp(force) or not np.ptp(displacement):
        raise InputError(
            f"needs at least {_FEWEST_RISING} rows in which force and displacement both change"
        )
    heaviest = int(np.argmax(np.abs(force)))
    force = force * np.sign(force[heaviest])
    travel = displacement - displacement[0]
    travel = travel * (np.sign(travel[heaviest]) or 1)

    # The ram's drawing back, and its return to where it was, are no part of the curve.
    ahead = np.flatnonzero(travel >= np.maximum.accumulate(travel))
    end = _first_collapse(force[ahead])
    warnings = []
    if end == len(ahead):
        warnings.append("the force never falls by half, so the panel may not have broken")
    elif force[ahead[end] :].max() > force[ahead[:end]].max():
        warnings.append("the force recovers after a first collapse; ultimate is taken before it")
    ahead = ahead[:end]
    top = int(np.argmax(force[ahead]))
    ultimate = float(force[ahead[top]])
    if top < _FEWEST_RISING or ultimate <= 0:
        raise InputError(
            f"the force peaks after {top} rows of the ram's advance, and a fit needs "
            f"{_FEWEST_RISING}; check the columns, or record faster"
        )
    _refuse_spike(force, int(ahead[top]))
    if abs(force[0]) > _PRELOAD * ultimate:
        warnings.append(
            f"the record starts at {force[0] / 1e3:.2f} kN; unless that is a real preload, "
            "the limits are out by as much"
        )

    rising = ahead[: top + 1]
    line, yield_n = _elastic_part(_thinned(travel[rising]), _thinned(force[rising]))
    seen = yield_n < (1 - 2 * _OFF_LINE) * ultimate
    if not seen:
        yield_n = ASSUMED_YIELD * ultimate
        warnings.append("the curve is straight up to its peak, so yield is assumed: 55/75 of it")
    held = ahead[: np.flatnonzero(force[ahead] >= _HOLDING * ultimate)[-1] + 1]
    energy = float(np.diff(travel[held]) @ (force[held][1:] + force[held][:-1]) / 2)
    return RamTest(
        travel, force, line, yield_n, seen, int(ahead[top]), int(held[-1]), energy, warnings
    )


def _refuse_spike(force: Floats, peak: int) -> None:
    """A ram loads its panel gradually, so a peak that one row jumps to is the logger's."""
    beside = max(force[peak - 1], force[peak + 1 : peak + 2].max(initial=0))
    usual_step = np.percentile(np.abs(np.diff(force[:peak])), 90)
    if force[peak] - beside > max(_CRACK * force[peak], 3 * usual_step):
        raise InputError(
            f"row {peak + 1} of the data leaps to {force[peak] / 1e3:.1f} kN from "
            f"{force[peak - 1] / 1e3:.1f} kN; remove it if it is a spike"
        )


def _first_collapse(force: Floats) -> int:
    """Where the force first falls under half of what the panel has borne; else the record's end."""
    borne = np.maximum.accumulate(force)
    return _first((borne >= _LOADED * force.max()) & (force < _BROKEN * borne))


def _first(condition: NDArray[np.bool_]) -> int:
    return int(np.argmax(condition)) if condition.any() else len(condition)


def _thinned(values: Floats) -> Floats:
    """Means of equal runs, so that a long record's noise does not pass for a crack."""
    return np.array([run.mean() for run in np.array_split(values, min(len(values), _MOST_POINTS))])


def _fit(x: Floats, y: Floats) -> Line | None:
    if len(x) < 3 or not np.ptp(x):
        return None
    slope, intercept = np.polyfit(x, y, 1)
    return Line(float(slope), float(intercept)) if slope > 0 else None


def _seed(x: Floats, y: Floats, peak: float) -> tuple[int, int, Line]:
    """The rows and line of the steepest stretch before the curve first softens: past any toe."""
    best = None
    for share in _WINDOW_STARTS:
        start = _first(y >= share * peak)
        stop = max(_first(y > (share + _WINDOW) * peak), start + _FEWEST_RISING // 3)
        line = _fit(x[start:stop], y[start:stop])
        if line and (best is None or line.slope > best[2].slope):
            best = start, stop, line
        elif line and best and line.slope < _SOFTENED * best[2].slope:
            break
    if best is None:
        raise InputError("the force does not rise with displacement; check the columns")
    return best


def _elastic_part(x: Floats, y: Floats) -> tuple[Line, float]:
    """The first straight part of a rising curve, and the force at its top."""
    peak = float(y.max())
    borne = np.maximum.accumulate(y)
    # The median of these is 1.65 standard deviations of white noise, whatever the curve's bends.
    noise = float(np.median(np.abs(np.diff(y, 2)))) / 1.65
    tolerance = max(_OFF_LINE * peak, 4 * noise)

    first, stop, line = _seed(x, y, peak)
    start = first
    for _ in range(5):
        start = first - _first(np.abs(line.at(x) - y)[:first][::-1] > tolerance / 2)
        leaves = first + _first(_gap(x, y, line)[first:] > tolerance)
        stop = max(stop, _first(borne > 0.9 * borne[leaves - 1]))
        line = _fit(x[start:stop], y[start:stop]) or line
    crack = _first((borne >= _LOADED * peak) & (borne - y > max(_CRACK * peak, 2 * tolerance)))
    before_crack = float(borne[min(crack, len(y) - 1)])
    return line, min(_departure(x[first:], y[first:], line, tolerance), before_crack)


def _gap(x: Floats, y: Floats, line: Line) -> Floats:
    """How far the curve is under the line, and stays so for two more points."""
    gap = np.pad(line.at(x) - y, (0, 2), mode="edge")
    return np.asarray(np.minimum.reduce([gap[:-2], gap[1:-1], gap[2:]]))


def _departure(x: Floats, y: Floats, line: Line, tolerance: float) -> float:
    """The force at which the curve leaves the line; infinite if it never does.

    A gap shows only some way after it opens, so its growth is traced back to nothing.
    """
    gap = _gap(x, y, line)
    if gap.max() <= tolerance:
        return math.inf

    def opens(width: float) -> float:
        at = _first(gap >= width)
        pair = slice(max(0, at - 1), at + 1)
        return float(np.interp(width, gap[pair], x[pair]))

    wider = min(2 * tolerance, float(gap.max()))
    run = (opens(wider) - opens(tolerance)) * tolerance / (wider - tolerance)
    return float(line.at(max(x[0], opens(tolerance) - run)))
