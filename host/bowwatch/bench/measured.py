"""Loads from measurements: a recorded force file, and the peaks of Kennedy (2010).

Kennedy published no waveforms, so those are synthetic.
"""

import csv
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from bowwatch import shipped
from bowwatch.bench.loads import Floats, Load, pulse, shares
from bowwatch.bench.steps import Play
from bowwatch.errors import InputError
from bowwatch.sim.panel import ALONG
from bowwatch.tables.forces import open_forces

_SETTLE = 0.3  # of the time between impacts, for the node to hear the speed before the hit
_DROP_S = 0.008  # ASSUMED, as are the shares below
_NEAREST_CELL = {"upper bow": "fy1", "upper aft": "fy2", "lower": "fy3"}


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def field_impacts(
    at_s: float, every_s: float, random: np.random.Generator
) -> Iterator[tuple[float, float, Load]]:
    """For each impact: when the boat takes up its speed, that speed, and the load."""

    def somewhere() -> Floats:
        return np.concatenate([shares(None)[ALONG], random.dirichlet([2, 2, 2])])

    for index, row in enumerate(_rows(shipped.FIELD_IMPACTS)):
        start_s = at_s + index * every_s
        length_s, peaks = random.uniform(0.04, 0.15), int(random.integers(2, 6))
        peak_n = float(row["force_n"])
        load = pulse(
            start_s + _SETTLE * every_s, peak_n, length_s, peaks, somewhere(), random, somewhere()
        )
        yield start_s, float(row["speed_m_s"]), load


def pendulum_impacts(at_s: float, every_s: float, random: np.random.Generator) -> Iterator[Load]:
    """The drops whose force was recorded. One in a corner bears mostly on one cell."""
    rows = [row for row in _rows(shipped.PENDULUM_IMPACTS) if row["peak_force_n"]]
    for index, row in enumerate(rows):
        share = shares(None)
        for place, cell in _NEAREST_CELL.items():
            if row["impact_point"].startswith(place):
                share = 0.3 * share + 0.7 * shares(cell)
        yield pulse(at_s + index * every_s, float(row["peak_force_n"]), _DROP_S, 1, share, random)


def recording(
    step: Play,
    path: Path | str,
    share: Floats | None = None,
    warn: Callable[[str], None] = warnings.warn,
) -> Load:
    """Straight lines join the file's samples, and its first comes at the step's time.

    `share` is what each cell carries; by default, as the step says for the trial boat's six.
    `warn` is told of any line that was left out.
    """
    columns = [str(column) for column in step.columns]
    with open_forces(Path(path), columns, step.rate, step.unit, step.invert) as record:
        if record.other_unit:
            raise InputError(f"{path}: is in {record.other_unit}; if it is a force, give unit")
        times, forces = (np.concatenate(parts) for parts in zip(*record, strict=True))
    for warning in record.warnings:
        warn(f"{path}: {warning}")
    times = times - times[0] + step.at
    carried = shares(step.on) if share is None else share

    def force(at: Floats) -> Floats:
        return np.outer(np.interp(at, times, forces), carried)

    return Load(step.at, float(times[-1]), force, step.impacts)
