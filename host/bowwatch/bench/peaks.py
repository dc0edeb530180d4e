"""Compares the impacts that a node found with the force that was applied to it."""

import math

import numpy as np

from bowwatch.bench.loads import Floats, Load
from bowwatch.bench.script import Script
from bowwatch.logs.voyage import Impact

SHARE = 0.005
FLOOR_N = 25

_BLINDING = ("cell_", "adc_", "samples_", "power_")
_FOLLOWED_S = 0.5  # a load that lasts longer may be taken for drift


def judge_impacts(script: Script, impacts: list[Impact]) -> tuple[str, list[str]]:
    """A summary, and a line for each miss. What a scripted fault hides is not judged."""
    judges = [_Judge(script, index) for index in range(len(script.config.panels))]
    for index, judge in enumerate(judges):
        own = [impact for impact in impacts if impact.panel == index]
        starts = [impact.time_s for impact in own]
        for impact, next_s in zip(own, [*starts[1:], math.inf], strict=False):
            judge.found(impact, next_s)
        for load in sorted(judge.loads, key=lambda load: load.start_s):
            judge.applied(load, own)
    summary = f"{sum(not impact.continued for impact in impacts)} found"
    if errors_n := [judge.worst_n for judge in judges if judge.worst_n is not None]:
        summary += f", peaks within {max(errors_n):.0f} N"
    return summary, [
        f"{miss}, on panel {panel.name}" if judges[1:] else miss
        for judge, panel in zip(judges, script.config.panels, strict=True)
        for miss in judge.misses
    ]


class _Judge:
    """Of one panel."""

    def __init__(self, script: Script, index: int) -> None:
        self._panel = panel = script.config.panels[index]
        self._cells = slice(panel.first, panel.end)
        self._others = len(panel.other_cells)
        self.loads = [load for load in script.loads if load.panel == index]
        self._script = script
        self._detection = script.config.detector
        self._step_s = 1 / script.rate_hz
        cells = script.config.cells.in_order()[self._cells]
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
        if not any(self._meets(impact, load) for load in self.loads):
            self.misses.append(f"{impact.peak_n} N at {start_s:.3f} s, where nothing was applied")
            return
        *cells_n, panel_n = self._peaks(start_s, end_s)
        self.worst_n = max(self.worst_n or 0, abs(impact.peak_n - panel_n))
        found_n = list(impact.cell_peaks_n[self._cells])
        found_n[: self._others] = map(abs, found_n[: self._others])
        by_cell = zip(self._panel.cells, found_n, cells_n, strict=True)
        for name, found, true in [("peak", impact.peak_n, panel_n), *by_cell]:
            if abs(found - true) > self._tolerance(true, start_s):
                self.misses.append(f"{name} {found} N at {start_s:.3f} s, for {true:.0f} N")
                return

    def applied(self, load: Load, impacts: list[Impact]) -> None:
        """Each load above the trigger must be found in full; as one impact if it stands alone."""
        hold_s = self._detection.hold
        if self._hidden(load.start_s, load.end_s):
            return
        *_, true_n = self._peaks(load.start_s, load.end_s)
        least_n = true_n - self._tolerance(true_n, load.end_s)
        own = [impact for impact in impacts if self._meets(impact, load)]
        count = sum(not impact.continued for impact in own)
        alone = not any(
            other is not load
            and other.start_s - hold_s <= load.end_s
            and load.start_s <= other.end_s + hold_s
            for other in self.loads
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
        spans_s = [min(load.end_s, time_s) - load.start_s for load in self.loads]
        drift_n = self._detection.drift_rate * sum(s for s in spans_s if s > _FOLLOWED_S)
        return max(SHARE * force_n, self._floor_n) + len(self._panel.normal_cells) * min(
            drift_n, self._detection.drift_band
        )

    def _peaks(self, start_s: float, end_s: float) -> Floats:
        """Of each cell and then of the panel, at the node's samples and within the cells' range."""
        rate_hz = self._script.rate_hz
        peaks = np.full(len(self._panel.cells) + 1, -np.inf)
        first, last = round(start_s * rate_hz), round(end_s * rate_hz)
        for at in range(first, max(first, last) + 1, rate_hz):
            times = np.arange(at, max(at, min(last, at + rate_hz - 1)) + 1) / rate_hz
            forces = self._script.force(times)[:, self._cells].clip(*self._rails)
            others, normal = np.hsplit(forces, [self._others])
            rows = np.column_stack([np.abs(others), normal, normal.sum(axis=1)])
            peaks = np.maximum(peaks, rows.max(axis=0))
        return peaks
