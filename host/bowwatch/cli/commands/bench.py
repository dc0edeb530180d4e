from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common

if TYPE_CHECKING:
    from bowwatch.bench import Result, Trace


def command(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario file, a shipped name such as heavy-ice, or acceptance for the suite.",
        ),
    ],
    target: Annotated[
        str,
        typer.Option(metavar="NAME", help="cpython, micropython, rp2040, pty or a serial port."),
    ] = "cpython",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the node's log, a plot and junit.xml here."),
    ] = None,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write JUnit XML to this file.")
    ] = None,
    uf2: Annotated[
        Path | None,
        typer.Option(metavar="FILE", envvar="PICO_UF2", help="MicroPython's image, for rp2040."),
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Play a scenario to a node, and judge its impacts, alerts, lamps and log.

    Exits with 1 if any check fails. If DIR is not empty, a new run-N in it is used.

    Example: bowwatch bench heavy-ice --target micropython --out heavy
    """
    import tempfile

    from bowwatch.bench.choosing import open_target
    from bowwatch.bench.junit import junit_xml
    from bowwatch.bench.runner import fresh_folder, is_suite, left_out, run_script, scripts_for
    from bowwatch.files import write_atomically

    scripts = scripts_for(scenario, common.load(config) if config else None)
    for warning in dict.fromkeys(one for script in scripts for one in script.warnings):
        common.warn(warning)
    suite = len(scripts) > 1
    total_s = sum(script.duration_s for script in scripts)
    results: list[Result] = []
    with (
        open_target(target, scripts[0].config, uf2) as node,
        tempfile.TemporaryDirectory() as scratch,
        common.progress(f"{scenario} on {target}") as progress,
    ):
        folder = fresh_folder(out or Path(scratch))

        def watch(trace: "Trace") -> None:
            progress(sum(result.script.duration_s for result in results) + trace.time_s, total_s)

        for script in scripts:
            place = folder / script.name if suite else folder
            results.append(run_script(script, node, place, watch))
    if out:
        from bowwatch.bench.plot import save_plot

        for result in results:
            save_plot([result], result.folder / f"{result.name}.png")
    for path in filter(None, (junit, out and folder / "junit.xml")):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, junit_xml(results, target))

    skipped = left_out(scripts[0].config) if is_suite(scenario) else {}
    if as_json:
        run = {"target": target, "out": out and str(folder), "not_run": skipped}
        common.print_json(_summary(results) | run)
    else:
        _show(results, target)
        for name, features in skipped.items():
            print(f"Not run: {name}, since this config lacks {' and '.join(features)}.")
        if out:
            print(f"Log, plot and junit.xml: {folder}")
    if not all(result.passed for result in results):
        raise typer.Exit(common.CHECK_FAILED)


def _summary(results: "list[Result]") -> dict[str, Any]:
    import hashlib

    parts = [result.summary() for result in results]
    if len(parts) == 1:
        return parts[0]
    return {
        "passed": all(part["passed"] for part in parts),
        **{
            key: [row | {"scenario": part["scenario"]} for part in parts for row in part[key]]
            for key in ("impacts", "shocks", "alerts", "checks")
        },
        "digest": hashlib.sha256("".join(part["digest"] for part in parts).encode()).hexdigest(),
        "scenarios": [
            {key: part[key] for key in ("scenario", "passed", "digest")} for part in parts
        ],
    }


def _show(results: "list[Result]", target: str) -> None:
    from rich.text import Text

    def mark(passed: bool) -> Text:
        return Text("pass", "green") if passed else Text("FAIL", "bold red")

    console = common.console()
    if len(results) == 1:
        table = common.table("", "Check", "Seen")
        for check in results[0].checks:
            table.add_row(mark(check.passed), check.name, check.detail)
    else:
        table = common.table("", "Scenario", ">Checks", ">Impacts", "Tests, or what failed")
        for result in results:
            counts = str(len(result.checks)), str(len(result.trace.impacts))
            said = "\n".join(result.failures()) or result.script.scenario.head.description
            table.add_row(mark(result.passed), result.name, *counts, said)
    console.print(table)
    failed = sum(len(result.failures()) for result in results)
    checks = sum(len(result.checks) for result in results)
    verdict = f"FAILED {failed} of {checks}" if failed else f"Passed all {checks}"
    console.print(f"{verdict} checks on {target}.", style="bold red" if failed else "bold green")
    if digest := _summary(results)["digest"]:
        print(f"Digest: {digest}")
