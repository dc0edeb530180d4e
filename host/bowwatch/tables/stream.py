"""A table's rows, a block at a time, with an account of every line."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

from bowwatch.tables.account import Account, Reason
from bowwatch.tables.blocks import Sorter, fitted
from bowwatch.tables.bulk import parse_in_bulk
from bowwatch.tables.header import Header
from bowwatch.tables.layout import HEAD_LINES, Layout, find_layout
from bowwatch.tables.lines import LONGEST_LINE, Source
from bowwatch.tables.splitting import Rows, split_rows, stray_quote
from bowwatch.tables.table import ParsedTable, Table

_MOST_HEAD_BATCHES = 4


class TableStream(Header):
    """Iterating gives the rows once, as a series of small `Table`s."""

    def __init__(self, path: Path, source: Source, separator: str | None = None) -> None:
        self._batches = iter(source)
        self._head: list[str] = []
        for _ in range(_MOST_HEAD_BATCHES):
            if len(self._head) < HEAD_LINES:
                self._head += next(self._batches, [])
        self._start(source, find_layout(path, self._head, separator))

    def _start(self, source: Source, layout: Layout) -> None:
        self.source = source
        self.account = Account()
        self._layout = layout
        self._marks: dict[int, str] = {}
        super().__init__(layout.header.path, layout.header.columns, layout.header.facts)

    def whole(self) -> Table:
        rows = Rows([], [])
        for block in self:
            rows.lines += block.lines
            rows.cells += block.rows
        return Table(self._layout, rows, self._marks, self.account)

    def __iter__(self) -> Iterator[Table]:
        layout, account, first = self._layout, self.account, self._layout.first_line
        self._count_heading()
        sorter = Sorter(layout, account)
        pending: list[str] = []  # a quoted cell may run on into the next batch
        for batch in chain([self._head[first - 1 :]], self._batches):
            clean = sorter.in_data and not pending
            if values := clean and parse_in_bulk(batch, layout, self._marks.values(), first):
                cells = partial(self._cells, batch, first)
                account.data += len(batch)
                yield ParsedTable(layout, first, values, cells, self._marks, account)
                first += len(batch)
                continue
            lines = pending + batch
            rows = split_rows(self.path, lines, first, layout.separator, strict=True)
            done = len(lines) - rows.unfinished
            first, pending = first + done, lines[done:]
            if sum(map(len, pending)) > LONGEST_LINE:
                break
            rows = sorter.sort(rows, done)
            if rows.cells:
                yield Table(layout, rows, self._marks, account)
        if pending:
            raise stray_quote(self.path, first)
        if (rows := sorter.finish()).cells:
            yield Table(layout, rows, self._marks, account)

    def _cells(self, lines: list[str], first: int) -> list[list[str]]:
        rows = split_rows(self.path, lines, first, self._layout.separator, strict=True)
        return list(map(partial(fitted, self._layout), rows.lines, rows.cells))

    def _count_heading(self) -> None:
        strays = {row.line for row in self._layout.strays}
        for number, line in enumerate(self._head[: self._layout.first_line - 1], 1):
            if number in strays:
                self.account.skip(Reason.OTHER_TABLE, number)
            elif line.replace(self._layout.separator, "").replace('"', "").strip():
                self.account.heading += 1
            else:
                self.account.blank += 1
