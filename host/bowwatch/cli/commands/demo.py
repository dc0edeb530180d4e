from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common

if TYPE_CHECKING:
    from rich.console import Console

    from bowwatch.bench import Result, Target

_PACE = {"field-trials": 20, "heavy-ice": 4}  # times real time, on a terminal
_INSTALL = 'in the checkout run: pip install ".[bench]"'


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the logs, the plot and the report.")
    ] = Path("bowwatch-out"),
) -> None:
    """Run the whole monitor without hardware: measured impacts, heavy ice, and a crossing.

    If DIR is not empty, a new run-N in it is used.

    Example: bowwatch demo --out first-try
    """
    from bowwatch.bench import find_micropython, on_cpython, on_micropython
    from bowwatch.bench.runner import fresh_folder

    console = common.console()
    console.soft_wrap = True
    target: Target = on_micropython if find_micropython() else on_cpython
    folder = fresh_folder(out)
    console.print("Bowwatch demo: the real node, fed synthetic load-cell counts and DGPS.")
    if target is on_micropython:
        console.print("The node runs under MicroPython, and CPython verifies its log.")
    else:
        console.print(
            f"No MicroPython was found, so the node runs under CPython. To get one, {_INSTALL}"
        )
    results = [_play(console, name, target, folder / name) for name in _PACE]

    from bowwatch.bench.plot import save_plot
    from bowwatch.report import write_report

    save_plot(results, folder / "demo.png")
    console.print(f"\nPlot    {folder / 'demo.png'}")
    for result in results:
        if result.verdict.runs:
            page = result.folder / "report.html"
            summary = write_report(result.folder, page, verified=result.verdict)
            console.print(f"Report  {page}\n        {summary.headline}")
    _cross(console, folder)
    if not all(result.passed for result in results):
        raise typer.Exit(common.CHECK_FAILED)


def _cross(console: "Console", folder: Path) -> None:
    from importlib.util import find_spec

    console.print("\ncrossing: one simulated field of floes, at two speeds", style="bold")
    if not find_spec("pymunk"):
        console.print(f"  Left out, since it needs pymunk. To get it, {_INSTALL}")
        return
    from bowwatch import plotting
    from bowwatch.config import load_config
    from bowwatch.sim.comparison import advised_and_green
    from bowwatch.sim.picture import headline, side_by_side

    config = load_config("lifeboat")
    with common.progress("Crossing") as update:
        crossings = advised_and_green(config, folder / "crossing", update)
    for crossing in crossings:
        console.print(f"  {'; '.join(headline(crossing))}.")
    plotting.save(side_by_side(crossings, config.limits), folder / "crossing.png")
    console.print(f"Picture {folder / 'crossing.png'}")


def _play(console: "Console", name: str, target: "Target", folder: Path) -> "Result":
    from bowwatch.bench.display import alert_lines, live_panel, paced
    from bowwatch.bench.runner import run_script, scripts_for
    from bowwatch.cli.verdicts import show_verdict

    [script] = scripts_for(name)
    console.print(f"\n{name}: {script.scenario.head.description}", style="bold")
    if console.is_terminal:
        pace = _PACE[name]
        with live_panel(console, script, f"{name}, at {pace} times real time") as watch:
            result = run_script(
                script,
                lambda settings, stimuli, log: target(
                    settings, paced(stimuli, pace * script.rate_hz, len(script.cell_names)), log
                ),
                folder,
                watch,
            )
    else:
        result = run_script(script, target, folder)

    peaks = [impact.peak_n for impact in result.trace.impacts]
    console.print(
        f"  Found {len(peaks)} of {len(script.loads)} impacts, the largest "
        f"{max(peaks, default=0) / 1e3:.1f} kN. Alerts: {len(result.trace.raised) or 'none'}."
    )
    for line in alert_lines(result.trace):
        console.print(f"  {line}")
    for failure in result.failures():
        console.print(f"  FAILED {failure}", style="bold red")
    if result.verdict.runs:
        show_verdict(result.verdict)
    return result
