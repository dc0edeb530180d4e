"""Parses lines that hold nothing but plain numbers, a whole batch in one call."""

from collections.abc import Collection

import numpy as np

from bowwatch.tables.layout import Layout
from bowwatch.tables.splitting import NO_SEPARATOR, SPACES
from bowwatch.tables.table import Floats


def parse_in_bulk(
    lines: list[str], layout: Layout, marks: Collection[str]
) -> dict[int, Floats] | None:
    """Each numeric column by its number. None if any line needs the reader's closer look.

    `marks` are the decimal marks that the lines above have shown.
    """
    separator, columns = layout.separator, layout.header.columns
    if not lines or not lines[0].strip() or len({*layout.marks, *marks}) > 1:
        return None
    if layout.marks != ".":
        text = "".join(lines)
        if "." in text or (layout.marks and separator == ","):
            return None
        if layout.marks:
            lines = text.replace(",", ".").split("\n")[:-1]
    spaced = separator in (SPACES, NO_SEPARATOR)
    width = len(lines[0].split(None if spaced else separator))
    numeric = [column.number for column in columns if column.numeric]
    if not numeric or width < max(layout.least_cells, *numeric):
        return None
    # Any other cell must be empty, which its first character shows.
    fields = [(str(it), "f8" if it in numeric else "U1") for it in range(1, width + 1)]
    try:
        rows = np.loadtxt(
            lines, np.dtype(fields), comments=None, delimiter=None if spaced else separator, ndmin=1
        )
    except ValueError:
        return None
    values = {number: rows[str(number)] for number in numeric}
    clean = (
        len(rows) == len(lines)
        and all(np.isfinite(column).all() for column in values.values())
        and all((rows[name] == "").all() for name, kind in fields if kind == "U1")
    )
    return values if clean else None
