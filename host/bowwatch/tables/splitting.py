"""Finds what separates a file's cells, and splits lines into rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.tables.numbers import is_number, split_number

SPACES = " "
NO_SEPARATOR = "\x1f"  # for a single column
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_SAMPLE_LINES = 100


@dataclass
class Rows:
    lines: list[int]  # where each row starts, counting from 1
    cells: list[list[str]]
    unfinished: int = 0  # the last so many lines are of a row whose quote is still open


def _split_each(lines: list[str], separator: str) -> list[list[str]]:
    return [
        next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True), [])
        for line in lines
    ]


def _numbers_in(rows: list[list[str]]) -> int:
    """How many cells are numbers, in the rows of the usual width; 0 if that is one cell."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    cells = (cell for row in rows if len(row) == width > 1 for cell in row)
    return sum(map(is_number, cells))


def find_separator(lines: list[str]) -> str:
    """A comma may be a decimal mark and a space part of a name, so those two come last."""
    if declared := SEPARATOR_LINE.fullmatch(lines[0]):
        return declared[1] if declared[1] != '"' else ","
    sample = [line for line in lines if any(map(str.isdigit, line))][-_SAMPLE_LINES:]
    if not sample:
        return ","
    for separator in ";|\t":
        after_comma = any(f",{separator}" in line for line in sample)
        if _numbers_in(_split_each(sample, separator)) and not (after_comma and separator == "\t"):
            return separator
    spaced = _numbers_in(_split_each(sample, SPACES))
    commas = _numbers_in(_split_each(sample, ","))
    width = len(_split_each(sample[-1:], ",")[0])
    names = (line for line in lines if not any(map(str.isdigit, line)) and "," in line)
    named = any(len(row) == width for row in _split_each(list(names)[:_SAMPLE_LINES], ","))
    return "," if commas > spaced or (commas and named) else SPACES if spaced else NO_SEPARATOR


def split_rows(path: Path, lines: list[str], first: int, separator: str, strict: bool) -> Rows:
    """The rows of `lines`, of which the first is line number `first`."""
    if separator == SPACES:
        lines = [" ".join(line.split()) + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    cells: list[list[str]] = []
    failed = unfinished = False
    try:
        cells.extend(reader)
    except csv.Error as error:
        unfinished = "end of data" in str(error)
        failed = not unfinished
    end = first + len(lines)
    if len(cells) == len(lines):
        return Rows(list(range(first, end)), cells)

    starts = []
    for row in cells:
        starts.append(first)
        for cell in row:
            if "\n" in cell and _holds_rows(cell, separator, len(row)):
                raise stray_quote(path, starts[-1])
            first += cell.count("\n")
        first += 1
    if failed:
        raise stray_quote(path, first)
    return Rows(starts, cells, (end - first) * unfinished)


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    """Two stray quotes, such as ditto marks, swallow the rows between them."""
    return cell.count(separator) >= max(1, width - 1) or any(
        map(split_number, cell.split("\n")[1:])
    )


def stray_quote(path: Path, line: int) -> InputError:
    return InputError(f'{path}, line {line}: has a stray quote ("); close it or remove it')
