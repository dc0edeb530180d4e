"""Chooses among the sheets of a workbook, or the groups of a TDMS file."""

from collections.abc import Callable, Sequence
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.tables.stream import TableStream
from bowwatch.tables.units import tidy


def choose_part(
    path: Path,
    noun: str,
    names: Sequence[str],
    wanted: str | None,
    open_part: Callable[[Path, str], TableStream | None],
) -> TableStream:
    """The one that is wanted; else the first with a force, or the first with numbers.

    `open_part` takes the path for messages and a name, and gives None for a part without numbers.
    """
    listing = ", ".join(f'"{tidy(name)}"' for name in names)
    if wanted is not None:
        exact = [name for name in names if name == wanted]
        names = exact or [name for name in names if name.casefold() == wanted.casefold()]
        if not names:
            raise InputError(f'{path}: has no {noun} "{wanted}"; its {noun}s are {listing}')
    several = wanted is not None or len(names) > 1
    opened = {
        name: open_part(Path(f"{path}#{tidy(name)}") if several else path, name) for name in names
    }
    tables = {name: table for name, table in opened.items() if table}
    if not tables:
        raise InputError(
            f"{path}: has no rows of numbers in {listing if wanted is None else wanted}"
        )
    chosen = next((name for name, it in tables.items() if it.forces()), next(iter(tables)))
    if others := [tidy(name) for name in tables if name != chosen]:
        tables[chosen].account.notes.append(
            f'only the {noun} "{tidy(chosen)}" was read, and not {", ".join(others)}; to choose, '
            f'give the file as "{path.name}#{others[0]}"'
        )
    return tables[chosen]
