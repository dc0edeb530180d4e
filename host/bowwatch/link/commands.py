"""Signs commands, and repeats each until the node proves that it has acted."""

import hmac
import struct
from typing import Literal

from bowwatch.link.events import NodeInfo, Status
from bowwatch.link.requests import Task
from bowwatch.link.wire import Wire
from bowwatch_node.formats import protocol as p
from bowwatch_node.link.auth import sign

Reason = Literal["no_key", "wrong_key", "stale", "invalid", "no_link", "timeout", "declined"]

_REPEAT_S = 0.6
_TIMEOUT_S = 6
_FRESH_S = 3  # the oldest status that a command may cite, so that no repeat outlives FRESH_MS
_REASONS: dict[int, Reason] = {p.NO_KEY: "no_key", p.WRONG_KEY: "wrong_key", p.STALE: "stale"}
_MESSAGES: dict[Reason, str] = {
    "no_key": "the node has no key; deploy it again",
    "wrong_key": "the node has another key; give the file that it was deployed with, with --key",
    "stale": "the node restarted, or took another host's command first; look, then send it again",
    "invalid": "the node does not take that command; its firmware may be older than this Bowwatch",
    "no_link": "there is no link to the node, so nothing was sent",
    "timeout": "the node did not answer, and may or may not have acted; look at its state",
}


class CommandError(Exception):
    def __init__(self, reason: Reason, message: str = "") -> None:
        super().__init__(message or _MESSAGES[reason])
        self.reason = reason


class Commander:
    """One command at a time, in the order given."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._turns: list[object] = []
        self._answers: list[bytes] = []
        self._status: Status | None = None
        self._status_s = 0.0
        self._challenge = b""
        self._counter = 0

    def hear(self, node: NodeInfo, status: Status) -> None:
        challenge = bytes.fromhex(node.challenge)
        if challenge != self._challenge or self._counter - status.counter >= p.COUNTER_REACH:
            self._counter = 0
        self._challenge = challenge
        self._counter = max(self._counter, status.counter)
        self._status, self._status_s = status, self._wire.now_s()

    def take(self, answer: bytes) -> None:
        if self._turns:
            self._answers.append(answer)

    def send(self, key: bytes, action: int, argument: int, text: str = "") -> Task[None]:
        if not (0 <= action <= 0xFF and 0 <= argument <= 0xFFFF):
            raise CommandError("invalid")
        turn = object()
        challenge = self._challenge
        deadline_s = self._wire.now_s() + _TIMEOUT_S
        self._turns.append(turn)
        try:
            while (
                self._turns[0] is not turn
                or self._status is None
                or self._wire.now_s() - self._status_s > _FRESH_S
            ):
                if self._wire.now_s() > deadline_s:
                    raise CommandError("no_link")
                yield
            self._counter += 1
            order = (challenge, self._counter, self._status.clock_ms, action, argument)
            yield from self._deliver(key, struct.pack(p.ORDER, *order) + text.encode())
        finally:
            self._turns.remove(turn)

    def _deliver(self, key: bytes, body: bytes) -> Task[None]:
        signature = sign(key, p.COMMAND, body)
        proof = sign(key, p.COMMAND + p.ANSWER, signature)
        repeat_s = self._wire.now_s()
        deadline_s = repeat_s + _TIMEOUT_S
        while (now_s := self._wire.now_s()) < deadline_s:
            if now_s >= repeat_s:
                repeat_s = now_s + _REPEAT_S
                self._wire.send(p.COMMAND, body + signature)
            yield
            while self._answers:
                answer = self._answers.pop(0)
                if answer[1:5] != signature[:4]:
                    continue
                if answer[0] != p.OBEYED:
                    raise CommandError(_REASONS.get(answer[0], "invalid"))
                if hmac.compare_digest(answer[5 : 5 + len(proof)], proof):
                    return
        raise CommandError("timeout")
