"""Answers the host's requests for the log, in order, and a short step at a time.

`ask` and the taking of `parts` belong to the node's `serve` job, and `work` to
`store`, so a disk that stalls holds up no alert. No file stays open between
steps, since the log may be renaming or removing it.
"""

import struct
from hashlib import sha256
from io import BytesIO

from bowwatch_node.compat import MICROPYTHON, TYPE_CHECKING, const
from bowwatch_node.formats import names
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats import records as r

if TYPE_CHECKING:
    from collections.abc import Iterator

    from bowwatch_node.log.logbook import Logbook

    Part = tuple[int, int, int, bytes]  # state, start, end and contents
    Steps = Iterator[Part | None]  # None for a step with nothing to send

_SCALE = 1 if MICROPYTHON else 16  # a Pi has the memory and the speed for longer steps
_NAMES = 16 * _SCALE  # in one answer to LIST
_WINDOW = 512 * _SCALE  # bytes read in one step
_SIFTED = p.HISTORY + p.MORE_HISTORY
_LONGEST_SIFTED = const(255)
_SIFTED_PARTS = const(4)  # in one answer, so that other requests get their turn
_PATIENCE = const(128)  # steps, after which the host is told that the work goes on


class Files:
    def __init__(self, log: "Logbook", chunk: int) -> None:
        self._log = log
        self._chunk = chunk
        self._jobs: list[tuple[int, int, Steps]] = []  # era, tag, steps
        self._era = 0
        self._last = b""
        self._silent = 0
        self.parts: list[bytes] = []

    def ask(self, kind: int, payload: bytes) -> None:
        if payload == self._last or len(self._jobs) >= p.QUEUED_REQUESTS:
            return
        self._last = payload
        tag, flags, start, end = struct.unpack_from(p.REQUEST, payload)
        text = payload[p.REQUEST_SIZE :].decode()
        if kind == p.LIST:
            after, holding = text.split(":")
            steps = self._list(after, holding, end)
        elif not names.parse(text):
            steps = iter([(p.NO_FILE, 0, 0, b"")])
        elif kind == p.READ:
            steps = self._read(text, start, end, self._chunk >> (1 if flags & p.SHORT else 0))
        elif kind == p.DIGEST:
            steps = self._digest(text, end)
        else:
            steps = self._sift(text, start)
        self._jobs.append((self._era, tag, steps))

    def cancel(self) -> None:
        """Forget what an earlier host asked for."""
        self._era = (self._era + 1) & 0xFFFF
        self._last = b""
        self.parts.clear()

    def work(self) -> None:
        if self._jobs:  # apart, since MicroPython takes a frame as large as the next from its heap
            self._step()

    def _step(self) -> None:
        for _ in range(_SCALE):
            if not self._jobs or len(self.parts) > _SCALE:
                return
            era, tag, steps = self._jobs[0]
            if era != self._era:
                self._jobs.pop(0)
                continue
            try:
                self._send(tag, next(steps))
            except MemoryError:
                self._jobs.pop(0)  # the host takes it for lost, and asks again
            except (OSError, OverflowError) as error:
                self._send(tag, (p.NO_FILE if error.args[:1] == (2,) else p.DISK_ERROR, 0, 0, b""))

    def _send(self, tag: int, part: "Part | None") -> None:
        self._silent += 1
        if part or self._silent >= _PATIENCE * _SCALE:
            self._silent = 0
            state, start, end, data = part or (p.MORE, 0, 0, b"")
            self.parts.append(struct.pack(p.REQUEST, tag, state, start, end) + data)
            if state != p.MORE:
                self._jobs.pop(0)

    def _bytes(self, name: str, at: int, count: int) -> bytes:
        with self._log.disk.open(name) as file:
            file.seek(at)
            return file.read(count)

    def _read(self, name: str, at: int, end: int, chunk: int) -> "Steps":
        while True:
            data = self._bytes(name, at, max(0, min(chunk, end - at)))
            at += len(data)
            yield p.MORE if data and at < end else p.DONE, at - len(data), at, data

    def _digest(self, name: str, end: int) -> "Steps":
        digest = sha256()
        at = 0
        while True:
            data = self._bytes(name, at, min(_WINDOW, end - at))
            digest.update(data)
            at += len(data)
            yield None if data and at < end else (p.DONE, 0, at, digest.digest())

    def _sift(self, name: str, start: int) -> "Steps":
        """Each part holds the wanted records from its stretch of the file.

        A record longer than the window passes as damage, and so takes no memory.
        """
        end = start
        kept = b""
        parts = 0
        while True:
            at = end
            window = self._bytes(name, at, _WINDOW)
            for offset, kind, _, payload in r.scan(BytesIO(window).read):
                if kind in _SIFTED and len(payload) <= _LONGEST_SIFTED:
                    if kept and len(kept) + 2 + len(payload) > self._chunk:
                        parts += 1
                        yield p.MORE if parts < _SIFTED_PARTS else p.DONE, start, end, kept
                        start = end
                        kept = b""
                    kept += bytes((kind, len(payload))) + payload
                if kind != r.DAMAGE:
                    end = at + offset + r.OVERHEAD + len(payload)
            end = max(end, at + len(window) - r.OVERHEAD - _LONGEST_SIFTED)
            yield None if len(window) == _WINDOW else (p.DONE, start, end, kept)

    def _page(self, after: str, holding: str, kinds: int) -> str:
        """The first few names after `after`, each followed by its flags as a digit, and a space.

        One string, because many small ones that stayed for a while would break up the free heap.
        """
        found: list[str] = []
        for flags in (0, p.CONFIRMED):
            for name in self._log.disk.files(bool(flags)):
                if (
                    name > after
                    and holding in name
                    and kinds >> names.KINDS.index(name[-4:]) & 1
                    and (len(found) < _NAMES or name < found[-1])
                ):
                    found.append("%s%d " % (name, flags))
                    found.sort()
                    del found[_NAMES:]
        return "".join(found)

    def _list(self, after: str, holding: str, kinds: int) -> "Steps":
        page = self._page(after, holding, kinds)
        count = page.count(" ")
        start = at = 0
        entries = b""
        last = ""
        for index in range(count):
            end = page.find(" ", at)
            name = page[at : end - 1]
            at = end + 1
            if len(entries) + p.ENTRY_SIZE + len(name) > self._chunk:
                yield p.MORE, start, index, entries
                start = index
                entries = b""
            flags = int(page[end - 1]) | (p.LAST if index + 1 == count < _NAMES else 0)
            # Asked before the size, so that a file shown as closed is shown whole.
            flags |= p.ACTIVE if self._log.recorder.is_active(name) else 0
            size = max(0, self._log.disk.size(name))
            shared = 0
            while shared < len(name) and name[shared] == last[shared : shared + 1]:
                shared += 1
            entries += struct.pack(p.ENTRY, flags, size, shared, len(name) - shared)
            entries += name[shared:].encode()
            last = name
        yield p.DONE, start, count, entries
