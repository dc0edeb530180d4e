from pathlib import Path
from typing import Annotated

import typer

from bowwatch import shipped
from bowwatch.cli import common
from bowwatch.cli.figures import Figure, PlotOption, chosen_preset, number, together
from bowwatch.errors import InputError


def command(
    impacts: Annotated[
        Path | None, typer.Argument(help="A table of impacts. Default: the 81 of the trials.")
    ] = None,
    ice: Annotated[
        str | None,
        typer.Option(metavar="PRESET", help="For what the table omits. Default: the config's."),
    ] = None,
    deceleration: Annotated[Figure, number("m/s²", 0.001, 1000, "Adds mass times this.")] = None,
    stopping_distance: Annotated[
        Figure, number("m", 0.01, 1000, "Adds the mean force over this distance.")
    ] = None,
    tow_resistance: Annotated[Figure, number("N", 0, 1e7, "Gives that model's thrust.")] = None,
    plot: PlotOption = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Set the impact models side by side against measured impacts.

    Example: bowwatch ice models --plot models.png
    """
    from bowwatch import plotting
    from bowwatch.config.geometry import require_contact_on_hull
    from bowwatch.ice import rivals
    from bowwatch.ice.comparison import TITLES, compare, draw_comparison, standard_models
    from bowwatch.tables import read_impacts

    loaded = common.load(config)
    require_contact_on_hull(loaded)
    boat = loaded.boat
    models = standard_models(boat)
    if deceleration:
        models["deceleration"] = lambda ice, speed: rivals.deceleration_force(boat, deceleration)
    if stop := together(stopping_distance=stopping_distance, tow_resistance=tow_resistance):
        models["stopping"] = lambda ice, speed: rivals.stopping_force(boat, speed, *stop)
    preset = chosen_preset(loaded, ice)
    rows = read_impacts(impacts or shipped.FIELD_IMPACTS)
    comparison = compare(rows, loaded.ice.presets[preset], models)
    compared = len(comparison.rows)
    if not compared:
        raise InputError(f"{impacts}: no row has a force, a speed and an ice thickness; add them")
    if clipped := sum(row.at_least for row in comparison.rows):
        common.warn(f"{clipped} of the forces were clipped, so a model may miss more than is shown")
    scores = {name: comparison.score(name) for name in comparison.forces}
    if plot:
        plotting.save(draw_comparison(comparison), plot)
    if as_json:
        each = [
            {"line": row.line, "measured_n": row.force_n}
            | {f"{name}_n": float(forces[index]) for name, forces in comparison.forces.items()}
            for index, row in enumerate(comparison.rows)
        ]
        found = {name: score._asdict() for name, score in scores.items()}
        common.print_json(
            {"rows": len(rows), "compared": compared, "models": found, "impacts": each}
        )
        return
    print(f"{compared} of {len(rows)} impacts have a force, a speed and an ice thickness.")
    print(f"Strengths, and unknown floe sizes, are the {preset} preset's.\n")
    table = common.table("Model", ">Missed", ">Worst measured/model", ">Median model/measured")
    for name, (under, worst, median) in scores.items():
        table.add_row(TITLES[name], str(under), f"{worst:.2f}", f"{median:.2f}")
    common.console().print(table)
    if plot:
        print(f"Wrote {plot}")
