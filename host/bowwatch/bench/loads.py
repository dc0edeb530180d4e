"""Synthetic forces on the cells, as functions of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bowwatch.config import Config, compile_settings
from bowwatch.config.cells import CELL_NAMES
from bowwatch.config.document import KeyProblem
from bowwatch.sim.contact import Floats
from bowwatch.sim.panel import SIX
from bowwatch.sim.seaway import Seaway
from bowwatch_node.kernels.layout import panels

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
    panel: int = 0  # its place among the config's

    @classmethod
    def through(
        cls, times: Floats, forces: Floats, impacts: int | None = 1, noiseless: bool = False
    ) -> "Load":
        """Straight lines between rows of forces."""
        cells = np.ascontiguousarray(forces.T)

        def force(at: Floats) -> Floats:
            return np.column_stack([np.interp(at, times, cell) for cell in cells])

        return cls(float(times[0]), float(times[-1]), force, impacts, noiseless)

    @classmethod
    def sampled(cls, at_s: float, forces: Floats) -> "Load":
        return cls.through(at_s + np.arange(len(forces)) / FINE_HZ, forces)

    def onto(self, panel: int, spread: Floats) -> "Load":
        """This load on a panel, with its columns dealt to a frame's cells by a matrix."""
        return replace(self, force=lambda at: self.force(at) @ spread, panel=panel)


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
    """What each of six cells carries of a load on one of them, or in the middle of the panel."""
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


def probe(at_s: float, limit: str, extra: int, config: Config, index: int = 0) -> Load:
    """Counts are dealt to a panel's normal cells in turn, until the node should read the limit."""
    settings = compile_settings(config)
    panel = config.panels[index]
    cells = settings["cells"][panel.normal : panel.end]
    gains = np.array([cell["gain"] for cell in cells])
    # The node rounds force up to whole newtons, so anything above the newton below will do.
    below = (panels(settings)[index]["limits"][f"{limit}_n"] - 1) << cells[0]["shift"]
    total = len(cells) * (below // int(gains.sum()))
    while _dealt(total, len(cells)) @ gains <= below:
        total += 1
    counts = _dealt(total + extra, len(cells))
    room = np.array([cell["clip_high"] - cell["zero"] for cell in cells])
    if (counts >= room).any():
        most_n = int(room.min()) * int(gains.sum()) >> cells[0]["shift"]
        raise KeyProblem(
            "probe",
            f"panel {panel.name} clips at {most_n / 1e3:.1f} kN, below its {limit} limit; "
            "it needs larger cells, or less gain",
        )
    row = np.zeros(len(settings["cells"]))
    row[panel.normal : panel.end] = counts * [config.cells[n].slope for n in panel.normal_cells]
    times = np.array([at_s, at_s + _PROBE_S])
    return replace(Load.through(times, np.array([row, row]), noiseless=True), panel=index)


def _dealt(total: int, cells: int) -> NDArray[np.int64]:
    return (total + np.arange(cells)[::-1]) // cells


def total_force(loads: Sequence[Load], times: Floats, cells: int = SIX) -> Floats:
    """The sum of the loads at rising times."""
    forces = np.zeros((len(times), cells))
    for load in loads:
        if load.start_s <= times[-1] and load.end_s >= times[0]:
            within = during(times, load.start_s, load.end_s)
            if within.stop > within.start:
                forces[within] += load.force(times[within])
    return forces


def during(times: Floats, start_s: float, end_s: float) -> slice:
    return slice(int(times.searchsorted(start_s)), int(times.searchsorted(end_s, "right")))
