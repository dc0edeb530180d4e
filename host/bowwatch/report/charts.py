"""The report's plots of hits: waveforms, forecasts and extremes."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from numpy.typing import NDArray

from bowwatch import plotting
from bowwatch.extremes import CONFIDENCE, Fit, Floats
from bowwatch.report import wording
from bowwatch.report.account import Hit, Limits
from bowwatch.report.from_logs import cell_forces
from bowwatch.report.odds import RARE

WIDTH = 8.4  # inches

_MOST_WAVEFORMS = 6
_MOST_VECTOR_POINTS = 500
_BUCKETS = 700


def thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, among them each stretch's lowest and highest."""
    if len(y) <= 2 * _BUCKETS:
        return x, y
    edges = np.linspace(0, len(y), _BUCKETS + 1).astype(int)
    known = np.nan_to_num(y, nan=-np.inf)  # a hole is the lowest, and so is kept
    kept = sorted(
        {
            start + int(pick(known[start:end]))
            for start, end in pairwise(edges)
            for pick in (np.argmin, np.argmax)
        }
    )
    return x[kept], y[kept]


def legend(plot: Figure, columns: int) -> None:
    entries = {
        label: handle
        for axes in plot.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    plot.legend(
        entries.values(),
        entries,
        loc="outside upper left",
        ncols=columns,
        frameon=False,
        fontsize=9,
    )


def waveforms(largest: list[Hit], limits: Limits) -> Figure | None:
    found = [
        (rank, hit, samples)
        for rank, hit in enumerate(largest, 1)
        if hit.logged and (samples := cell_forces(hit.logged[0], hit.logged[1].event))
    ][:_MOST_WAVEFORMS]
    if not found:
        return None
    columns = min(3, len(found))
    rows = math.ceil(len(found) / columns)
    plot, panels = plotting.figure(rows, columns, (WIDTH, 0.7 + 2 * rows))
    for axes, (rank, hit, (times_s, cells_n)) in zip(panels, found, strict=False):
        assert hit.logged
        shown = times_s <= max(1.3 * hit.logged[1].duration_s + 0.01, times_s[0])
        times_ms, cells_kn = times_s[shown] * 1e3, cells_n[shown] / 1e3
        for i, colour in enumerate((plotting.BLUE, plotting.PURPLE, plotting.SKY)):
            axes.plot(*thinned(times_ms, cells_kn[:, i]), color=colour, lw=0.7, label=f"Fy{i + 1}")
        panel = thinned(times_ms, cells_kn.sum(axis=1))
        axes.plot(*panel, color=plotting.MEASURED, lw=1.1, label="Panel force, their sum")
        title = f"{rank}.  {wording.force(hit.peak_n, hit.at_least)}"
        axes.set_title(title, loc="left", fontsize=10)
        if hit.peak_n >= limits.near_n or hit.at_least:
            plotting.limit_lines(axes, limits.yield_n, limits.ultimate_n)
    for axes in panels[len(found) :]:
        axes.remove()
    plot.supxlabel("Time from the trigger (ms)", fontsize=10)
    plot.supylabel("Force (kN)", fontsize=10)
    legend(plot, 4)
    return plot


def forecasts(hits: list[Hit], limits: Limits) -> Figure | None:
    """Each hit against both forecasts. Log axes leave out a forecast of nothing."""
    known = [hit for hit in hits if hit.envelope_n and hit.published_n and hit.peak_n > 0]
    if not known:
        return None
    measured, envelope, published = (
        np.array([(hit.peak_n, hit.envelope_n, hit.published_n) for hit in known], float).T / 1e3
    )
    clipped = np.array([hit.at_least for hit in known])
    everything = np.concatenate([measured, envelope, published])
    span = (everything.min() / 1.5, 1.6 * max(everything.max(), limits.ultimate_n / 1e3))
    plot, panels = plotting.figure(1, 2, (WIDTH, 3.7), sharey=True)
    for axes, name, forecast, colour in (
        (panels[0], "Envelope", envelope, plotting.ENVELOPE),
        (panels[1], "Published", published, plotting.PUBLISHED),
    ):
        axes.fill_between(span, span, span[1], color=plotting.FAINT, alpha=0.5, linewidth=0)
        axes.plot(span, span, color=plotting.GREY, linewidth=0.8)
        _dots(axes, forecast, measured, clipped, colour)
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, xlabel=f"{name} forecast (kN)")
        _plain_log_ticks(axes, "xy")
        plotting.limit_lines(axes, limits.yield_n, limits.ultimate_n)
    panels[0].set_ylabel("Measured (kN)")
    return plot


