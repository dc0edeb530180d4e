"""Finds, in a file's first lines, where its table starts and what its columns are."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.tables import splitting, units
from bowwatch.tables.header import Column, Header
from bowwatch.tables.heading import BLANK, NUMBER, Row, is_comment
from bowwatch.tables.margins import Margins, find_margins
from bowwatch.tables.numbers import is_number, is_unknown, proven_marks, split_bound, split_number

MOST_HEADER_LINES = 1000
MOST_RESULT_ROWS = 20  # in another table as wide as the data, for it to be passed over
_SAMPLE_ROWS = 100
HEAD_LINES = MOST_HEADER_LINES + 2 * _SAMPLE_ROWS
_FACT_WORDS = {"rate", "frequency", "interval", "delta", "samples", "channels"}
_UNIT_COLUMN_WORDS = {"unit", "units", "uom", "einheit", "unité", "unidad", "enhet"}


@dataclass
class Layout:
    header: Header
    separator: str
    first_line: int  # of the data
    least_cells: int  # a row with fewer has lost one, so that the rest may have moved
    marks: str  # the decimal marks that the first rows prove
    heading: list[Row] = field(default_factory=list)
    names: Row | None = None  # one of the heading
    strays: list[Row] = field(default_factory=list)  # rows of numbers above the heading
    margins: Margins = field(default_factory=lambda: Margins(0, None, []))


def find_layout(path: Path, lines: list[str], separator: str | None = None) -> Layout:
    """From a file's first lines."""
    if not any(map(str.strip, lines)):
        raise InputError(f"{path}: is empty")
    lines = lines[:HEAD_LINES]
    separator = separator or splitting.find_separator(lines)
    layout = _lay_out(path, lines, separator)
    header = layout.header
    if separator in ", " and header.facts and not any(it.name for it in header.columns):
        # Under the one name "Force (N)", 12,5 is a number and not two.
        title = header.facts[-1].key
        body = [line for line in lines[layout.first_line - 1 :] if line.strip()]
        named = units.bracketed(title) or {"force", "load"} & {*units.words(title)}
        if named and all(map(is_number, body)):
            return _lay_out(path, lines, splitting.NO_SEPARATOR)
    return layout


def _lay_out(path: Path, lines: list[str], separator: str) -> Layout:
    split = splitting.split_rows(path, lines, 1, separator, strict=False)
    rows = [row for row in map(Row.of, split.lines, split.cells) if any(row.cells)]
    if splitting.SEPARATOR_LINE.fullmatch(lines[0]):
        del rows[0]
    if not any(row.has_numbers for row in rows):
        raise InputError(
            f"{path}: has no rows of numbers"
            + (f" in its first {MOST_HEADER_LINES} lines" if len(lines) > MOST_HEADER_LINES else "")
        )
    margins = find_margins(rows, _longest_run(rows))
    if margins.facts:
        rows = [Row.of(row.line, margins.blanked(row.cells)) for row in rows]
        rows = [row for row in rows if any(row.cells)]
    search = _Search(rows, separator)
    start, names_at = search.start()

    above, width = rows[:start], len(search.shapes)
    named = None if names_at is None else rows[names_at]
    strays = [row for row in above[: search.floor] if search.like_data(row)]
    if named and sum(len(row.cells) == width for row in strays) > MOST_RESULT_ROWS:
        raise InputError(
            f"{path}, line {named.line}: starts a second table, and the first may hold the test; "
            "save each part as its own file"
        )
    unit_rows = [
        row for row in above[search.floor :] if row is not named and row.is_unit_row(width)
    ]
    if named and separator == splitting.SPACES and len(named.names(separator)) != width:
        named = None
    names = named.names(separator) if named else []
    # A separator at the end of each line makes no column, and hides no cell too many.
    used = max(i + 1 for i, shape in enumerate(search.shapes) if shape.strip(BLANK))
    count = max(len(names), min(used, len(named.cells))) if named else used
    names += [""] * (count - len(names))
    sample = [row for row in rows[start:][:_SAMPLE_ROWS] if search.like_data(row)] + search.body
    columns = [_column(i, names[i], unit_rows, sample) for i in range(count)]
    heading = [row for row in above if row not in strays]
    facts = [row.fact(separator) for row in above if row is not named] + margins.facts
    marks = "".join(proven_marks(split_bound(cell)[1] for row in sample for cell in row.cells))
    header, first_line = Header(path, columns, facts), rows[start].line
    least = min(width, count)
    return Layout(header, separator, first_line, least, marks, heading, named, strays, margins)


def _longest_run(rows: list[Row]) -> range:
    """Of rows with numbers. A blank line ends it only if the rows after it start differently."""
    longest = run = range(0)
    for index, row in enumerate(rows):
        above = rows[index - 1]
        apart = row.line > above.line + 1 and row.shape[0] != above.shape[0]
        if row.has_numbers:
            run = range(run.start if run and run.stop == index and not apart else index, index + 1)
            longest = max(run, longest, key=len)
    return longest


