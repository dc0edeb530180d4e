from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import quantity
from bowwatch.cli.verdicts import PlainOption

if TYPE_CHECKING:
    from bowwatch.detection import Findings
    from bowwatch.tables.forces import ForceRecord

_MOST_SHOWN = 200


def command(
    file: Annotated[
        Path,
        typer.Argument(help="Force against time: text, .xlsx or TDMS. FILE#NAME picks a sheet."),
    ],
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="NAME_OR_NUMBER",
            help="The force. Numbers count from 1; repeat it to sum several columns.",
        ),
    ] = None,
    rate: Annotated[
        float | None,
        quantity("Hz", "Rows a second, in place of the file's times."),
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="N, kN, lbf or kip, in place of the file's."),
    ] = None,
    invert: Annotated[bool, typer.Option("--invert", help="Hits are negative.")] = False,
    threshold: Annotated[
        float | None,
        quantity("N", "The force that opens an impact. Default: the config's."),
    ] = None,
    panel: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Judge by this panel's limits. Default: the weakest."),
    ] = None,
    config: common.ConfigOption = None,
    plain: PlainOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Find the impacts in a recorded force file, with the on-board detector.

    Forces are newtons unless the file or --unit says otherwise. Alerts are those that force
    alone can raise: near_limit, hull_yield and hull_ultimate.

    Example: bowwatch detect plate.txt --column Fz --threshold 200
    """
    from bowwatch.detection import detect
    from bowwatch.tables.forces import open_forces

    loaded = common.load(config)
    with (
        open_forces(file, columns or (), rate, unit, invert) as record,
        common.progress("Detecting") as progress,
    ):
        found = detect(record, loaded, threshold, progress, panel, plain)
    warnings = record.warnings + _warnings(record, found, invert, loaded.detector.trigger)
    for warning in warnings:
        common.warn(f"{file}: {warning}")
    if not as_json:
        _show(record, found)
        if len(loaded.panels) > 1 and not record.other_unit:
            print(f"The limits are those of the {found.panel} panel.")
        return
    impacts = [
        {
            "time_s": round(hit.time_s, 9),
            "peak_n": round(hit.peak_n, 6),
            "start_s": round(hit.start_s, 9),
            "end_s": round(hit.end_s, 9),
            "incomplete": hit.incomplete,
        }
        for hit in found.impacts
    ]
    common.print_json(
        {
            "impacts": impacts,
            "alerts": [{"id": name, "time_s": round(time_s, 9)} for name, time_s in found.alerts],
            "columns": [column.number for column in record.columns],
            "unit": record.other_unit or "N",
            "panel": found.panel,
            "rows": found.rows,
            "rate_hz": found.rate_hz,
            "lines": record.account.as_json(),
            "warnings": warnings,
        }
    )


def _warnings(
    record: "ForceRecord", found: "Findings", inverted: bool, trigger_n: float
) -> list[str]:
    warnings = []
    largest = max(found.most_n, -found.least_n)
    if record.unit_assumed and 0 < largest < trigger_n:
        warnings.append(
            f"the file states no unit, and its largest force, {largest:.6g}, is too small for an "
            "ice impact in newtons; the unit is the likely cause, so give it, as in --unit kN"
        )
    if record.other_unit:
        warnings.append(
            f'"{record.other_unit}" is no unit of force, so values stand as they are and no limit '
            "is judged; if they are forces, give --unit"
        )
    if found.jumps:
        warnings.append(
            f"the time jumps after {found.first_jump_s:.12g} s ({found.jumps} in all); what "
            "happened in a gap is unknown"
        )
    if -found.least_n > max(found.most_n, min(found.threshold_n, 10 * abs(found.most_n))):
        warnings.append(
            f"the force goes further below zero, to {found.least_n:.6g}, than above it; if those "
            f"are the hits, {'leave out' if inverted else 'give'} --invert"
        )
    return warnings


def _show(record: "ForceRecord", found: "Findings") -> None:
    console = common.console()
    unit = record.other_unit or "N"
    rate = f" at {found.rate_hz:g} Hz" if found.rate_hz else ""
    console.print(f"Lines: {record.account}.")
    console.print(
        f"{' + '.join(map(str, record.columns))}: {found.rows:,} rows{rate}, "
        f"from {found.least_n:.6g} to {found.most_n:.6g} {unit}."
    )
    console.print(f"Impacts of {found.threshold_n:g} {unit} or more: {len(found.impacts):,}")
    shown = sorted(found.impacts, key=lambda hit: -hit.peak_n)[:_MOST_SHOWN]
    table = common.table(">Time (s)", f">Peak ({unit})", ">Lasts (s)", "")
    for hit in sorted(shown, key=lambda hit: hit.time_s):
        table.add_row(
            f"{hit.time_s:.4f}",
            f"{hit.peak_n:.{1 if found.threshold_n >= 100 else 3}f}",
            f"{hit.end_s - hit.start_s:.3f}",
            "cut short by the record" * hit.incomplete,
        )
    if shown:
        console.print(table)
    if len(found.impacts) > len(shown):
        console.print(f"Those are the largest {len(shown)}; --json lists all.")
    if not found.alerts:
        console.print("Alerts: not judged." if record.other_unit else "Alerts: none.")
    for name in dict(found.alerts):
        times = [time_s for other, time_s in found.alerts if other == name]
        again = f", and {len(times) - 1} more" * (len(times) > 1)
        console.print(f"Alert: {name} at {times[0]:.4f} s{again}")
