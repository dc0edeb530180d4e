"""A host's connection to one node. One thread calls `poll`; any may start a command or a fetch."""

import json
import struct
import tempfile
from binascii import crc32
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from bowwatch.errors import InputError
from bowwatch.link import keys, remote
from bowwatch.link.commands import Commander, CommandError
from bowwatch.link.events import (
    RUN_SIZE,
    Connected,
    Event,
    Lost,
    NodeInfo,
    Status,
    StatusFields,
    Telemetry,
    Timeline,
)
from bowwatch.link.history import History
from bowwatch.link.quality import Quality
from bowwatch.link.requests import Missing, Requests, T, Task, Unavailable
from bowwatch.link.wire import SerialWire, Wire
from bowwatch.logs import Record, Waveform, read_waveform
from bowwatch_node.formats import names
from bowwatch_node.formats import protocol as p
from bowwatch_node.kernels import messages as m

STALE_S = 3
_ASK_AGAIN_S = 1
_SLOWEST_S = 4
_LONGEST_WAVEFORM = 1 << 22


class Client:
    """`syncing` gives the line to the log: no settings, no catching up, and a slower status.

    A request for the log fails once the node has sent none of it for `give_up_s`.
    """

    def __init__(
        self,
        port: str | Wire,
        baud: int = 9600,
        key_file: Path | str | None = None,
        on_bytes: Callable[[bytes], None] | None = None,
        *,
        syncing: bool = False,
        give_up_s: float = 20,
    ) -> None:
        self._given_key = keys.load_key(key_file) if key_file else None
        self.key_warning = keys.exposure(key_file) if key_file else ""
        self.wire = SerialWire(port, baud, on_bytes) if isinstance(port, str) else port
        self.requests = Requests(self.wire, p.HURRY if syncing else 0, give_up_s)
        self.quality = Quality(self.wire)
        self.wire.diagnose = lambda: list(self.quality.troubles().values())
        self.node: NodeInfo | None = None  # while connected
        self.status: Status | None = None  # the last, however old
        self.zeroed: Record | None = None  # the outcome of the last re-zero in this run
        self._syncing = syncing
        self._commander = Commander(self.wire)
        self._key: bytes | None = None
        self._history: History | None = None
        self._greeted = False
        self._config = b""
        self._asked_s = -float("inf")
        self._alive_s = self.wire.now_s()
        self._latest: Status | None = None
        self._recent: deque[bytes] = deque(maxlen=32)
        self._tasks: deque[tuple[Task[Any], Future[Any]]] = deque()
        self._events: list[Event] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.wire.close()
        while self._tasks:
            task, future = self._tasks.popleft()
            task.close()
            future.cancel()

    def poll(self) -> list[Event]:
        """Wait a moment for the node, and return what happened."""
        for kind, payload in self.wire.receive():
            try:
                self._take(kind, payload)
            except (ValueError, struct.error, RecursionError):
                self.wire.refuse()
            if self._syncing:
                self._alive_s = self.wire.now_s()
        if self.wire.now_s() - self._alive_s > STALE_S:
            self._lose()
        self._introduce()
        self.quality.poll(bool(self._greeted and self._history and self._knows(self._history.node)))
        for _ in range(len(self._tasks)):
            self._step(*self._tasks.popleft())
        self.requests.poll(self._greeted)
        events, self._events = self._events, []
        return events

    def troubles(self) -> list[str]:
        """What is wrong with the link or the key, a sentence each."""
        return [*self.wire.diagnose(), *filter(None, [self.key_warning])]

    def start(self, task: Task[T]) -> "Future[T]":
        """Run a task a step in each `poll`."""
        future: Future[T] = Future()
        self._tasks.append((task, future))
        return future

    def run(self, task: Task[T], on_event: Callable[[Event], None] | None = None) -> T:
        """Poll until a task has ended."""
        future = self.start(task)
        while not future.done():
            for event in self.poll():
                if on_event:
                    on_event(event)
        return future.result()

    def command(self, action: int, argument: int = 0) -> "Future[None]":
        """Done once the node has acted; fails with CommandError."""
        return self.start(self.order(action, argument))

    def waveform(self, run: str, event: int) -> "Future[Waveform]":
        """Fails with Unavailable."""
        return self.start(self._waveform(run, event))

    def order(self, action: int, argument: int, text: str = "") -> Task[None]:
        if self.node is None:
            raise CommandError("no_link")
        if self._key is None:
            raise CommandError("no_key", "this host has no key for the boat; give it with --key")
        yield from self._commander.send(self._key, action, argument, text)

    def _waveform(self, run: str, event: int) -> Task[Waveform]:
        name = names.name(0, run, event, names.WAVEFORM)
        deadline_s = self.wire.now_s() + STALE_S
        while True:  # an impact is announced a moment before its samples are on the disk
            found = []
            if names.parse(name):
                found = yield from remote.list_files(self.requests, name[6:-4], [names.WAVEFORM])
            if (found and not found[0].active) or self.wire.now_s() > deadline_s:
                break
            yield
        if not found or found[0].size > _LONGEST_WAVEFORM:
            raise Missing(f"the node has not kept the samples of impact {event}")
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, found[0].name)
            self.requests.awaited.add(path.name)
            try:
                with path.open("wb") as file:
                    yield from remote.read(self.requests, path.name, 0, found[0].size, file.write)
            finally:
                self.requests.awaited.discard(path.name)
            try:
                return read_waveform(path)
            except InputError as error:
                raise Unavailable(str(error)) from error

    def _step(self, task: Task[T], future: "Future[T]") -> None:
        if future.cancelled():
            task.close()
            return
        try:
            next(task)
        except StopIteration as stop:
            if future.set_running_or_notify_cancel():
                future.set_result(stop.value)
        except Exception as error:
            if future.set_running_or_notify_cancel():
                future.set_exception(error)
        else:
            self._tasks.append((task, future))

    def _take(self, kind: int, payload: bytes) -> None:
        history = self._history
        if kind == p.STATUS:
            told = StatusFields.of(payload)
            self.quality.hear(payload[:RUN_SIZE], told.clock_ms, told.number)
        if kind == p.HELLO + p.ANSWER and not self._greeted:
            self._greet(NodeInfo.model_validate_json(payload))
        elif kind == p.PART:
            self.requests.take(payload)
        elif kind == p.COMMAND + p.ANSWER:
            self._commander.take(payload)
        elif history is None:
            return
        elif kind in (p.STATUS, p.MESSAGE) and payload[:RUN_SIZE].hex() != history.node.run:
            self._lose()
        elif not self._greeted:
            return
        elif kind == p.SETTINGS + p.ANSWER:
            self._take_settings(history, payload)
        elif kind == p.STATUS:
            self._take_status(history, Status.of(payload, history.timeline, history.held))
        elif kind == p.MESSAGE and self.node and payload not in self._recent:
            self._recent.append(payload)
            history.take(struct.unpack_from("B", payload, RUN_SIZE)[0], payload[RUN_SIZE + 1 :])

    def _lose(self) -> None:
        if self.node:
            self._events.append(Lost())
        self.node = None
        self._greeted = False
        self._alive_s = self.wire.now_s()

    def _introduce(self) -> None:
        """Ask for the greeting, then for the settings a piece at a time."""
        # Asking a slow radio again before it can answer would only slow it further.
        if self.wire.now_s() - self._asked_s < _ASK_AGAIN_S + min(
            self.quality.least_lag_s, _SLOWEST_S
        ):
            return
        if not self._greeted or self._history is None:
            self.wire.send(p.HELLO)
        elif not self._knows(self._history.node):
            self.wire.send(p.SETTINGS, struct.pack("<H", len(self._config)))
        else:
            return
        self._asked_s = self.wire.now_s()

    def _knows(self, node: NodeInfo) -> bool:
        return self._syncing or bool(node.settings)

    def _greet(self, node: NodeInfo) -> None:
        self._key = self._given_key
        if self._key is None and keys.is_plain_name(node.boat):
            self._key = keys.find_key(node.boat)
            self.key_warning = keys.exposure(keys.key_path(node.boat)) if self._key else ""
        old = self._history
        same_config = old is not None and old.node.config_crc == node.config_crc
        known = {
            "settings": old.node.settings if old is not None and same_config else {},
            "can_command": bool(self._key and node.challenge),
        }
        node = node.model_copy(update=known)
        if not same_config:
            self._config = b""
        if old is not None and old.node.run == node.run:
            old.node = node
            old.timeline = Timeline(node.first_sample, node.laps, node.sample)
        else:
            self._history = History(node, self._tell)
            self._latest = self.zeroed = None
            if old is not None and self._knows(old.node) and not self._syncing:
                self.start(old.catch_up(self.requests, ended=True))
        self.requests.restart(node.chunk)
        self._greeted = True
        self._asked_s = -float("inf")
        self._alive_s = self.wire.now_s()

    def _tell(self, event: Telemetry) -> None:
        record, current = event.record, self._history and self._history.node.run == event.run
        if current and record.kind == m.ZEROED:
            self.zeroed = max(record, self.zeroed or record, key=lambda it: it.sample)
        self._events.append(event)

    def _take_settings(self, history: History, payload: bytes) -> None:
        node = history.node
        (offset,) = struct.unpack_from("<H", payload)
        if not payload[2:]:
            self.quality.take_echo(offset)
        if offset != len(self._config) or not payload[2:]:
            return
        self._config += payload[2:]
        self._asked_s = -float("inf")
        self._alive_s = self._alive_s if self.node else self.wire.now_s()
        if len(self._config) >= node.config_size:
            config, self._config = self._config, b""
            with suppress(KeyError, TypeError, AttributeError):
                complete = node.model_copy(update={"settings": json.loads(config)})
                if crc32(config) == node.config_crc and complete.ice_names:
                    history.node = complete

    def _take_status(self, history: History, status: Status) -> None:
        before, now_s = self._latest, self.wire.now_s()
        if self.node and before and m.since(status.clock_ms, before.clock_ms) <= 0:
            return  # a repeat
        self._latest = status
        self.requests.pace(status.clock_ms)
        self._commander.hear(history.node, status)
        # A node that still talks but takes no samples is blind, and must not look live.
        sampling = before is not None and status.sample > before.sample
        if not ((sampling or self._syncing) and self._knows(history.node)):
            return
        self._alive_s = now_s
        if self.node is None:
            self.node = history.node
            self._events.append(Connected(self.node))
        self.status = replace(status, lag_s=self.quality.lag_s)
        self._events.append(self.status)
        if not self._syncing and history.is_due(status.history, now_s):
            self.start(history.catch_up(self.requests))
