"""The report's plots of the voyage: where the boat went, and what happened when."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bowwatch import plotting, words
from bowwatch.config.units import KNOT_M_S
from bowwatch.extremes import Floats
from bowwatch.logs import Voyage
from bowwatch.logs.packed import rows_of
from bowwatch.report import charts
from bowwatch.report.account import Account, Hit, Hits
from bowwatch.report.speeds import Speeds
from bowwatch.report.watch import Watch
from bowwatch_node.kernels import messages as m

_EARTH_RADIUS_M = 6_371_000
_FIX_GAP_S = 10  # beyond which the line is broken
_MOST_FIXES = 5000
_MOST_NUMBERED = 6
_MOST_DOTS = 5000  # of each kind, the largest
_MOST_ESTIMATES = 300
_BAND_COLOURS = ("#d9f0e6", *plotting.ZONES[1:])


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

    hits = Hits.of(account.hits)
    rows, levels, alone = hits.columns, hits.levels(account.limits), account.shocks.alone
    highest_n = max(1, rows["peak_n"].max(initial=0), alone["force_n"].max(initial=0))
    for own, force, name, marker, colour in (
        (rows[levels < m.YIELD], "peak_n", "Hit, area by force", "o", plotting.BLUE),
        (rows[levels == m.YIELD], "peak_n", "Yield, or clipped", "^", plotting.YIELD),
        (rows[levels > m.YIELD], "peak_n", "Ultimate", "X", plotting.ULTIMATE),
        (alone[alone["level"] >= m.YIELD], "force_n", "Estimated over yield", "D", plotting.PURPLE),
    ):
        own = own[~np.isnan(own["lat_deg"])]
        if len(own := own[np.argsort(-own[force])[:_MOST_DOTS]]):
            x, y = offsets_m(np.stack([own["lat_deg"], own["lon_deg"]], 1), origin) / metres
            sizes = 6 + (80 if marker == "D" else 150) * own[force].clip(0) / highest_n
            dots = axes.scatter(x, y, sizes, color=colour, marker=marker, alpha=0.7, label=name)
            dots.set(linewidth=0, zorder=3, rasterized=len(own) > 500)
    for rank, hit in enumerate(largest[:_MOST_NUMBERED], 1):
        if place := hit.place:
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
    charts.legend(plot, 6)
    return plot


def _track_line(voyages: list[Voyage]) -> Floats:
    """Rows of latitude and longitude, with NaN between runs and where the fix was lost."""
    stride = 1 + sum(len(voyage.track) for voyage in voyages) // _MOST_FIXES
    parts = []
    for voyage in (it for it in voyages if it.track):
        fixes = _array(voyage.track, "time_s", "lat_deg", "lon_deg")
        for part in np.split(fixes[:, 1:], (np.diff(fixes[:, 0]) > _FIX_GAP_S).nonzero()[0] + 1):
            parts += [part[::stride].copy(), part[-1:].copy(), np.full((1, 2), np.nan)]
    return np.concatenate(parts)


def _array(items: Sequence[Any], *names: str) -> Floats:
    return np.fromiter(rows_of(items, *names), np.dtype((float, len(names))), len(items))


def timeline(account: Account, watch: Watch, speeds: Speeds | None = None) -> Figure | None:
    """The runs stand end to end, on an axis of running time."""
    if not any(voyage.seconds for voyage in account.voyages):
        return None
    total_s = watch.running_s
    unit_s, unit = (3600, "h") if total_s > 10_800 else (60, "min") if total_s > 300 else (1, "s")
    plot, (force, speed) = plotting.figure(
        2, 1, (charts.WIDTH, 5), sharex=True, height_ratios=(3, 2.4)
    )
    starts = np.cumsum([0, *(voyage.duration_s for voyage in account.voyages)])
    times, ahead = _forecasts(account, speeds or Speeds(account, watch), starts)
    _forces(force, account, starts, unit_s, (times, ahead["forecast_n"]))
    _speeds(speed, times / unit_s, ahead, account.hull.top_speed_m_s if account.hull else None)
    blind = [
        ((start + low) / unit_s, (high - low) / unit_s)
        for start, blindness in zip(starts, watch.blind, strict=False)
        for low, high in blindness.any
    ]
    for axes in (force, speed):
        if blind:
            name = "Blind, or not heard" if account.recording else "Blind"
            shade = axes.broken_barh(blind, (0, 1), transform=axes.get_xaxis_transform())
            shade.set(facecolor=plotting.FAINT, edgecolor="#999999", hatch="///", linewidth=0.5)
            shade.set(zorder=1.2, label=name if axes is force else None)
        for start in starts[1:-1][: _MOST_FIXES // 100]:
            axes.axvline(start / unit_s, color=plotting.GREY, linewidth=0.7, linestyle=":")
        above: dict[str, Any] = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "borderaxespad": 0.1,
        }
        axes.legend(ncols=5, frameon=False, fontsize=9, **above)
    speed.set(xlabel=f"Running time ({unit})", xlim=(0, total_s / unit_s))
    return plot


def _forecasts(account: Account, speeds: Speeds, starts: Floats) -> tuple[Floats, Any]:
    """Each run's last forecast comes again at its end, so that its step is drawn."""
    times, rows = [], []
    for voyage, start, own in zip(account.voyages, starts, speeds.forecasts, strict=False):
        times += [start + own["time_s"], np.full(len(own[-1:]), start + voyage.duration_s)]
        rows += [own, own[-1:]]
    return np.concatenate(times), np.concatenate(rows)


