"""Requests for the log, several at a time so that the line never idles.

The node answers in order. So a part of a later request shows that all earlier
ones are over. After a silence the host sends a probe, a request for no file,
whose answer shows the same. Nothing is given up merely because a disk is slow.
"""

import random
import struct
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from bowwatch.link.quality import Lag
from bowwatch.link.wire import Wire
from bowwatch_node.formats import protocol as p

T = TypeVar("T")
Task = Generator[None, None, T]  # yields while it waits for the link

_WINDOW = p.QUEUED_REQUESTS - 1
_PATIENCE_S = 0.8
_TOLERATED_LAG_S = 0.12
_WARY_S = 30  # after a loss, in which parts are kept short: less to lose, and to wait behind
_DRIFT = 1e-3  # between the node's clock and ours, at most


class Unavailable(Exception):
    """The node could not give what was asked for."""


class Missing(Unavailable):
    """The node no longer has the file."""


class Silent(Unavailable):
    """The node stopped answering."""


class Part(NamedTuple):
    start: int
    end: int
    data: bytes


@dataclass(eq=False)
class Request:
    kind: int
    text: str
    start: int = 0
    end: int = 0
    parts: list[Part] = field(default_factory=list)  # in order, without repeats, perhaps with holes
    done: bool = False  # its last part came
    over: bool = False  # no more will
    error: Unavailable | None = None

    def unbroken(self) -> list[Part]:
        """The parts before the first hole."""
        at = self.start
        for index, part in enumerate(self.parts):
            if part.start != at:
                return self.parts[:index]
            at = part.end
        return self.parts


class Requests:
    def __init__(self, wire: Wire, flags: int, give_up_s: float) -> None:
        self._wire = wire
        self._flags = flags
        self._give_up_s = give_up_s
        self._waiting: deque[Request] = deque()
        self._sent: dict[int, Request] = {}
        self._probe = Request(p.READ, "")
        self._tag = random.randrange(256)
        self._served_s = wire.now_s()  # when a part last came that was wanted
        self._busy_s = wire.now_s()  # until when the node had reason to be silent
        self._lag = Lag(-_DRIFT)
        self.awaited: set[str] = set()  # files that someone waits for, which go before a sync's
        self._lost_s = -float("inf")
        self._chunk = 256  # the most that the node puts in a part

    @property
    def block(self) -> int:
        """How much to ask for at once: little while others may be waiting for their turn."""
        return self._chunk * (8 if self._flags & p.HURRY else 2)

    def submit(self, request: Request) -> Request:
        self._waiting.append(request)
        return request

    def ask(self, request: Request) -> Task[Request]:
        """Wait until a request is over. It may have been answered only in part, or not at all."""
        self.submit(request)
        while not request.over:
            yield
        if request.error:
            raise request.error
        return request

    def take(self, payload: bytes) -> None:
        tag, state, start, end = struct.unpack_from(p.REQUEST, payload)
        now_s = self._wire.now_s()
        self._busy_s = max(self._busy_s, now_s)
        request = self._sent.get(tag)
        if request is None:
            return
        if request is not self._probe:
            self._served_s = now_s
        while (earlier := next(iter(self._sent))) != tag:
            self._sent.pop(earlier).over = True
        if start >= (request.parts[-1].end if request.parts else request.start) and (
            end > start or state == p.DONE
        ):
            request.parts.append(Part(start, end, payload[p.REQUEST_SIZE :]))
            request.done = state == p.DONE
        if state == p.NO_FILE:
            request.error = Missing(f"{request.text}: is no longer on the node")
        elif state not in (p.MORE, p.DONE):
            request.error = Unavailable(f"{request.text}: the node cannot read its disk")
        if state != p.MORE:
            self._sent.pop(tag).over = True
        if len(request.unbroken()) < len(request.parts):
            self._lost_s = now_s

    def pace(self, clock_ms: int) -> None:
        """Hear the clock in a status. If it comes late, the log is queueing in a radio that is
        slower than the node thinks, and the next alert would too; so have the log pause."""
        now_s = self._wire.now_s()
        lag_s = self._lag.hear(clock_ms, now_s)
        if lag_s > _TOLERATED_LAG_S and self._sent:
            pause_ms = min(round(1000 * lag_s), p.LONGEST_PAUSE_MS)
            self._wire.send(p.PAUSE, struct.pack("<H", pause_ms))
            self._busy_s = now_s + pause_ms / 1000

    def restart(self, chunk: int) -> None:
        """The node has greeted us, and so has dropped what it was asked for."""
        self._chunk = chunk
        self._lag = Lag(-_DRIFT)
        while self._sent:
            self._sent.popitem()[1].over = True

    def poll(self, may_send: bool) -> None:
        now_s = self._wire.now_s()
        if not (self._sent or self._waiting):
            self._served_s = now_s
        elif now_s - self._served_s > self._give_up_s:
            for request in (*self._sent.values(), *self._waiting):
                request.error = Silent(f"the node sent none of its log for {self._give_up_s:g} s")
                request.over = True
            self._sent.clear()
            self._waiting.clear()
            self._served_s = now_s
        elif may_send and self._sent and now_s - self._busy_s > _PATIENCE_S:
            self._probe.end ^= 1  # or the node would take it for a repeat
            self._send(self._probe)
        while may_send and self._waiting and len(self._sent) < _WINDOW:
            request = min(self._waiting, key=self._can_wait)
            self._waiting.remove(request)
            self._send(request)

    def _can_wait(self, request: Request) -> bool:
        return request.kind in (p.READ, p.DIGEST) and request.text not in self.awaited

    def _send(self, request: Request) -> None:
        now_s = self._wire.now_s()
        if self._sent.get(self._tag) is not request:
            self._tag = (self._tag + 1) % 256
        self._sent[self._tag] = request
        self._busy_s = max(self._busy_s, now_s)
        flags = self._flags | (p.SHORT if now_s - self._lost_s < _WARY_S else 0)
        head = struct.pack(p.REQUEST, self._tag, flags, request.start, request.end)
        self._wire.send(request.kind, head + request.text.encode())
