"""Force, forecast, speed and lamps over time: one column for each result."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from bowwatch import plotting
from bowwatch.bench.runner import Result
from bowwatch_node.kernels import lamps

_LAMP_COLOURS = {
    "ok": plotting.TEAL,
    "speed_amber": plotting.ORANGE,
    "speed_red": plotting.VERMILION,
    "hull_amber": plotting.ORANGE,
    "hull_red": plotting.VERMILION,
    "fault": plotting.ORANGE,
    "ice": plotting.SKY,
    "buzzer": plotting.GREY,
}
_POINTS = 1500


def save_plot(results: list[Result], path: Path | str) -> None:
    columns = len(results)
    size = (3 + 5.5 * columns, 7.5)
    figure, axes = plotting.figure(3, columns, size, sharex="col", height_ratios=(5, 2, 3))
    for column, result in enumerate(results):
        force, speed, lit = axes[column::columns]
        outcome = "passed" if result.passed else "FAILED"
        force.set_title(plotting.literal(f"{result.name}: {outcome}"), loc="left", pad=20)
        _force(force, result)
        _speed(speed, result)
        _lamps(lit, result)
        for one in (force, speed) if result.trace.forecasts else (force,):
            one.legend(
                loc="lower left",
                bbox_to_anchor=(0, 1),
                ncols=5,
                frameon=False,
                fontsize=8.5,
                borderpad=0,
                borderaxespad=0.3,
            )
    plotting.save(figure, Path(path), dpi=110)


def _steps(axes: Axes, result: Result, values: list[float], label: str, colour: str) -> None:
    if values:
        times = [told.time_s for told in result.trace.forecasts] + [result.script.duration_s]
        axes.step(times, values + values[-1:], where="post", label=label, color=colour, lw=1.3)


def _force(axes: Axes, result: Result) -> None:
    script, trace = result.script, result.trace
    total = round(script.duration_s * script.rate_hz)
    edges = np.unique(np.linspace(0, total, _POINTS).astype(int))
    normal = [slice(panel.normal, panel.end) for panel in script.config.panels]
    pieces = (
        script.force(np.arange(first, end) / script.rate_hz) for first, end in pairwise(edges)
    )
    applied = [max(one[:, cells].sum(axis=1).max() for cells in normal) / 1e3 for one in pieces]
    times = edges[:-1] / script.rate_hz
    axes.fill_between(times, applied, color=plotting.GREY, lw=0.6, label="applied")
    peaks = [(hit.peak_time_s, hit.peak_n / 1e3) for hit in trace.impacts]
    axes.plot(*np.reshape(peaks, (-1, 2)).T, "o", ms=4, color=plotting.MEASURED, label="measured")
    if trace.shocks:
        shocks = np.array([(shock.time_s, shock.force_n / 1e3) for shock in trace.shocks])
        axes.plot(*shocks.T, "^", ms=5, color=plotting.VERMILION, label="estimated")
    forecasts = trace.forecasts
    _steps(axes, result, [f.forecast_n / 1e3 for f in forecasts], "forecast", plotting.ENVELOPE)
    _steps(axes, result, [f.published_n / 1e3 for f in forecasts], "published", plotting.PUBLISHED)
    axes.set_ylabel("Panel force, kN")
    axes.set_ylim(bottom=0)
    limits = script.config.panels[script.panel].limits
    plotting.limit_lines(axes, limits.yield_, limits.ultimate)


def _speed(axes: Axes, result: Result) -> None:
    forecasts = result.trace.forecasts
    speeds = [told.speed_m_s for told in forecasts]
    _steps(axes, result, speeds, "speed", plotting.INK)
    _steps(axes, result, [f.advised_speed_m_s for f in forecasts], "advised speed", plotting.BLUE)
    _steps(axes, result, [f.square_speed_m_s or 0 for f in forecasts], "for green", plotting.TEAL)
    axes.set_ylim(0, 1.3 * max([result.script.config.boat.top_speed, *speeds]))
    axes.set_ylabel("m/s")


def _lamps(axes: Axes, result: Result) -> None:
    end_s = result.script.duration_s
    for row, name in enumerate(lamps.NAMES):
        times = [time_s for time_s, _ in result.trace.lamp(name)[1:]] + [end_s]
        spans = [(on, off - on) for on, off in zip(times[::2], times[1::2], strict=False)]
        axes.broken_barh(spans, (row - 0.35, 0.7), color=_LAMP_COLOURS[name], lw=0)
    axes.set_yticks(range(len(lamps.NAMES)), lamps.NAMES)
    axes.set(xlim=(0, end_s), ylim=(len(lamps.NAMES) - 0.5, -0.5), xlabel="Time, s")
    axes.grid(axis="y", visible=False)
