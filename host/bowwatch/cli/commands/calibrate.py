from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.linking import BaudOption
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Iterator

    from bowwatch.calibration.fit import Fit
    from bowwatch.calibration.readings import Reading


def command(
    file: Annotated[
        Path | None,
        typer.Argument(
            help="A table of cell, load, and counts or mV/V. Without one, you are asked."
        ),
    ] = None,
    config: common.ConfigOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a new config. Default: update --config."),
    ] = None,
    node: Annotated[
        str | None,
        typer.Option(
            metavar="PORT_OR_DIR", help="Take the counts from a running node's port or log folder."
        ),
    ] = None,
    baud: BaudOption = None,
    cell: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this cell; may be repeated.")
    ] = None,
    panel: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only the cells of this panel.")
    ] = None,
    signed: Annotated[
        bool | None,
        typer.Option(
            "--signed/--unsigned", help="No voltage is 0 counts, or 32768. Default: found out."
        ),
    ] = None,
    zero_only: Annotated[
        bool, typer.Option("--zero-only", help="Set the zeros, and keep the slopes.")
    ] = False,
    tolerance: Annotated[
        float, typer.Option(min=0, max=100, help="The worst residual, in % of the largest load.")
    ] = 1,
    as_json: common.JsonOption = False,
) -> None:
    """Fit each load cell to its zero and five known loads, and write the config.

    Exits with 1, and writes nothing, if a residual is over the tolerance.

    Example: bowwatch calibrate loads.csv --config pi-ads1115 --out my-boat.toml
    """
    from functools import partial

    from bowwatch.calibration import live, prompts, writing
    from bowwatch.calibration.fit import fit_cells
    from bowwatch.calibration.readings import read_readings
    from bowwatch.config.loading import DEFAULT

    loaded, source = common.load(config), config or Path(DEFAULT)
    target = writing.destination(source, out)
    panels = {name: it.name for it in loaded.panels for name in it.cells}
    cells = _chosen(panels, cell, panel)
    if file and node:
        raise InputError("--node: the counts are in the file already; give one or the other")
    if not file:
        if not target:
            raise InputError(f"{source} is a shipped config; name your own with --out FILE")
        baud = baud or loaded.link.baud
        measure = partial(live.mean_counts, node, baud, list(panels)) if node else None
        file = _saving(prompts.ask_readings(cells, zero_only, measure, panels), target)
        signed = False if node else signed
    only_cell = cells[0] if len(cells) == 1 else None
    readings = read_readings(
        file, loaded, signed, lambda it: common.warn(f"{file}: {it}"), only_cell
    )
    readings = [reading for reading in readings if reading.cell in cells]
    if absent := set(cells if cell or not readings else ()) - {it.cell for it in readings}:
        raise InputError(f"{file}: has no rows for {min(absent)}; add them, or choose other cells")

    fits = fit_cells(loaded, readings, zero_only, str(file))
    failed = [fit.cell for fit in fits if not 100 * fit.worst <= tolerance]
    for fit in fits:
        for warning in fit.warnings():
            common.warn(warning)
    if not as_json:
        _show(fits)
    written = None if failed else target
    backup = writing.write_fits(source, written, fits) if written else None
    if as_json:
        result = {"passed": not failed, "written": written and str(written)}
        common.print_json(result | {"cells": [_described(fit) for fit in fits]})
    elif failed:
        print(f"Nothing written: the residuals of {', '.join(failed)} are over {tolerance:g} %.")
        print(f"Check the loads in {file}, and the cell's mounting.")
    elif written:
        print(f"Wrote {written}" + (f"; the old one is {backup.name}." if backup else "."))
        print("Restart the node, or deploy again, to use it.")
    else:
        print(f"Nothing written: {source} is a shipped config. Add --out FILE.")
    if failed:
        raise typer.Exit(common.CHECK_FAILED)


def _chosen(panels: dict[str, str], cells: list[str] | None, panel: str | None) -> list[str]:
    """`panels` has each cell's panel."""
    own = [name for name, its in panels.items() if panel is None or its == panel.lower()]
    if not own:
        raise InputError(
            f"--panel: {panel} is not one of {', '.join(dict.fromkeys(panels.values()))}"
        )
    chosen = list(dict.fromkeys(name.lower() for name in cells or own))
    if unknown := set(chosen) - set(own):
        raise InputError(f"--cell: {min(unknown)} is not one of {', '.join(own)}")
    return chosen


def _saving(asked: "Iterator[Reading]", beside: Path) -> Path:
    """Each answer goes to a file at once, so that no work with heavy loads is ever lost."""
    import itertools

    from bowwatch.calibration.readings import write_readings

    names = (beside.with_name(f"{beside.stem}-loads-{n}.csv") for n in itertools.count(1))
    path = next(name for name in names if not name.exists())
    readings: list[Reading] = []
    try:
        for reading in asked:
            readings.append(reading)
            write_readings(path, readings)
    except (EOFError, KeyboardInterrupt):
        kept = f"; the readings so far are in {path}" if readings else "; give a FILE, or answer"
        raise InputError(f"stopped before the last reading{kept}") from None
    return path


def _described(fit: "Fit") -> dict[str, Any]:
    return {
        "cell": fit.cell,
        "panel": fit.panel,
        "slope_n_count": fit.slope,
        "offset_n": fit.offset_n,
        "sign": fit.sign,
        "clips_at_n": round(fit.range_n),
        "points": [
            {"load_n": it.load_n, "counts": it.counts, "residual_n": round(fit.residual_n(it), 2)}
            for it in fit.readings
        ],
    }


def _show(fits: "list[Fit]") -> None:
    points = common.table("Cell", ">Load, N", ">Counts", ">Residual, N")
    lines = common.table(
        "Panel", "Cell", ">N/count", ">Was", ">Zero", ">Was", ">Clips, kN", ">Worst"
    )
    for fit in fits:
        for it in fit.readings:
            residual = f"{fit.residual_n(it):+z.1f}"
            points.add_row(fit.cell, f"{it.load_n:.0f}", f"{it.counts:.0f}", residual)
        points.add_section()
        lines.add_row(
            fit.panel,
            fit.cell,
            f"{fit.sign * fit.slope:.5g}",
            f"{fit.old.sign * fit.old.slope:.5g}",
            f"{fit.zero_counts:.0f}",
            f"{fit.old.zero_counts:.0f}",
            f"{fit.range_n / 1e3:.1f}",
            f"{100 * fit.worst:.2f} %",
        )
    common.console().print(points, "", lines, "")
