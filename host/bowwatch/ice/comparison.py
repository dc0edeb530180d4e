"""Impact models side by side against measured impacts. Nothing is fitted."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from bowwatch import plotting
from bowwatch.config import Boat, Ice
from bowwatch.ice import popov, rivals
from bowwatch.tables import ImpactRow

Model = Callable[[Ice, float], float]

TITLES = {
    "envelope": "Envelope",
    "published": "Published",
    "rigid_popov": "Rigid Popov",
    "flexural": "Flexural load",
    "crushing": "Crushing load",
    "deceleration": "Mass x deceleration",
    "stopping": "Stopping distance",
}


class Score(NamedTuple):
    under: int  # impacts whose measured force beat the model
    worst_ratio: float  # the largest of measured over model
    median_ratio: float  # of model over measured


class Comparison(NamedTuple):
    """The rows that could be compared, and each model's force for them."""

    rows: list[ImpactRow]
    measured: NDArray[np.float64]
    forces: dict[str, NDArray[np.float64]]

    def score(self, model: str) -> Score:
        ratios = self.forces[model] / self.measured
        return Score(int((ratios < 1).sum()), float(1 / ratios.min()), float(np.median(ratios)))


def standard_models(boat: Boat) -> dict[str, Model]:
    """Those that need nothing but the ice and the speed."""
    return {
        "envelope": partial(popov.envelope_force, boat),
        "published": partial(popov.published_force, boat),
        "rigid_popov": partial(rivals.rigid_popov_force, boat),
        "flexural": lambda ice, speed: popov.flexural_cap(ice),
        "crushing": lambda ice, speed: rivals.crushing_load(ice),
    }


def compare(rows: Sequence[ImpactRow], nominal: Ice, models: Mapping[str, Model]) -> Comparison:
    """Rows without a thickness, a speed or a force are left out; `nominal` fills other gaps.

    So is a model with no finite answer, as the crushing load has none for rigid ice.
    """
    cases = [
        (row, ice, row.speed_m_s)
        for row in rows
        if (ice := row.ice(nominal)) and row.speed_m_s and row.force_n
    ]
    forces = {
        name: np.array([model(ice, speed) for _, ice, speed in cases])
        for name, model in models.items()
    }
    return Comparison(
        [row for row, _, _ in cases],
        np.array([row.force_n for row, _, _ in cases]),
        {name: values for name, values in forces.items() if np.isfinite(values).all()},
    )


def draw_comparison(comparison: Comparison) -> Figure:
    """A panel a model. A point over the diagonal is a hit that the model fell short of."""
    count = len(comparison.forces)
    columns = count if count < 4 else (count + 1) // 2
    rows = -(-count // columns)
    size = (0.5 + 3.7 * columns, 0.8 + 3.7 * rows)
    plot, panels = plotting.figure(rows, columns, size, sharex=True, sharey=True)
    measured = comparison.measured / 1e3
    every = np.concatenate([comparison.measured, *comparison.forces.values()]) / 1e3
    span = (every.min() / 1.5, every.max() * 1.5)
    for (name, forces), axes in zip(comparison.forces.items(), panels, strict=False):
        kn = forces / 1e3
        missed = kn < measured
        axes.fill_between(span, span, span[1], color=plotting.ZONES[1], alpha=0.5, linewidth=0)
        axes.plot(span, span, color=plotting.GREY, linewidth=1)
        axes.plot(kn[~missed], measured[~missed], "o", ms=4, label="covered")
        axes.plot(kn[missed], measured[missed], "^", ms=5, color=plotting.VERMILION, label="missed")
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, xlabel="Model, kN")
        axes.set_title(f"{TITLES[name]}: {missed.sum()} of {len(kn)} missed", loc="left", size=11)
        axes.tick_params(labelbottom=True)
        plotting.plain_log_ticks(axes)
    for axes in panels[::columns]:
        axes.set_ylabel("Measured, kN")
    for axes in panels[count:]:
        axes.set_visible(False)
    panels[0].legend(loc="upper left", fontsize=9)
    return plot
