"""A ring of encoded records on their way to a succession of files.

It is allocated once, so a long run cannot fragment the heap, and a disk that
stalls cannot exhaust it. One side adds and the other flushes, possibly in
different threads; each attribute has one writer.
"""

from bowwatch_node.compat import TYPE_CHECKING, const
from bowwatch_node.formats import records as r

if TYPE_CHECKING:
    from collections.abc import Callable

    from bowwatch_node.log.disk import Disk


_MOST_MARKS = const(64)


class Spool:
    def __init__(self, size: int) -> None:
        self.size = size
        self._ring = memoryview(bytearray(size))
        self._head = 0  # positions run to twice the size, to tell full from empty
        self._marks: list[tuple[int, str, bool]] = []  # position, name, whether it is a rename
        self._adding = ""
        # Written by `flush` alone
        self._tail = 0
        self._file = ""
        self._file_size = 0
        self._abandoned = False

    def used(self) -> int:
        return (self._head - self._tail) % (2 * self.size)

    def position(self) -> int:
        return self._head

    def holds(self, name: str) -> bool:
        """Whether something is still to be done to a file, whatever its boot number."""
        files = [mark[1] for mark in self._marks[:]]
        if files or self.used():
            files.append(self._file)
        return any(file[6:] == name[6:] for file in files)

    def add(
        self, name: str, kind: int, sequence: int, payload: "bytes | memoryview", keep: int = 0
    ) -> bool:
        """Add one record, unless that would leave less than `keep` bytes of room."""
        if self.used() + r.OVERHEAD + len(payload) + keep > self.size:
            return False
        if name != self._adding:
            if len(self._marks) >= _MOST_MARKS + (self.size >> 10):
                return False
            self._adding = name
            self._marks.append((self._head, name, False))
        head = self._head
        before, after = r.envelope(kind, sequence, payload)
        for piece in (before, payload, after):
            at = head % self.size
            fits = min(len(piece), self.size - at)
            self._ring[at : at + fits] = piece[:fits]
            if fits < len(piece):
                self._ring[: len(piece) - fits] = piece[fits:]
            head += len(piece)
        self._head = head % (2 * self.size)
        return True

    def rename(self, name: str, new: str) -> None:
        """Give a file a new name once it is written, if it is the one last added to."""
        if name == self._adding:
            self._marks.append((self._head, new, True))

    def flush(self, disk: "Disk", until: int, numbered: "Callable[[str], str]") -> None:
        """Commit up to `until`, a past `position`. After an OSError it can be called again."""
        span = 2 * self.size
        while True:
            count = (until - self._tail) % span
            mark = self._marks[0] if self._marks else None
            if mark and (mark[0] - self._tail) % span <= count:
                count = (mark[0] - self._tail) % span
            else:
                mark = None
            if count and not self._abandoned:
                at = self._tail % self.size
                pieces = (self._ring[at : at + count], self._ring[: max(0, at + count - self.size)])
                self._file_size = disk.append(numbered(self._file), pieces, self._file_size)
            self._tail = (self._tail + count) % span
            if not mark:
                return
            if not mark[2]:
                self._file = mark[1]
                self._file_size = 0
                self._abandoned = False
            elif not self._abandoned:
                disk.rename(numbered(self._file), numbered(mark[1]))
            self._marks.pop(0)

    def abandon(self) -> str:
        """Drop the rest of the file that `flush` failed on, and return its name."""
        self._abandoned = True
        return self._file
