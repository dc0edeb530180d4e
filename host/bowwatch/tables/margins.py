"""Settings that an instrument writes beside its data, in columns of their own."""

from dataclasses import dataclass
from itertools import pairwise

from bowwatch.tables.header import Fact
from bowwatch.tables.heading import BLANK, NUMBER, TEXT, Row
from bowwatch.tables.rates import stated_rate

_DENSE = 0.9  # the share of a column's cells that are numbers, if it holds samples


@dataclass
class Margins:
    """The data lies in `cells[left:right]`."""

    left: int
    right: int | None
    facts: list[Fact]

    def blanked(self, cells: list[str]) -> list[str]:
        return [""] * self.left + cells[self.left : self.right]


def find_margins(rows: list[Row], run: range) -> Margins:
    """`run` is the longest stretch of rows that hold numbers."""
    body = rows[run.start : run.stop]
    dense = [
        index
        for index in range(len(body[-1].cells))
        if body[-1].holds(NUMBER, index)
        and sum(row.holds(NUMBER, index) for row in body) >= _DENSE * len(body) - 2
    ]
    margins = Margins(0, None, [])
    if not dense:
        return margins
    end = dense[-1] + 1
    near = rows[max(0, run.start - 1) : run.stop]
    margins.left = _left(rows, run, dense)
    margins.facts += _facts(rows[: run.stop], slice(margins.left))

    # As a Rigol does: names past the last column, each over its value.
    for names, values in pairwise(near[:3]):
        past = range(end, len(values.shape.rstrip(BLANK)))
        stacked = past and all(names.holds(TEXT, i) and values.holds(NUMBER, i) for i in past)
        alone = not any(any(row.cells[end:]) for row in body if row.line > values.line)
        if stacked and alone and NUMBER not in values.shape[:end]:
            margins.right = end
            margins.facts += [Fact(values.line, names.cells[i], [values.cells[i]]) for i in past]
            return margins

    # As people do in a spreadsheet: names and values beyond an empty column.
    beyond = [row.shape[end:].lstrip(BLANK) for row in near if any(row.cells[end:])]
    gutter = all(row.holds(BLANK, end) for row in near) and not any(body[-1].cells[end:])
    if gutter and all(it[0] == TEXT for it in beyond) and any(NUMBER in it for it in beyond):
        margins.right = end
        margins.facts += _facts(rows[: run.stop], slice(end, None))
    return margins


def _left(rows: list[Row], run: range, dense: list[int]) -> int:
    """As a Tektronix does: a name, a value and a unit or a blank before the first samples."""
    body = rows[run.start : run.stop]
    left = next((index for index in dense if index > 1), 0)
    named = any(row.shape.startswith(TEXT * (left + 1)) for row in rows[: run.start + 1])
    if (
        not left
        or named
        or any(row.holds(NUMBER, 0) or row.holds(NUMBER, left - 1) for row in body)
    ):
        return 0
    facts = _facts(body, slice(left))
    return left if facts and (not any(body[-1].cells[:left]) or stated_rate(facts)) else 0


def _facts(rows: list[Row], side: slice) -> list[Fact]:
    parts = (Row(row.line, row.cells[side], row.shape[side]) for row in rows)
    return [part.fact(",") for part in parts if part.shape.lstrip(BLANK).startswith(TEXT)]
