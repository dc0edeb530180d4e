"""The files on a node, over a link that loses frames. Each function is a task."""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bowwatch.link.requests import Missing, Request, Requests, Task, Unavailable
from bowwatch_node.formats import names
from bowwatch_node.formats import protocol as p

_MOST_FILES = 1_000_000


@dataclass(frozen=True, slots=True)
class Entry:
    name: str
    size: int
    active: bool = False  # may still grow or be renamed
    confirmed: bool = False  # some host has said that it holds it


def list_files(
    requests: Requests, holding: str = "", kinds: Sequence[str] = names.KINDS
) -> Task[list[Entry]]:
    """The files of some kinds whose names hold some text, in order. Only log files' names pass."""
    mask = sum(1 << names.KINDS.index(kind) for kind in kinds)
    found: list[Entry] = []
    while True:
        after = found[-1].name if found else ""
        request = yield from requests.ask(Request(p.LIST, f"{after}:{holding}", 0, mask))
        parts = request.unbroken()
        if parts and not parts[0].data:
            return found
        for entry, last in _entries(b"".join(part.data for part in parts)):
            if entry.name <= after or len(found) >= _MOST_FILES:
                raise Unavailable("the node's list of files does not end")
            found.append(entry)
            if last:
                return found


def _entries(data: bytes) -> Iterator[tuple[Entry, bool]]:
    name = ""
    at = 0
    while at < len(data):
        flags, size, shared, more = struct.unpack(
            p.ENTRY, data[at : at + p.ENTRY_SIZE].ljust(p.ENTRY_SIZE, b"\0")
        )
        at += p.ENTRY_SIZE + more
        name = name[:shared] + data[at - more : at].decode("ascii", "replace")
        if at > len(data) or not names.parse(name):
            raise Unavailable(f"the node lists {ascii(name)[:60]}, which is no log file's name")
        entry = Entry(name, size, bool(flags & p.ACTIVE), bool(flags & p.CONFIRMED))
        yield entry, bool(flags & p.LAST)


def read(
    requests: Requests, name: str, start: int, end: int, sink: Callable[[bytes], object]
) -> Task[None]:
    """Give a stretch of a file to `sink`, in order. Only what was lost is asked for again."""
    held: dict[int, bytes] = {}
    holes: list[tuple[int, int]] = []
    pending: list[Request] = []
    asked = start
    while start < end:
        while len(pending) < 2 and (holes or asked < end):
            if not holes:
                holes.append((asked, min(end, asked + requests.block)))
                asked = holes[0][1]
            pending.append(requests.submit(Request(p.READ, name, *holes.pop(0))))
        yield
        while pending and pending[0].over:
            holes += _gather(pending.pop(0), held)
        while start in held:
            data = held.pop(start)
            sink(data)
            start += len(data)


def _gather(request: Request, held: dict[int, bytes]) -> list[tuple[int, int]]:
    """Keep the parts that came, and return the stretches that did not."""
    if request.error:
        raise request.error
    holes = []
    at = request.start
    for start, end, data in request.parts:
        if not data or end > request.end or len(data) != end - start:
            raise Missing(f"{request.text}: is not the size that the node listed")
        holes.append((at, start))
        held[start] = data
        at = end
    return [(start, end) for start, end in (*holes, (at, request.end)) if start < end]


def digest(requests: Requests, name: str, size: int) -> Task[bytes]:
    """The SHA-256 of a file's first `size` bytes, as the node works it out."""
    while True:
        request = yield from requests.ask(Request(p.DIGEST, name, 0, size))
        if request.done:
            return request.parts[-1].data


def sift(requests: Requests, name: str, start: int) -> Task[tuple[list[tuple[int, bytes]], int]]:
    """The next few impacts, alerts and commands in a segment, and where to go on from."""
    while True:
        parts = (yield from requests.ask(Request(p.SIFT, name, start))).unbroken()
        if parts:
            break
    data = b"".join(part.data for part in parts)
    records = []
    at = 0
    while at + 2 <= len(data):
        records.append((data[at], data[at + 2 : at + 2 + data[at + 1]]))
        at += 2 + data[at + 1]
    return records, parts[-1].end
