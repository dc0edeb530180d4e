"""TOML files with includes, checked against a model, with errors that name file, line and key."""

import difflib
import inspect
import re
import sys
import tomllib
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from bowwatch.errors import InputError, printable
from bowwatch.files import read_text

Key = tuple[str | int, ...]
Model = TypeVar("Model", bound=BaseModel)

MOST_FILES = 64
MOST_CHARACTERS = 1 << 20
DEEPEST = 16
_DEEP_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+)""" + f"{{{DEEPEST}}}"
)


class Section(BaseModel):
    """A table that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class KeyProblem(ValueError):
    """From a validator that looks at several keys: the one to blame, relative to its table."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key: Key = tuple(key.split("."))


@dataclass
class Document:
    path: Path
    data: dict[str, Any] = field(default_factory=dict)
    _lines: dict[Key, tuple[Path, int]] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)  # in the order in which they were merged
    _ranks: dict[Key, int] = field(default_factory=dict)
    _opened: int = 0
    _room: int = MOST_CHARACTERS

    @classmethod
    def load(
        cls, path: Path | str, fallback: Path | str | None = None, most: int = MOST_CHARACTERS
    ) -> "Document":
        """Read `path` over the files in its `include` list: those beside it, or in `fallback`.

        Together they may hold `most` characters.
        """
        document = cls(Path(path), _room=most)
        document._read(document.path, Path(fallback) if fallback else None, (), most)
        return document

    def get(self, *key: str | int) -> Any:
        """The value at `key` as it was written; None if there is none."""
        value: Any = self.data
        for part in key:
            value = value.get(part) if isinstance(value, dict) else None
        return value

    def rank(self, *key: str | int) -> int:
        """The place in `files` of the last one that set `key` or a key in it; -1 if none did."""
        return -1 if self.get(*key) is None else self._ranks.get(key, -1)

    def source(self, *key: str | int) -> Path | None:
        """The last file that set `key`, or a key in it."""
        return self.files[self.rank(*key)] if self.rank(*key) >= 0 else None

    def line(self, *key: str, within: Path | None = None) -> int | None:
        """The line of `key`, or else of its table, in the file `within` or that last set it."""
        path = within or self.source(*key)
        places = (self._lines.get(key[:length]) for length in range(len(key), 0, -1))
        return next((place[1] for place in places if place and place[0] == path), None)

    def forget(self, *key: str | int) -> None:
        """Take `key` out, as if no file had set it."""
        if self.get(*key) is not None:
            del self.get(*key[:-1])[key[-1]]
            self._lines.pop(key, None)

    def checked(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            # A misspelt key also shows up as a missing one; the misspelling is the cause.
            problem = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
            cause = problem.get("ctx", {}).get("error")
            key = tuple(part for part in problem["loc"] if part != "[key]")
            key += cause.key if isinstance(cause, KeyProblem) else ()
            raise self.error(key, _explain(problem, model)) from None

    def error(self, key: Key, message: str) -> InputError:
        source = self.source(*key)
        places = (self._lines.get(key[:length]) for length in range(len(key), 0, -1))
        found = next((place for place in places if place and source in (None, place[0])), None)
        place = f"{found[0]}, line {found[1]}" if found else str(source or self.path)
        name = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key).lstrip(".")
        return InputError(printable(": ".join(filter(None, (place, name[:120], message)))))

    def _read(self, path: Path, fallback: Path | None, within: tuple[Path, ...], most: int) -> None:
        self._opened += 1
        if self._opened > MOST_FILES:
            raise InputError(f"{self.path}: includes over {MOST_FILES} files, counting repeats")
        text = read_text(path)
        self._room -= len(text)
        if self._room < 0:
            raise InputError(
                f"{self.path}: is over {most // 1024} kB with its includes; is this the right file?"
            )
        data = _parse(path, text)
        includes = data.pop("include", [])
        if not isinstance(includes, list) or not all(isinstance(name, str) for name in includes):
            raise InputError(f'{path}: include: must be a list of files, such as ["boat.toml"]')
        within = (*within, path.resolve())
        for name in includes:
            places = [folder / name for folder in (path.parent, fallback) if folder]
            # Passing over the file itself lets a copy extend the shipped one of the same name.
            found = [place for place in places if place.is_file() and place.resolve() not in within]
            if not found:
                circular = any(place.is_file() for place in places)
                cause = "includes this file in turn" if circular else "is not beside this file"
                raise InputError(f'{path}: include: "{printable(name)}" {cause}')
            self._read(found[0], fallback, within, most)
        self.files.append(path)
        self._merge(self.data, data, ())
        self._lines.update((key, (path, line)) for key, line in _key_lines(text))

    def _merge(self, into: dict[str, Any], later: dict[str, Any], table: Key) -> None:
        if len(table) > DEEPEST:
            raise _too_deep(self.files[-1])
        for name, value in later.items():
            key = (*table, name)
            if isinstance(value, dict):
                if not isinstance(into.get(name), dict):
                    into[name] = {}
                self._merge(into[name], value, key)
            else:
                into[name] = value
            self._ranks[key] = len(self.files) - 1


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: is nested too deeply; keys may go {DEEPEST} levels deep")


def _parse(path: Path, text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):  # the parser's time grows with the square of a key's depth
        raise _too_deep(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise _too_deep(path) from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        hint = ""
        if re.search("[“”‘’\u00a0]", line):
            hint = "; use plain quotes and spaces"
        elif re.search(r"=\s*[-\d.]+\s*[A-Za-z%]", line):
            hint = "; put the number and its unit in quotes"
        raise InputError(f"{path}: is not valid TOML: {error}: {line[:80]!r}{hint}") from None
    except ValueError:
        most = sys.get_int_max_str_digits()
        raise InputError(f"{path}: holds a number of over {most} digits") from None


def _key_lines(text: str) -> Iterator[tuple[Key, int]]:
    """Where tables and keys are written. It serves messages only, so it need not find all."""

    def parts(dotted: str) -> Key:
        return tuple(part.strip().strip("\"'") for part in dotted.split("."))

    table: Key = ()
    key: Key = ()
    counts: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*(\[\[?)([^][]+)]]?\s*(#.*)?$", line):
            table = parts(heading[2])
            if heading[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            yield table, number
        elif assignment := re.match(r"\s*([\w\"'.-]+)\s*=", line):
            key = table + parts(assignment[1])
            for length in range(len(table), len(key)):
                yield key[: length + 1], number
        elif line.lstrip().startswith("{"):  # an array of inline tables, one a line
            counts[key] = counts.get(key, -1) + 1
            yield (*key, counts[key]), number


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    if problem["type"] == "extra_forbidden":
        known = _keys_at(model, problem["loc"][:-1])
        close = difflib.get_close_matches(str(problem["loc"][-1]).lower(), known, 1)
        advice = f"did you mean {close[0]}?" if close else f"known here: {', '.join(known)}"
        return f"is not a known key; {advice}"
    if problem["type"] == "missing":
        return "is missing; add it"
    if problem["type"] in ("model_type", "dict_type"):
        return "must be a table of keys"
    return problem["msg"].removeprefix("Value error, ").replace("Input should", "must")


def other_keys(model: type[BaseModel]) -> Any:
    """The type of the values in a table whose keys the user names; None for any other table."""
    named = inspect.get_annotations(model).get("__pydantic_extra__")
    return typing.get_args(named)[1] if named else None


def _keys_at(model: type[BaseModel], key: Sequence[str | int]) -> list[str]:
    def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation
        for argument in typing.get_args(annotation):
            yield from models_in(argument)

    def fields() -> dict[str, Any]:
        return {info.alias or name: info.annotation for name, info in model.model_fields.items()}

    named = False  # the next part is a name or an index within a collection
    for part in key:
        annotation = None if named else fields().get(str(part), other_keys(model))
        named = typing.get_origin(annotation) in (dict, list, tuple)
        model = next(models_in(annotation), model)
    return list(fields())
