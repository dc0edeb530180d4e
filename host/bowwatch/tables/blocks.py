"""Sorts the lines under a table's first heading: data, the heading again, or something else."""

from operator import itemgetter

from bowwatch.errors import InputError
from bowwatch.tables import numbers, units
from bowwatch.tables.account import Account, Reason
from bowwatch.tables.heading import BLANK, NUMBER, TEXT, Row, is_comment
from bowwatch.tables.layout import MOST_HEADER_LINES, MOST_RESULT_ROWS, Layout
from bowwatch.tables.numbers import is_number
from bowwatch.tables.rates import stated_rate
from bowwatch.tables.splitting import SPACES, Rows

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average", "max", "maximum"}
_SUMMARY_ROWS = 10  # at the end of a batch
_ODD_STARTS = ("\n\n", "#", "//", "`", "\t", "\xa0", ":\n")


class Sorter:
    """Takes a file's rows batch by batch, gives back those that are data, and accounts for all.

    Rows of text wait until the next row of numbers shows what they were. Text in the midst of the
    data is passed on as data, so that it is refused as a damaged row.
    """

    def __init__(self, layout: Layout, account: Account) -> None:
        self._layout, self._account = layout, account
        self._path, self._count = layout.header.path, len(layout.header.columns)
        self._numeric = [it.number - 1 for it in layout.header.columns if it.numeric]
        self._outlines = {row.outline for row in layout.heading}
        self._written = {*map(_filled, layout.heading)}
        self._labels = {row.cells[0] for row in layout.heading}
        self._waiting: list[tuple[Row, list[str]]] = []  # each with its cells as written
        self._after_blank = False
        # A machine may put a row of the specimen's figures over each heading.
        self._stray_widths = {len(row.cells) for row in layout.strays}
        self._lone: tuple[int, list[str]] | None = None
        self._other: Row | None = None  # the names of another table, while we are in it
        self._other_rows = 0

    @property
    def in_data(self) -> bool:
        """Whether a row of numbers would now be data, with nothing before it to settle."""
        return self._nothing_waits() and not self._after_blank

    def sort(self, rows: Rows, line_count: int) -> Rows:
        """The data among `rows`, with a cell for each column."""
        if self.in_data and len(rows.cells) == line_count and self._all_alike(rows.cells):
            self._account.data += line_count
            kept = rows
        else:
            kept = Rows([], [])
            for line, cells in zip(rows.lines, rows.cells, strict=True):
                self._take(line, cells, kept)
        return self._without_summary(kept)

    def finish(self) -> Rows:
        """The last data. Text after it is a footer, unless it could be a row itself."""
        kept = Rows([], [])
        settled = not self._waiting or self._settled(False)
        if self._lone:
            self._keep(*self._lone, kept)
        for row, cells in [] if settled else self._waiting:
            if len(row.shape.rstrip(BLANK)) == self._count and not row.is_labelled:
                self._keep(row.line, cells, kept)
            else:
                self._account.skip(Reason.TEXT, row.line, _span(cells))
        return self._without_summary(kept)

    def _without_summary(self, kept: Rows) -> Rows:
        last = slice(-_SUMMARY_ROWS, None)
        for line, cells in zip(kept.lines[last], kept.cells[last], strict=True):
            if summary := _summary(cells[self._layout.margins.left :]):
                raise InputError(
                    f'{self._path}, line {line}: "{summary}" marks a summary of the rows above, '
                    "not a measurement; remove the row"
                )
        return kept

    def _all_alike(self, cells: list[list[str]]) -> bool:
        """A quick look, which may say no to a batch that is all data."""
        if {*map(len, cells)} != {self._count}:
            return False
        firsts = list(map(itemgetter(0), cells))
        text = "\n".join(["", *firsts, ""])
        odd = any(sign in text for sign in _ODD_STARTS)
        # The batch may end in the first lines of a heading or a footer.
        ends_in_data = self._is_data(cells[-1])
        return ends_in_data and not odd and self._labels.isdisjoint(map(str.strip, firsts))

    def _take(self, line: int, cells: list[str], kept: Rows) -> None:
        if not "".join(cells).strip():
            self._account.blank += _span(cells)
            self._after_blank = True
        elif self._is_comment(line, cells):
            self._account.skip(Reason.COMMENT, line, _span(cells))
        elif not self._is_data(cells) and len(self._waiting) < MOST_HEADER_LINES:
            self._waiting.append((Row.of(line, cells), cells))
        elif self._after_blank and len(cells) in self._stray_widths and self._nothing_waits():
            self._lone = line, cells
        else:
            damaged = [] if not self._waiting or self._settled(True) else self._waiting
            if self._lone:
                self._keep(*self._lone, kept)
            for row, written in damaged:
                self._keep(row.line, written, kept)
            self._waiting, self._after_blank, self._lone = [], False, None
            if self._other:
                self._skip_other(self._other, line, cells)
            else:
                self._keep(line, cells, kept)

    def _nothing_waits(self) -> bool:
        return not (self._waiting or self._other or self._lone)

    def _is_data(self, cells: list[str]) -> bool:
        if self._numeric[:1] == [0] and is_number(cells[0]):
            return True
        row = Row.of(0, self._layout.margins.blanked(cells))
        set_off = self._after_blank or self._waiting
        if row.outline in self._outlines or row.is_labelled or (set_off and _summary(row.cells)):
            return False
        if self._other or (self._waiting and self._is_names(self._waiting[-1][0])):
            return row.has_numbers and not (0 in self._numeric and row.holds(TEXT, 0))
        fits = len(cells) >= self._layout.least_cells
        if set_off and 0 in self._numeric and not numbers.is_unknown(row.cells[0]):
            return False
        values = [row.cell(index) for index in self._numeric]
        return any(map(is_number, values)) or (fits and all(map(numbers.is_unknown, values)))

    def _is_names(self, row: Row) -> bool:
        return NUMBER not in row.shape and row.shape.count(TEXT) >= min(2, self._count)

    def _settled(self, numbers_follow: bool) -> bool:
        """Account for the waiting rows, unless they are to be taken for damaged data."""
        rows = [row for row, _ in self._waiting]
        known = [row.outline in self._outlines for row in rows]
        own = self._layout.names
        if own:
            again = any(row.wording == own.wording for row in rows)
        else:
            again = 2 * sum(known) > len(known)
        new = (row for row in rows if self._is_names(row) and _filled(row) not in self._written)
        other = next(new, None) if numbers_follow and own else None
        if again:
            self._check_same_settings(rows)
            self._account.repeats += 1
            self._other = None
            if self._lone:
                self._account.skip(Reason.OTHER_TABLE, self._lone[0], _span(self._lone[1]))
                self._lone = None
        elif not (self._after_blank or self._other or known[0]):
            return False
        elif other and (self._count > 1 or units.bracketed(other.cells[0])):
            self._other, self._other_rows = other, 0
        for (row, cells), is_known in zip(self._waiting, known, strict=True):
            if again and is_known:
                self._account.heading += _span(cells)
            else:
                reason = Reason.OTHER_TABLE if self._other else Reason.TEXT
                self._account.skip(reason, row.line, _span(cells))
        return True

    def _check_same_settings(self, rows: list[Row]) -> None:
        for row in rows:
            states_units = row.is_unit_label or row.is_unit_row()
            if states_units and _filled(row) not in self._written:
                raise self._differs(row, "gives other units than the first heading")
        rate = stated_rate([row.fact(self._layout.separator) for row in rows])
        if rate and rate != stated_rate(self._layout.header.facts):
            raise self._differs(rows[0], "starts a block at another sample rate than the first")

    def _skip_other(self, names: Row, line: int, cells: list[str]) -> None:
        """A short table, such as one of results, is passed over. A long one may be the test."""
        self._other_rows += 1
        own = self._layout.names
        if own and _quantities(names) == _quantities(own):
            raise self._differs(names, "gives the table's columns in other units or another order")
        alike = len(cells) == self._count and self._other_rows > MOST_RESULT_ROWS
        if alike or self._other_rows > self._account.data:
            raise self._differs(names, "starts a second table, which may hold the test")
        self._account.skip(Reason.OTHER_TABLE, line, _span(cells))

    def _differs(self, row: Row, problem: str) -> InputError:
        return InputError(
            f"{self._path}, line {row.line}: {problem}; save each part as its own file"
        )

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        """A spreadsheet writes #### for a date that does not fit, in a row that is no comment."""
        if not is_comment(cells) or Row.of(line, cells).outline in self._outlines:
            return False
        filled = any(map(numbers.split_number, cells[1:])) or not "".join(cells).strip("#")
        if filled and len(cells) == self._count and self._layout.separator != SPACES:
            raise InputError(
                f"{self._path}, line {line}: starts like a comment and has the cells of a row; "
                "correct its first cell, or remove the row"
            )
        return True

    def _keep(self, line: int, cells: list[str], kept: Rows) -> None:
        self._account.data += _span(cells)
        kept.lines.append(line)
        kept.cells.append(cells if len(cells) == self._count else fitted(self._layout, line, cells))


def fitted(layout: Layout, line: int, cells: list[str]) -> list[str]:
    """With a cell for each column."""
    count = len(layout.header.columns)
    extra = "".join(cells[count : layout.margins.right]).strip()
    if extra or len(cells) < layout.least_cells:
        hint = "; numbers with commas need quotes" * (bool(extra) and layout.separator == ",")
        raise InputError(
            f"{layout.header.path}, line {line}: has {len(cells)} cell{'s' * (len(cells) > 1)} "
            f"where the table has {count}; correct it, or remove the row{hint}"
        )
    return cells[:count] + [""] * (count - len(cells))


def _span(cells: list[str]) -> int:
    return 1 + "".join(cells).count("\n")


def _summary(cells: list[str]) -> str | None:
    return next((units.tidy(it) for it in cells if " ".join(units.words(it)) in _SUMMARIES), None)


def _filled(row: Row) -> tuple[str, ...]:
    return tuple(filter(None, row.cells))


def _quantities(names: Row) -> set[str]:
    return {word for it in names.cells for word in units.words(it) if not units.is_unit(word)}
