"""The measured peaks of Kennedy (2010) as loads. No waveform was published: each is synthetic."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bowwatch import shipped
from bowwatch.bench.loads import Floats, Load, pulse, shares

_SETTLE_S = 0.1  # for the node to hear the speed before the hit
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
        return np.r_[shares(None)[:3], random.dirichlet([2, 2, 2])]

    for index, row in enumerate(_rows(shipped.FIELD_IMPACTS)):
        start_s = at_s + index * every_s
        length_s, peaks = random.uniform(0.04, 0.15), int(random.integers(2, 6))
        peak_n = float(row["force_n"])
        load = pulse(start_s + _SETTLE_S, peak_n, length_s, peaks, somewhere(), random, somewhere())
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
