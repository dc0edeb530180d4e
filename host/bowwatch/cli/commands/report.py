from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.verdicts import PlainOption

if TYPE_CHECKING:
    from bowwatch.report import Summary
    from bowwatch.report.odds import Group


def command(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="LOGS_OR_IMPACT_TABLE",
            help="A folder of logs, a station's recording, or a table with a row a hit.",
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
    plain: PlainOption = False,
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
            plain=plain,
        )
    for warning in summary.warnings:
        common.warn(f"{source}: {warning}")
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
                "suspect_impacts": summary.suspect,
                "partial": summary.partial,
                "warnings": summary.warnings,
            }
            | _voyage(summary)
        )
    else:
        print(summary.headline)
        for reason in summary.hull.reasons + summary.log.reasons * (summary.verified is False):
            print(f"  {tidy(reason)}")
        print(f"Report: {out}")
    if summary.verified is False:
        raise typer.Exit(common.CHECK_FAILED)


def _voyage(summary: "Summary") -> dict[str, Any]:
    hull, agreement = summary.watched, summary.agreement
    watched = hull and {
        "panels": [{"name": panel.name, "zone": panel.zone} for panel in hull.panels],
        "motion_sensor": hull.motion_sensor,
    }
    zones = [
        {"zone": it.zone, "panel": it.panel, "estimated": it.estimated, "hits": sum(it.levels)}
        | dict(zip(("below", "near", "yield", "ultimate"), it.levels, strict=True))
        | {"largest_n": it.largest_n, "at_least": it.at_least}
        for it in summary.zone_counts
    ]
    return {
        "watched": watched,
        "gaps": [asdict(gap) for gap in summary.gaps],
        "bands_s": summary.bands and summary.bands._asdict(),
        "speeds": [asdict(advice) for advice in summary.advice],
        "zones": zones,
        "shocks": summary.shock_count,
        "estimates": agreement and agreement._asdict(),
    }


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
