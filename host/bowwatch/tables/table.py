"""A table's rows, whole or a block at a time, and the numbers in them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bowwatch.errors import InputError
from bowwatch.tables import numbers, units
from bowwatch.tables.header import Column, Header
from bowwatch.tables.layout import Layout, find_layout, is_comment
from bowwatch.tables.lines import LONGEST_LINE, Lines
from bowwatch.tables.splitting import SPACES, Rows, split_rows, stray_quote

MOST_STREAMED_BYTES = 16 * 10**9
MOST_WHOLE_BYTES = 20 * 10**6

Floats = NDArray[np.float64]

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average", "max", "maximum"}
_MARK_NAMES = {".": "point", ",": "comma"}


class Table(Header):
    """Rows under a header. `lines` holds each row's line in the file."""

    def __init__(self, layout: Layout, rows: Rows, marks: dict[int, str]) -> None:
        super().__init__(layout.header.path, layout.header.columns, layout.header.facts)
        self.lines = rows.lines
        self._layout = layout
        self._rows = rows.cells
        self._marks = marks  # each column's decimal mark, once known; a stream's blocks share it

    def __len__(self) -> int:
        return len(self._rows)

    def error(self, row: int, column: Column, problem: str) -> InputError:
        """An error that quotes a cell. `row` counts from 0."""
        cell = units.tidy(self._rows[row][column.number - 1])
        quoted = f'"{cell[:40]}{"…" * (len(cell) > 40)}"' if cell else "a blank"
        return InputError(f"{self.path}, line {self.lines[row]}, {column}: {quoted} {problem}")

    def texts(self, column: Column) -> list[str]:
        return [units.tidy(row[column.number - 1]) for row in self._rows]

    def numbers(
        self,
        column: Column,
        kind: str | None = None,
        *,
        unit: str | None = None,
        default: str | None = None,
        gaps: bool = False,
    ) -> Floats:
        """A column in SI units of `kind`, or as it stands without one. See `scale` for the units.

        With `gaps`, a blank or a word such as "Undeterminable" is NaN; without, it is an error.
        """
        scale = self.scale(column, kind, unit, default) if kind else 1.0
        cells = list(map(itemgetter(column.number - 1), self._rows))
        mark = self._mark(column, cells)
        values = _plain_numbers(cells, mark)
        if values is not None:
            with np.errstate(over="ignore"):
                values *= scale
            if np.isfinite(values).all():
                return values
        return np.array(
            [
                math.nan
                if gaps and numbers.is_unknown(cell)
                else self._number(row, column, cell, kind, scale)
                for row, cell in enumerate(cells)
            ],
            float,
        )

    def number(self, row: int, column: Column, kind: str) -> float:
        """One cell in SI units, for a column that mixes numbers with words of its own."""
        cell = self._rows[row][column.number - 1]
        self._mark(column, [cell])
        return self._number(row, column, cell, kind, self.scale(column, kind))

    def _mark(self, column: Column, cells: list[str]) -> str:
        """The decimal mark, by the column's own cells or else by the other columns'."""
        if column.number not in self._marks:
            marked = (cell for cell in cells if "." in cell or "," in cell)
            own = next(filter(None, (numbers.proven_marks([cell]) for cell in marked)), None)
            if not own:
                return self._layout.marks if len(self._layout.marks) == 1 else ""
            self._marks[column.number] = next(iter(own))
        return self._marks[column.number]

    def _number(self, row: int, column: Column, cell: str, kind: str | None, scale: float) -> float:
        number = numbers.split_number(cell)
        if not number:
            raise self.error(row, column, "is not a number; correct it, or remove the row")
        digits, unit = number
        mark = self._marks.get(column.number) or self._mark_for(row, column, digits)
        if mark not in numbers.possible_marks(digits):
            raise self.error(
                row, column, f"is not written with a decimal {_MARK_NAMES[mark]} like those above"
            )
        if unit and (kind or unit != column.unit):
            own_scale = units.si_value(unit, kind) if kind else None
            if own_scale is None:
                raise self.error(row, column, "has a unit that does not suit the column")
            scale = own_scale
        value = numbers.to_float(digits, mark) * scale
        if not math.isfinite(value):
            raise self.error(row, column, "is too large a number")
        return value

    def _mark_for(self, row: int, column: Column, digits: str) -> str:
        """For a number in a column that proves no mark of its own."""
        if len(self._layout.marks) == 1:
            return self._layout.marks
        if "," in digits or (
            "." in digits and (self._layout.marks or self._layout.separator == ";")
        ):
            point, comma = (f"{numbers.to_float(digits, mark):g}" for mark in ".,")
            raise self.error(
                row,
                column,
                f"could be {point} or {comma}; save the file without thousands marks, "
                "and with other than three decimals",
            )
        return "."


