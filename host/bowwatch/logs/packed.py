"""A list that keeps its items compressed, so that a voyage of weeks takes little memory."""

import marshal
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import starmap
from operator import attrgetter
from typing import Any, TypeVar, overload

Item = TypeVar("Item")
_CHUNK = 512


class PackedList(Sequence[Item]):
    """Of dataclasses of one kind, whose fields are numbers, text, None or tuples of those.

    It can only be appended to. Reading it in order is quick, and makes each item anew.
    """

    def __init__(self) -> None:
        self._kind: Any = None
        self._chunks: list[bytes] = []
        self._tail: list[Item] = []

    def append(self, item: Item) -> None:
        if len(self._tail) == _CHUNK:
            self._kind = type(item)
            row_of = attrgetter(*(field.name for field in fields(self._kind)))
            columns = list(zip(*map(row_of, self._tail), strict=True))
            self._chunks.append(zlib.compress(marshal.dumps(columns), 1))
            self._tail = []
        self._tail.append(item)

    def __len__(self) -> int:
        return len(self._chunks) * _CHUNK + len(self._tail)

    def __iter__(self) -> Iterator[Item]:
        for chunk in self._chunks:
            yield from starmap(self._kind, zip(*_columns(chunk), strict=True))
        yield from self._tail

    @overload
    def __getitem__(self, at: int) -> Item: ...
    @overload
    def __getitem__(self, at: slice) -> list[Item]: ...
    def __getitem__(self, at: int | slice) -> Item | list[Item]:
        if isinstance(at, slice):
            return list(self)[at]
        chunk, place = divmod(range(len(self))[at], _CHUNK)
        if chunk == len(self._chunks):
            return self._tail[place]
        item: Item = self._kind(*(column[place] for column in _columns(self._chunks[chunk])))
        return item

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def _columns(chunk: bytes) -> list[tuple[Any, ...]]:
    columns: list[tuple[Any, ...]] = marshal.loads(zlib.decompress(chunk))
    return columns


def rows_of(items: Sequence[Any], *names: str) -> Iterator[tuple[Any, ...]]:
    """Two or more fields of each item. From a PackedList, that is far quicker than the items."""
    if isinstance(items, PackedList):
        for chunk in items._chunks:
            columns = dict(
                zip((it.name for it in fields(items._kind)), _columns(chunk), strict=True)
            )
            yield from zip(*(columns[name] for name in names), strict=True)
        items = items._tail
    yield from map(attrgetter(*names), items)
