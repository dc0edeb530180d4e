"""Finds the elastic part of a rising curve of force against travel, and where the curve leaves it.

The elastic part is the straight stretch that spans the most force, so that slack and the seating
of the fixtures, which come before it, do not count. Yield is found by an offset from it.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from bowwatch.errors import InputError

Floats = NDArray[np.float64]
Verdict = Literal["seen", "doubtful", "not seen"]

# Shares of the peak force
OFFSET = 0.01
LOADED = 0.2  # what happens under this is the specimen settling
CRACK = 0.05  # a fall of this much
_SEATED = 0.35  # a knee above this is never put down to seating
_STRAIGHT = 0.0025  # the r.m.s. distance of a straight stretch from its line
_LEAST_SPAN = 0.1

# Shares of the elastic stiffness
_BOWED = 0.7  # the least to which it may fall in a gentle bow
_SOFTENED = 0.6  # what it must fall to, for a yield to be beyond doubt
_SOFTENED_AFTER_BOW = 0.35  # since a bow that merely goes on passes that too
_EASED = 0.8

_LONGER = 1.25  # times the force of the straight stretch, that a bow must span to replace it
_TRIMMED = 0.15  # of a stretch at either end, where it may have begun to bend
_MOST_POINTS = 300
_FEWEST_POINTS = 5


class Line(NamedTuple):
    slope: float
    intercept: float

    def at(self, displacement: Floats | float) -> Floats:
        return np.asarray(self.slope * displacement + self.intercept)


class Yield(NamedTuple):
    line: Line
    verdict: Verdict
    force_n: float  # infinite if not seen
    offset_m: float
    doubt: str = ""


@dataclass
class _Curve:
    x: Floats
    y: Floats
    noise: float

    @property
    def peak(self) -> float:
        return float(self.y.max())

    @property
    def offset_n(self) -> float:
        return max(OFFSET * self.peak, 4 * self.noise)

    @property
    def straight_n(self) -> float:
        return float(np.hypot(_STRAIGHT * self.peak, 1.3 * self.noise))


class _Knee(NamedTuple):
    force_n: float
    next_slope: float  # just past the knee
    clear: bool  # the curve softens enough past it
    returns: bool  # to the elastic line


def first(condition: NDArray[np.bool_]) -> int:
    """The first place at which it holds, or its length."""
    return int(np.argmax(condition)) if condition.any() else len(condition)


def find_yield(travel: Floats, force: Floats, offset_m: float | None = None) -> Yield:
    """`travel` never falls, and `force` ends at its peak.

    With `offset_m`, yield is simply where the curve meets the elastic line moved by that much.
    """
    curve = _thinned(travel, force)
    stretch = _longest_straight(curve, len(curve.x))
    if stretch is None:
        raise InputError("the force does not rise steadily with displacement; check the columns")
    line, knee = _line(curve, stretch), _knee(curve, stretch)
    doubt = ""
    if earlier := _longest_straight(curve, stretch.start + 1):
        early_line, early = _line(curve, earlier), _knee(curve, earlier)
        if early and LOADED * curve.peak <= early.force_n < curve.y[stretch].mean():
            eases = early.next_slope < _EASED * early_line.slope
            pauses = early.next_slope < min(line.slope, early_line.slope) / 2
            if eases and early.force_n >= _SEATED * curve.peak:
                stretch, line, knee = earlier, early_line, early
            elif eases and (pauses or not knee):
                line, knee = max(line, early_line), early
                doubt = "the curve bends early and then runs straight, which may be only seating"
    if offset_m is not None:
        return _at_offset(curve, stretch, line, offset_m)

    offset_m = curve.offset_n / line.slope
    borne = np.maximum.accumulate(curve.y)
    falls = borne - curve.y > max(CRACK * curve.peak, 2 * curve.offset_n)
    cracked_n = float(borne[falls & (borne >= LOADED * curve.peak)].min(initial=np.inf))
    if cracked_n < (knee.force_n if knee else np.inf):
        doubt = "the force drops before the curve bends, which may be a crack or only a slip"
        return Yield(line, "doubtful", cracked_n, offset_m, doubt)
    if not knee or knee.force_n >= (1 - 2 * OFFSET) * curve.peak:
        return Yield(line, "not seen", np.inf, offset_m)
    if knee.returns:
        doubt = doubt or "the curve leaves its elastic line and comes back, which may be a slip"
    if not knee.clear:
        doubt = doubt or "the curve bends but has no clear knee"
    return Yield(line, "doubtful" if doubt else "seen", knee.force_n, offset_m, doubt)


def _thinned(travel: Floats, force: Floats) -> _Curve:
    """Means over equal lengths of the curve, so that neither a pause nor noise outweighs it."""
    along = np.maximum.accumulate(force) / force.max()
    along = along + (travel - travel[0]) / (np.ptp(travel) or 1)
    _, bins = np.unique((along * _MOST_POINTS / 2).astype(int), return_inverse=True)
    x, y = (np.bincount(bins, values) / np.bincount(bins) for values in (travel, force))
    # Each point's distance from its neighbours' chord has a median of 0.83 of white noise's r.m.s.
    share = (x[1:-1] - x[:-2]) / np.maximum(x[2:] - x[:-2], 1e-300)
    off_chord = y[1:-1] - y[:-2] - share * (y[2:] - y[:-2])
    return _Curve(x, y, float(np.median(abs(off_chord))) / 0.83 if len(off_chord) else 0)


def _longest_straight(curve: _Curve, end: int) -> slice | None:
    """Among the points before `end`, by least squares on every stretch at once."""
    x, y = curve.x[:end] / (np.ptp(curve.x) or 1), curve.y[:end] / curve.peak
    sums = (np.cumsum([0, *values]) for values in (x * 0 + 1, x, y, x * x, x * y, y * y))
    n, sx, sy, sxx, sxy, syy = (total[None, 1:] - total[:-1, None] for total in sums)
    with np.errstate(all="ignore"):
        xx, xy, yy = sxx - sx * sx / n, sxy - sx * sy / n, syy - sy * sy / n
        straight = yy - xy * xy / xx <= n * (curve.straight_n / curve.peak) ** 2
    spans = np.where(straight & (n >= _FEWEST_POINTS) & (xy > 0), y[None, :] - y[:, None], 0)
    start, last = np.unravel_index(spans.argmax(), spans.shape)
    return slice(int(start), int(last) + 1) if spans.max() >= _LEAST_SPAN else None


def _inner(curve: _Curve, stretch: slice) -> tuple[Floats, Floats]:
    trim = int(_TRIMMED * (stretch.stop - stretch.start))
    inner = slice(stretch.start + trim, stretch.stop - trim)
    return curve.x[inner], curve.y[inner]


def _line(curve: _Curve, stretch: slice) -> Line:
    x, y = _inner(curve, stretch)
    if not np.ptp(x):
        x, y = curve.x[stretch], curve.y[stretch]
    slope, intercept = np.polyfit(x, y, 1)
    return Line(float(slope), float(intercept))


def _bow(curve: _Curve, stretch: slice) -> Floats | None:
    """If the elastic part is gently bowed, what its parabola would bear at each point."""
    x, y, start = curve.x, curve.y, stretch.start
    enough_n = y[start] + _LONGER * (y[stretch.stop - 1] - y[start])
    for stop in range(len(x), stretch.stop, -1):
        if y[stop - 1] < enough_n and stop < len(x):
            break
        bow = Polynomial.fit(x[start:stop], y[start:stop], 2)
        slopes = bow.deriv()(x)
        gentle = _BOWED * slopes[start] <= slopes[stop - 1] < slopes[start]
        if gentle and np.std(bow(x[start:stop]) - y[start:stop]) <= curve.straight_n:
            # Where the bow would stop being gentle, it runs on straight.
            end = max(stop, first(slopes < _BOWED * slopes[start])) - 1
            return np.where(x <= x[end], bow(x), bow(x[end]) + slopes[end] * (x - x[end]))
    return None


def _lasting(gap: Floats) -> Floats:
    """How far the curve is under the line, and stays so for two more points."""
    gap = np.pad(gap, (0, 2), mode="edge")
    return np.asarray(np.minimum.reduce([gap[:-2], gap[1:-1], gap[2:]]))


def _opens(x: Floats, gap: Floats, width: float) -> float:
    """The travel at which the gap first has this width."""
    at = first(gap >= width)
    pair = slice(max(0, at - 1), at + 1)
    return float(np.interp(width, gap[pair], x[pair]))


def _knee(curve: _Curve, stretch: slice) -> _Knee | None:
    """The curve meets the offset line some way past its knee, so the gap is traced back."""
    past = slice((stretch.start + stretch.stop) // 2, None)
    x, y, bow = curve.x[past], curve.y[past], _bow(curve, stretch)
    elastic = _line(curve, stretch).at(x) if bow is None else bow[past]
    gap, offset = _lasting(elastic - y), curve.offset_n
    if gap.max() <= offset:
        return None
    met = _opens(x, gap, offset)
    twice, far = (min(times * offset, float(gap.max())) for times in (2, 5))
    knee = max(x[0], met - (_opens(x, gap, twice) - met) * offset / (twice - offset))
    beyond = _opens(x, gap, far)
    next_slope = float(np.diff(np.interp([met, beyond], x, y))[0] / max(beyond - met, 1e-12))
    stiffness = (np.interp(met, x, elastic) - elastic[0]) / max(met - x[0], 1e-12)
    # Chords to the peak, each long enough for noise not to set its slope
    later = (x >= met) & (x[-1] - x >= 5 * offset / stiffness)
    softest = ((y[-1] - y[later]) / (x[-1] - x[later])).min(initial=next_slope) / stiffness
    returns = bool((gap[x > met] < offset / 2).any())
    clear = bool(softest <= (_SOFTENED if bow is None else _SOFTENED_AFTER_BOW))
    return _Knee(float(np.interp(knee, x, elastic)), next_slope, clear, returns)


def _at_offset(curve: _Curve, stretch: slice, line: Line, offset_m: float) -> Yield:
    x, y = curve.x[stretch.start :], curve.y[stretch.start :]
    gap, width = _lasting(line.at(x) - y), line.slope * offset_m
    if gap.max() < width:
        return Yield(line, "not seen", np.inf, offset_m)
    return Yield(line, "seen", float(np.interp(_opens(x, gap, width), x, y)), offset_m)
