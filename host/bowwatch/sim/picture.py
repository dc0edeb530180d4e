"""A crossing on one page: the track through the floes, the speed, and each hit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.config import Limits
from bowwatch.sim.contact import Floats
from bowwatch.sim.crossing import SPEED_WARNINGS, Crossing, Moment

_HELMS = {False: "full throttle", True: "obeying the advised speed"}
_MARKS = {
    "panel": ("o", plotting.MEASURED, "on the panel"),
    "stem": ("^", plotting.PURPLE, "on the stem, unmeasured"),
    "side": ("x", plotting.GREY, "elsewhere, unmeasured"),
}


def picture(crossing: Crossing, limits: Limits) -> Figure:
    figure, (chart, speeds, forces) = plotting.figure(3, 1, (9, 9), height_ratios=(5, 2, 3))
    pack = crossing.pack
    outcome = "beset" if crossing.duration is None else f"{crossing.duration:.0f} s in the ice"
    figure.suptitle(
        f"Simulated crossing, {_HELMS[crossing.obeying]}: {outcome}\n{pack.thickness:.2f} m floes "
        f"at concentration {pack.concentration:.2f}, ice set to “{crossing.preset}”",
        fontsize=11,
    )
    _draw_chart(chart, crossing, limits)
    _draw_speeds(speeds, crossing)
    _draw_forces(forces, crossing, limits)
    speeds.sharex(forces)
    for axes in (chart, speeds, forces):
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, fontsize=8.5, frameon=False)
    return figure


def _placed(points: Floats, at: Moment) -> Floats:
    cosine, sine = np.cos(at.heading), np.sin(at.heading)
    return np.asarray(points @ [[cosine, sine], [-sine, cosine]] + [at.x, at.y])


def _draw_chart(axes: Axes, crossing: Crossing, limits: Limits) -> None:
    moments, vessel = crossing.moments, crossing.vessel
    axes.set(facecolor="#cfe3f1", xlabel="m", ylabel="m")
    axes.grid(False)
    axes.add_collection(
        PolyCollection(crossing.floes_after, facecolor="white", edgecolor="#8aa5b8", linewidth=0.5)
    )
    axes.plot([at.x for at in moments], [at.y for at in moments], linewidth=1, label="track")
    axes.fill(*_placed(vessel.waterline(), moments[-1]).T, color=plotting.ORANGE)
    axes.plot(*_placed(vessel.panel_edges(), moments[-1]).T, color=plotting.INK, linewidth=3)
    heavy = [hit for hit in crossing.hits if hit.force >= limits.yield_]
    if heavy:
        spots = np.array([_placed(np.array([hit.x, hit.y]), hit.before) for hit in heavy])
        axes.plot(*spots.T, "*", color=plotting.VERMILION, markersize=9, label="hit above yield")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_speeds(axes: Axes, crossing: Crossing) -> None:
    moments = crossing.moments
    times = [at.time for at in moments]
    top = 1.25 * crossing.vessel.boat.top_speed
    advised = [at.advised_speed for at in moments]
    axes.plot(times, [at.speed for at in moments], color=plotting.MEASURED, label="boat")
    axes.plot(
        times,
        advised,
        "--",
        color=plotting.ENVELOPE,
        label="advised" if min(advised) < top else "advised (above the scale)",
    )
    warned = [bool(at.alerts & SPEED_WARNINGS) for at in moments]
    axes.fill_between(
        times, 0, top, where=warned, color=plotting.ZONES[1], linewidth=0, label="speed warning"
    )
    axes.set(ylabel="speed, m/s", ylim=(0, top))


def _draw_forces(axes: Axes, crossing: Crossing, limits: Limits) -> None:
    times = [at.time for at in crossing.moments]
    forecasts = [at.forecast / 1e3 for at in crossing.moments]
    readings = [at.panel_force / 1e3 for at in crossing.moments]
    axes.plot(times, forecasts, color=plotting.ENVELOPE, label="forecast")
    axes.plot(times, readings, color=plotting.MEASURED, linewidth=0.8, label="cells")
    for part, (marker, colour, label) in _MARKS.items():
        hits = [(hit.time, hit.force / 1e3) for hit in crossing.hits if hit.part == part]
        spots = np.array(hits).reshape(-1, 2)
        axes.plot(*spots.T, marker, color=colour, markersize=4, label=label)
    axes.set(xlabel="time, s", ylabel="force, kN", xlim=(0, times[-1]))
    axes.set_ylim(bottom=0)
    plotting.limit_lines(axes, limits.yield_, limits.ultimate)
