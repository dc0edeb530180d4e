"""The station's record of a session: every byte received, and the events that they made.

NAME.jsonl holds the events, which `bowwatch.link.recording` reads. NAME.bin holds the bytes.
"""

import os
import queue
import time
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.link import Event
from bowwatch.link.recording import SUFFIX, event_line
from bowwatch.moved import moved_to
from bowwatch.station.words import Part
from bowwatch.station.worker import Worker

__getattr__ = moved_to("bowwatch.link.recording", "read_recording")

_COMMIT_S = 1
_STALLED_S = 10
_QUEUED = 20_000


class Recording(Worker):
    """Writes in a thread of its own, so that a slow or full disk never holds up the page."""

    def __init__(self, folder: Path) -> None:
        stamp = f"{datetime.now(UTC):%Y-%m-%dT%H%M%SZ}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            paths = (folder / f"{stamp}{f'-{n}' * (n > 1)}{SUFFIX}" for n in count(1))
            self.path = next(path for path in paths if not path.exists())
            self._events = self.path.open("xb", buffering=0)
            self._bytes = self.path.with_suffix(".bin").open("ab", buffering=0)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written: {error.strerror}; choose another with --record"
            ) from error
        self._start_s = self._turned_s = time.monotonic()
        self._queue: queue.Queue[bytes | tuple[float, Event]] = queue.Queue(_QUEUED)
        self._fault = ""
        self._has_holes = False
        self._start(self._write)

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._events.close()
        self._bytes.close()
        if not self.path.with_suffix(".bin").stat().st_size and not self._has_holes:
            self.path.with_suffix(".bin").unlink()
            if not self.path.stat().st_size:
                self.path.unlink()

    def add(self, item: bytes | Event) -> None:
        now_s = time.monotonic() - self._start_s
        try:
            self._queue.put_nowait(item if isinstance(item, bytes) else (now_s, item))
        except queue.Full:
            self._has_holes = True

    def health(self) -> Part:
        if time.monotonic() - self._turned_s > _STALLED_S:
            return Part("Recording", "caution", "the disk has stalled")
        if self._fault or self._has_holes:
            return Part("Recording", "caution", self._fault or "on, but some is missing")
        return Part("Recording", "clear", "on")

    def _write(self) -> None:
        last = False
        while not last:
            self._turned_s = time.monotonic()
            last = self._closing.wait(_COMMIT_S)
            items = [self._queue.get() for _ in range(self._queue.qsize())]
            if not items:
                continue
            # After a failure the last line may be cut, and must not spoil the next.
            lines = b"\n" * bool(self._fault)
            lines += b"".join(event_line(*item) for item in items if isinstance(item, tuple))
            received = b"".join(item for item in items if isinstance(item, bytes))
            try:
                for file, data in ((self._events, lines), (self._bytes, received)):
                    while data:
                        data = data[file.write(data) :]
                    os.fsync(file.fileno())
            except OSError as error:
                self._fault, self._has_holes = str(error.strerror).lower(), True
            else:
                self._fault = ""
