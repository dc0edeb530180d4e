"""The station's record of a session: every byte received, and the events that they made.

NAME.jsonl holds one event a line, as {"time_s": ..., "kind": ..., "event": {...}}. NAME.bin
holds the bytes.
"""

import json
import os
import queue
import threading
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any, Self

from pydantic import FiniteFloat, TypeAdapter

from bowwatch.errors import InputError
from bowwatch.files import guess_encoding
from bowwatch.link import Connected, Event, Lost, Status, Telemetry
from bowwatch.station.words import Part

SUFFIX = ".jsonl"
_KINDS: dict[str, TypeAdapter[Any]] = {
    kind.__name__.lower(): TypeAdapter(kind) for kind in (Connected, Lost, Status, Telemetry)
}
_SECONDS: TypeAdapter[float] = TypeAdapter(FiniteFloat)
_COMMIT_S = 1
_STALLED_S = 10
_QUEUED = 20_000
_LONGEST_LINE = 1 << 18


class Recording:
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
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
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
            lines += b"".join(_line(*item) for item in items if isinstance(item, tuple))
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


def _line(time_s: float, event: Event) -> bytes:
    kind = type(event).__name__.lower()
    unused = {name: {"payload"} for name in ("record", "forecast", "health", "position")}
    body = _KINDS[kind].dump_python(event, mode="json", exclude_defaults=True, exclude=unused)
    line = {"time_s": round(time_s, 3), "kind": kind, "event": body}
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"


def read_recording(path: Path) -> Iterator[tuple[float, Event] | None]:
    """Each event with its time, or None for a line that is damaged."""
    with path.open("rb") as start:
        encoding = guess_encoding(start.read(4096))
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.readline(_LONGEST_LINE):
            if not text.strip():
                continue
            try:
                line = json.loads(text)
                event = _KINDS[line["kind"]].validate_python(line["event"])
                yield _SECONDS.validate_python(line["time_s"]), event
            except (ValueError, LookupError, TypeError, RecursionError):
                yield None
