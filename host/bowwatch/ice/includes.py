"""Writes small commented TOML files for a config's `include`, checked as the config will be."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from bowwatch.config.document import Document
from bowwatch.config.loading import read_config
from bowwatch.config.model import Config
from bowwatch.errors import InputError
from bowwatch.files import write_atomically


class Entry(NamedTuple):
    value: str
    comment: str = ""


Tables = Mapping[tuple[str, ...], Mapping[str, Entry]]


def write_include(path: Path | str, heading: str, tables: Tables, overwrite: bool = False) -> None:
    """Raises InputError, and writes nothing, if a config would refuse one of the values."""
    path = Path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: is to be part of a config, so its name must end in .toml")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: exists already; choose another name, or add --overwrite")
    _check(path, tables)
    lines = [f"# {line}" for line in heading.splitlines()]
    for name, entries in tables.items():
        lines += ["", f"[{'.'.join(name)}]"]
        for key, (value, comment) in entries.items():
            line = f"{key} = {tomlkit.string(value).as_string()}"
            lines.append(f"{line}   # {comment}" if comment else line)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, "\n".join(lines) + "\n")


def _check(path: Path, tables: Tables) -> None:
    """Lay the tables over the default config's, and check each on its own."""
    data = read_config().data
    for name, entries in tables.items():
        table = data
        for part in name:
            table = table.setdefault(part, {})
        table.update({key: entry.value for key, entry in entries.items()})
        model: Any = Config.model_fields[name[0]].annotation
        try:
            Document(path, data[name[0]]).checked(model)
        except InputError as error:
            raise InputError(f"{error}; nothing was written") from None