def _plain_numbers(cells: list[str], mark: str) -> Floats | None:
    """The quick way, for cells with no thousands marks, units or words. None if some have."""
    text = "\0".join(cells)
    if "_" in text or (mark != "." and "." in text):
        return None
    if mark == ",":
        cells = text.replace(",", ".").split("\0") if text.count("\0") < len(cells) else ["?"]
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


class TableStream(Header):
    """Iterating gives the rows once, as a series of small `Table`s."""

    def __init__(self, path: Path, source: Lines) -> None:
        self.source = source
        self._batches = iter(source)
        self._head = next(self._batches, [])
        self._layout = find_layout(path, self._head)
        self._marks: dict[int, str] = {}
        super().__init__(path, self._layout.header.columns, self._layout.header.facts)

    def __iter__(self) -> Iterator[Table]:
        return (Table(self._layout, rows, self._marks) for rows in self._blocks())

    def whole(self) -> Table:
        rows = Rows([], [])
        for block in self._blocks():
            rows.lines += block.lines
            rows.cells += block.cells
        return Table(self._layout, rows, self._marks)

    def _blocks(self) -> Iterator[Rows]:
        first, separator = self._layout.first_line, self._layout.separator
        pending: list[str] = []  # a quoted cell may run on into the next batch
        for batch in chain([self._head[first - 1 :]], self._batches):
            lines = pending + batch
            rows = split_rows(self.path, lines, first, separator, strict=True)
            done = len(lines) - rows.unfinished
            first, pending = first + done, lines[done:]
            if sum(map(len, pending)) > LONGEST_LINE:
                break
            rows = self._regular(rows)
            if rows.cells:
                yield rows
        if pending:
            raise stray_quote(self.path, first)

    def _regular(self, rows: Rows) -> Rows:
        """Without blank rows and comments, and with a cell for each column."""
        count = len(self.columns)
        firsts = "\n".join(["", *map(itemgetter(0), rows.cells), ""]) if all(rows.cells) else "#"
        if {*map(len, rows.cells)} != {count} or any(
            sign in firsts for sign in ("\n\n", "#", "//", "`", "\t", "\xa0")
        ):
            kept = Rows([], [])
            for line, cells in zip(rows.lines, rows.cells, strict=True):
                if "".join(cells).strip(" \t\xa0") and not self._is_comment(line, cells):
                    kept.lines.append(line)
                    kept.cells.append(cells if len(cells) == count else self._fitted(line, cells))
            rows = kept
        for line, cells in zip(rows.lines[-10:], rows.cells[-10:], strict=True):
            for cell in cells:
                if " ".join(units.words(cell)) in _SUMMARIES:
                    raise InputError(
                        f'{self.path}, line {line}: "{units.tidy(cell)}" marks a summary of the '
                        "rows above, not a measurement; remove the row"
                    )
        return rows

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        """A spreadsheet writes #### for a date that does not fit, in a row that is no comment."""
        if not is_comment(cells):
            return False
        filled = any(map(numbers.split_number, cells[1:])) or not "".join(cells).strip("#")
        if filled and len(cells) == len(self.columns) and self._layout.separator != SPACES:
            raise InputError(
                f"{self.path}, line {line}: starts like a comment and has the cells of a row; "
                "correct its first cell, or remove the row"
            )
        return True

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        count = len(self.columns)
        extra = "".join(cells[count:]).strip()
        if extra or len(cells) < self._layout.least_cells:
            commas = bool(extra) and self._layout.separator == ","
            hint = "; numbers with commas need quotes" * commas
            raise InputError(
                f"{self.path}, line {line}: has {len(cells)} cell{'s' * (len(cells) > 1)} where "
                f"the table has {count}; correct it, or remove the row{hint}"
            )
        return cells[:count] + [""] * (count - len(cells))


@contextmanager
def open_table(path: Path, most_bytes: int = MOST_STREAMED_BYTES) -> Iterator[TableStream]:
    """A table of any length, to be read a block at a time."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    with file:
        yield TableStream(path, Lines(path, file, most_bytes))


def read_table(path: Path) -> Table:
    """A table of up to MOST_WHOLE_BYTES, all at once."""
    with open_table(path, MOST_WHOLE_BYTES) as stream:
        return stream.whole()
