"""Crossings on one page, side by side: the track through the floes, the speed, and each hit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.config import Limits
from bowwatch.sim.contact import Floats
from bowwatch.sim.crossing import HELMS, Crossing, Moment

_MARKS = {
    "stem": ("^", plotting.PURPLE, "hit on the stem"),
    "panel": ("o", plotting.MEASURED, "on a panel"),
    "side": ("x", plotting.GREY, "elsewhere"),
}
_BANDS = (("#d5efe4", "green"), (plotting.ZONES[1], "steady amber"), (plotting.ZONES[2], "warning"))
_LEAD_IN_LENGTHS = 1.5  # of the approach that is drawn, before the first floe


def picture(crossing: Crossing, limits: Limits) -> Figure:
    return side_by_side([crossing], limits)


def side_by_side(crossings: Sequence[Crossing], limits: Limits) -> Figure:
    """Crossings of one field, on the same scales. Time counts from the ice's edge."""
    count, pack = len(crossings), crossings[0].pack
    figure, axes = plotting.figure(
        3, count, (4 + 4.5 * count, 8.5), height_ratios=(4.6, 2.2, 3.2), sharex="row", sharey="row"
    )
    figure.suptitle(
        f"Simulated crossing of {pack.thickness:.2f} m floes at concentration "
        f"{pack.concentration:.2f}, with the ice set to “{crossings[0].preset}”",
        fontsize=11,
    )
    charts, speeds, forces = (axes[row * count : (row + 1) * count] for row in range(3))
    for crossing, chart, speed, force in zip(crossings, charts, speeds, forces, strict=True):
        chart.set_title("\n".join(headline(crossing)), fontsize=11, fontweight="bold", pad=22)
        _draw_chart(chart, crossing)
        _draw_speeds(speed, crossing)
        _draw_hits(force, crossing)
        if count == 1:
            _draw_forecasts(force, crossing)
    spans = np.array([_times(crossing, _drawn(crossing))[[0, -1]] for crossing in crossings])
    for one in speeds + forces:
        one.set_xlim(spans.min(), spans.max())
    forces[0].set_ylim(bottom=0)
    for force in forces:
        plotting.limit_lines(force, limits.yield_, limits.ultimate)
    for row, label in ((charts, "m"), (speeds, "speed, m/s"), (forces, "force, kN")):
        row[0].set_ylabel(label)
        row[0].legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=6,
            fontsize=8.5,
            frameon=False,
            borderpad=0,
            columnspacing=1,
            handletextpad=0.4,
        )
    return figure


def headline(crossing: Crossing) -> tuple[str, str]:
    heavy = sum(hit.above_yield for hit in crossing.hits)
    hardest = max((hit.force for hit in crossing.hits), default=0)
    return (
        f"At {HELMS[crossing.helm]}: {heavy or 'no'} hit{'s' * (heavy > 1)} above yield",
        f"hardest {hardest / 1e3:.0f} kN, "
        + ("beset" if crossing.duration is None else f"{crossing.duration:.0f} s in the ice"),
    )


def _drawn(crossing: Crossing) -> list[Moment]:
    first_floe = min((floe[:, 0].min() for floe in crossing.floes_before), default=0)
    start = first_floe - _LEAD_IN_LENGTHS * crossing.vessel.boat.length
    return [at for at in crossing.moments if at.x >= start] or crossing.moments


def _times(crossing: Crossing, moments: Sequence[Moment]) -> Floats:
    edge = (crossing.in_ice or crossing.moments)[0]
    return np.array([at.time - edge.time for at in moments])


def _placed(points: Floats, at: Moment) -> Floats:
    cosine, sine = np.cos(at.heading), np.sin(at.heading)
    return np.asarray(points @ [[cosine, sine], [-sine, cosine]] + [at.x, at.y])


def _draw_chart(axes: Axes, crossing: Crossing) -> None:
    moments, vessel = _drawn(crossing), crossing.vessel
    axes.set(facecolor="#cfe3f1", xlabel="m")
    axes.grid(False)
    axes.add_collection(
        PolyCollection(crossing.floes_after, facecolor="white", edgecolor="#8aa5b8", linewidth=0.5)
    )
    axes.plot([at.x for at in moments], [at.y for at in moments], linewidth=1, label="track")
    axes.fill(*_placed(vessel.waterline(), moments[-1]).T, color=plotting.ORANGE)
    for index in range(vessel.panels):
        edges = _placed(vessel.panel_edges(index), moments[-1])
        axes.plot(*edges.T, color=plotting.INK, linewidth=3)
    heavy = [hit for hit in crossing.hits if hit.above_yield]
    spots = np.reshape([_placed(np.array([hit.x, hit.y]), hit.before) for hit in heavy], (-1, 2))
    axes.plot(*spots.T, "*", color=plotting.VERMILION, markersize=11, label="hit above yield")
    axes.set_aspect("equal")


def _draw_speeds(axes: Axes, crossing: Crossing) -> None:
    moments = _drawn(crossing)
    times = _times(crossing, moments)
    top = 1.1 * crossing.vessel.boat.top_speed
    axes.plot(times, [at.speed for at in moments], color=plotting.MEASURED, lw=1.2, label="boat")
    advised = [at.advised_speed for at in moments]
    axes.plot(times, advised, "--", color=plotting.ENVELOPE, label="advised")
    axes.plot(
        times, [at.green_speed for at in moments], ":", color=plotting.TEAL, label="for green"
    )
    for band, (colour, label) in enumerate(_BANDS):
        where = [at.band == band for at in moments]
        where = [now or was for was, now in zip([False, *where], where, strict=False)]
        axes.fill_between(times, 0, top, where=where, color=colour, linewidth=0, label=label)
    axes.set_ylim(0, top)


def _draw_hits(axes: Axes, crossing: Crossing) -> None:
    for part, (marker, colour, label) in _MARKS.items():
        hits = [hit for hit in crossing.hits if hit.part == part]
        times = _times(crossing, [hit.before for hit in hits])
        forces = [hit.force / 1e3 for hit in hits]
        axes.plot(times, forces, marker, color=colour, markersize=4, label=label)
    axes.set_xlabel("time in the ice, s")


def _draw_forecasts(axes: Axes, crossing: Crossing) -> None:
    moments = _drawn(crossing)
    times = _times(crossing, moments)
    square, glancing = np.array([(at.square_forecast, at.forecast) for at in moments]).T / 1e3
    axes.plot(times, square, color=plotting.SKY, linewidth=0.8, label="forecast: square hit")
    axes.plot(times, glancing, color=plotting.ENVELOPE, linewidth=0.8, label="glancing hit")
