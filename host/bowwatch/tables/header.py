"""A table's columns: choosing among them, and their units."""

import re
from dataclasses import dataclass
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.tables import units

FORCE_NAMES = ("force", "load", "f", "fx", "fy", "fz", "kraft", "standardkraft", "fuerza")

_MOST_LISTED = 40
_UNIT_WORDS = {"unit", "units", "vunit"}
_VALUE_WORDS = {"vertical", "y", "label", "force", "load"}


@dataclass(frozen=True)
class Column:
    number: int  # from 1
    name: str  # as written; empty in a file without names
    unit: str | None  # from brackets in the name, a unit row, or the cells themselves
    numeric: bool  # some of its first rows hold numbers
    lists: str | None = None  # the first unit in a column that gives each row's

    def __str__(self) -> str:
        unit = f" ({self.unit})" if self.unit and self.unit not in self.name else ""
        return f'column {self.number} "{self.name}{unit}"' if self.name else f"column {self.number}"

    def is_called(self, *names: str) -> bool:
        """Whether the name holds every word of one of `names`, in any letter case."""
        own = {*units.words(self.name), *units.words(self.name.casefold())}
        return any(own.issuperset(name.split()) for name in names)


@dataclass(frozen=True)
class Fact:
    """A line above the table, such as "Rate (Hz): 1000"."""

    line: int
    key: str
    values: list[str]
    column: int | None = None  # the number of the only column that it is about


@dataclass
class Header:
    path: Path
    columns: list[Column]
    facts: list[Fact]

    def listing(self, columns: list[Column] | None = None) -> str:
        columns = self.columns if columns is None else columns
        listed = [str(column).removeprefix("column ") for column in columns[:_MOST_LISTED]]
        return ", ".join(listed + ["…"] * (len(columns) > _MOST_LISTED))

    def column(self, wanted: str | int) -> Column:
        """The column that a user asked for, by its name or by its number from 1."""
        text = units.tidy(str(wanted))
        if text.isascii() and text.isdigit() and len(text) < 9:
            found = [column for column in self.columns if column.number == int(text)]
        else:
            found = self._named(text)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f'{self.path}: several columns are called "{text}"; give one by its number: '
                f"{self.listing(found)}"
            )
        raise InputError(f'{self.path}: has no column "{text}"; its columns are {self.listing()}')

    def find(self, *names: str, option: str = "") -> Column | None:
        """The column called by the first of `names` that any has; each is in lower-case words.

        Several such columns are an error, whose remedy is `option` if there is one.
        """
        for name in names:
            found = [column for column in self.columns if column.is_called(name)]
            found = [column for column in found if not column.lists]
            if len(found) > 1:
                remedy = f"choose with {option}" if option else "rename all but one"
                raise InputError(
                    f"{self.path}: several columns could be the {name}: {self.listing(found)}; "
                    f"{remedy}"
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str, option: str = "") -> Column:
        """Like `find`, for a column that must be there."""
        if column := self.find(*names, option=option):
            return column
        remedy = f"choose one with {option}" if option else f'name one "{names[0]}"'
        raise InputError(
            f"{self.path}: has no {names[0]} column; {remedy}. Its columns are {self.listing()}"
        )

    def forces(self) -> list[Column]:
        """The columns of numbers that have a force's name or unit."""
        return [
            it
            for it in self.columns
            if it.numeric
            and (it.is_called(*FORCE_NAMES) or units.is_unit(self._label(it), "force"))
        ]

    def _label(self, column: Column) -> str:
        """A unit that is the column's own, and not one that is stated for the whole table."""
        beside = next((it.lists for it in self.columns if it.number == column.number + 1), None)
        return column.unit or units.named_unit(column.name, "force") or beside or ""

    def unit_of(self, column: Column, kind: str) -> str | None:
        """The unit that the file states for a column, which may not be one of `kind`."""
        named = units.named_unit(column.name, kind)
        listing = self.unit_column(column, kind)
        stated = listing.lists if listing else column.unit
        if stated and units.is_unit(stated):
            own = units.bracketed(column.name) or named or column.unit or ""
            if len({units.si_value(it, kind) for it in (own, stated)} - {None}) > 1:
                raise InputError(
                    f"{self.path}: {column} is said to be in both {own} and {stated}; "
                    "remove the wrong one"
                )
            return stated
        if kind == "force" and not named:  # load_kg must not pass for newtons
            named = units.named_unit(column.name, "mass") or units.named_unit(column.name, "other")
        return named or column.unit or self._declared_unit(kind)

    def unit_column(self, column: Column, kind: str) -> Column | None:
        """The column that gives this one's unit in each row: by its name, or else its place."""
        suiting = [it for it in self.columns if it.lists and units.could_be(it.lists, kind)]
        own = {*units.words(column.name)}
        named = [it for it in suiting if own & {*units.words(it.name)}]
        plain = [it for it in suiting if len(units.words(it.name)) <= 1]
        beside = [it for it in plain if it.number == column.number + 1]
        only = [it for it in plain if it.name] if len(suiting) == 1 and not column.unit else []
        return next(iter([it for it in named if it in beside] + named + beside + only), None)

    def _declared_unit(self, kind: str) -> str | None:
        """From a line such as "Unit=kN" or "Vertical Units,V", if all such lines agree."""
        of_kind, others = set(), set()
        for fact in self.facts:
            key = {*units.words(fact.key)}
            if key & _UNIT_WORDS:
                values = [value.rpartition(":")[2] for value in fact.values]  # as in CH1:V
                of_kind |= {it for it in values if units.si_value(it, kind)}
                if key <= _UNIT_WORDS | _VALUE_WORDS:
                    others |= {it for it in values if units.could_be(it, kind)}
        declared = of_kind or others
        return declared.pop() if len(declared) == 1 else None

    def scale(
        self, column: Column, kind: str, unit: str | None = None, default: str | None = None
    ) -> float:
        """The SI value of 1 in a column. `unit` overrides the file; `default` fills its silence."""
        usual = units.usual_units(kind)
        stated = unit or self.unit_of(column, kind)
        if not stated and default:
            self._refuse_doubt(column, kind, default)
        elif not stated:
            raise InputError(
                f"{self.path}: {column} states no unit; put one of {usual} in brackets after "
                "its name"
            )
        scale = units.si_value(stated or default or "", kind)
        if scale is None:
            raise InputError(f'{self.path}: {column}: "{stated}" is no unit of {kind}; use {usual}')
        return scale

    def _refuse_doubt(self, column: Column, kind: str, default: str) -> None:
        """A title such as "Loads in kN" neither states the column's unit nor allows a default."""
        for fact in self.facts if kind == "force" else []:
            for word in re.findall(r"[A-Za-z]{2,}", " ".join([fact.key, *fact.values])):
                if units.si_value(word, kind) not in (None, units.si_value(default, kind)):
                    raise InputError(
                        f"{self.path}: {column} states no unit, and line {fact.line} speaks of "
                        f"{word}; put the unit in brackets after the column's name"
                    )

    def _named(self, text: str) -> list[Column]:
        """By the whole name if any has it; else without its unit; else by its words."""
        wanted = units.words(text.casefold())
        for matches in (
            lambda name: name == text,
            lambda name: name.casefold() == text.casefold(),
            lambda name: units.words(name.casefold()) == wanted,
            lambda name: (
                (own := units.words(name.casefold()))[:-1] == wanted and units.is_unit(own[-1])
            ),
        ):
            if wanted and (found := [it for it in self.columns if matches(it.name)]):
                return found
        return []
