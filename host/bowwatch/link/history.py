"""Finds, in the node's log, the hits, alerts and commands that the link lost."""

import io
import json
from collections.abc import Callable
from contextlib import suppress

from bowwatch.link import remote
from bowwatch.link.events import NodeInfo, Telemetry, Timeline
from bowwatch.link.requests import Requests, Task, Unavailable
from bowwatch.logs.reader import decode
from bowwatch_node.formats import names
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats import records as r

_FIRST_WAIT_S = 1.5  # long enough for the node to commit what was missed
_LONGEST_WAIT_S = 30  # between tries, should the log itself lack it
_HEADER_BYTES = 1024


class History:
    """Of one run. Each status says how many such records there are, which shows any loss."""

    def __init__(self, node: NodeInfo, emit: Callable[[Telemetry], None]) -> None:
        self.node = node
        self.timeline = Timeline(node.first_sample, node.laps, node.sample)
        self._emit = emit
        self._seen: set[int] = set()
        self._places: dict[str, tuple[int, Timeline]] = {}
        self._count = 0
        self._missing = 0
        self._wait_s = _FIRST_WAIT_S
        self._due_s = 0.0
        self._busy = False

    @property
    def held(self) -> int:
        return len(self._seen)

    def take(self, kind: int, payload: bytes, late: Timeline | None = None) -> None:
        """Pass a message on, unless it has been already. Raises ValueError."""
        record = decode(kind, payload)
        if not record.values:
            return  # a kind from a later release
        record.sample = late.follow(record.sample) if late else self.timeline.peek(record.sample)
        mark = hash((kind, record.sample, payload))
        if mark not in self._seen:
            if kind in p.HISTORY + p.MORE_HISTORY:
                self._seen.add(mark)
            self._emit(Telemetry(self.node.run, record, late is not None))

    def is_due(self, count: int, now_s: float) -> bool:
        """Hear the count in a status; returns whether to `catch_up` now."""
        missing = count - self.held
        self._count = count
        if missing > self._missing:
            self._wait_s = _FIRST_WAIT_S
            self._due_s = min(self._due_s, now_s + _FIRST_WAIT_S)
        self._missing = missing
        due = missing > 0 and not self._busy and now_s >= self._due_s
        if due:
            self._busy = True
            self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
        if self._busy or missing <= 0:
            self._due_s = now_s + self._wait_s
        return due

    def catch_up(self, requests: Requests, ended: bool = False) -> Task[None]:
        """The newest segment first. For a run that has `ended`, the count is not known."""
        with suppress(Unavailable):
            kinds = (names.SEGMENT, names.SUMMARY)
            for entry in reversed((yield from remote.list_files(requests, self.node.run, kinds))):
                yield from self._sift(requests, entry)
                if not ended and self.held >= self._count:
                    break
        self._busy = False

    def _sift(self, requests: Requests, entry: remote.Entry) -> Task[None]:
        if entry.name not in self._places:
            self._places[entry.name] = 0, (yield from self._start_of(requests, entry))
        at, timeline = self._places[entry.name]
        while at < entry.size:
            records, end = yield from remote.sift(requests, entry.name, at)
            for kind, payload in records:
                with suppress(ValueError):
                    self.take(kind, payload, timeline)
            if end <= at:
                return
            at = end
            self._places[entry.name] = at, timeline

    def _start_of(self, requests: Requests, entry: remote.Entry) -> Task[Timeline]:
        if self.timeline.is_young():
            return Timeline(self.node.first_sample, 0, 0)
        start = io.BytesIO()
        yield from remote.read(requests, entry.name, 0, min(entry.size, _HEADER_BYTES), start.write)
        start.seek(0)
        try:
            header = json.loads(next(r.scan(start.read))[3])
            return Timeline(self.node.first_sample, int(header["laps"]), int(header["sample"]))
        except (StopIteration, ValueError, KeyError, TypeError, OverflowError):
            return Timeline(self.node.first_sample, self.node.laps, self.node.sample)
