"""A ring of encoded records on their way to files, several of which may be growing at once.

It is allocated once, so a long run cannot fragment the heap, and a disk that
stalls cannot exhaust it. One side adds and the other flushes, possibly in
different threads; each value has one writer.
"""

from bowwatch_node.compat import TYPE_CHECKING, const
from bowwatch_node.formats import records as r

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from bowwatch_node.log.disk import Disk

# A stretch is a list that describes neighbouring records of one file. `flush` moves its
# _BEGIN and _OFFSET on, and `add` its _END. An empty one can order a rename.
_NAME = const(0)
_OFFSET = const(1)  # in the file
_BEGIN = const(2)
_END = const(3)
_NEW_NAME = const(4)  # None to keep the name, or "" to remove the file
_BEFORE = const(5)  # pieces held outside the ring, which come first in the file

_MOST_STRETCHES = const(64)


class Spool:
    def __init__(self, size: int) -> None:
        self.size = size
        self._ring = memoryview(bytearray(size))
        self._head = 0  # positions run to twice the size, to tell full from empty
        self._stretches: list[list[Any]] = []
        self._most = _MOST_STRETCHES + (size >> 10)
        self._growing: list[Any] | None = None
        # Written by `flush` alone
        self._tail = 0
        self._abandoned = ""

    def used(self) -> int:
        return (self._head - self._tail) % (2 * self.size)

    def is_filling(self) -> bool:
        """Whether three quarters of its room are taken."""
        return 4 * self.used() > 3 * self.size or 4 * len(self._stretches) > 3 * self._most

    def position(self) -> int:
        return self._head

    def holds(self, name: str) -> bool:
        """Whether something is still to be done to a file, whatever its boot number."""
        for file, _, begin, end, new, _ in self._stretches[:]:
            if (begin != end or new) and name[6:] in (file[6:], new and new[6:]):
                return True
        return False

    def add(
        self,
        name: str,
        kind: int,
        sequence: int,
        payload: "bytes | memoryview",
        keep: int = 0,
        offset: int = 0,
    ) -> bool:
        """Add the record that belongs at `offset` in a file, if that leaves `keep` bytes free."""
        if self.used() + r.OVERHEAD + len(payload) + keep > self.size:
            return False
        head = self._head
        stretch = self._growing
        if not stretch or name != stretch[_NAME]:
            if len(self._stretches) >= self._most:
                return False
            stretch = self._growing = [name, offset, head, head, None, ()]
            self._stretches.append(stretch)
        before, after = r.envelope(kind, sequence, payload)
        for piece in (before, payload, after):
            at = head % self.size
            head += len(piece)
            # Through a view of the place alone: MicroPython's assignment to a slice also
            # moves all that lies behind it, a byte at a time.
            over = at + len(piece) - self.size
            if over > 0:
                self._ring[:over][:] = piece[-over:]
            self._ring[at : at + len(piece)][:] = piece[:-over] if over > 0 else piece
        self._head = stretch[_END] = head % (2 * self.size)
        return True

    def insert(self, name: str, offset: int, pieces: "list[bytes | memoryview]") -> None:
        """Put bytes that never change before a file's next record. They take no room here."""
        self._growing = [name, offset, self._head, self._head, None, pieces]
        self._stretches.append(self._growing)

    def rename(self, name: str, new: str) -> None:
        """Give a file a new name once it is written. With none, it is dropped or removed."""
        self._growing = None
        self._stretches.append([name, 0, self._head, self._head, new, ()])

    def flush(self, disk: "Disk", until: int, numbered: "Callable[[str], str]") -> None:
        """Commit up to `until`, a past `position`. After an OSError it can be called again.

        A file's stretches go in one write, since on flash each write costs an erase.
        """
        span = 2 * self.size
        stretches = self._stretches
        while stretches:
            first = stretches[0]
            name = first[_NAME]
            wanted = name != self._abandoned
            due = []
            pieces: list[bytes | memoryview] = []
            for stretch in stretches[:]:
                if stretch[_NAME] == name:
                    wanted = wanted and stretch[_NEW_NAME] != ""
                    count = min((stretch[_END] - self._tail) % span, (until - self._tail) % span)
                    count -= (stretch[_BEGIN] - self._tail) % span
                    if count > 0:
                        due.append((stretch, count))
                        pieces.extend(stretch[_BEFORE])
                        at = stretch[_BEGIN] % self.size
                        pieces.append(self._ring[at : at + count])
                        pieces.append(self._ring[: max(0, at + count - self.size)])
            if pieces and wanted:
                disk.append(numbered(name), pieces, first[_OFFSET])
            for stretch, count in due:
                stretch[_OFFSET] += count + sum(map(len, stretch[_BEFORE]))
                stretch[_BEFORE] = ()
                stretch[_BEGIN] = (stretch[_BEGIN] + count) % span
            self._tail = first[_BEGIN]
            new = first[_NEW_NAME]
            # In this order: the last stretch may grow until another follows it.
            if new is None and (len(stretches) == 1 or first[_BEGIN] != first[_END]):
                return
            if new and wanted:
                disk.rename(numbered(name), numbered(new))
            elif new == "" and name != self._abandoned:
                disk.remove(numbered(name))
            stretches.pop(0)

    def abandon(self) -> str:
        """Drop the rest of the file that `flush` failed on, and return its name."""
        name: str = self._stretches[0][_NAME]
        self._abandoned = name
        return name
