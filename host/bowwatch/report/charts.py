"""The report's plots of hits: waveforms, forecasts, estimates and extremes."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from numpy.typing import NDArray

from bowwatch import plotting, words
from bowwatch.extremes import CONFIDENCE, Fit, Floats
from bowwatch.report import wording
from bowwatch.report.account import Hit, Hits
from bowwatch.report.from_logs import cell_forces
from bowwatch.report.hull import Limits
from bowwatch.report.odds import RARE
from bowwatch.report.shocks import CLOSE, Shocks

WIDTH = 8.4  # inches

_MOST_WAVEFORMS = 6
_MOST_VECTOR_POINTS = 500
_MOST_POINTS = 10_000
_BUCKETS = 700
_CELL_COLOURS = (plotting.BLUE, plotting.PURPLE, plotting.SKY, plotting.TEAL, plotting.GREY)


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
    several = len({hit.panel.name for hit in largest if hit.panel}) > 1
    styles: dict[str, int] = {}
    for axes, (rank, hit, (times_s, cells_n)) in zip(panels, found, strict=False):
        assert hit.logged
        shown = times_s <= max(1.3 * hit.logged[1].duration_s + 0.01, times_s[0])
        times_ms, cells_kn = times_s[shown] * 1e3, cells_n[shown] / 1e3
        names = list(hit.panel.normal_cells) if hit.panel else []
        for name, cell_kn in zip(names, cells_kn.T if len(names) > 1 else [], strict=False):
            at = styles.setdefault(name, len(styles))
            dashes, colour = divmod(at, len(_CELL_COLOURS))
            style: dict[str, Any] = {
                "color": _CELL_COLOURS[colour],
                "linestyle": "--" if dashes else "-",
            }
            axes.plot(*thinned(times_ms, cell_kn), lw=0.7, label=_label(name), **style)
        panel = thinned(times_ms, cells_kn.sum(axis=1))
        axes.plot(*panel, color=plotting.MEASURED, lw=1.1, label="Panel force")
        title = f"{rank}.  {words.force(hit.peak_n, hit.at_least, suspect=hit.suspect)}"
        if hit.panel and several:
            title += f", {plotting.literal(hit.panel.name[:12])}"
        axes.set_title(title, loc="left", fontsize=10)
        own = hit.limits(limits)
        if own.level(hit.peak_n, hit.at_least):
            plotting.limit_lines(axes, own.yield_n, own.ultimate_n)
    for axes in panels[len(found) :]:
        axes.remove()
    plot.supxlabel("Time from the trigger (ms)", fontsize=10)
    plot.supylabel("Force (kN)", fontsize=10)
    legend(plot, 9)
    return plot


def _label(cell: str) -> str:
    return plotting.literal(cell[:12].lstrip("_"))  # matplotlib hides a label that starts with _


def forecasts(hits: Sequence[Hit], limits: Limits) -> Figure | None:
    """Each hit against both forecasts. Log axes leave out a forecast of nothing."""
    rows = Hits.of(hits).columns
    forces = ("peak_n", "envelope_n", "published_n")
    known = rows[np.all([~rows["suspect"], *(rows[name] > 0 for name in forces)], axis=0)]
    if not len(known):
        return None
    measured, envelope, published = (known[name] / 1e3 for name in forces)
    clipped = known["at_least"]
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


def estimates(shocks: Shocks) -> Figure | None:
    """The motion sensor's estimate against the panel's figure, on the hits that both felt."""
    rows = shocks.compared()
    if not len(rows):
        return None
    measured, estimated = rows["panel_peak_n"] / 1e3, rows["force_n"] / 1e3
    span = np.array([0, 1.1 * max(measured.max(), estimated.max())])
    plot, (axes,) = plotting.figure(size=(WIDTH / 2, 3.7))
    close = f"Within a factor of {CLOSE:g}"
    axes.fill_between(span, span / CLOSE, span * CLOSE, color=plotting.FAINT, lw=0, label=close)
    axes.plot(span, span, color=plotting.GREY, linewidth=0.8, label="Equal")
    _dots(axes, measured, estimated, rows["at_least"], plotting.PURPLE)
    axes.set(xlim=span, ylim=span, xlabel="Measured by the panel (kN)", ylabel="Estimated (kN)")
    legend(plot, 2)
    return plot


def extremes(hits: Sequence[Hit], fit: Fit, limits: Limits, impacts: int) -> Figure:
    plot, (tail, ahead) = plotting.figure(1, 2, (WIDTH, 3.9))
    rows = Hits.of(hits).columns
    rows = rows[~rows["suspect"]]
    ranked = rows[np.argsort(-rows["peak_n"], kind="stable")]
    peaks_kn, clipped = ranked["peak_n"] / 1e3, ranked["at_least"]
    one_in = (len(ranked) + 1) / np.arange(1, len(ranked) + 1)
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
    if len(x) > _MOST_POINTS:
        # The highest and the clipped all stay; the crowd below them looks the same with fewer.
        kept = clipped | (y >= np.partition(y, -_MOST_VECTOR_POINTS)[-_MOST_VECTOR_POINTS])
        kept[:: len(x) // _MOST_POINTS + 1] = True
        x, y, clipped = x[kept], y[kept], clipped[kept]
    size, alpha = (1.5, 0.4) if many else (4, 0.8)
    dots: dict[str, Any] = {"color": colour, "linestyle": "", "markeredgewidth": 0, "zorder": 3}
    axes.plot(x[~clipped], y[~clipped], marker="o", ms=size, alpha=alpha, rasterized=many, **dots)
    axes.plot(x[clipped], y[clipped], marker="^", ms=8, **dots)


def _plain_log_ticks(axes: Axes, which: str) -> None:
    for axis in (getattr(axes, f"{name}axis") for name in which):
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_locator(NullLocator())  # they would take longer to draw than the dots
