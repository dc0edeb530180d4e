"""Known loads and the counts that they gave, and the file that holds them."""

from pathlib import Path
from typing import NamedTuple

from bowwatch.config.model import CELL_NAMES
from bowwatch.errors import InputError
from bowwatch.files import write_atomically
from bowwatch.tables import read_table
from bowwatch.tables.units import is_unit

GRAVITY_M_S2 = 9.80665
MOST_LOAD_N = 4e6
COUNT_RANGE = "is not a count from 0 to 65535; add 32768 to a signed reading"


class Reading(NamedTuple):
    cell: str
    load_n: float  # positive into the hull
    counts: float  # offset-binary, as the converter gives them


def read_readings(path: Path) -> list[Reading]:
    """From a table with the columns cell, load and counts. A load may be a hung mass."""
    table = read_table(path)
    cell_column = table.require("cell", "channel")
    table.columns = [column for column in table.columns if column != cell_column]  # "Load cell"
    load_column = table.require("load", "force", "weight", "mass")
    count_column = table.require("counts", "count", "reading")
    unit = table.unit_of(load_column, "force") or table.unit_of(load_column, "mass") or ""
    if is_unit(unit, "mass") and not is_unit(unit, "force"):
        loads = table.numbers(load_column, "mass") * GRAVITY_M_S2
    else:
        loads = table.numbers(load_column, "force")
    if (count_column.unit or "counts").lower() not in ("counts", "count"):
        raise InputError(f"{path}: {count_column}: must be in the converter's counts")

    cells = [text.lower() for text in table.texts(cell_column)]
    columns = cells, loads.tolist(), table.numbers(count_column).tolist()
    readings = [Reading(*row) for row in zip(*columns, strict=True)]
    for row, reading in enumerate(readings):
        if reading.cell not in CELL_NAMES:
            raise table.error(row, cell_column, f"is not one of {', '.join(CELL_NAMES)}")
        if abs(reading.load_n) > MOST_LOAD_N:
            raise table.error(row, load_column, "is more than any cell carries; check its unit")
        if not 0 <= reading.counts <= 0xFFFF:
            raise table.error(row, count_column, COUNT_RANGE)
    if not readings:
        raise InputError(f"{path}: holds no readings; add a row for each load on each cell")
    return readings


def write_readings(path: Path, readings: list[Reading]) -> None:
    rows = [f"{cell},{load_n:.1f},{counts:.1f}\n" for cell, load_n, counts in readings]
    write_atomically(path, "cell,load (N),counts\n" + "".join(rows))
