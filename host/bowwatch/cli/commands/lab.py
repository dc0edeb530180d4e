import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch import shipped
from bowwatch.cli import common
from bowwatch.cli.figures import Figure, OverwriteOption, PlotOption, number
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from bowwatch.lab.pendulum import Checked

command = typer.Typer(
    help="A hull's limits from ram tests, and checks on pendulum drops."
    "\n\nExample: bowwatch lab ram panel.csv --out limits.toml",
    no_args_is_help=True,
)

_USUAL_OFFSET = (
    "the knee before the curve meets an offset line, 1 % of the peak force under its elastic part"
)
_STATED_OFFSET = "where the curve meets its elastic line, moved by an offset of {:g} mm"

ColumnOption = Annotated[
    str | None, typer.Option(metavar="NAME_OR_NUMBER", help="Default: found by its name.")
]
UnitOption = Annotated[str | None, typer.Option(metavar="UNIT", help="Default: as the file says.")]


@command.command()
def ram(
    records: Annotated[list[Path], typer.Argument(help="Force against displacement, a test each.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a limits profile, with its plot beside it."),
    ] = None,
    plot: PlotOption = None,
    force_column: ColumnOption = None,
    force_unit: UnitOption = None,
    displacement_column: ColumnOption = None,
    displacement_unit: UnitOption = None,
    offset: Annotated[
        Figure, number("mm", 0.001, 100, "Take yield where the curve meets this offset's line.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Find yield, ultimate, stiffness and puncture energy in ram tests.

    Yield is the knee before the curve meets its elastic line, offset by 1 % of the peak force.
    Of several tests, the profile takes the lowest limits and the highest stiffness.

    Example: bowwatch lab ram panel-1.csv panel-2.csv --out limits.toml
    """
    from bowwatch import plotting
    from bowwatch.ice.includes import write_include
    from bowwatch.lab.profile import described, draw_tests, profile_tables
    from bowwatch.lab.records import Choice, read_ram_test

    choices = Choice(force_column, force_unit), Choice(displacement_column, displacement_unit)
    tests = {str(path): read_ram_test(path, *choices, offset and offset / 1e3) for path in records}
    warnings = [f"{name}: {text}" for name, test in tests.items() for text in test.warnings]
    for warning in warnings:
        common.warn(warning)
    profile = described(*tests.values())
    if out:
        heading = "Limits and stiffness, written by `bowwatch lab ram`."
        write_include(out, heading, profile_tables(tests), overwrite)
        plot = plot or out.with_suffix(".png")
    if plot:
        plotting.save(draw_tests(tests), plot)

    each = {name: described(test) for name, test in tests.items()}
    rule = _STATED_OFFSET.format(offset) if offset else _USUAL_OFFSET
    if as_json:
        listed = [{"file": name} | found for name, found in each.items()]
        common.print_json(profile | {"yield_rule": rule, "tests": listed, "warnings": warnings})
        return
    table = common.table("Test", ">Yield kN", "", ">Ultimate kN", ">Stiffness MN/m", ">Energy J")
    for name, found in (each | ({"worst case": profile} if len(each) > 1 else {})).items():
        table.add_row(
            Path(name).name,
            f"{found['yield_n'] / 1e3:.1f}",
            found["yield_verdict"],
            f"{found['ultimate_n'] / 1e3:.1f}",
            f"{found['stiffness_n_m'] / 1e6:.3f}",
            f"{found['puncture_energy_j']:.0f}",
        )
    common.console().print(table, f"Yield is {rule}.")
    if plot:
        print(f"Wrote {plot}. Check that its line follows the straight part of each curve.")
    if out:
        print(f'Wrote {out}. Add "{out.name}" to the end of the include list in your config.')


@command.command()
def pendulum(
    drops: Annotated[
        Path | None, typer.Argument(help="A table of drops. Default: Kennedy's 33.")
    ] = None,
    angle: Annotated[Figure, number("deg", 0.1, 180, "Of one drop, in place of a table.")] = None,
    mass: Annotated[Figure, number("kg", 0.01, 1e5, "Its sphere, as weighed.")] = None,
    speed: Annotated[Figure, number("m/s", 0, 100, "Its speed before the hit.")] = None,
    rebound: Annotated[Figure, number("m/s", 0, 100, "Its speed after the hit.")] = None,
    force: Annotated[Figure, number("N", 0, 1e8, "Its peak force.")] = None,
    acceleration: Annotated[Figure, number("m/s²", 0.01, 1e6, "Its sphere's peak.")] = None,
    arm: Annotated[float, number("m", 0.1, 50, "From the pivot to the sphere's centre.")] = 2.0,
    tolerance: Annotated[float, number("percent", 0, 100, "Of each check.")] = 10,
    as_json: common.JsonOption = False,
) -> None:
    """Check each drop's speed against its swing, and force over acceleration against its mass.

    Exits with 1 if a drop fails a check, as many of Kennedy's do.

    Example: bowwatch lab pendulum --angle 15 --mass 91.2 --force 20910 --acceleration 232
    """
    from bowwatch.lab.pendulum import Drop, check_drop
    from bowwatch.lab.records import read_drops

    figures = (mass, speed, rebound, force, acceleration)
    if angle is None and all(figure is None for figure in figures):
        rows = read_drops(drops or shipped.PENDULUM_IMPACTS, common.warn)
    elif angle is None or drops:
        raise InputError("give either a table, or one drop's --angle with its other figures")
    else:
        rows = [Drop("1", math.radians(angle), *figures)]
    checked = [check_drop(drop, arm, tolerance / 100) for drop in rows]
    failed = sum(bool(drop.faults) for drop in checked)
    if as_json:
        common.print_json({"failed": failed, "drops": [drop._asdict() for drop in checked]})
    else:
        _show_drops(checked, tolerance)
    if failed:
        raise typer.Exit(common.CHECK_FAILED)


def _show_drops(checked: "list[Checked]", tolerance: float) -> None:
    table = common.table(
        "Test", ">Swing m/s", ">Measured", ">Energy J", ">e", ">F/a kg", ">Error", "Fails"
    )
    for name, *figures, faults in checked:
        formats = (".2f", ".2f", ".0f", ".2f", ".1f", "+.1%")
        cells = [
            "" if value is None else format(value, form)
            for value, form in zip(figures, formats, strict=True)
        ]
        table.add_row(name, *cells, ", ".join(faults))
    common.console().print(table, "")
    timed = [drop for drop in checked if drop.speed_m_s is not None]
    weighed = [drop for drop in checked if drop.mass_error is not None]
    for label, drops, kinds in (
        ("Speed", timed, {"too fast", "too slow"}),
        ("F/a", weighed, {"F/a"}),
    ):
        good = sum(kinds.isdisjoint(drop.faults) for drop in drops)
        outcome = f"{good} of {len(drops)} within {tolerance:g} %" if drops else "not recorded"
        print(f"{label}: {outcome}")
