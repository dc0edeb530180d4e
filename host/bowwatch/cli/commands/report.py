from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common

if TYPE_CHECKING:
    from bowwatch.report.odds import Group


def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="LOGS_OR_IMPACT_TABLE", help="A folder of logs, or a table with a row a hit."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page to write.")] = Path(
        "report.html"
    ),
    next_impacts: Annotated[
        int,
        typer.Option(
            "--next", metavar="N", min=1, max=10**9, help="Give the chances for so many impacts."
        ),
    ] = 1000,
    no_verify: Annotated[
        bool, typer.Option("--no-verify", help="Skip the replay. The page then clears nothing.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            metavar="FILE",
            help="Judge by this config. Default: the log's own limits; for a table, trial-boat.",
        ),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Write one HTML page on what the hull took, and whether to inspect it.

    Exits with 1 if the log fails to verify; the page is written all the same.

    Example: bowwatch report bowwatch-out/heavy-ice --out voyage.html
    """
    from bowwatch.report import write_report
    from bowwatch.tables.units import tidy

    with common.progress("Verifying") as progress:
        summary = write_report(
            source,
            out,
            config=common.load(config) if config else None,
            next_impacts=next_impacts,
            verified=not no_verify,
            progress=progress,
        )
    if as_json:
        common.print_json(
            {
                "report": str(out),
                "hull": summary.hull._asdict(),
                "log": summary.log._asdict(),
                "verified": summary.verified,
                "injected": summary.injected,
                "impacts": summary.impacts,
                "blind_s": summary.blind_s,
                "next_impacts": next_impacts,
                "groups": [_group(group) for group in summary.groups],
            }
        )
    else:
        print(summary.headline)
        for reason in summary.hull.reasons + summary.log.reasons * (summary.verified is False):
            print(f"  {tidy(reason)}")
        print(f"Report: {out}")
    if summary.verified is False:
        raise typer.Exit(common.CHECK_FAILED)


def _group(group: "Group") -> dict[str, Any]:
    fit = None
    if group.fit and group.yield_chance and group.ultimate_chance:
        fit = {
            "alpha_n": group.fit.tail.alpha,
            "x0_n": group.fit.tail.x0,
            "poor": group.fit.poor,
            "yield_chance": group.yield_chance._asdict(),
            "ultimate_chance": group.ultimate_chance._asdict(),
        }
    facts = {"by": group.by, "name": group.name, "impacts": group.hits}
    return facts | {"largest_n": group.largest_n, "fit": fit}
