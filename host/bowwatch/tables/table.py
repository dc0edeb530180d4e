"""A table's rows, and the numbers in them."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from bowwatch.errors import InputError
from bowwatch.moved import moved_to
from bowwatch.tables import numbers, units
from bowwatch.tables.account import Account, Reason
from bowwatch.tables.header import Column, Header
from bowwatch.tables.layout import Layout
from bowwatch.tables.splitting import Rows

__getattr__ = moved_to(
    "bowwatch.tables.opening",
    "TableStream",
    "open_table",
    "read_table",
    "MOST_STREAMED_BYTES",
    "MOST_WHOLE_BYTES",
)

Floats = NDArray[np.float64]

_MARK_NAMES = {".": "point", ",": "comma"}


class Table(Header):
    """Rows under a header. `lines` holds each row's line in the file."""

    def __init__(
        self, layout: Layout, rows: Rows, marks: dict[int, str], account: Account | None = None
    ) -> None:
        super().__init__(layout.header.path, layout.header.columns, layout.header.facts)
        self.lines = rows.lines
        self._layout = layout
        self.account = account or Account()
        self._cells = rows.cells
        self._marks = marks  # each column's decimal mark, once known; a stream's blocks share it

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def rows(self) -> list[list[str]]:
        return self._cells

    def only(self, kept: Iterable[int]) -> "Table":
        """The rows with these numbers, from 0."""
        rows = Rows([], [])
        for row in kept:
            rows.lines.append(self.lines[row])
            rows.cells.append(self.rows[row])
        return Table(self._layout, rows, self._marks, self.account)

    def skip_rows(self, missing: NDArray[np.bool_]) -> None:
        """Account for the rows that a caller leaves out, because they lack a value."""
        for row in missing.nonzero()[0]:
            self.account.data -= 1
            self.account.skip(Reason.NO_VALUE, self.lines[row])

    def unbounded(self, *columns: Column) -> tuple["Table", list[str]]:
        """The table with 48.5 for >48.5 in these columns, and each row's `split_bound` sign."""
        rows, signs = [list(cells) for cells in self.rows], [""] * len(self)
        for column in columns:
            for row, cells in enumerate(rows):
                sign, rest = numbers.split_bound(cells[column.number - 1])
                if sign and numbers.split_number(rest):
                    cells[column.number - 1], signs[row] = rest, max(sign, signs[row])
        return Table(self._layout, Rows(self.lines, rows), self._marks, self.account), signs

    def error(self, row: int, column: Column, problem: str) -> InputError:
        """An error that quotes a cell. `row` counts from 0."""
        cell = units.tidy(self.rows[row][column.number - 1])
        quoted = f'"{cell[:40]}{"…" * (len(cell) > 40)}"' if cell else "a blank"
        return InputError(f"{self.path}, line {self.lines[row]}, {column}: {quoted} {problem}")

    def texts(self, column: Column) -> list[str]:
        return [units.tidy(row[column.number - 1]) for row in self.rows]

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
        listing = None if unit else self.unit_column(column, kind or "force")
        if listing and not kind and units.is_unit(listing.lists or "", "force"):
            listing = None  # it is another column's, or this one would be read as a force
        same_unit = not listing or {*self.texts(listing)} == {listing.lists}
        values = self._plain(column) if same_unit else None
        if values is not None:
            with np.errstate(over="ignore"):
                values = values * scale
            if np.isfinite(values).all():
                return values
        cells = self.texts(column)
        self._mark(column, cells)
        return np.array(
            [
                math.nan
                if gaps and numbers.is_unknown(cell)
                else self._number(row, column, cell, kind, self._scale(row, listing, kind, scale))
                for row, cell in enumerate(cells)
            ],
            float,
        )

    def _plain(self, column: Column) -> Floats | None:
        cells = list(map(itemgetter(column.number - 1), self.rows))
        return _plain_numbers(cells, self._mark(column, cells))

    def _scale(self, row: int, listing: Column | None, kind: str | None, usual: float) -> float:
        """By the row's own cell, in a table with a column of units."""
        unit = units.tidy(self.rows[row][listing.number - 1]) if listing else ""
        if not listing or unit == listing.lists or (not unit and listing in self._of_one_unit):
            return usual
        if scale := kind and units.si_value(unit, kind):
            return scale
        raise self.error(row, listing, f"is not a unit like the {listing.lists} above it")

    @cached_property
    def _of_one_unit(self) -> list[Column]:
        """The columns of units in which a blank can mean only one thing."""
        return [it for it in self.columns if it.lists and {*self.texts(it)} <= {"", it.lists}]

    def number(self, row: int, column: Column, kind: str) -> float:
        """One cell in SI units, for a column that mixes numbers with words of its own."""
        cell = self.rows[row][column.number - 1]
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


class ParsedTable(Table):
    """Rows whose numbers are at hand. They are made into text only if something asks for it."""

    def __init__(
        self,
        layout: Layout,
        first_line: int,
        values: dict[int, Floats],
        cells: Callable[[], list[list[str]]],
        marks: dict[int, str],
        account: Account,
    ) -> None:
        count = len(next(iter(values.values())))
        lines = list(range(first_line, first_line + count))
        super().__init__(layout, Rows(lines, []), marks, account)
        self._values, self._make_cells = values, cells

    @property
    def rows(self) -> list[list[str]]:
        self._cells = self._cells or self._make_cells()
        return self._cells

    def _plain(self, column: Column) -> Floats | None:
        values = self._values.get(column.number)
        if values is not None and column.number not in self._marks and (values % 1).any():
            self._marks[column.number] = self._layout.marks
        return values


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
