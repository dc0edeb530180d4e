"""The log's folder. Every method may raise OSError, and may be slow."""

import os

from bowwatch_node.compat import MICROPYTHON, TYPE_CHECKING, const
from bowwatch_node.formats import names

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from typing import IO, Any, Protocol

    class Memo(Protocol):
        """A small file apart from this disk, as `memo.py` keeps."""

        due: bool
        failing: bool

        def read(self, reader: Callable[[Callable[[int], bytes]], None]) -> None: ...

        def start(self, run: str, facts: dict[str, Any]) -> None: ...

        def hear(self, kind: int, values: list[int]) -> None: ...

        def save(self) -> None: ...


_os: "Any" = os  # the two interpreters' modules differ in what they offer
_NO_SUCH_FILE = 2
_BLOCK = 4096

UNCOUNTED = const(-1)


class Disk:
    """`quota_bytes`, if not 0, caps the folder below the size of its file system.

    A board that has storage apart from this disk gives a `memo` there.
    """

    def __init__(self, folder: str, quota_bytes: int = 0, memo: "Memo | None" = None) -> None:
        self.memo = memo
        self.folder = folder
        self._synced = folder + "/" + names.SYNCED
        self._quota_bytes = quota_bytes
        self._used = -1
        self.written = 0  # roughly the room that writes have taken, modulo 2**28

    def prepare(self) -> None:
        """Make the folders. Call it before any listing.

        After a power cut within a rename, littlefs leaves a neighbouring file out of
        listings until it is next asked to write. A mkdir that fails is enough to mend that.
        """
        for folder in (self.folder, self._synced):
            try:
                os.mkdir(folder)
            except OSError:
                if file_size(folder) < 0:
                    raise

    def files(self, synced: bool) -> "Iterator[str]":
        """The names of the log files that a host has, or has not, confirmed; in no order."""
        folder = self._synced if synced else self.folder
        listing = (
            (entry[0] for entry in _os.ilistdir(folder)) if MICROPYTHON else os.listdir(folder)
        )
        for name in listing:
            if names.parse(name):
                yield name

    def path(self, name: str) -> str:
        synced = self._synced + "/" + name
        return synced if file_size(synced) >= 0 else self.folder + "/" + name

    def size(self, name: str) -> int:
        """In bytes, or -1 if there is no such file."""
        return file_size(self.path(name))

    def open(self, name: str) -> "IO[bytes]":
        file: IO[bytes] = open(self.path(name), "rb")  # noqa: SIM115
        return file

    def append(self, name: str, pieces: "Iterable[bytes | memoryview]", start: int) -> int:
        """Write `pieces` from offset `start` and make them durable; return the new size.

        What a failed attempt already wrote is skipped, so a retry repeats no byte.
        """
        with open(self.folder + "/" + name, "ab") as file:
            size: int = file.seek(0, 2)
            skip = max(0, size - start)
            for piece in pieces:
                if skip < len(piece):
                    if file.write(piece[skip:] if skip else piece) != len(piece) - skip:
                        raise OSError(28)  # a full FAT volume writes short instead of raising
                    size += len(piece) - skip
                skip = max(0, skip - len(piece))
            file.flush()
            sync_file(file)
        if start == 0:
            sync_folder(self.folder)
        self.written = (self.written + size - start + (0 if start else _BLOCK)) & 0xFFFFFFF
        if self._used >= 0:
            self._used += size - start
        return size

    def rename(self, name: str, new: str) -> None:
        os.rename(self.folder + "/" + name, self.folder + "/" + new)
        sync_folder(self.folder)

    def mark_synced(self, name: str) -> None:
        self.rename(name, names.SYNCED + "/" + name)

    def remove(self, name: str) -> None:
        path = self.path(name)
        size = file_size(path)
        if size >= 0:
            os.remove(path)
            if self._used >= 0:
                self._used -= size

    def unused_bytes(self) -> int:
        """Of the file system. One that is slow to count may do a step of it and say UNCOUNTED."""
        stats = _os.statvfs(self.folder)
        # littlefs can count shared blocks twice, and when it is full its figure wraps below zero.
        free: int = stats[1] * stats[4] if 0 <= stats[4] <= stats[2] else 0
        return free

    def free_bytes(self) -> int:
        """Within the quota, or UNCOUNTED."""
        free = self.unused_bytes()
        if free == UNCOUNTED or not self._quota_bytes:
            return free
        if self._used < 0:
            self._used = sum(
                self.size(name) for synced in (False, True) for name in self.files(synced)
            )
        return max(0, min(free, self._quota_bytes - self._used))


def next_boot(disk: Disk) -> int:
    disk.prepare()
    newest = ""
    for synced in (False, True):
        for name in disk.files(synced):
            newest = max(newest, name)
    parts = names.parse(newest)
    return parts[names.BOOT] + 1 if parts else 1


def sync_file(file: "IO[bytes]") -> None:
    """Make what was flushed durable, as MicroPython's `flush` has already."""
    if not MICROPYTHON:
        _os.fsync(file.fileno())


def sync_folder(path: str) -> None:
    """Make a new name durable."""
    if not MICROPYTHON and _os.name == "posix":
        folder = _os.open(path, _os.O_RDONLY)
        try:
            _os.fsync(folder)
        finally:
            _os.close(folder)


def file_size(path: str) -> int:
    try:
        return int(os.stat(path)[6])
    except OSError as error:
        if error.errno == _NO_SUCH_FILE:
            return -1
        raise
