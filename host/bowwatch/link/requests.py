"""Requests for the log, several at a time so that the line never idles.

The node answers in order. So a part of a later request shows that all earlier
ones are over, and only a loss at the very end has to wait for a timeout.
"""

import random
import struct
from collections import deque
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from bowwatch.link.wire import Wire
from bowwatch_node.formats import protocol as p

T = TypeVar("T")
Task = Generator[None, None, T]  # yields while it waits for the link

_WINDOW = p.QUEUED_REQUESTS - 1
_LEAST_PATIENCE_S = 1.5
_MOST_PATIENCE_S = 6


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
        self._tag = random.randrange(256)
        self._patience_s = _LEAST_PATIENCE_S
        self._heard_s = self._asked_s = wire.now_s()
        self.chunk = 256  # the most that the node puts in a part

    @property
    def block(self) -> int:
        """How much to ask for at once: little while others may be waiting for their turn."""
        return self.chunk * (8 if self._flags & p.HURRY else 2)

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
        self._heard_s = self._wire.now_s()
        self._patience_s = _LEAST_PATIENCE_S
        request = self._sent.get(tag)
        if request is None:
            return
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

    def forget(self) -> None:
        """End what was sent, so that its owners ask again."""
        while self._sent:
            self._sent.popitem()[1].over = True

    def poll(self, may_send: bool) -> None:
        now_s = self._wire.now_s()
        if not (self._sent or self._waiting):
            self._heard_s = now_s
        elif now_s - self._heard_s > self._give_up_s:
            for request in (*self._sent.values(), *self._waiting):
                request.error = Silent(f"the node sent none of its log for {self._give_up_s:g} s")
                request.over = True
            self._sent.clear()
            self._waiting.clear()
            self._heard_s = now_s
        elif self._sent and now_s - max(self._heard_s, self._asked_s) > self._patience_s:
            self._patience_s = min(1.5 * self._patience_s, _MOST_PATIENCE_S)
            self.forget()
        while may_send and self._waiting and len(self._sent) < _WINDOW:
            request = self._waiting.popleft()
            self._tag = (self._tag + 1) % 256
            self._sent[self._tag] = request
            self._asked_s = now_s
            head = struct.pack(p.REQUEST, self._tag, self._flags, request.start, request.end)
            self._wire.send(request.kind, head + request.text.encode())
