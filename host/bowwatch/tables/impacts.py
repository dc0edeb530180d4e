"""A table of measured impacts, one a row. Only the force column must be there."""

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from bowwatch.config import Ice
from bowwatch.constants import ICE_DENSITY
from bowwatch.errors import InputError
from bowwatch.tables import numbers, units
from bowwatch.tables.forces import MOST_FORCE_N
from bowwatch.tables.header import Column
from bowwatch.tables.opening import read_table
from bowwatch.tables.table import Table
from bowwatch.tables.times import time_column

Kind = Literal["pack", "level"]
Warn = Callable[[str], None]

_SOONEST_S = 0.1  # from one impact to the next
_FORCE_NAMES = ("force", "load", "peak", "peak force", "peak load")
_KINDS: dict[str, Kind] = {"pack": "pack", "level": "level"}
_ENDLESS = {"infinite", "infinity", "inf", "immovable", "∞"}
_SIZE = re.compile(r"(\d*[.,]?\d+) ?([a-z]*?) ?(?:[x×*]|by) ?(\d*[.,]?\d+) ?([a-z]*)")
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}


@dataclass(frozen=True, slots=True)
class ImpactRow:
    """None is for what the table leaves unknown. An immovable floe's mass is infinite."""

    line: int
    force_n: float
    speed_m_s: float | None
    described: str  # the ice, in the table's words
    thickness_m: float | None
    floe_mass_kg: float | None
    when: str  # as written
    at_least: bool  # a cell clipped, or the table says >48.5
    continued: bool  # a further piece of the load in the row above
    injected: bool  # made by a bench
    envelope_n: float | None  # the node's forecasts, in a table that `export` wrote
    published_n: float | None
    panel: str = ""
    suspect: bool = False  # too short a pulse to be ice

    @property
    def kind(self) -> Kind | None:
        return _KINDS.get("".join(units.words(self.described.casefold())).removesuffix("ice"))

    def ice(self, nominal: Ice) -> Ice | None:
        """The row's ice, with `nominal` for what is unknown; None if the thickness is."""
        if self.thickness_m is None:
            return None
        return nominal.model_copy(
            update={
                "description": "",
                "kind": self.kind or nominal.kind,
                "thickness": self.thickness_m,
                "floe_mass": self.floe_mass_kg or nominal.floe_mass,
            }
        )


def read_impacts(path: Path | str, warn: Warn = warnings.warn) -> list[ImpactRow]:
    """`warn` is told of whatever is left out or taken on trust."""
    table = read_table(path)
    _refuse_recording(table)
    force = _plainly(table, *_FORCE_NAMES) or table.require(*_FORCE_NAMES)
    table, bounds = table.unbounded(force)
    for warning in table.account.warnings():
        warn(warning)
    if force.is_called("estimated", "estimate", "predicted", "forecast"):
        warn(f"{force} holds estimates, which are read as if they were measured")
    if numbers.AT_MOST in bounds:
        line = table.lines[bounds.index(numbers.AT_MOST)]
        warn(f'a force given as "less than", as on line {line}, is taken at its bound')
    speed = _optional(table, warn, "speed", "speed", "velocity", "sog")
    thickness = _optional(table, warn, "length", "thickness")
    thicknesses = _quantity(table, thickness, "length", 0.001, 100)
    flagged = zip(_flags(table, "at least"), bounds, strict=True)
    dated = (it for name in ("date", "utc", "time") for it in table.columns if it.is_called(name))
    when = next(dated, None)
    columns = (
        table.lines,
        _quantity(table, force, "force", 0, MOST_FORCE_N, gaps=False),
        _quantity(table, speed, "speed", 0, 30),
        _descriptions(table),
        thicknesses,
        _floe_masses(table, thicknesses),
        table.texts(when) if when else [""] * len(table),
        [flag or bound == numbers.AT_LEAST for flag, bound in flagged],
        *(_flags(table, name) for name in ("continued", "injected")),
        *(
            _quantity(table, _plainly(table, name), "force", 0, 1e9)
            for name in ("envelope", "published")
        ),
        table.texts(panel) if (panel := _plainly(table, "panel")) else [""] * len(table),
        _flags(table, "suspect"),
    )
    return [ImpactRow(*row) for row in zip(*columns, strict=True)]