def extremes(hits: list[Hit], fit: Fit, limits: Limits, impacts: int) -> Figure:
    plot, (tail, ahead) = plotting.figure(1, 2, (WIDTH, 3.9))
    ranked = sorted(hits, key=lambda hit: -hit.peak_n)
    peaks_kn = np.array([hit.peak_n for hit in ranked]) / 1e3
    clipped = np.array([hit.at_least for hit in ranked])
    one_in = (len(hits) + 1) / np.arange(1, len(hits) + 1)
    used = fit.fitted
    _dots(tail, one_in[used:], peaks_kn[used:], clipped[used:], "#b0b0b0")
    _dots(tail, one_in[:used], peaks_kn[:used], clipped[:used], plotting.MEASURED)
    # The largest of N impacts passes the one-in-N force with a chance of 1 - 1/e.
    _curve(tail, fit, 1 - 1 / math.e, np.geomspace(one_in[used - 1], 3 * one_in[0], 25))
    tail.set(xlabel="One impact in", ylabel="Peak force (kN)")
    tail.set_title("The hits so far, and the fit", loc="left", fontsize=10)

    _curve(ahead, fit, RARE, np.geomspace(min(10, impacts), max(1e4, 10 * impacts), 25))
    ahead.axvline(impacts, color=plotting.GREY, linewidth=0.8, linestyle=":")
    ahead.set_xlabel("Impacts to come")
    ahead.set_title(f"Force with a {wording.chance(RARE)} chance", loc="left", fontsize=10)
    for axes in (tail, ahead):
        axes.set(xscale="log", ylim=(0, None))
        axes.autoscale(axis="x")
        _plain_log_ticks(axes, "x")
    plotting.limit_lines(ahead, limits.yield_n, limits.ultimate_n)
    if peaks_kn[0] * 1e3 >= limits.near_n:
        plotting.limit_lines(tail, limits.yield_n, limits.ultimate_n)
    legend(plot, 2)
    return plot


def _curve(axes: Axes, fit: Fit, chance: float, impacts: Floats) -> None:
    low, high = np.array([fit.level_band(chance, count) for count in impacts]).T / 1e3
    levels = [fit.tail.level(chance, count) / 1e3 for count in impacts]
    axes.plot(impacts, levels, color=plotting.BLUE, label="Exponential tail")
    band = f"{100 * CONFIDENCE:.0f} % confidence band"
    axes.fill_between(impacts, low, high, color=plotting.SKY, alpha=0.3, linewidth=0, label=band)


def _dots(axes: Axes, x: Floats, y: Floats, clipped: NDArray[np.bool_], colour: str) -> None:
    many = len(x) > _MOST_VECTOR_POINTS
    size, alpha = (1.5, 0.4) if many else (4, 0.8)
    dots: dict[str, Any] = {"color": colour, "linestyle": "", "markeredgewidth": 0, "zorder": 3}
    axes.plot(x[~clipped], y[~clipped], marker="o", ms=size, alpha=alpha, rasterized=many, **dots)
    axes.plot(x[clipped], y[clipped], marker="^", ms=8, **dots)


def _plain_log_ticks(axes: Axes, which: str) -> None:
    for axis in (getattr(axes, f"{name}axis") for name in which):
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())
