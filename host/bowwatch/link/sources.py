"""The two places that a log can be fetched from: a node on a link, and its card."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from bowwatch.link import remote
from bowwatch.link.client import Client
from bowwatch.link.commands import CommandError
from bowwatch.link.events import Connected, Event
from bowwatch.link.keys import plain_name
from bowwatch.link.remote import Entry
from bowwatch.link.requests import Silent, T, Task, Unavailable
from bowwatch.logs import find_runs
from bowwatch_node.formats import names
from bowwatch_node.kernels.messages import CONFIRM_SYNC
from bowwatch_node.log.disk import Disk

Sink = Callable[[bytes], object]
_BLOCK = 1 << 18


class Source(Protocol):
    boat: str  # safe in a path

    def run(self, task: Task[T]) -> T: ...

    def files(self, holding: str = "", kinds: Sequence[str] = names.KINDS) -> Task[list[Entry]]: ...

    def read(self, name: str, start: int, end: int, sink: Sink) -> Task[None]: ...

    def digest(self, name: str, size: int) -> Task[bytes]: ...

    def confirm(self, entries: list[Entry]) -> Task[int]:
        """Say that these files are held; returns how many were marked so."""


def blocks_of(path: Path, start: int, end: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        while block := file.read(min(_BLOCK, end - file.tell())):
            yield block


def digest_of(blocks: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    return digest.digest()


class NodeSource:
    """Waits up to `wait_s` for the node, at first and after each break."""

    def __init__(self, client: Client, wait_s: float, on_event: Callable[[Event], None]) -> None:
        self._client = client
        self._wait_s = wait_s
        self._on_event = on_event
        self.boat = ""
        try:
            self.run(self._connection(client.wire.now_s()))
        except Silent:
            raise client.wire.unanswered(wait_s) from None

    def run(self, task: Task[T]) -> T:
        return self._client.run(task, self._hear)

    def _hear(self, event: Event) -> None:
        if isinstance(event, Connected):
            self.boat = self.boat or plain_name(event.node.boat)
            if event.node.boat != self.boat:
                raise Silent(f"another boat took the place of {self.boat} on the link")
        self._on_event(event)

    def files(self, holding: str = "", kinds: Sequence[str] = names.KINDS) -> Task[list[Entry]]:
        return remote.list_files(self._client.requests, holding, kinds)

    def read(self, name: str, start: int, end: int, sink: Sink) -> Task[None]:
        return remote.read(self._client.requests, name, start, end, sink)

    def digest(self, name: str, size: int) -> Task[bytes]:
        return remote.digest(self._client.requests, name, size)

    def confirm(self, entries: list[Entry]) -> Task[int]:
        """Confirming twice does no harm, so a command whose fate is unknown is sent again."""
        text = " ".join(f"{entry.name}:{entry.size}" for entry in entries)
        start_s = self._client.wire.now_s()
        while True:
            yield from self._connection(start_s)
            try:
                yield from self._client.order(CONFIRM_SYNC, len(entries), text)
                return len(entries)
            except CommandError as error:
                passing = error.reason in ("no_link", "timeout", "stale")
                if not passing or self._client.wire.now_s() - start_s > self._wait_s:
                    raise

    def _connection(self, start_s: float) -> Task[None]:
        while self._client.node is None:
            if self._client.wire.now_s() - start_s > self._wait_s:
                raise Silent(f"the node did not answer for {self._wait_s:g} s")
            yield


class CardSource:
    """A node's log folder, which is only read."""

    def __init__(self, folder: Path, boat: str) -> None:
        self.boat = plain_name(boat)
        self.folder = folder
        self._disk = Disk(str(folder))

    def is_within(self, archive: Path) -> bool:
        """Whether this is one of the boats' folders in an archive."""
        return archive.resolve() == self.folder.resolve().parent

    def run(self, task: Task[T]) -> T:
        while True:
            try:
                next(task)
            except StopIteration as stop:
                return stop.value  # type: ignore[no-any-return]

    def files(self, holding: str = "", kinds: Sequence[str] = names.KINDS) -> Task[list[Entry]]:
        yield
        paths = [*self.folder.glob("*.bw?"), *self.folder.glob(f"{names.SYNCED}/*.bw?")]
        sizes = {
            path.name: path.stat().st_size
            for path in paths
            if names.parse(path.name) and holding in path.name and path.suffix in kinds
            if path.is_file() and not path.is_symlink()
        }
        return [Entry(*pair) for pair in sorted(sizes.items())]

    def read(self, name: str, start: int, end: int, sink: Sink) -> Task[None]:
        for block in self._blocks(name, start, end):
            sink(block)
            yield

    def digest(self, name: str, size: int) -> Task[bytes]:
        yield
        return digest_of(self._blocks(name, 0, size))

    def confirm(self, entries: list[Entry]) -> Task[int]:
        yield
        return 0

    def _blocks(self, name: str, start: int, end: int) -> Iterator[bytes]:
        """A bad sector costs one file, and not the rest of the card."""
        try:
            yield from blocks_of(Path(self._disk.path(name)), start, end)
        except OSError as error:
            raise Unavailable(f"{name}: cannot be read from the card: {error.strerror}") from error


def find_cards(path: Path) -> list[CardSource]:
    """Each log folder under `path`, named after the boat in its newest run, as a link would."""
    boats: dict[Path, str] = {}
    for run in find_runs(path):
        boats[run.folder] = run.header.get("boat") or boats.get(run.folder, "unknown-boat")
    return [CardSource(folder, boat) for folder, boat in boats.items()]
