"""Prints a verification, for each command that ends with one."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common

if TYPE_CHECKING:
    from rich.console import Console

    from bowwatch.logs import Verdict

_MOST_SHOWN = 10

PlainOption = Annotated[
    bool,
    typer.Option(
        "--plain",
        help="Run the kernels in plain CPython, the reference, even with the fast extra.",
    ),
]


def verdict_facts(verdict: "Verdict") -> dict[str, Any]:
    """For --json."""
    first = verdict.first()
    facts = {"ok": verdict.ok, "record": verdict.record, "first": first and str(first)}
    return facts | asdict(verdict)


def show_verdict(verdict: "Verdict") -> None:
    from bowwatch.logs.gaps import span_in_words

    console = common.console()
    console.soft_wrap = True
    if verdict.ok:
        console.print("Verified: the replay matches the log.", style="bold green")
    else:
        console.print(
            f"NOT VERIFIED. Mismatches: {verdict.mismatches}. Damaged places: {verdict.damaged}.",
            style="bold red",
        )
    console.print(
        f"  Runs: {verdict.runs}, {verdict.seconds:.0f} s in all. Impacts: {verdict.impacts}, "
        f"{verdict.replayed_impacts} replayed from their samples.\n  Records: {verdict.records}, "
        f"{verdict.unchecked_records} without the inputs to check them."
    )
    if verdict.slight_impacts:
        console.print(f"  Slight impacts, logged without their samples: {verdict.slight_impacts}.")
    if verdict.shocks:
        console.print(
            f"  Shocks: {verdict.shocks}, {verdict.replayed_shocks} replayed from their samples."
        )
    problems = sorted(verdict.problems, key=lambda problem: problem.severity == "note")
    _show_some(console, [f"{problem.severity}: {problem}" for problem in problems])

    if verdict.gaps:
        console.print("UNKNOWN whether every hit is on record:", style="bold yellow")
        _show_some(console, [gap.message for gap in verdict.gaps])
    else:
        console.print("The record is unbroken.", style="bold green")
    off = f" Off between runs: {span_in_words(verdict.off_s)}." if verdict.off_s else ""
    console.print(
        f"  Watched: {span_in_words(verdict.watched_s)}, over {verdict.sailed_m / 1852:,.2f} "
        f"nautical miles.{off}"
    )


def _show_some(console: "Console", lines: list[str]) -> None:
    for line in lines[:_MOST_SHOWN]:
        console.print(f"  {line}")
    if len(lines) > _MOST_SHOWN:
        console.print(f"  and {len(lines) - _MOST_SHOWN} more; --json lists them")