class _Search:
    """For the start of the table that the longest run of numbers belongs to.

    All that could be its data counts as data, so that a damaged row is refused and not skipped.
    """

    def __init__(self, rows: list[Row], separator: str) -> None:
        self._rows, self._separator = rows, separator
        run = _longest_run(rows)
        self.body = rows[run.start : run.stop][-_SAMPLE_ROWS:]
        width = Counter(len(row.cells) for row in self.body).most_common(1)[0][0]
        self.shapes = ["".join(row.shape[i : i + 1] for row in self.body) for i in range(width)]
        self._numeric = [i for i, it in enumerate(self.shapes) if 2 * it.count(NUMBER) > len(it)]
        self._numeric = self._numeric or [i for i, it in enumerate(self.shapes) if NUMBER in it]
        self._empty_first = not self.shapes[0].strip(BLANK)
        self._filled = sum(bool(shape.strip(BLANK)) for shape in self.shapes)
        self.floor = self._floor(run.start)  # the rows before this one are of other tables

    def like_data(self, row: Row) -> bool:
        if not row.has_numbers or (self._empty_first and row.cells[0]):
            return False
        if 0 in self._numeric:
            return row.holds(NUMBER, 0) and (len(row.cells) > 1 or len(self.shapes) == 1)
        return len(row.cells) >= self._filled and all(row.holds(NUMBER, i) for i in self._numeric)

    def start(self) -> tuple[int, int | None]:
        """The first row of data, and the row of names."""
        rows, after = self._rows, range(self.floor, len(self._rows))
        start = next((i for i in after if self.like_data(rows[i])), None)
        if start is None:
            start = next(i for i in after if rows[i].has_numbers)
        names_at, last = self._names(self.floor, start)
        start = next((i for i in range(last + 1, start) if self._damaged(i, names_at)), start)
        while start - 1 > last and self._lacks_values(rows[start - 1], names_at is not None):
            start -= 1
        return start, names_at

    def _floor(self, body_at: int) -> int:
        """Names open a new table after a blank line, under rows of another width, or over units.

        A table whose names have stood before starts where they first did.
        """
        rows = self._rows
        floors: dict[tuple[str, ...], int] = {}
        floor = 0
        for is_data, group in groupby(range(body_at), lambda index: self.like_data(rows[index])):
            between = list(group)
            first, end = between[0], between[-1] + 1
            at = None if is_data else self._names(first, end)[0]
            if at is None:
                continue
            spaced = rows[at].line - rows[first - 1].line > at - first + 1
            resized = len(rows[first - 1].cells) != len(self.shapes) <= len(rows[at].cells)
            if not first or spaced or resized or self._over_units(at):
                floors.setdefault(rows[at].wording, first)
            floor = floors.get(rows[at].wording, floor)
        return floor

    def _like_names(self, index: int) -> bool:
        row = self._rows[index]
        names = list(filter(None, row.names(self._separator)))
        # Channels may be named by numbers, beside a column of time or over their units.
        timed = row.has_numbers and {"time", "t"} & {*units.words(row.cells[0])}
        worded = any(row.is_word(i) for i in self._numeric)
        return (
            bool(timed or NUMBER not in row.shape or self._over_units(index))
            and bool(worded or timed)
            and not row.is_one_setting(self._separator)
            and len(names) >= min(self._filled, max(2, self._filled // 2))
        )

    def _over_units(self, index: int) -> bool:
        """Whether the next row is beyond doubt one of units."""
        if index + 1 >= len(self._rows) or not (row := self._rows[index + 1]).is_unit_row():
            return False
        enough = max(2, sum(map(bool, row.cells)) * 2 // 3)
        return len(row.cells) >= self._filled and row.known_units() >= enough

    def _names(self, first: int, end: int) -> tuple[int | None, int]:
        """The row of names, and the last row that could have been it."""
        rows = self._rows
        named = [i for i in range(first, end) if self._like_names(i)]
        if not named:
            return None, first - 1
        # A comment serves only if no plain row has the table's width.
        plain = [i for i in named if not is_comment(rows[i].cells)]
        if plain and len(rows[plain[-1]].cells) == len(self.shapes) > 1:
            named = plain
        last = named[-1]
        # Names stand over their units, which a logger may follow with rows of its own.
        for index in reversed(named):
            near = last - 2 <= index < last and rows[index + 1].is_unit_row()
            if near or self._over_units(index) or rows[index].cells[0] == "TraceName":
                return index, last
        return last, last

    def _damaged(self, index: int, names_at: int | None) -> bool:
        row, named = self._rows[index], names_at is not None
        first_is_no_label = self._empty_first or 0 in self._numeric
        setting = first_is_no_label and _FACT_WORDS & {*units.words(row.cells[0])}
        numbers = NUMBER in row.shape if named else row.has_numbers
        fits = named or len(row.cells) >= self._filled
        return numbers and fits and not setting and not row.is_unit_row()

    def _lacks_values(self, row: Row, named: bool) -> bool:
        """A row from before the instrument gave readings. Without names, it needs a time stamp."""
        if not all(is_unknown(row.cell(i)) for i in self._numeric) or is_comment(row.cells):
            return False
        if not any(map(str.isalnum, "".join(row.cells))):
            return False  # dashes under the names, for columns that have no unit
        stamped = row.cells[0][:1].isdigit() or all(map(is_unknown, row.cells))
        labelled = self._empty_first and row.cells[0]
        fits = len(row.cells) >= self._filled and not labelled and not row.is_unit_row()
        return fits and (named or stamped)


def _column(index: int, name: str, unit_rows: list[Row], data: list[Row]) -> Column:
    texts = [row.cell(index) for row in data]
    numbers = [number for text in texts if (number := split_number(split_bound(text)[1]))]
    cells = [row.cell(index) for row in reversed(unit_rows)]
    stated = [
        *(units.bracketed(it) or it for it in cells if "unit" not in it.casefold()),
        units.bracketed(name),
        numbers[0][1] if numbers and all(unit for _, unit in numbers) else None,
    ]
    given = [unit for unit in stated if unit and not is_unknown(unit)]
    unit = next(filter(units.is_unit, given), given[0] if given else None)
    lists_units = not numbers and (not name or _UNIT_COLUMN_WORDS & {*units.words(name)})
    listed = next((it for it in texts if it and units.is_unit(it)), None) if lists_units else None
    return Column(index + 1, name, unit, bool(numbers), listed)
