import textwrap
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import PlotOption

if TYPE_CHECKING:
    from bowwatch.config.review import Value

_WIDTH = 100


def command(
    file: Annotated[
        Path | None, typer.Argument(help="A config file or a shipped name, as for --config.")
    ] = None,
    plot: PlotOption = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """List every value with its file, draw the hull, and point at what needs attention.

    Example: bowwatch config show lifeboat --plot hull.png
    """
    from bowwatch.config.drawing import draw_hull, sketch_hull
    from bowwatch.config.review import review_config

    review = review_config(file or config)
    if plot:
        from bowwatch import plotting

        plotting.save(draw_hull(review.config), plot)
    if as_json:
        common.print_json(
            {
                "name": review.config.name,
                "values": [value._asdict() for value in review.values],
                "panels": [
                    {key: getattr(panel, key) for key in ("name", "zone", "cells", "normal_cells")}
                    for panel in review.config.panels
                ],
                "presets": list(review.config.ice.presets),
                "uncalibrated_cells": review.config.uncalibrated_cells,
                "errors": review.errors,
                "warnings": review.warnings,
            }
        )
        return
    _show_values(review.values)
    print(f"\n{sketch_hull(review.config)}\n")
    notes = [f"Warning: {warning}" for warning in review.warnings]
    notes += [
        f"Error: {error}. There is no forecast until it is put right." for error in review.errors
    ]
    for note in notes:
        print(
            textwrap.fill(
                note, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
            )
        )
    if plot:
        print(f"Wrote {plot}")


def _show_values(values: "list[Value]") -> None:
    def table_of(value: "Value") -> str:
        return value.key.rpartition(".")[0]

    tables = list(dict.fromkeys(map(table_of, values)))
    for table, own in groupby(sorted(values, key=lambda v: tables.index(table_of(v))), table_of):
        if table:
            print(f"[{table}]")
        for value in own:
            marks = ", ".join(mark for mark in ("inherited", "assumed") if getattr(value, mark))
            key = value.key.rpartition(".")[2]
            print(f"  {key:23} {value.value:17} {value.origin:30} {marks}".rstrip())
