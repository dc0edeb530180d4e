"""A sheet of an .xlsx workbook, as the lines of text that the one reader takes."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from bowwatch.errors import InputError
from bowwatch.tables import units
from bowwatch.tables.layout import HEAD_LINES
from bowwatch.tables.lines import check_size
from bowwatch.tables.numbers import is_number
from bowwatch.tables.parts import choose_part
from bowwatch.tables.stream import TableStream

_MOST_UNPACKED_BYTES = 10**9
_MOST_COLUMNS = 1000
_XML_BYTES_PER_TEXT_BYTE = 5
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def open_sheet(path: Path, file: BinaryIO, wanted: str | None, most_bytes: int) -> TableStream:
    with _reading(path), zipfile.ZipFile(file) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size(path, unpacked, min(_MOST_UNPACKED_BYTES, _XML_BYTES_PER_TEXT_BYTE * most_bytes))
    book = _Book(path, file)

    def open_part(shown: Path, name: str) -> TableStream | None:
        sheet = _Sheet(shown, book, name)
        if not any(is_number(cell) for row in sheet.head for cell in row) and sheet.width > 1:
            return None
        try:
            # One column may be a text file that was pasted in whole.
            return TableStream(shown, sheet, "\t" if sheet.width > 1 else None)
        except InputError:
            if sheet.width > 1:
                raise
            return None

    sheets = sorted(book.values.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
    return choose_part(path, "sheet", [sheet.title for sheet in sheets], wanted, open_part)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """openpyxl has no one error for a damaged file, and warns of styles that it leaves out."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path}: is a damaged workbook or another kind of zip archive; save it as .xlsx or CSV"
        ) from error


class _Book:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._file = file
        with _reading(path):
            self.values = openpyxl.load_workbook(file, read_only=True, data_only=True)

    @cached_property
    def formulas(self) -> Any:
        return openpyxl.load_workbook(self._file, read_only=True)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state too few rows, which would cut the table short
    yield from sheet.rows


class _Sheet:
    """Each row is one line, so that a line's number in a message is its row's."""

    def __init__(self, path: Path, book: _Book, name: str) -> None:
        self._path, self._book, self._name = path, book, name
        # Rows stand in for bytes, as the measure of progress.
        self.total_bytes, self.bytes_read = book.values[name].max_row or 0, 0
        self._rows = _rows(book.values[name])
        self._formula_rows: Iterator[tuple[int, tuple[Any, ...]]] | None = None
        self._has_fractions = False
        self._doubtful: Any = None
        self.head = self._batch()
        self.width = max(map(len, self.head), default=0)

    def __iter__(self) -> Iterator[list[str]]:
        rows = self.head
        while rows:
            if self.width == 1:
                yield ["\t".join(row) + "\n" for row in rows]
            else:
                yield [_line(row + [""] * (self.width - len(row))) for row in rows]
            rows = self._batch()

    def _batch(self) -> list[list[str]]:
        with _reading(self._path):
            rows = [self._texts(row) for row in islice(self._rows, HEAD_LINES)]
        if self._doubtful and self._has_fractions:
            problem = f'"{self._doubtful.value}" is text that could be read in two ways'
            raise self._error(self._doubtful, f"{problem}; type it again as a number")
        return rows

    def _texts(self, row: tuple[Any, ...]) -> list[str]:
        self.bytes_read += 1
        filled = [cell for cell in row if cell is not EMPTY_CELL]
        if any(cell.value is None and cell.data_type == "n" for cell in filled):
            self._refuse_bare_formulas(row)
        texts = [self._text(cell) for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        if len(texts) > _MOST_COLUMNS:
            raise self._error(row[len(texts) - 1], f"is past column {_MOST_COLUMNS}; remove it")
        return texts

    def _refuse_bare_formulas(self, row: tuple[Any, ...]) -> None:
        """A script may save a formula without its value, which would pass for a blank."""
        if self._formula_rows is None:
            self._formula_rows = enumerate(_rows(self._book.formulas[self._name]), 1)
        written = next(cells for number, cells in self._formula_rows if number == self.bytes_read)
        for cell, formula in zip(row, written, strict=False):
            if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                problem = "is a formula with no saved value; open the workbook and save it again"
                raise self._error(cell, problem)

    def _text(self, cell: Any) -> str:
        value = cell.value
        if value is None:
            return ""
        if type(value) in (int, float):
            self._has_fractions |= value % 1 != 0
            # A fourth decimal keeps 1.234 from being read as a thousand.
            digits = repr(value) + "0" * bool(_EITHER_MARK.fullmatch(repr(value)))
            return digits + _shown_unit(cell.number_format)
        if isinstance(value, datetime) and "h" not in cell.number_format.lower():
            return str(value).removesuffix(" 00:00:00")
        if isinstance(value, time | timedelta | datetime):
            return str(value)
        text = " ".join(str(value).split())
        if "," in text and _EITHER_MARK.fullmatch(text):
            self._doubtful = self._doubtful or cell
        return text

    def _error(self, cell: Any, problem: str) -> InputError:
        return InputError(f"{self._path}, cell {cell.coordinate}: {problem}")


def _line(cells: list[str]) -> str:
    return "\t".join('"' + it.replace('"', '""') + '"' if '"' in it else it for it in cells) + "\n"


@cache
def _shown_unit(number_format: str) -> str:
    """A format such as 0.0 "kN" shows a unit that the value itself lacks.

    Commas after its digits show the value in thousands, and the unit is then not the value's.
    """
    first = number_format.split(";")[0]
    shown = "".join(a or b for a, b in re.findall(r'"([^"]*)"|\\(.)', first)).strip()
    scaled = re.search(r"[0#],+(?![0#])", first)
    return f" {shown}" if units.is_unit(shown) and not scaled else ""
