"""Shows a run as it goes: a live panel on a terminal, or a line for each alert when piped."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Column, Table
from rich.text import Text

from bowwatch.bench.playing import Stimulus
from bowwatch.bench.script import Script
from bowwatch.bench.trace import Trace
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts, lamps

_LAMPS = (
    ("OK", ((lamps.OK, "green"),)),
    ("SLOW DOWN", ((lamps.SPEED_AMBER, "yellow"), (lamps.SPEED_RED, "red"))),
    ("HULL", ((lamps.HULL_AMBER, "yellow"), (lamps.HULL_RED, "red"))),
    ("FAULT", ((lamps.FAULT, "yellow"),)),
    ("ICE", ((lamps.ICE_LAMP, "blue"),)),
    ("BUZZER", ((lamps.BUZZER, "white"),)),
)
_BAR = 30
_REDRAW_S = 0.04


def paced(stimuli: Iterable[Stimulus], frames_per_s: float, cells: int = 6) -> Iterator[Stimulus]:
    due_s = time.monotonic()
    for kind, payload in stimuli:
        yield kind, payload
        due_s += stimulus.frames_in(kind, payload, cells) / frames_per_s
        time.sleep(max(0, due_s - time.monotonic()))


@contextmanager
def live_panel(console: Console, script: Script, title: str) -> Iterator[Callable[[Trace], None]]:
    """Yields what to call whenever the trace grows."""
    drawn_s = 0.0

    def watch(trace: Trace) -> None:
        nonlocal drawn_s
        if time.monotonic() - drawn_s > _REDRAW_S:
            live.update(panel(script, trace, title), refresh=True)
            drawn_s = time.monotonic()

    with Live(console=console, auto_refresh=False, transient=True) as live:
        yield watch


def alert_lines(trace: Trace) -> Iterator[str]:
    """Each alert that was raised, with the speed and the force behind it."""
    for alert in trace.raised:
        told = [f for f in trace.forecasts if f.time_s <= alert.time_s][-1]
        hits = [hit for hit in trace.impacts if 0 <= alert.time_s - hit.time_s <= hit.duration_s]
        cause = (
            f"hit of {hits[0].peak_n / 1e3:.0f}"
            if hits
            else f"forecast {told.forecast_n / 1e3:.0f}"
        )
        yield (
            f"{alert.time_s:5.1f} s  {alert.id:<15}{cause} kN at {told.speed_m_s:.1f} m/s, "
            f"advised {told.advised_speed_m_s:.1f} m/s"
        )


def panel(script: Script, trace: Trace, title: str) -> RenderableType:
    limits = script.config.limits
    top_n, top_m_s = 1.1 * limits.ultimate, 1.25 * script.config.boat.top_speed

    def colour(force_n: float) -> str:
        return (
            "red"
            if force_n >= limits.ultimate
            else "yellow"
            if force_n >= limits.yield_
            else "cyan"
        )

    rows = Table.grid("", Column(justify="right"), "", "", padding=(0, 1))
    peak_n = trace.impacts[-1].peak_n if trace.impacts else 0
    marks = (limits.yield_ / top_n, limits.ultimate / top_n)
    count = f"impacts: {len(trace.impacts)}"
    rows.add_row(
        "Last hit", f"{peak_n / 1e3:5.1f} kN ", _bar(peak_n / top_n, colour(peak_n), marks), count
    )
    for told in trace.forecasts[-1:]:
        ahead_n, advised = told.forecast_n, told.advised_speed_m_s
        green = told.square_speed_m_s or 0
        bar = _bar(ahead_n / top_n, colour(ahead_n), marks)
        rows.add_row("Forecast", f"{ahead_n / 1e3:5.1f} kN ", bar, f"ice: {told.ice}")
        over = "yellow" if told.speed_m_s > advised else "cyan"
        bar = _bar(told.speed_m_s / top_m_s, over, (green / top_m_s, advised / top_m_s))
        rows.add_row("Speed", f"{told.speed_m_s:.2f} m/s", bar, f"advised: {advised:.2f} m/s")
        rows.add_row("", "", "", f"for green: {green:.2f} m/s")

    mask = trace.lamps[-1][1] if trace.lamps else 0
    lit = Text()
    for label, pair in _LAMPS:
        for bit, shade in pair:
            lit.append(*(("● ", f"bold bright_{shade}") if mask & bit else ("○ ", "dim")))
        lit.append(label + "   ", "bold" if any(mask & bit for bit, _ in pair) else "dim")
    active = ", ".join(name for name in alerts.NAMES if name in trace.active) or "none"
    return Panel(
        Group(lit, "", rows, Text(f"Alerts    {active}", no_wrap=True, overflow="ellipsis")),
        title=Text(title),
        title_align="left",
        subtitle=Text(f"{trace.time_s:.0f} of {script.duration_s:.0f} s"),
        subtitle_align="right",
        width=80,
    )


def _bar(share: float, shade: str, marks: tuple[float, ...]) -> Text:
    bar = Text()
    for cell in range(_BAR):
        if cell in [int(mark * _BAR) for mark in marks]:
            bar.append("┃", "bold")
        else:
            bar.append(*(("█", shade) if cell < share * _BAR else ("·", "dim")))
    return bar