def _refuse_recording(table: Table) -> None:
    """Each of a recording's samples would pass for an impact."""
    clock = time_column(table)
    if clock is None or len(table) < 10 or not all(map(numbers.split_number, table.texts(clock))):
        return
    steps = np.diff(table.numbers(clock, "time", default="s"))
    if table.unit_of(clock, "time") and np.mean((steps > 0) & (steps < _SOONEST_S)) > 0.9:
        raise InputError(
            f"{table.path}: its rows are under {_SOONEST_S:g} s apart, so it is a recording and "
            "not a list of impacts; use bowwatch detect"
        )


def _plainly(table: Table, *names: str) -> Column | None:
    """The one column called by no more than one of `names` and a unit: peak_n, not fy1_peak_n."""
    found = [
        column
        for column in table.columns
        if " ".join(it for it in units.words(column.name.casefold()) if not units.is_unit(it))
        in names
    ]
    return found[0] if len(found) == 1 else None


def _optional(table: Table, warn: Warn, kind: str, *names: str) -> Column | None:
    """A column that the table can do without is left out, rather than guessed at."""
    plain = _plainly(table, *names)
    called = ([it for it in table.columns if it.is_called(name) and not it.lists] for name in names)
    found = [plain] if plain else next(filter(None, called), [])
    if len(found) > 1:
        warn(
            f"the {names[0]} is left out, since several columns could be it: "
            f'{table.listing(found)}; name the right one "{names[0]}", with its unit'
        )
    elif found and found[0].numeric and not table.unit_of(found[0], kind):
        warn(
            f"the {names[0]} is left out, since {found[0]} states no unit; put one of "
            f"{units.usual_units(kind)} in brackets after its name"
        )
    elif found and (found[0].numeric or table.unit_of(found[0], kind)):
        return found[0]
    return None


def _quantity(
    table: Table, column: Column | None, kind: str, least: float, most: float, gaps: bool = True
) -> list[float | None]:
    if column is None:
        return [None] * len(table)
    values = table.numbers(column, kind, default="N" if kind == "force" else None, gaps=gaps)
    for row in ((values < least) | (values > most)).nonzero()[0][:1]:
        si = {"force": "N", "length": "m", "speed": "m/s"}[kind]
        problem = f"is not from {least:g} to {most:,.0f} {si}; check the value and its unit"
        raise table.error(int(row), column, problem)
    return [None if math.isnan(value) else float(f"{value:.12g}") for value in values.tolist()]


def _descriptions(table: Table) -> list[str]:
    """From a column called "ice", "ice type" or the like."""
    names = (["ice"], ["ice", "type"], ["ice", "kind"], ["ice", "condition"], ["kind"], ["type"])
    column = next((it for it in table.columns if units.words(it.name) in names), None)
    cells = table.texts(column) if column else [""] * len(table)
    return ["" if numbers.is_unknown(cell) else cell for cell in cells]


def _floe_masses(table: Table, thicknesses: list[float | None]) -> list[float | None]:
    column = table.find("floe mass", "floe size") or _plainly(table, "floe")
    if column is None:
        return [None] * len(table)
    masses: list[float | None] = []
    for row, (cell, thickness) in enumerate(zip(table.texts(column), thicknesses, strict=True)):
        cell = cell.casefold()
        if cell.rstrip(".") in _ENDLESS:
            masses.append(math.inf)
        elif numbers.is_unknown(cell):
            masses.append(None)
        elif column.is_called("mass"):
            masses.append(_positive(table, row, column, table.number(row, column, "mass")))
        else:
            area = _positive(table, row, column, _area(table, row, column, cell))
            masses.append(thickness and ICE_DENSITY * thickness * area)
    return masses


def _area(table: Table, row: int, column: Column, cell: str) -> float:
    size = _SIZE.fullmatch(cell) if len(cell) <= numbers.LONGEST_NUMBER else None
    if not size:
        raise table.error(row, column, 'is not a size such as 2.5x2, "Infinite" or "Unknown"')
    return math.prod(
        float(side.replace(",", ".")) * table.scale(column, "length", unit or size[4] or None)
        for side, unit in (size.group(1, 2), size.group(3, 4))
    )


def _positive(table: Table, row: int, column: Column, value: float) -> float:
    if value <= 0:
        raise table.error(row, column, "must be above zero")
    return value


def _flags(table: Table, name: str) -> list[bool]:
    column = _plainly(table, name)
    cells = [cell.casefold() for cell in table.texts(column)] if column else [""] * len(table)
    for row, cell in enumerate(cells):
        if column and cell not in _FLAGS:
            raise table.error(row, column, "is not true or false")
    return [_FLAGS[cell] for cell in cells]
