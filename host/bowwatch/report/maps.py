"""The report's plots of the voyage: where the boat went, and what happened when."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.extremes import Floats
from bowwatch.logs import Voyage
from bowwatch.report import charts
from bowwatch.report.account import Account, Hit
from bowwatch.report.watch import Watch

_EARTH_RADIUS_M = 6_371_000
_FIX_GAP_S = 10  # beyond which the line is broken
_MOST_FIXES = 5000
_MOST_NUMBERED = 6


def offsets_m(places: Floats, origin: tuple[float, float]) -> Floats:
    """Rows of east and north, azimuthal equidistant: sound at the poles and across 180 degrees."""
    lat, lon = np.radians(places).T
    lat0, lon0 = np.radians(origin)
    east = np.cos(lat) * np.sin(lon - lon0)
    north = np.cos(lat0) * np.sin(lat) - np.sin(lat0) * np.cos(lat) * np.cos(lon - lon0)
    up = np.sin(lat0) * np.sin(lat) + np.cos(lat0) * np.cos(lat) * np.cos(lon - lon0)
    angle = np.arctan2(np.hypot(east, north), up)
    return np.asarray(_EARTH_RADIUS_M * np.stack([east, north]) / np.sinc(angle / np.pi))


def start_of(voyages: list[Voyage]) -> tuple[float, float] | None:
    return next(((it.track[0].lat_deg, it.track[0].lon_deg) for it in voyages if it.track), None)


def track(account: Account, largest: list[Hit]) -> Figure | None:
    origin = start_of(account.voyages)
    if origin is None:
        return None
    line = offsets_m(_track_line(account.voyages), origin)
    metres, unit = (1000, "km") if np.nanmax(abs(line)) > 3000 else (1, "m")
    plot, (axes,) = plotting.figure(size=(charts.WIDTH, 3.8))
    axes.plot(*line / metres, color=plotting.GREY, linewidth=1, label="Track")
    axes.plot(0, 0, "s", color=plotting.INK, markerfacecolor="white", zorder=4, label="Start")

    placed = [(hit, place) for hit in account.hits if (place := _place(hit))]
    peaks = np.array([hit.peak_n for hit, _ in placed], float)
    limits = account.limits
    clipped = np.array([hit.at_least for hit, _ in placed], bool)
    levels = np.where(peaks >= limits.ultimate_n, 2, (peaks >= limits.yield_n) | clipped)
    spots = offsets_m(np.array([place for _, place in placed]).reshape(-1, 2), origin) / metres
    for level, name, marker, colour in (
        (0, "Hit, area by force", "o", plotting.BLUE),
        (1, "Yield, or clipped", "^", plotting.YIELD),
        (2, "Ultimate", "X", plotting.ULTIMATE),
    ):
        if (own := levels == level).any():
            sizes = 6 + 150 * peaks[own].clip(0) / max(1, peaks.max())
            x, y = spots[:, own]
            dots = axes.scatter(x, y, sizes, color=colour, marker=marker, alpha=0.7, label=name)
            dots.set(linewidth=0, zorder=3, rasterized=own.sum() > 500)
    for rank, hit in enumerate(largest[:_MOST_NUMBERED], 1):
        if place := _place(hit):
            x, y = offsets_m(np.array([place]), origin)[:, 0] / metres
            beside = (-16, 10) if rank % 2 else (16, -16)
            leader = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0}
            axes.annotate(
                str(rank),
                (x, y),
                beside,
                textcoords="offset points",
                ha="center",
                arrowprops=leader,
            )
    axes.set(xlabel=f"East of the start ({unit})", ylabel=f"North ({unit})")
    axes.update_datalim(np.array([(-10, -10), (10, 10)]) / metres)  # for a boat that lay still
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")
    charts.legend(plot, 5)
    return plot


def _place(hit: Hit) -> tuple[float, float] | None:
    impact = hit.logged[1] if hit.logged else None
    if impact is None or impact.lat_deg is None or impact.lon_deg is None:
        return None
    return impact.lat_deg, impact.lon_deg


def _track_line(voyages: list[Voyage]) -> Floats:
    """Rows of latitude and longitude, with NaN between runs and where the fix was lost."""
    stride = 1 + sum(len(voyage.track) for voyage in voyages) // _MOST_FIXES
    parts = []
    for voyage in (it for it in voyages if it.track):
        fixes = np.array([(it.time_s, it.lat_deg, it.lon_deg) for it in voyage.track])
        for part in np.split(fixes[:, 1:], (np.diff(fixes[:, 0]) > _FIX_GAP_S).nonzero()[0] + 1):
            parts += [part[::stride], part[-1:], np.full((1, 2), np.nan)]
    return np.concatenate(parts)


def timeline(account: Account, watch: Watch) -> Figure | None:
    """The runs stand end to end, on an axis of running time."""
    if not any(voyage.seconds for voyage in account.voyages):
        return None
    total_s = watch.running_s
    unit_s, unit = (3600, "h") if total_s > 10_800 else (60, "min") if total_s > 300 else (1, "s")
    plot, (force, speed) = plotting.figure(
        2, 1, (charts.WIDTH, 4.6), sharex=True, height_ratios=(3, 2)
    )
    starts = np.cumsum([0, *(voyage.duration_s for voyage in account.voyages)])
    measured, ahead, blind = [], [], []
    for voyage, start, blindness in zip(account.voyages, starts, watch.blind, strict=False):
        peaks = [(start + it.time_s - 0.5, it.max_n) for it in voyage.seconds]
        last_s = voyage.seconds[-1].time_s if voyage.seconds else 0
        peaks += [
            (start + it.peak_time_s, it.peak_n) for it in voyage.impacts if it.peak_time_s > last_s
        ]
        measured += peaks
        rows = [(it.forecast_n, it.speed_m_s, it.advised_speed_m_s) for it in voyage.forecasts]
        times = [*(it.time_s for it in voyage.forecasts), voyage.duration_s]
        ahead += [
            (start + time_s, *row) for time_s, row in zip(times, rows + rows[-1:], strict=False)
        ]
        blind += [((start + low) / unit_s, (high - low) / unit_s) for low, high in blindness.any]
    times, peaks_n = np.array(measured).T
    x, y = charts.thinned(times / unit_s, peaks_n.clip(0) / 1e3)
    force.vlines(
        x, 0, y, color=plotting.MEASURED, lw=1.2, zorder=3, label="Highest force each second"
    )
    times, forecast_n, speed_m_s, advised_m_s = np.array(ahead).reshape(-1, 4).T
    _steps(force, times / unit_s, forecast_n / 1e3, "Forecast", plotting.ENVELOPE, "-")
    _steps(speed, times / unit_s, speed_m_s, "Speed", plotting.TEAL, "-")
    _steps(speed, times / unit_s, advised_m_s, "Advised speed", plotting.GREY, "--")
    for axes in (force, speed):
        if blind:
            shade = axes.broken_barh(blind, (0, 1), transform=axes.get_xaxis_transform())
            shade.set(facecolor=plotting.FAINT, edgecolor="#999999", hatch="///", label="Blind")
            shade.set(linewidth=0.5, zorder=0.8)
        for start in starts[1:-1][: _MOST_FIXES // 100]:
            axes.axvline(start / unit_s, color=plotting.GREY, linewidth=0.7, linestyle=":")
    force.set(ylabel="Force (kN)", ylim=(0, 1.08 * max(y.max(), forecast_n.max(initial=1) / 1e3)))
    fastest = speed_m_s.max(initial=0)
    top = 1.15 * max(1, fastest, min(advised_m_s.max(initial=0), 2 * fastest))
    speed.set(ylabel="Speed (m/s)", xlabel=f"Running time ({unit})", ylim=(0, top))
    speed.set_xlim(0, total_s / unit_s)
    plotting.limit_lines(force, account.limits.yield_n, account.limits.ultimate_n)
    charts.legend(plot, 5)
    return plot


def _steps(axes: Axes, x: Floats, y: Floats, label: str, colour: str, dashes: str) -> None:
    axes.step(*charts.thinned(x, y), dashes, where="post", color=colour, linewidth=1.1, label=label)
