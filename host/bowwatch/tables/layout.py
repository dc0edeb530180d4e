"""Tells a table's data from the titles, facts, names and units above it."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.tables import splitting, units
from bowwatch.tables.header import Column, Fact, Header
from bowwatch.tables.numbers import is_unknown, proven_marks, split_number

MOST_HEADER_LINES = 1000
_SAMPLE_ROWS = 100
_NUMBER, _BLANK, _TEXT = "nbt"
_FACT_WORDS = {"rate", "frequency", "interval", "delta", "samples", "channels"}
_FACT = re.compile(r"(?=[^:=]*[^\W\d])([^:=]*)[:=]\s*(.*)")


@dataclass
class Layout:
    header: Header
    separator: str
    first_line: int  # of the data
    least_cells: int  # a row with fewer has lost one, so that the rest may have moved
    marks: str  # the decimal marks that the first rows prove


@dataclass
class _Row:
    line: int
    cells: list[str]
    shape: str  # a letter for each cell

    @property
    def has_numbers(self) -> bool:
        labelled = self.cells[0].endswith(":") or is_comment(self.cells)
        return _NUMBER in self.shape and not labelled

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


def is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    marked = first.startswith(("# ", "##", "//", "```")) or first == "#"
    return marked or (
        first[:1] == "#" and len(cells) == 1 and not first.isupper() and not is_unknown(first)
    )


def find_layout(path: Path, lines: list[str]) -> Layout:
    """From a file's first lines."""
    if not any(map(str.strip, lines)):
        raise InputError(f"{path}: is empty")
    lines = lines[: MOST_HEADER_LINES + 2 * _SAMPLE_ROWS]
    separator = splitting.find_separator(lines)
    layout = _lay_out(path, lines, separator)
    header = layout.header
    if separator in ", " and header.facts and not any(it.name for it in header.columns):
        # Under the one name "Force (N)", 12,5 is a number and not two.
        title = header.facts[-1].key
        body = [line for line in lines[layout.first_line - 1 :] if line.strip()]
        named = units.bracketed(title) or {"force", "load"} & {*units.words(title)}
        if named and all(map(split_number, body)):
            return _lay_out(path, lines, splitting.NO_SEPARATOR)
    return layout


def _lay_out(path: Path, lines: list[str], separator: str) -> Layout:
    split = splitting.split_rows(path, lines, 1, separator, strict=False)
    rows = [_row(line, cells) for line, cells in zip(split.lines, split.cells, strict=True)]
    rows = [row for row in rows if any(row.cells)]
    if splitting.SEPARATOR_LINE.fullmatch(lines[0]):
        del rows[0]
    runs = [list(run) for numeric, run in groupby(rows, lambda row: row.has_numbers) if numeric]
    if not runs:
        raise InputError(
            f"{path}: has no rows of numbers"
            + (f" in its first {MOST_HEADER_LINES} lines" if len(lines) > MOST_HEADER_LINES else "")
        )
    body = max(reversed(runs), key=len)[-_SAMPLE_ROWS:]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    shapes = ["".join(row.shape[i : i + 1] for row in body) for i in range(width)]
    start, names_at = _find_start(rows, shapes, separator)

    above, data = rows[:start], rows[start:]
    names = _names(rows[names_at], separator) if names_at is not None else []
    unit_rows = [row for row in above if _is_unit_row(row, width)]
    if names_at is not None:
        unit_rows = [row for row in unit_rows if row is not rows[names_at]]
        if separator == splitting.SPACES and len(names) != width:
            names, names_at = [], None
    # A separator at the end of each line makes no column, and hides no cell too many.
    used = [i + 1 for i, shape in enumerate(shapes) if shape.strip(_BLANK)]
    count = len(names) if names else max(used)
    columns = [
        _column(i, names[i] if names else "", unit_rows, data[:_SAMPLE_ROWS] + body)
        for i in range(count)
    ]
    facts = [_fact(row, separator) for i, row in enumerate(above) if i != names_at]
    marks = proven_marks(cell for row in data[:_SAMPLE_ROWS] + body for cell in row.cells)
    return Layout(
        Header(path, columns, facts), separator, data[0].line, min(width, count), "".join(marks)
    )


def _row(line: int, cells: list[str]) -> _Row:
    cells = [units.tidy(cell) for cell in cells]
    shape = "".join(_NUMBER if split_number(it) else _TEXT if it else _BLANK for it in cells)
    return _Row(line, cells, shape)


