from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common

if TYPE_CHECKING:
    from rich.console import Console

    from bowwatch.bench import Result, Target

_PACE = {"field-trials": 20, "heavy-ice": 4}  # times real time, on a terminal


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the logs, the plot and the report.")
    ] = Path("bowwatch-out"),
) -> None:
    """Run the whole monitor without hardware: measured impacts, then too fast into heavy ice.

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
            "No MicroPython was found, so the node runs under CPython. "
            "To get one: pip install 'bowwatch[bench]'"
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
    if not all(result.passed for result in results):
        raise typer.Exit(common.CHECK_FAILED)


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
                    settings, paced(stimuli, pace * script.rate_hz), log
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
