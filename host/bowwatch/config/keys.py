"""Describes the keys of the config's model: what each takes, its default and its meaning."""

import math
import types
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bowwatch.config.document import other_keys
from bowwatch.config.units import Quantity, Range, format_quantity

ANY_NAME = "NAME"  # in a key, stands for a name that the user chooses


@dataclass(frozen=True)
class KeyInfo:
    key: tuple[str, ...]
    field: FieldInfo

    @property
    def description(self) -> str:
        return self.field.description or ""

    @property
    def default(self) -> str:
        """As it would be written; "required", or empty if the key may simply be left out."""
        if self.field.is_required():
            return "required"
        default, span = self.field.default, self._marker(Range)
        unset = default in (None, "", []) or (isinstance(default, float) and math.isnan(default))
        if unset or (span and not span.allows(default)):
            return ""
        return self.written(default)

    @property
    def takes(self) -> str:
        """The values that the key accepts, in words."""
        quantity, span = self._marker(Quantity), self._marker(Range)
        if quantity:
            words = "".join(f", or {word}" for word in quantity.words)
            return (f"{span.low} to {span.high}" if span else quantity.kind) + words
        parts = list(_parts(self.field))
        if choices := [p for p in parts if typing.get_origin(p) is Literal]:
            return ", ".join(map(str, typing.get_args(choices[0])))
        if any(typing.get_origin(part) in (list, tuple) for part in parts):
            return "a list"
        low, high = (next((getattr(p, b) for p in parts if hasattr(p, b)), None) for b in _BOUNDS)
        if low is not None and high is not None:
            return f"{low} to {high}"
        return next(words for kind, words in _PLAIN.items() if kind in parts)

    def written(self, value: Any) -> str:
        """A checked value, much as a config would give it."""
        if quantity := self._marker(Quantity):
            words = [word for word, meaning in quantity.words.items() if meaning == value]
            return words[0] if words else format_quantity(value, quantity.kind)
        if isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        return str(value).lower() if isinstance(value, bool) else str(value)

    def read(self, text: str) -> float:
        """The SI value of a quantity for this key. Raises ValueError."""
        return float(self._marker(Range)(self._marker(Quantity)(text)))

    def _marker(self, kind: type) -> Any:
        functions = (getattr(part, "func", None) for part in _parts(self.field))
        return next((function for function in functions if isinstance(function, kind)), None)


_BOUNDS = ("ge", "le")
_PLAIN = {bool: "true, false", int: "a whole number", float: "a number", str: "text"}


def model_keys(model: type[BaseModel], table: tuple[str, ...] = ()) -> Iterator[KeyInfo]:
    """Every key that holds a value, in this table and those within it."""
    if named := other_keys(model):
        yield from model_keys(named, (*table, ANY_NAME))
    for name, field in model.model_fields.items():
        key, parts = (*table, field.alias or name), list(_parts(field))
        inner = [p for p in parts if isinstance(p, type) and issubclass(p, BaseModel)]
        if not inner:
            yield KeyInfo(key, field)
        elif typing.get_origin(field.annotation) is dict:
            yield from model_keys(inner[0], (*key, ANY_NAME))
        else:
            yield from model_keys(inner[0], key)


def values(table: BaseModel, key: tuple[str, ...] = ()) -> Iterator[tuple[KeyInfo, Any]]:
    """Every value in a checked table and those within it, with its key."""
    fields = type(table).model_fields
    for name, value in table:
        own = (*key, (name in fields and fields[name].alias) or name)
        if isinstance(value, BaseModel):
            yield from values(value, own)
        elif isinstance(value, dict):
            for inner, each in value.items():
                yield from values(each, (*own, inner))
        else:
            yield KeyInfo(own, fields[name]), value


def _parts(annotation: Any) -> Iterator[Any]:
    """A field's type, and all the types, validators and bounds within it."""
    if isinstance(annotation, FieldInfo):
        inner = (annotation.annotation, *annotation.metadata)
    else:
        yield annotation
        nested = (Annotated, typing.Union, types.UnionType, dict)
        inner = typing.get_args(annotation) if typing.get_origin(annotation) in nested else ()
    for part in inner:
        yield from _parts(part)
