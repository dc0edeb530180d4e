"""A bounded history that each reader follows at its own pace."""

from collections import deque
from itertools import islice
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Series(Generic[T]):
    """A reader keeps only the `total` that it last saw, so a stalled one costs no memory."""

    def __init__(self, most: int) -> None:
        self.items: deque[T] = deque(maxlen=most)
        self.total = 0

    def add(self, item: T) -> None:
        self.items.append(item)
        self.total += 1

    def clear(self) -> None:
        """Counts as a change, so that each reader looks again."""
        self.items.clear()
        self.total += 1

    def news(self, cursors: dict[str, int], name: str) -> dict[str, Any] | None:
        """What a viewer lacks, if anything. Its cursor under `name` is moved on."""
        if cursors.get(name) == self.total:
            return None
        added = self.since(cursors.get(name, 0))
        cursors[name] = self.total
        return {"kept": len(self.items), "added": added}

    def since(self, total: int) -> list[T]:
        return list(islice(reversed(self.items), self.total - total))[::-1]
