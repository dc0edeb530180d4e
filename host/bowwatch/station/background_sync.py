"""Keeps a copy of the boat's log up to date while the station watches.

It has a thread of its own, so that a slow disk at this end holds up no alert.
"""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue

from bowwatch.link import Client
from bowwatch.link.sources import WatchedSource
from bowwatch.link.sync import Sync
from bowwatch.station.words import Part
from bowwatch.station.worker import Worker

_LOOK_S = 0.1
_AFTER_NEWS_S = 10  # of rest before a new hit or alert is fetched, or a failure tried again
_ROUTINE_S = 120  # of rest otherwise
_CHASES = 2  # more fetches for a reader; among floes the copy may never catch up


class BackgroundSync(Worker):
    """Into `root`, as `bowwatch sync --skip-raw` would. The report does the verifying.

    Only if the copy is `for_keeps` is the node told that it may drop what has been fetched.
    """

    def __init__(self, client: Client, root: Path, for_keeps: bool = False) -> None:
        self.root = root
        self.folder: Path | None = None  # the boat's, once it has been met
        self.share: float | None = None  # of the bytes that are being fetched
        self._client = client
        self._for_keeps = for_keeps
        self._checked: set[str] = set()
        self._total_bytes = 0.0
        self._failure = ""
        self._held: tuple[str, int] | None = None  # the run and count of records, when last whole
        self._known: tuple[str, int] | None = None  # likewise, as last heard
        self._ended_s = -float("inf")
        self._readers = 0
        self._wanted: SimpleQueue[Future[Path | None]] = SimpleQueue()
        self._start(self._keep_up)

    @contextmanager
    def up_to_date(self) -> Iterator["Future[Path | None]"]:
        """Sync once more, and then leave the copy alone while it is read.

        Gives its folder, or None if it lacks a hit or an alert that the boat has told of.
        """
        done: Future[Path | None] = Future()
        self._readers += 1
        self._wanted.put(done)
        try:
            yield done
        finally:
            self._readers -= 1

    def health(self) -> Part:
        if (share := self.share) is not None:
            size = f"{int(100 * share)} % of {self._total_bytes / 1000:,.0f} kB"
            return Part("Sync", "clear", size if self._total_bytes else "comparing")
        if self._failure:
            return Part("Sync", "caution", self._failure)
        if self._held is None:
            return Part("Sync", "waiting", "not begun")
        return Part("Sync", "clear", "up to date" if self._held == self._known else "more to come")

    def _keep_up(self) -> None:
        while not self._closing.wait(_LOOK_S):
            waiting = [self._wanted.get() for _ in range(self._wanted.qsize())]
            boat = self._look()
            rest_s = _ROUTINE_S if self._held == self._known else _AFTER_NEWS_S
            due = not self._readers and time.monotonic() - self._ended_s > rest_s
            fetched = bool(boat and (waiting or due)) and self._fetch(boat)
            for _ in range(_CHASES if waiting else 0):
                if fetched and self._held != self._known:  # hits came during the fetch
                    fetched = self._fetch(boat)
            whole = fetched or (self._held is not None and self._held == self._known)
            for done in waiting:
                if done.set_running_or_notify_cancel():
                    done.set_result(self.folder if whole else None)

    def _look(self) -> str:
        """The name of the boat that is on the link, if one is."""
        node, status = self._client.node, self._client.status
        if not (node and status):
            return ""
        self._known = node.run, status.history
        return node.boat

    def _fetch(self, boat: str) -> bool:
        known = self._known
        self._progress(0, 0)
        try:
            source = WatchedSource(
                self._client, boat, self._closing, self._checked, self._for_keeps
            )
            sync = Sync(source, self.root, raw=False)
            self.folder = sync.outcome.folder
            self._failure = next(iter(sync.fetch(self._progress).failures), "")
        except OSError as error:
            self._failure = f"{self.root}: {str(error.strerror).lower()}"
        except Exception as error:  # the watch goes on, and a reader must not wait for ever
            self._failure = str(error) or type(error).__name__
        self._held = None if self._failure else known
        self._ended_s, self.share = time.monotonic(), None
        self._look()
        return not self._failure

    def _progress(self, done_bytes: float, total_bytes: float) -> None:
        self._total_bytes, self.share = total_bytes, done_bytes / max(1, total_bytes)
