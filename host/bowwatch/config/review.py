"""What `config show` lists: each resolved value with its origin, and what needs attention."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from bowwatch import shipped
from bowwatch.config.boat import PLACE_KEYS
from bowwatch.config.cautions import config_warnings
from bowwatch.config.document import Document
from bowwatch.config.geometry import outside_hull
from bowwatch.config.inheritance import is_shipped
from bowwatch.config.keys import KeyInfo, values
from bowwatch.config.loading import read_config
from bowwatch.config.model import Config
from bowwatch.files import read_text

# A comment with this word marks the value on its line, or the table that it heads, as assumed.
_ASSUMED = re.compile(r"#.*\bASSUMED\b")
_MOST_LISTED = 12


class Value(NamedTuple):
    key: str
    value: str  # with its unit
    file: str | None  # None for a default, and for a value that follows from others
    line: int | None
    origin: str  # the file and line, "default", or where the value follows from
    inherited: bool  # from a shipped file, which describes the trial boat
    assumed: bool


@dataclass(frozen=True)
class Review:
    config: Config
    values: list[Value]
    errors: list[str]  # with any of these there is no forecast
    warnings: list[str]


def review_config(name: Path | str | None = None) -> Review:
    document = read_config(name)
    config = document.checked(Config)
    listed = list(_Lister(document, config).values())
    errors = [
        str(document.error(tuple(fault.key.split(".")), fault.message))
        for fault in outside_hull(config)
    ]
    warnings = config_warnings(config, at_sea=True) + list(_reminders(document, config, listed))
    return Review(config, listed, errors, warnings)


class _Lister:
    def __init__(self, document: Document, config: Config) -> None:
        self._document, self._config = document, config
        self._lines = cache(lambda path: read_text(path).split("\n"))

    def values(self) -> Iterator[Value]:
        config = self._config
        stem = config.stem.model_copy(
            update={
                "radius": config.stem_boat.bow_radius,
                "stiffness": config.stem_boat.stiffness,
                "limits": config.stem_limits,
            }
        )
        tables = {
            panel.name: config.panel_tables[panel.name].model_copy(
                update={
                    "zone": panel.zone,
                    "bow_radius": panel.boat.bow_radius,
                    "stiffness": panel.boat.stiffness,
                    "limits": panel.limits,
                }
            )
            for panel in config.panels
            if panel.name in config.panel_tables
        }
        for info, value in values(config.model_copy(update={"stem": stem, "panel_tables": tables})):
            unused = tables and info.key[0] == "boat" and info.key[-1] in PLACE_KEYS
            if value not in (None, "", []) and not unused:
                yield self._value(info, value)

    def _value(self, info: KeyInfo, value: Any) -> Value:
        key, document = info.key, self._document
        name, text, path = ".".join(key), info.written(value), document.source(*key)
        if path is None:
            stand_in = self._stand_in(key)
            source = document.source(*stand_in) if stand_in else None
            origin = f"as {'.'.join(stand_in)}" if source else self._derivation(key)
            assumed = key[0] == "stem" or origin == "from the datasheet"
            assumed = assumed or bool(source and self._marked(stand_in))
            return Value(name, text, None, None, origin, self._inherited(source), assumed)
        line = document.line(*key)
        origin = _short(path, document.path) + (f":{line}" if line else "")
        if document.get(*key) == "auto":
            origin += ", auto"
        return Value(name, text, str(path), line, origin, self._inherited(path), self._marked(key))

    def _inherited(self, source: Path | None) -> bool:
        return is_shipped(source) and source != self._document.path

    def _marked(self, key: tuple[str, ...]) -> bool:
        """Whether the line of `key`, or that of its table in the same file, says ASSUMED."""
        if key[0] == "cells" and self._config.cells[key[1]].calibrated:
            return False  # the line that held the guess now holds the measurement too
        path = self._document.source(*key)
        numbers = (self._document.line(*each, within=path) for each in (key, key[:-1]))
        own, table = (self._lines(path)[number - 1] if number else "" for number in numbers)
        return bool(_ASSUMED.search(own) or (table.startswith("[") and _ASSUMED.search(table)))

    def _stand_in(self, key: tuple[str, ...]) -> tuple[str, ...]:
        """The key whose value a panel or the stem takes for one that it does not set."""
        if key[0] not in ("stem", "panels"):
            return ()
        if key[-2] == "limits":
            return key[-2:]
        own = {"radius": "bow_radius", "bow_radius": "bow_radius", "stiffness": "stiffness"}
        return ("boat", own[key[-1]]) if key[-1] in own else ()

    def _derivation(self, key: tuple[str, ...]) -> str:
        if key[0] == "cells" and key[-1] == "slope":
            return "from the datasheet"
        follows = {
            "offset": "zero at mid-scale",
            "zone": "from its place",
            "calibrated": "by its slope",
        }
        return follows.get(key[-1], "default")


def _short(path: Path, config: Path) -> str:
    folder = shipped.CONFIGS if is_shipped(path) else config.parent
    return path.relative_to(folder).as_posix() if path.is_relative_to(folder) else str(path)


def _reminders(document: Document, config: Config, listed: list[Value]) -> Iterator[str]:
    if not config.alerts.square_hit:
        yield (
            "alerts.square_hit is off, so the lamp stays green at speeds where a square hit on the "
            'stem passes yield; include "lifeboat.toml" in place of "trial-boat.toml"'
        )
    if is_shipped(document.path):
        return
    unset = [
        value.key
        for value in listed
        if value.inherited and value.file and value.key.split(".")[0] in ("boat", "limits")
        if value.key not in ("limits.name", "limits.puncture_energy")
    ]
    if unset:
        yield f"still the trial boat's: {', '.join(unset)}"
    if guessed := [
        value.key for value in listed if value.assumed and value.file and not value.inherited
    ]:
        more = f", and {len(guessed) - _MOST_LISTED} more" if len(guessed) > _MOST_LISTED else ""
        yield f"marked ASSUMED in your files: {', '.join(guessed[:_MOST_LISTED])}{more}"
