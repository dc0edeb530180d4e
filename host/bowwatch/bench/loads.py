"""Synthetic forces on the six cells, as functions of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bowwatch.config import Config, compile_settings
from bowwatch.config.model import CELL_NAMES
from bowwatch.sim.contact import Floats
from bowwatch.sim.seaway import Seaway

FINE_HZ = 8000  # at which short loads are drawn
_CENTRED = (0.04, 0.08, 0.07, 1 / 3, 1 / 3, 1 / 3)  # ASSUMED: friction of 0.15, and a little lift
_PROBE_S = 0.03  # over a sample at the slowest rate that a config allows


@dataclass(frozen=True)
class Load:
    start_s: float
    end_s: float
    force: Callable[[Floats], Floats]  # newtons by time and cell, for times within the load
    impacts: int | None = 1  # how many the node should find in it; None for any number
    noiseless: bool = False

    @classmethod
    def through(
        cls, times: Floats, forces: Floats, impacts: int | None = 1, noiseless: bool = False
    ) -> "Load":
        """Straight lines between rows of six forces."""
        cells = np.ascontiguousarray(forces.T)

        def force(at: Floats) -> Floats:
            return np.column_stack([np.interp(at, times, cell) for cell in cells])

        return cls(float(times[0]), float(times[-1]), force, impacts, noiseless)

    @classmethod
    def sampled(cls, at_s: float, forces: Floats) -> "Load":
        return cls.through(at_s + np.arange(len(forces)) / FINE_HZ, forces)


class Sea:
    """A seaway as a function of time. It holds one second, and starts again to go back."""

    def __init__(
        self,
        make: Callable[[], Seaway],
        start_s: float,
        rate_hz: int,
        speed_m_s: Callable[[float], float],
    ) -> None:
        self._make = make
        self._start_s = start_s
        self._rate_hz = rate_hz
        self._speed_m_s = speed_m_s
        self._restart()

    def __call__(self, times: Floats) -> Floats:
        samples = np.rint((times - self._start_s) * self._rate_hz).astype(int)
        seconds, within = np.divmod(samples, self._rate_hz)
        return np.concatenate([self._second(s)[within[seconds == s]] for s in np.unique(seconds)])

    def _restart(self) -> None:
        self._seaway = self._make()
        self._made = 0
        self._forces: Floats = np.zeros(0)

    def _second(self, second: int) -> Floats:
        if second < self._made - 1:
            self._restart()
        while self._made <= second:
            self._seaway.speed = self._speed_m_s(self._start_s + self._made)
            self._forces = self._seaway.take(self._rate_hz)
            self._made += 1
        return self._forces


def shares(cell: str | None) -> Floats:
    """What each cell carries of a load on one of them, or in the middle of the panel."""
    return np.array([float(name == cell) for name in CELL_NAMES] if cell else _CENTRED)


def pulse(
    at_s: float,
    peak_n: float,
    length_s: float,
    peaks: int,
    share: Floats,
    random: np.random.Generator,
    share_at_end: Floats | None = None,
) -> Load:
    """A half sine, or a row of uneven teeth that each build and then drop as ice spalls."""
    count = 2 * max(2 * peaks, round(length_s * FINE_HZ / 2))
    along = np.linspace(0, 1, count + 1)
    if peaks == 1:
        shape = np.sin(np.pi * along)
    else:
        edges = np.cumsum(np.r_[0, random.uniform(0.6, 1.4, peaks)])
        tops = edges[:-1] + np.diff(edges) * random.uniform(0.6, 0.85, peaks)
        heights = random.uniform(0.45, 1, peaks)
        valleys = np.r_[0, heights[:-1] * random.uniform(0, 0.5, peaks - 1), 0]
        corners = np.r_[edges, tops] / edges[-1]
        order = np.argsort(corners)
        shape = np.interp(along, corners[order], np.r_[valleys, heights][order])
    slide = np.outer(along, 0 if share_at_end is None else share_at_end - share)
    forces = (peak_n / shape.max()) * shape[:, None] * (share + slide)
    return Load.sampled(at_s, forces)


def squeeze(at_s: float, peak_n: float, rise_s: float, hold_s: float, share: Floats) -> Load:
    times = at_s + np.cumsum([0, rise_s, hold_s, 0.1])
    return Load.through(times, np.outer([0, peak_n, peak_n, 0], share))


def probe(at_s: float, limit: str, extra: int, config: Config) -> Load:
    """Counts are dealt to the three y cells in turn, until the node should read the limit."""
    settings = compile_settings(config)
    cells = settings["cells"][3:]
    gains = np.array([cell["gain"] for cell in cells])
    # The node rounds force up to whole newtons, so anything above the newton below will do.
    below = (settings["limits"][f"{limit}_n"] - 1) << cells[0]["shift"]
    total = 3 * (below // int(gains.sum()))
    while _dealt(total) @ gains <= below:
        total += 1
    slopes = [cell.slope for cell in config.cells.in_order()[3:]]
    row = np.r_[0, 0, 0, _dealt(total + extra) * slopes]
    return Load.through(np.array([at_s, at_s + _PROBE_S]), np.array([row, row]), noiseless=True)


def _dealt(total: int) -> NDArray[np.int64]:
    return np.array([(total + turn) // 3 for turn in (2, 1, 0)])


def total_force(loads: Sequence[Load], times: Floats) -> Floats:
    """The sum of the loads at rising times."""
    forces = np.zeros((len(times), len(CELL_NAMES)))
    for load in loads:
        if load.start_s <= times[-1] and load.end_s >= times[0]:
            within = during(times, load.start_s, load.end_s)
            if within.stop > within.start:
                forces[within] += load.force(times[within])
    return forces


def during(times: Floats, start_s: float, end_s: float) -> slice:
    return slice(int(times.searchsorted(start_s)), int(times.searchsorted(end_s, "right")))
