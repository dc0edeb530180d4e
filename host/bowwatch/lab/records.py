"""Reads the two kinds of laboratory table."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bowwatch.errors import InputError
from bowwatch.lab.pendulum import Drop
from bowwatch.lab.ram import RamTest, analyse
from bowwatch.tables import Column, Table, read_table
from bowwatch.tables.forces import measured
from bowwatch.tables.header import Header
from bowwatch.tables.table import Floats
from bowwatch.tables.times import time_column
from bowwatch.tables.units import si_value, usual_units

_TRAVEL_NAMES = (
    *("displacement", "deflection", "extension", "stroke", "travel", "position", "crosshead"),
    *("weg", "traversenweg", "déplacement", "course"),
)
_RAM_COLUMNS = {
    "force": ("force", ("force", "load", "kraft")),
    "displacement": ("length", _TRAVEL_NAMES),
}


class Choice(NamedTuple):
    """What the user said about a column, over what the file says."""

    column: str | None = None
    unit: str | None = None


def read_ram_test(
    path: Path | str, force: Choice, displacement: Choice, offset_m: float | None = None
) -> RamTest:
    table = read_table(path)
    _refuse_several_tests(table)
    travel_m = _ram_values(table, "displacement", displacement)
    force_n = _ram_values(table, "force", force)
    missing = np.isnan(travel_m + force_n)
    table.skip_rows(missing)
    try:
        test = analyse(travel_m[~missing], force_n[~missing], offset_m)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    test.warnings.extend(table.account.warnings())
    return test


def _refuse_several_tests(table: Table) -> None:
    clock = time_column(table) if table.account.repeats else None
    steps = np.diff(table.numbers(clock, gaps=True)) if clock else np.zeros(0)
    for row in (steps < 0).nonzero()[0][:1]:
        raise InputError(
            f"{table.path}, line {table.lines[row + 1]}: the time starts again, so the file holds "
            "several tests; save each as its own file"
        )


def _ram_values(table: Table, name: str, choice: Choice) -> Floats:
    """From the column that was chosen, or else the one with the name, or else with the unit."""
    kind, names = _RAM_COLUMNS[name]
    if choice.unit and si_value(choice.unit, kind) is None:
        raise InputError(f"--{name}-unit: must be one of {usual_units(kind)}")
    own = Header(table.path, measured([it for it in table.columns if it.numeric]), table.facts)
    by_unit = [it for it in own.columns if si_value(it.unit or "", kind)]
    if choice.column:
        column = table.column(choice.column)
    elif len(by_unit) == 1 and not any(it.is_called(*names) for it in own.columns):
        column = by_unit[0]
    else:
        column = own.require(*names, option=f"--{name}-column")
    if not choice.unit and not table.unit_of(column, kind):
        raise InputError(f"{table.path}: {column} states no unit; give it with --{name}-unit")
    return table.numbers(column, kind, unit=choice.unit, gaps=True)


def read_drops(path: Path | str, warn: Callable[[str], None] = warnings.warn) -> list[Drop]:
    """Only the angle must be there. Each figure is taken by its size, whatever its sign."""
    table = read_table(path)
    for warning in table.account.warnings():
        warn(warning)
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
