"""A cell's line: through its measured zero, with the least-squares slope of the known loads.

A free intercept would move some of the cell's curvature into its zero, and the node would
then see a load on an empty panel.
"""

from dataclasses import dataclass, replace
from statistics import fmean

from bowwatch.calibration.readings import Reading
from bowwatch.config import Config
from bowwatch.config.cells import Cell
from bowwatch.errors import InputError

LOADS = 5
_LEAST_LOADS = 4  # five points with the zero
_LEAST_SPAN_COUNTS = 100
_FAR_COUNTS = 8192  # an eighth of the range, for a zero to have moved
_LEAST_SHARE = 0.25  # of the cell's range, that the largest load should reach


@dataclass(frozen=True)
class Fit:
    """`slope`, `offset_n` and `sign` are as in the config."""

    cell: str
    slope: float
    offset_n: float
    sign: int
    readings: list[Reading]
    old: Cell
    panel: str = ""

    def residual_n(self, reading: Reading) -> float:
        """What the node would read, less the known load."""
        return self.sign * (self.slope * reading.counts + self.offset_n) - reading.load_n

    @property
    def largest_n(self) -> float:
        return max(abs(reading.load_n) for reading in self.readings)

    @property
    def worst(self) -> float:
        """The largest residual, as a share of the largest load; 0 for a zero alone."""
        worst_n = max(abs(self.residual_n(reading)) for reading in self.readings)
        return worst_n / self.largest_n if self.largest_n else 0

    @property
    def zero_counts(self) -> float:
        return -self.offset_n / self.slope

    @property
    def range_n(self) -> float:
        """The force into the hull at which the cell clips."""
        clip = self.old.clip_high if self.sign > 0 else self.old.clip_low
        return abs(clip - self.zero_counts) * self.slope

    def warnings(self) -> list[str]:
        found = []
        if 0 < len(_loads(self.readings)) < LOADS:
            found.append(f"{self.cell}: has fewer than {LOADS} known loads")
        range_n = min(self.range_n, self.old.capacity or self.range_n)
        if 0 < self.largest_n < _LEAST_SHARE * range_n:
            found.append(
                f"{self.cell}: was loaded to only {self.largest_n / range_n:.0%} of its "
                "range, so the fit says little about a hard hit"
            )
        if abs(self.zero_counts - self.old.zero_counts) > _FAR_COUNTS:
            found.append(
                f"{self.cell}: its zero moves from {self.old.zero_counts:.0f} to "
                f"{self.zero_counts:.0f} counts; check its wiring, and that nothing loaded it"
            )
        if self.sign != self.old.sign:
            found.append(
                f"{self.cell}: its sign changes to {self.sign}; be sure that positive loads "
                "were those that push the panel in"
            )
        return found


def _loads(readings: list[Reading]) -> set[float]:
    return {reading.load_n for reading in readings} - {0}


def fit_cells(config: Config, readings: list[Reading], zero_only: bool, source: str) -> list[Fit]:
    """One fit for each cell that has readings. `source` names them in an InputError."""
    fits = []
    for panel in config.panels:
        for name in panel.cells:
            if own := [it for it in readings if it.cell == name]:
                try:
                    fit = _fit(name, config.cells[name], own, zero_only)
                except ValueError as problem:
                    raise InputError(f"{source}: {name}: {problem}") from None
                fits.append(replace(fit, panel=panel.name))
    return fits


def _fit(name: str, old: Cell, readings: list[Reading], zero_only: bool) -> Fit:
    zeros = [reading for reading in readings if reading.load_n == 0]
    if not zeros:
        raise ValueError("has no reading without a load; add a row with a load of 0")
    readings = zeros if zero_only else readings
    for reading in readings:
        if not old.clip_low < reading.counts < old.clip_high:
            raise ValueError(
                f"is clipped at {reading.load_n:g} N, with {reading.counts:g} counts; use a "
                "smaller load or less gain, or check its wiring"
            )
    zero = fmean(reading.counts for reading in zeros)
    signed = old.sign * old.slope if zero_only else _slope(readings, zero)
    slope = old.slope if zero_only else float(f"{abs(signed):.6g}")
    return Fit(name, slope, float(f"{-slope * zero:.8g}"), 1 if signed > 0 else -1, readings, old)


def _slope(readings: list[Reading], zero: float) -> float:
    if len(_loads(readings)) < _LEAST_LOADS:
        raise ValueError(
            f"has {len(_loads(readings))} different loads beside zero; give {LOADS}, or keep "
            "its slope with --zero-only"
        )
    moves = [(reading.counts - zero, reading.load_n) for reading in readings]
    product = sum(move * load_n for move, load_n in moves)
    if max(abs(move) for move, _ in moves) < _LEAST_SPAN_COUNTS or not product:
        raise ValueError("hardly responds to its loads; check its wiring, or use larger ones")
    return product / sum(move * move for move, _ in moves)
