"""The chance of a large hit among many, by an exponential tail (Frederking, 2000).

One impact passes z with probability exp(-(z - x0) / alpha), for z above the cut-off.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LEAST_PEAKS = 20
CONFIDENCE = 0.9
_DRAWS, _AT_ONCE = 10_000, 500
_PARTS = 10  # of each batch, so that a long tail takes little memory
_POOR_FIT = 0.01  # of truly exponential tails fit worse than one that is called poor


class Tail(NamedTuple):
    alpha: float
    x0: float

    @classmethod
    def from_line(cls, slope: float, intercept: float, panels: int = 1) -> Self:
        """From -ln(pe) = slope * x + intercept, where each peak is the largest of `panels`."""
        return cls(1 / slope, -(intercept + math.log(panels)) / slope)

    def chance(self, level: float, impacts: float) -> float:
        """The probability that the largest of so many impacts passes `level`."""
        return float(_chance(self.alpha, self.x0, level, impacts))

    def level(self, chance: float, impacts: float) -> float:
        """What the largest of so many impacts passes with probability `chance`."""
        return self.x0 + self.alpha * _reduced(chance, impacts)


@dataclass(frozen=True)
class Fit:
    """A tail, and the tails that could as well have given the same peaks.

    Shifting and stretching the peaks shifts and stretches a least-squares fit alike. So the
    error of the fit, in units of its own alpha, is the same for every exponential tail, and
    is drawn here from the standard one. Bands from these draws hold at any sample size.
    """

    tail: Tail
    peaks: int
    fitted: int  # the largest so many were used
    cut_off: float  # the least of those
    r_squared: float
    poor: bool  # the peaks lie too far from the line for an exponential tail
    _alphas: Floats = field(repr=False)
    _x0s: Floats = field(repr=False)

    def chance_band(self, level: float, impacts: float) -> tuple[float, float]:
        return _band(_chance(self._alphas, self._x0s, level, impacts))

    def level_band(self, chance: float, impacts: float) -> tuple[float, float]:
        return _band(self._x0s + self._alphas * _reduced(chance, impacts))


def fit_tail(peaks: ArrayLike) -> Fit | None:
    """None for under LEAST_PEAKS peaks, or if the largest are all alike.

    The cut-off is by rank: the upper half, or the largest 5 sqrt(n) of over 100 peaks.
    """
    ranked = np.sort(np.asarray(peaks, float))[::-1]
    count = len(ranked)
    fitted = min(count // 2, int(5 * math.sqrt(count)))
    if count < LEAST_PEAKS or ranked[0] - ranked[fitted - 1] <= 1e-9 * abs(ranked[0]):
        return None
    (alpha,), (x0,), (r_squared,) = _least_squares(ranked[None, :fitted], count)
    stretch, shift, r_squares = _standard_fits(count, fitted)
    alphas = alpha / stretch
    return Fit(
        Tail(float(alpha), float(x0)),
        count,
        fitted,
        float(ranked[fitted - 1]),
        float(r_squared),
        bool(r_squared < np.quantile(r_squares, _POOR_FIT)),
        alphas,
        x0 - alphas * shift,
    )


def _least_squares(ranked: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """Alpha, x0 and r squared for each row, which holds the largest of `count` peaks."""
    y = -np.log(np.arange(1, ranked.shape[1] + 1) / (count + 1))
    mean = ranked.mean(axis=1)
    dx, dy = ranked - mean[:, None], y - y.mean()
    xx, xy = (dx * dx).sum(axis=1), (dx * dy).sum(axis=1)
    alpha = xx / xy
    return alpha, mean - alpha * y.mean(), xy**2 / (xx * (dy * dy).sum())


@lru_cache(maxsize=16)
def _standard_fits(count: int, fitted: int) -> Floats:
    """Of the largest `fitted` of `count` standard exponentials, by Renyi's representation."""
    random = np.random.default_rng(0)
    fits = []
    for _ in range(_DRAWS // _AT_ONCE):
        next_below = -np.log(random.beta(fitted + 1, count - fitted, (_AT_ONCE, 1)))
        for part in np.split(next_below, _PARTS):
            steps = random.standard_exponential((len(part), fitted)) / np.arange(fitted, 0, -1)
            fits.append(_least_squares(part + steps.cumsum(axis=1)[:, ::-1], count))
    return np.concatenate(fits, axis=1)


def _reduced(chance: float, impacts: float) -> float:
    return math.log(impacts) - math.log(-math.log1p(-chance))


def _chance(alpha: Floats | float, x0: Floats | float, level: float, impacts: float) -> Floats:
    each = np.exp(np.minimum((x0 - level) / alpha, 100))
    return np.asarray(-np.expm1(-impacts * each))


def _band(draws: Floats) -> tuple[float, float]:
    low, high = np.quantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)
