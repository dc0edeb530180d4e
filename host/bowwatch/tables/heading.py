"""What one line above a table may be: a comment, a setting, the columns' names or their units."""

import re
from dataclasses import dataclass
from typing import Self

from bowwatch.tables import splitting, units
from bowwatch.tables.header import Fact
from bowwatch.tables.numbers import is_number, is_unknown

NUMBER, BLANK, TEXT = "nbt"
_FACT = re.compile(r"(?=[^:=]*[^\W\d])([^:=]*)[:=]\s*(.*)")


def is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    marked = first.startswith(("# ", "##", "//", "```")) or first == "#"
    return marked or (
        first[:1] == "#" and len(cells) == 1 and not first.isupper() and not is_unknown(first)
    )


def _names_its_unit(cell: str) -> bool:
    return bool(units.unbracketed(cell)) and units.is_unit(units.bracketed(cell) or "")


@dataclass
class Row:
    line: int
    cells: list[str]
    shape: str  # a letter for each cell

    @classmethod
    def of(cls, line: int, cells: list[str]) -> Self:
        cells = [units.tidy(cell) for cell in cells]
        shape = "".join(BLANK if not it else NUMBER if is_number(it) else TEXT for it in cells)
        return cls(line, cells, shape)

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def holds(self, kind: str, index: int) -> bool:
        return (self.shape[index : index + 1] or BLANK) == kind

    def is_word(self, index: int) -> bool:
        cell = self.cell(index)
        return self.holds(TEXT, index) and any(map(str.isalpha, cell)) and not is_unknown(cell)

    @property
    def is_labelled(self) -> bool:
        return self.cells[0].endswith(":")

    @property
    def has_numbers(self) -> bool:
        return NUMBER in self.shape and not self.is_labelled and not is_comment(self.cells)

    @property
    def outline(self) -> tuple[str, str]:
        """What stays the same when a logger writes this line again with a new time or count."""
        label = next(filter(None, self.cells), "")
        return re.sub(r"\d+", "0", label), self.shape.rstrip(BLANK)

    @property
    def wording(self) -> tuple[str, ...]:
        """Names, less what may differ when they are typed again. The case of a unit may not."""
        return tuple(
            " ".join([*units.words(cell.casefold()), units.bracketed(cell) or ""])
            for cell in filter(None, self.cells)
        )

    @property
    def is_unit_label(self) -> bool:
        """Whether it starts with a label such as Y_Unit_Label. HUnit is of the time, not of it."""
        return bool({"unit", "units", "vunit"} & {*units.words(self.cells[0])})

    def known_units(self) -> int:
        cells = (it if units.unbracketed(it) else units.bracketed(it) for it in self.cells)
        return sum(bool(it and units.is_unit(it)) for it in cells)

    def is_unit_row(self, width: int = 0) -> bool:
        """A row of little but units, or one with a label before them."""
        if self.is_unit_label:
            return len(self.cells) >= width > 2 and sum(map(bool, self.cells[1:])) > 1
        cells = [it for it in self.cells if it not in ("TS", "RN")]  # a Campbell logger's own
        stated = [it.casefold() for it in cells if units.bracketed(it) or not is_unknown(it)]
        names = (
            self.cells[0] in ("t", "HUnit")
            or not {"time", "force", "load"}.isdisjoint(stated)
            or any(map(_names_its_unit, self.cells))
        )
        return not (self.has_numbers or names) and 2 * self.known_units() >= max(1, len(stated))

    def names(self, separator: str) -> list[str]:
        names = [self.cells[0].lstrip("#%/ ") or self.cells[0], *self.cells[1:]]
        if separator == splitting.SPACES:
            names = re.split(r" (?![(\[])", " ".join(names).lstrip("#% "))
        while names and not names[-1]:
            names.pop()
        return names

    def is_one_setting(self, separator: str) -> bool:
        names = list(filter(None, self.names(separator)))
        return self.is_labelled or (len(names) == 1 and bool(_FACT.fullmatch(names[0])))

    def fact(self, separator: str) -> Fact:
        cells = [cell for cell in self.cells if cell]
        if separator == splitting.SPACES:
            cells = [" ".join(cells)]
        if separator == splitting.NO_SEPARATOR:
            cells = re.split(r" ?[;,] ?(?<!\d,)", cells[0])
        key, *values = cells
        if match := _FACT.fullmatch(key):
            key, values = match[1], [match[2], *values] if match[2] else values
        return Fact(self.line, key.lstrip("#%/ ").rstrip(), values)