def _forces(
    axes: Axes, account: Account, starts: Floats, unit_s: int, forecast: tuple[Floats, Floats]
) -> None:
    measured = []
    for voyage, start in zip(account.voyages, starts, strict=False):
        seconds = _array(voyage.seconds, "time_s", "max_n")
        # A hit may lie in a second that has no record: the last, or one that the link lost.
        hits = _array(voyage.impacts, "peak_time_s", "peak_n")
        ends_s = np.append(seconds[:, 0], np.inf)
        lone = ends_s[ends_s.searchsorted(hits[:, 0])] - hits[:, 0] > 1
        peaks = np.concatenate([seconds - (0.5, 0), hits[lone]])
        measured.append(peaks[peaks[:, 0].argsort()] + (start, 0))
    times, peaks_n = np.concatenate(measured).T
    x, y = charts.thinned(times / unit_s, peaks_n.clip(0) / 1e3)
    axes.vlines(x, 0, y, color=plotting.MEASURED, lw=1.2, zorder=3, label="Measured")
    forecast_kn = forecast[1] / 1e3
    _steps(axes, forecast[0] / unit_s, forecast_kn, "Forecast on the panel", plotting.ENVELOPE, "-")
    alone = account.shocks.gravest(_MOST_ESTIMATES)
    estimated_kn = alone["force_n"] / 1e3
    if len(alone):
        when = (starts[alone["voyage"]] + alone["time_s"]) / unit_s
        axes.plot(when, estimated_kn, "D", ms=3.5, color=plotting.PURPLE, label="Estimated")
    highest = max(y.max(), forecast_kn.max(initial=1e-3), estimated_kn.max(initial=0))
    axes.set(ylabel="Force (kN)", ylim=(0, 1.08 * highest))
    plotting.limit_lines(axes, account.limits.yield_n, account.limits.ultimate_n)


def _speeds(axes: Axes, x: Floats, ahead: Any, top_speed_m_s: float | None) -> None:
    """The boat's speed over the three bands, whose edges are the two advised speeds."""
    speed, square, advised = (
        ahead[name] / KNOT_M_S for name in ("speed_m_s", "square_speed_m_s", "advised_speed_m_s")
    )
    fastest = speed.max(initial=0)
    top = 1.15 * max(2, fastest, min(advised.max(initial=0), 2 * fastest))
    _steps(axes, x, speed, "Speed", plotting.INK, "-")
    # Of the advice, each stretch's lowest and highest are enough to draw.
    places = np.arange(len(x), dtype=float)
    picks = [charts.thinned(places, it)[0] for it in (square, advised)]
    kept = np.unique(np.concatenate([*picks, places[:1], places[-1:]])).astype(int)
    x, square, advised = x[kept], square[kept], advised[kept]
    # Advice that stops at the boat's top speed is no edge of a band.
    capped = (top_speed_m_s or np.inf) / KNOT_M_S - 1e-3
    amber, red = (np.where(it >= capped, np.maximum(it, top), it) for it in (square, advised))
    edges = ((0, amber), (amber, red), (red, np.maximum(red, top)))
    for (low, high), colour, name in zip(edges, _BAND_COLOURS, words.BANDS, strict=True):
        if not np.isnan(high - low).all():  # an older log has only the top band
            axes.fill_between(
                x, low, high, step="post", color=colour, lw=0, zorder=0.4, label=name.capitalize()
            )
    _steps(axes, x, square, "", plotting.TEAL, ":")
    _steps(
        axes, x, advised, "Advised speed" * bool(np.isnan(square).all()), plotting.VERMILION, "--"
    )
    axes.set(ylabel="Speed (knots)", ylim=(0, top))


def _steps(axes: Axes, x: Floats, y: Floats, label: str, colour: str, dashes: str) -> None:
    axes.step(*charts.thinned(x, y), dashes, where="post", color=colour, linewidth=1.1, label=label)
