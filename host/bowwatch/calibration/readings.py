"""Known loads and the counts that they gave, and the file that holds them."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from bowwatch.config import Config, load_config
from bowwatch.config.cells import MID_SCALE
from bowwatch.errors import InputError
from bowwatch.files import write_atomically
from bowwatch.tables import Column, Table, read_table
from bowwatch.tables.table import Floats
from bowwatch.tables.units import is_unit, named_unit

GRAVITY_M_S2 = 9.80665
MOST_LOAD_N = 4e6
MOST_COUNT = 0xFFFF
COUNT_RANGE = "is not a count from 0 to 65535, or a signed one from -32768 to 32767"
_NEAR_COUNTS = MID_SCALE // 2  # of a measured zero to the config's

Warn = Callable[[str], None]


class Reading(NamedTuple):
    cell: str
    load_n: float  # positive into the hull
    counts: float  # offset-binary, as the converter gives them


def read_readings(
    path: Path | str,
    config: Config | None = None,
    signed: bool | None = None,
    warn: Warn = warnings.warn,
    only_cell: str | None = None,
) -> list[Reading]:
    """From a table with the columns cell, load, and counts or mV/V. A load may be a hung mass.

    Whether counts are `signed` is found out, unless it is given. A table without a column of cells
    is of `only_cell`.
    """
    config, table = config or load_config(), read_table(path)
    for warning in table.account.warnings():
        warn(warning)
    cells = _cells(table, config, only_cell)
    loads = _loads_n(table)
    output = _output_column(table)
    if _unit(output) == "mv/v":
        counts = _from_bridge_output(table, output, config, warn)
    else:
        counts = table.numbers(output)
        if signed is None:
            signed = _are_signed(list(map(Reading, cells, loads, counts)), config, warn)
        counts = counts + MID_SCALE * signed
        for row in ((counts < 0) | (counts > MOST_COUNT)).nonzero()[0][:1]:
            raise table.error(int(row), output, COUNT_RANGE)
    return list(map(Reading, cells, loads.tolist(), counts.tolist()))


def _cells(table: Table, config: Config, only_cell: str | None) -> list[str]:
    """Takes the column out of the table, since "Load cell" would pass for the load."""
    column = table.find("cell", "channel")
    if column is None and only_cell:
        return [only_cell] * len(table)
    column = table.require("cell", "channel")
    table.columns = [it for it in table.columns if it != column]
    cells = [text.lower() for text in table.texts(column)]
    for row, cell in enumerate(cells):
        if cell not in config.cell_names:
            raise table.error(row, column, f"is not one of {', '.join(config.cell_names)}")
    return cells


def _loads_n(table: Table) -> Floats:
    column = table.require("load", "force", "weight", "mass")
    unit = table.unit_of(column, "force") or table.unit_of(column, "mass") or ""
    if is_unit(unit, "mass") and not is_unit(unit, "force"):
        loads = table.numbers(column, "mass") * GRAVITY_M_S2
    else:
        loads = table.numbers(column, "force")
    for row in (abs(loads) > MOST_LOAD_N).nonzero()[0][:1]:
        raise table.error(int(row), column, "is more than any cell carries; check its unit")
    return loads


def _unit(column: Column) -> str:
    return (column.unit or named_unit(column.name.replace("_per_", "/"), "other") or "").casefold()


def _output_column(table: Table) -> Column:
    """Counts come first, because they take in the amplifier and the converter too."""
    bridge = [it for it in table.columns if _unit(it) == "mv/v"]
    column = table.find("counts", "count") or (bridge[0] if len(bridge) == 1 else None)
    column = column or table.require("counts", "reading", "output")
    if _unit(column) not in ("", "counts", "count", "mv/v"):
        raise InputError(f"{table.path}: {column}: must be in the converter's counts, or in mV/V")
    return column


def _from_bridge_output(table: Table, column: Column, config: Config, warn: Warn) -> Floats:
    if config.counts_per_mv_v is None:
        raise InputError(
            f"{table.path}: {column} is in mV/V, and the config does not say how many counts that "
            'makes; use a board\'s config, and add [bridge] with excitation = "2.5 V" or the like'
        )
    warn(
        "mV/V readings leave out the errors of the node's own amplifier and converter; take the "
        "zeros on the node with --zero-only, and check it with one known load"
    )
    return MID_SCALE + table.numbers(column) * config.counts_per_mv_v


def _are_signed(readings: list[Reading], config: Config, warn: Warn) -> bool:
    """A negative count shows it. So do zeros that are half the range below the config's."""
    counts = [reading.counts for reading in readings]
    if min(counts) < 0 or max(counts) >= MID_SCALE:
        return max(counts) < MID_SCALE
    below = [config.cells[it.cell].zero_counts - it.counts for it in readings if not it.load_n]
    if not any(it > _NEAR_COUNTS for it in below):
        return False
    warn(
        "the counts are read as signed, since their zeros are about 32768 under the config's; if "
        "they are not, give --unsigned"
    )
    return True


def write_readings(path: Path | str, readings: list[Reading]) -> None:
    rows = [f"{cell},{load_n:.1f},{counts:.1f}\n" for cell, load_n, counts in readings]
    write_atomically(Path(path), "cell,load (N),counts\n" + "".join(rows))
