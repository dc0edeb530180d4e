"""Finds a panel's limits in a ram test's record of force against displacement.

Where the record leaves room for doubt, the limits come out low.
"""

from dataclasses import dataclass

import numpy as np

from bowwatch.errors import InputError
from bowwatch.lab.elastic import CRACK, LOADED, Floats, Line, Verdict, find_yield, first

ASSUMED_YIELD = 55 / 75  # of ultimate, as on the trial hull, where the record shows none
_FEWEST_RISING = 20

# Shares of the peak force
_BROKEN = 0.5
_HOLDING = 0.8
_PRELOAD = 0.02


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
    doubtful: bool = False  # there is a bend, but it may not be yield
    offset_m: float = 0

    @property
    def verdict(self) -> Verdict:
        return "seen" if self.yield_seen else "doubtful" if self.doubtful else "not seen"

    @property
    def ultimate_n(self) -> float:
        return float(self.force[self.peak])


def analyse(displacement: Floats, force: Floats, offset_m: float | None = None) -> RamTest:
    """Raises InputError for a record that cannot be a panel's. See `find_yield` for `offset_m`."""
    if len(force) < _FEWEST_RISING or not np.ptp(force) or not np.ptp(displacement):
        raise InputError(
            f"needs at least {_FEWEST_RISING} rows in which force and displacement both change"
        )
    heaviest = int(np.argmax(np.abs(force)))
    force = force * np.sign(force[heaviest])
    travel = displacement - displacement[0]
    travel = travel * (np.sign(np.median(travel[force > _BROKEN * force.max()])) or 1)

    # The ram's drawing back, and its return to where it was, are no part of the curve.
    advancing = np.flatnonzero(travel >= np.maximum.accumulate(travel))
    end = _first_collapse(force[advancing])
    ahead, warnings = advancing[:end], []
    if end == len(advancing):
        warnings.append("the force never falls by half, so the panel may not have broken")
    elif force[advancing[end] :].max() > force[ahead].max():
        warnings.append("the force recovers after a first collapse; ultimate is taken before it")
    top = int(np.argmax(force[ahead]))
    ultimate = float(force[ahead[top]])
    if top < _FEWEST_RISING or ultimate <= 0:
        raise InputError(
            f"the force peaks after {top} rows of the ram's advance, and a fit needs "
            f"{_FEWEST_RISING}; check the columns, or record faster"
        )
    _refuse_spike(force, int(ahead[top]))
    if end == len(advancing) and force.max() > (1 + CRACK) * ultimate:
        warnings.append("the force rises while the ram does not advance; check the displacement")
    if abs(force[0]) > _PRELOAD * ultimate:
        warnings.append(
            f"the record starts at {force[0] / 1e3:.2f} kN; unless that is a real preload, "
            "the limits are out by as much"
        )

    rising = ahead[: top + 1]
    found = find_yield(travel[rising], force[rising], offset_m)
    seen = found.verdict == "seen"
    yield_n = found.force_n if seen else min(found.force_n, ASSUMED_YIELD * ultimate)
    if found.verdict == "not seen":
        warnings.append(
            "yield is not seen: the curve is straight or gently bowed up to its peak, so it is "
            "assumed to be 55/75 of that"
        )
    elif not seen:
        warnings.append(
            f"yield is doubtful at {found.force_n / 1e3:.4g} kN: {found.doubt}; check the plot"
        )
    held = ahead[: np.flatnonzero(force[ahead] >= _HOLDING * ultimate)[-1] + 1]
    energy = float(np.diff(travel[held]) @ (force[held][1:] + force[held][:-1]) / 2)
    peak, fracture, doubtful = int(ahead[top]), int(held[-1]), found.verdict == "doubtful"
    figures = found.line, yield_n, seen, peak, fracture, energy
    return RamTest(travel, force, *figures, warnings, doubtful, found.offset_m)


def _refuse_spike(force: Floats, peak: int) -> None:
    """A ram loads its panel gradually, so a peak that one row jumps to is the logger's."""
    beside = max(force[peak - 1], force[peak + 1 : peak + 2].max(initial=0))
    usual_step = np.percentile(np.abs(np.diff(force[:peak])), 90)
    if force[peak] - beside > max(CRACK * force[peak], 3 * usual_step):
        raise InputError(
            f"row {peak + 1} of the data leaps to {force[peak] / 1e3:.1f} kN from "
            f"{force[peak - 1] / 1e3:.1f} kN; remove it if it is a spike"
        )


def _first_collapse(force: Floats) -> int:
    """Where the force first falls under half of what the panel has borne; else the record's end."""
    borne = np.maximum.accumulate(force)
    return first((borne >= LOADED * force.max()) & (force < _BROKEN * borne))
