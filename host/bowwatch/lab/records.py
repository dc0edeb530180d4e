"""Reads the two kinds of laboratory table."""

import math
from pathlib import Path
from typing import NamedTuple

from bowwatch.errors import InputError
from bowwatch.lab.pendulum import Drop
from bowwatch.lab.ram import RamTest, analyse
from bowwatch.tables import Column, Table, read_table
from bowwatch.tables.units import si_value, usual_units

_RAM_COLUMNS = {
    "force": ("force", ("force", "load")),
    "displacement": (
        "length",
        ("displacement", "deflection", "extension", "stroke", "travel", "position", "crosshead"),
    ),
}


class Choice(NamedTuple):
    """What the user said about a column, over what the file says."""

    column: str | None = None
    unit: str | None = None


def read_ram_test(path: Path, force: Choice, displacement: Choice) -> RamTest:
    table = read_table(path)
    values = []
    for name, choice in (("displacement", displacement), ("force", force)):
        kind, words = _RAM_COLUMNS[name]
        if choice.unit and si_value(choice.unit, kind) is None:
            raise InputError(f"--{name}-unit: must be one of {usual_units(kind)}")
        if choice.column:
            column = table.column(choice.column)
        else:
            column = table.require(*words, option=f"--{name}-column")
        if not choice.unit and not table.unit_of(column, kind):
            raise InputError(f"{path}: {column} states no unit; give it with --{name}-unit")
        values.append(table.numbers(column, kind, unit=choice.unit))
    try:
        return analyse(*values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_drops(path: Path) -> list[Drop]:
    """Only the angle must be there. Each figure is taken by its size, whatever its sign."""
    table = read_table(path)
    angle = table.require("drop angle", "angle")
    rebound = table.find("rebound")
    # The rebound is a speed too, and the boat's acceleration is not the sphere's.
    table.columns = [it for it in table.columns if it != rebound and not it.is_called("boat")]
    angles = table.numbers(angle, "angle")
    for row, value in enumerate(angles):
        if not 0 < value <= math.pi:
            raise table.error(row, angle, "is not an angle above 0 and up to 180 degrees")
    test = table.find("test")
    columns = (
        table.texts(test) if test else [str(row + 1) for row in range(len(table))],
        angles.tolist(),
        _sizes(table, table.find("mass"), "mass"),
        _sizes(table, table.find("speed", "velocity"), "speed"),
        _sizes(table, rebound, "speed"),
        _sizes(table, table.find("force", "load"), "force"),
        _sizes(table, table.find("accel", "acceleration", "deceleration"), "acceleration"),
    )
    return [Drop(*row) for row in zip(*columns, strict=True)]


def _sizes(table: Table, column: Column | None, kind: str) -> list[float | None]:
    if column is None:
        return [None] * len(table)
    values = abs(table.numbers(column, kind, gaps=True))
    for row in (values > 1e9).nonzero()[0][:1]:
        raise table.error(int(row), column, "is too large; check the value and its unit")
    return [None if math.isnan(value) else value for value in values.tolist()]
