"""Parses lines that hold nothing but plain numbers, a whole batch in one call."""

import importlib.util
from collections.abc import Collection
from functools import cache

import numpy as np

from bowwatch.tables.layout import Layout
from bowwatch.tables.splitting import NO_SEPARATOR, SPACES
from bowwatch.tables.table import Floats

# Arrow parses four times as fast as NumPy, which repays loading it after this many lines.
ARROW_AFTER_LINES = 300_000


def parse_in_bulk(
    lines: list[str], layout: Layout, marks: Collection[str], lines_before: int = 0
) -> dict[int, Floats] | None:
    """Each numeric column by its number. None if any line needs the reader's closer look.

    `marks` are the decimal marks that the lines above have shown.
    """
    separator, text = layout.separator, "".join(lines)
    if not lines or not lines[0].strip() or len({*layout.marks, *marks}) > 1:
        return None
    if layout.marks != "." and ("." in text or layout.marks == separator):
        return None
    if layout.marks == ",":
        text = text.replace(",", ".")
    delimiter = None if separator in (SPACES, NO_SEPARATOR) else separator
    width = len(lines[0].split(delimiter))
    numeric = [column.number for column in layout.header.columns if column.numeric]
    if not numeric or width < max(layout.least_cells, *numeric):
        return None
    arrow = lines_before >= ARROW_AFTER_LINES and separator != SPACES and _has_arrow()
    try:
        if arrow:
            values = _with_arrow(text, separator, width, numeric)
        else:
            lines = text.split("\n")[:-1] if layout.marks == "," else lines
            values = _with_numpy(lines, delimiter, width, numeric)
    except ValueError:
        return None
    clean = all(len(it) == len(lines) and np.isfinite(it).all() for it in values.values())
    return values if clean else None


@cache
def _has_arrow() -> bool:
    return importlib.util.find_spec("pyarrow") is not None


def _with_numpy(
    lines: list[str], delimiter: str | None, width: int, numeric: list[int]
) -> dict[int, Floats]:
    """Raises ValueError unless the other cells are empty, which their first letters show."""
    fields = [(str(it), "f8" if it in numeric else "U1") for it in range(1, width + 1)]
    rows = np.loadtxt(lines, np.dtype(fields), comments=None, delimiter=delimiter, ndmin=1)
    if any((rows[name] != "").any() for name, kind in fields if kind == "U1"):
        raise ValueError("a cell holds text")
    return {number: rows[str(number)].copy() for number in numeric}


def _with_arrow(text: str, delimiter: str, width: int, numeric: list[int]) -> dict[int, Floats]:
    """Likewise. The other columns are of Arrow's null type, which takes only empty cells."""
    import pyarrow as pa
    from pyarrow import csv

    types = {str(it): pa.float64() if it in numeric else pa.null() for it in range(1, width + 1)}
    table = csv.read_csv(
        pa.BufferReader(text.encode()),
        csv.ReadOptions(column_names=list(types), use_threads=False),
        csv.ParseOptions(delimiter=delimiter, quote_char=False),
        csv.ConvertOptions(column_types=types, null_values=[""]),
    )
    return {number: table[str(number)].to_numpy() for number in numeric}
