"""Compares the impacts that a node found with the force that was applied to it."""

import math

import numpy as np

from bowwatch.bench.loads import Floats, Load
from bowwatch.bench.script import Script
from bowwatch.config.model import CELL_NAMES
from bowwatch.logs.voyage import Impact
from bowwatch_node.kernels.messages import CELLS, FIRST_Y

SHARE = 0.005
FLOOR_N = 25

_BLINDING = ("cell_", "adc_", "samples_", "power_")
_FOLLOWED_S = 0.5  # a load that lasts longer may be taken for drift


def judge_impacts(script: Script, impacts: list[Impact]) -> tuple[str, list[str]]:
    """A summary, and a line for each miss. What a scripted fault hides is not judged."""
    judge = _Judge(script)
    starts = [impact.time_s for impact in impacts]
    for impact, next_s in zip(impacts, [*starts[1:], math.inf], strict=False):
        judge.found(impact, next_s)
    for load in sorted(script.loads, key=lambda load: load.start_s):
        judge.applied(load, impacts)
    summary = f"{sum(not impact.continued for impact in impacts)} found"
    if judge.worst_n is not None:
        summary += f", peaks within {judge.worst_n:.0f} N"
    return summary, judge.misses


class _Judge:
    def __init__(self, script: Script) -> None:
        self._script = script
        self._detection = script.config.detector
        self._step_s = 1 / script.rate_hz
        cells = script.config.cells.in_order()
        ends = [[c.sign * (c.slope * counts + c.offset) for c in cells] for counts in (0, 0xFFFF)]
        self._rails = np.sort(ends, axis=0)
        noise_n = script.scenario.head.noise_counts * max(cell.slope for cell in cells)
        self._floor_n = max(FLOOR_N, 8 * noise_n)
        self.misses: list[str] = []
        self.worst_n: float | None = None

    def found(self, impact: Impact, next_s: float) -> None:
        """Each peak that the node reports must be the true one over the same time."""
        start_s = impact.time_s
        end_s = min(start_s + impact.duration_s + self._detection.hold, next_s) - self._step_s
        if self._hidden(start_s, end_s):
            return
        if not any(self._meets(impact, load) for load in self._script.loads):
            self.misses.append(f"{impact.peak_n} N at {start_s:.3f} s, where nothing was applied")
            return
        true_n = self._peaks(start_s, end_s)
        self.worst_n = max(self.worst_n or 0, abs(impact.peak_n - true_n[CELLS]))
        found_n = [abs(n) for n in impact.cell_peaks_n[:FIRST_Y]]
        found_n += [*impact.cell_peaks_n[FIRST_Y:], impact.peak_n]
        for name, found, true in reversed(
            list(zip([*CELL_NAMES, "peak"], found_n, true_n, strict=True))
        ):
            if abs(found - true) > self._tolerance(true, start_s):
                self.misses.append(f"{name} {found} N at {start_s:.3f} s, for {true:.0f} N")
                return

    def applied(self, load: Load, impacts: list[Impact]) -> None:
        """Each load above the trigger must be found in full; as one impact if it stands alone."""
        hold_s = self._detection.hold
        if self._hidden(load.start_s, load.end_s):
            return
        true_n = self._peaks(load.start_s, load.end_s)[CELLS]
        least_n = true_n - self._tolerance(true_n, load.end_s)
        own = [impact for impact in impacts if self._meets(impact, load)]
        count = sum(not impact.continued for impact in own)
        alone = not any(
            other is not load
            and other.start_s - hold_s <= load.end_s
            and load.start_s <= other.end_s + hold_s
            for other in self._script.loads
        )
        applied = f"{true_n:.0f} N from {load.start_s:.3f} s"
        if least_n < self._detection.trigger:
            if alone and count and 2 * true_n - least_n < self._detection.trigger:
                self.misses.append(f"{applied} is below the trigger, and made an impact")
        elif not any(impact.peak_n >= least_n for impact in own):
            self.misses.append(f"{applied} was missed")
        elif alone and load.impacts not in (None, count):
            self.misses.append(f"{applied} made {count} impacts, not {load.impacts}")

    def _meets(self, impact: Impact, load: Load) -> bool:
        start_s = impact.time_s - self._step_s
        return start_s <= load.end_s and load.start_s <= impact.time_s + impact.duration_s

    def _hidden(self, start_s: float, end_s: float) -> bool:
        return any(
            fault.name.startswith(_BLINDING)
            and fault.start_s <= end_s + self._detection.hold
            and start_s <= fault.end_s
            for fault in self._script.faults
        )

    def _tolerance(self, force_n: float, time_s: float) -> float:
        spans_s = [min(load.end_s, time_s) - load.start_s for load in self._script.loads]
        drift_n = self._detection.drift_rate * sum(s for s in spans_s if s > _FOLLOWED_S)
        return max(SHARE * force_n, self._floor_n) + 3 * min(drift_n, self._detection.drift_band)

    def _peaks(self, start_s: float, end_s: float) -> Floats:
        """Of each cell and then of the panel, at the node's samples and within the cells' range."""
        rate_hz = self._script.rate_hz
        peaks = np.full(CELLS + 1, -np.inf)
        first, last = round(start_s * rate_hz), round(end_s * rate_hz)
        for at in range(first, max(first, last) + 1, rate_hz):
            times = np.arange(at, max(at, min(last, at + rate_hz - 1)) + 1) / rate_hz
            forces = self._script.force(times).clip(*self._rails)
            y = forces[:, FIRST_Y:]
            rows = np.column_stack([np.abs(forces[:, :FIRST_Y]), y, y.sum(axis=1)])
            peaks = np.maximum(peaks, rows.max(axis=0))
        return peaks
