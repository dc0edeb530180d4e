"""Numbers with a decimal point or a decimal comma, and with or without thousands marks."""

import re
from collections.abc import Iterable

from bowwatch.tables.units import is_unit, tidy, words

LONGEST_NUMBER = 100  # characters

_NUMBER = re.compile(r"([-+]?(?:\d[\d.,' ]*\d|\d\.?|[.,]\d+|\d+\.)(?:[eE][-+]?\d+)?) ?(\D.*)?")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\1\d{{3}})*(?!.*[eE]))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_BOUND = re.compile(r"(?:([>≥]=?|at least )|([<≤]=?))? ?(.*?)( ?\+)?", re.IGNORECASE)
AT_LEAST, AT_MOST = "><"
_UNKNOWN = {
    *("", "na", "n a", "nan", "nd", "n d", "null", "none", "missing", "unknown", "slushy"),
    *("undeterminable", "undetermined", "indeterminate", "not recorded", "not measured"),
}


def is_unknown(cell: str) -> bool:
    """Whether the cell is blank, or says in words that its value is not known."""
    return " ".join(words(cell.casefold())) in _UNKNOWN and not any(
        c in cell for c in "()[]∞\ufffd"
    )


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits and the unit, which may be empty, of a cell that holds a number."""
    match = _NUMBER.fullmatch(tidy(cell)) if len(cell) <= LONGEST_NUMBER else None
    if not match or (match[2] and not is_unit(match[2])) or not possible_marks(match[1]):
        return None
    return match[1], match[2] or ""


def split_bound(cell: str) -> tuple[str, str]:
    """AT_LEAST, AT_MOST or nothing, and the rest of a cell such as >48.5 or 48.5+."""
    match = _BOUND.fullmatch(tidy(cell)) if len(cell) <= LONGEST_NUMBER else None
    if not match or not match[3]:
        return "", cell
    return AT_MOST if match[2] else AT_LEAST * bool(match[1] or match[4]), match[3]


def is_number(cell: str) -> bool:
    """A bound such as >48.5 counts."""
    return bool(split_number(cell) or split_number(split_bound(cell)[1]))


def possible_marks(digits: str) -> str:
    """The decimal marks with which `digits` is a number: both for 12 and for 1,234."""
    return "".join(mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(digits))


def proven_marks(cells: Iterable[str]) -> dict[str, None]:
    """The decimal marks that some cell can only be read with, in order of appearance."""
    numbers = filter(None, map(split_number, cells))
    marks = (possible_marks(digits) for digits, _ in numbers)
    return dict.fromkeys(mark for mark in marks if len(mark) == 1)


def to_float(digits: str, mark: str) -> float:
    return float(re.sub(rf"[^-+\deE{mark}]", "", digits).replace(",", "."))
