"""Prints a verification, for each command that ends with one."""

from typing import TYPE_CHECKING

from bowwatch.cli import common

if TYPE_CHECKING:
    from bowwatch.logs import Verdict

_MOST_SHOWN = 10


def show_verdict(verdict: "Verdict") -> None:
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
    problems = sorted(verdict.problems, key=lambda problem: problem.severity == "note")
    for problem in problems[:_MOST_SHOWN]:
        console.print(f"  {problem.severity}: {problem}")
    if len(problems) > _MOST_SHOWN:
        console.print(f"  and {len(problems) - _MOST_SHOWN} more; --json lists them")