def _find_start(rows: list[_Row], shapes: list[str], separator: str) -> tuple[int, int | None]:
    """Where the data starts, and which row holds the names.

    All that could be data counts as data, so that a damaged row is refused and not skipped.
    """
    numeric = [i for i, shape in enumerate(shapes) if 2 * shape.count(_NUMBER) > len(shape)]
    empty_first = not shapes[0].strip(_BLANK)
    filled = sum(bool(shape.strip(_BLANK)) for shape in shapes)

    def like_data(row: _Row) -> bool:
        if not row.has_numbers or (empty_first and row.cells[0]):
            return False
        if 0 in numeric:
            return row.shape[0] == _NUMBER and (len(row.cells) > 1 or len(shapes) == 1)
        return len(row.cells) >= filled and all(row.shape[i : i + 1] == _NUMBER for i in numeric)

    def like_names(row: _Row) -> bool:
        names = [name for name in _names(row, separator) if name]
        channels = row.has_numbers and {"time", "t"} & {*units.words(row.cells[0])}
        return (
            bool(channels or _NUMBER not in row.shape)
            and not row.cells[0].endswith(":")
            and not (len(names) == 1 and _FACT.fullmatch(names[0]))
            and not all(map(is_unknown, names))
            and len(names) >= min(filled, max(2, filled // 2))
        )

    start = next((i for i, row in enumerate(rows) if like_data(row)), None)
    if start is None:
        start = next(i for i, row in enumerate(rows) if row.has_numbers)
    # The nearest row that could be the names; a comment only if no plain row has their width.
    named = [i for i in range(start) if like_names(rows[i])]
    plain = [i for i in named if not is_comment(rows[i].cells)]
    if plain and len(rows[plain[-1]].cells) == len(shapes) > 1:
        named = plain
    at = named[-1] if named else None
    last = -1 if at is None else at
    if at is not None:
        # Names stand over their units, which a logger may follow with a row of its own.
        for units_at in (at, at - 1):
            if units_at > 0 and _is_unit_row(rows[units_at], 0) and like_names(rows[units_at - 1]):
                at = units_at - 1
                break
    for i in range(last + 1, start):
        row = rows[i]
        numbers = row.has_numbers if at is None else _NUMBER in row.shape
        fact = (empty_first or 0 in numeric) and _FACT_WORDS & {*units.words(row.cells[0])}
        damaged = (numbers and not fact) or all(map(is_unknown, row.cells))
        if damaged and not _is_unit_row(row, 0) and (at is not None or len(row.cells) >= filled):
            return i, at
    return start, at


def _is_unit_row(row: _Row, width: int) -> bool:
    """A row of nothing but units, or one with a label such as Y_Unit_Label before them."""
    cells = [units.bracketed(it) if not units.unbracketed(it) else it for it in row.cells]
    known = [it for it in cells if it and units.is_unit(it)]
    if {"unit", "units"} & {*units.words(row.cells[0])}:
        return len(row.cells) >= width > 2 and sum(map(bool, cells[1:])) > 1
    stated = [it.casefold() for it in cells if it and not is_unknown(it)]
    names = row.cells[0] == "t" or {"time", "force", "load"} & {*stated}
    return not (row.has_numbers or names) and 2 * len(known) >= max(1, len(stated))


def _names(row: _Row, separator: str) -> list[str]:
    names = [row.cells[0].lstrip("#%/ ") or row.cells[0], *row.cells[1:]]
    if separator == splitting.SPACES:
        names = re.split(r" (?![(\[])", " ".join(names).lstrip("#% "))
    while names and not names[-1]:
        names.pop()
    return names


def _column(index: int, name: str, unit_rows: list[_Row], data: list[_Row]) -> Column:
    numbers = [number for row in data if (number := split_number(row.cell(index)))]
    cells = [row.cell(index) for row in reversed(unit_rows)]
    stated = [
        *(units.bracketed(it) or it for it in cells if "unit" not in it.casefold()),
        units.bracketed(name),
        numbers[0][1] if numbers and all(unit for _, unit in numbers) else None,
    ]
    given = [unit for unit in stated if unit and not is_unknown(unit)]
    unit = next(filter(units.is_unit, given), given[0] if given else None)
    return Column(index + 1, name, unit, bool(numbers))


def _fact(row: _Row, separator: str) -> Fact:
    cells = [cell for cell in row.cells if cell]
    if separator == splitting.SPACES:
        cells = [" ".join(cells)]
    if separator == splitting.NO_SEPARATOR:
        cells = re.split(r" ?[;,] ?(?<!\d,)", cells[0])
    key, *values = cells
    if match := _FACT.fullmatch(key):
        key, values = match[1], [match[2], *values] if match[2] else values
    return Fact(row.line, key.lstrip("#%/ ").rstrip(), values)
