"""The two places that a log can be fetched from: a node on a link, and its card."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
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
_STEP_S = 0.02
_WATCHED_WAIT_S = 20


class Source(Protocol):
    boat: str  # safe in a path

    @property
    def log_faults(self) -> int:
        """As in FAULTS. A log that is not being written ends before the present."""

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


class _NodeFiles:
    """Tasks for the thread that polls the client. They wait up to `wait_s` after each break."""

    def __init__(self, client: Client, wait_s: float) -> None:
        self._client = client
        self._wait_s = wait_s

    @property
    def log_faults(self) -> int:
        return self._client.status.log_faults if self._client.status else 0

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


class NodeSource(_NodeFiles):
    """Waits up to `wait_s` for the node, at first and after each break."""

    def __init__(self, client: Client, wait_s: float, on_event: Callable[[Event], None]) -> None:
        super().__init__(client, wait_s)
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


class WatchedSource:
    """A node whose client another thread polls. The disk is touched only by the caller's.

    Files that have been confirmed are noted in `checked`, so that the next sync passes over them.
    The node, which may then drop them, is told only if `tell_node`.
    """

    def __init__(
        self, client: Client, boat: str, stop: threading.Event, checked: set[str], tell_node: bool
    ) -> None:
        self._checked = checked
        self._tell_node = tell_node
        self.boat = plain_name(boat)
        self._client = client
        self._node = _NodeFiles(client, _WATCHED_WAIT_S)
        self._stop = stop

    @property
    def log_faults(self) -> int:
        return self._node.log_faults

    def run(self, task: Task[T]) -> T:
        with closing(task):
            while not self._stop.wait(_STEP_S):
                if (node := self._client.node) and node.boat != self.boat:
                    raise Silent(f"another boat took the place of {self.boat} on the link")
                try:
                    next(task)
                except StopIteration as stop:
                    return stop.value  # type: ignore[no-any-return]
        raise Silent("the sync was stopped")

    def files(self, holding: str = "", kinds: Sequence[str] = names.KINDS) -> Task[list[Entry]]:
        entries = yield from self._hand_over(self._node.files(holding, kinds))
        return [replace(it, confirmed=True) if it.name in self._checked else it for it in entries]

    def read(self, name: str, start: int, end: int, sink: Sink) -> Task[None]:
        arrived: deque[bytes] = deque()
        with closing(self._hand_over(self._node.read(name, start, end, arrived.append))) as task:
            for _ in chain(task, [None]):
                while arrived:
                    sink(arrived.popleft())
                yield

    def digest(self, name: str, size: int) -> Task[bytes]:
        return self._hand_over(self._node.digest(name, size))

    def confirm(self, entries: list[Entry]) -> Task[int]:
        self._checked.update(entry.name for entry in entries)
        node = self._client.node
        if not (self._tell_node and node and node.can_command):
            return 0
        return (yield from self._hand_over(self._node.confirm(entries)))

    def _hand_over(self, task: Task[T]) -> Task[T]:
        future = self._client.start(task)
        try:
            while not future.done():
                yield
        finally:
            future.cancel()
        return future.result()


class CardSource:
    """A node's log folder, which is only read."""

    log_faults = 0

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
