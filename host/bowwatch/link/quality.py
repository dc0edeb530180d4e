"""How late and how complete a link's data is, and what is wrong with a link that is neither."""

import random
import struct
from collections import deque
from typing import NamedTuple

from bowwatch.link.wire import Wire
from bowwatch_node.formats import protocol as p
from bowwatch_node.kernels.messages import since

LAGGING_S = 1.5  # more than any wait behind a frame of the log

_DRIFT = 2e-4  # between two crystals, at most
_ECHO_EVERY_S = 3
_ECHO_AGAIN_S = 1
_ECHO_TAGS = 512
_WINDOW_S = 30
_POOR = 0.05  # share of frames lost
_UNFRAMED_BYTES = 64  # in a row, on a line that has no sound frame
_FEW = 2  # as many as joining a line in the middle of a frame may spoil


class Lag:
    """How long after the node's clock showed it the last status arrived.

    Statuses alone show only how that changes. `drift` is the error in the node's clock to allow
    for: positive so as never to read low, negative so as never to read high.
    """

    def __init__(self, drift: float) -> None:
        self.seconds = 0.0
        self._drift = drift
        self._last: tuple[int, float] | None = None  # the node's clock, and ours

    def hear(self, clock_ms: int, now_s: float) -> float:
        if self._last:
            before_ms, before_s = self._last
            passed_s = (now_s - before_s) * (1 + self._drift)
            self.seconds = max(0, self.seconds + passed_s - since(clock_ms, before_ms) / 1000)
        self._last = clock_ms, now_s
        return self.seconds


class _Counts(NamedTuple):
    second: int
    good: int
    bad: int
    strays: int
    statuses: int
    statuses_sent: int


class Quality:
    """A radio may be behind already when a host joins it, so a round trip anchors the lag.

    Every node echoes a request for the settings past their end, behind whatever is in the radio.
    """

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._lag = Lag(_DRIFT)
        self._anchored = False
        self._run = b""
        self._number: int | None = None
        self._statuses = self._statuses_sent = 0
        self._counts: deque[_Counts] = deque()
        self._echoes: dict[int, float] = {}  # when each was asked for
        self._tag = random.randrange(_ECHO_TAGS)
        self._asked_s = -float("inf")

    @property
    def lag_s(self) -> float | None:
        """None until a round trip has shown it."""
        return self._lag.seconds if self._anchored else None

    @property
    def least_lag_s(self) -> float:
        return self._lag.seconds

    @property
    def loss(self) -> float:
        """The share of frames that were lost or damaged in the last half minute."""
        counts = self._recent()
        damaged = counts.bad - counts.strays
        lost = counts.statuses_sent - counts.statuses
        return max(damaged / max(1, damaged + counts.good), lost / max(1, counts.statuses_sent))

    def hear(self, run: bytes, clock_ms: int, number: int | None) -> None:
        """Any status, even before the node has greeted. A released node numbers none."""
        if run != self._run:
            self._run, self._lag, self._anchored, self._number = run, Lag(_DRIFT), False, None
        if number is not None:
            step = 1 if self._number is None else (number - self._number) & p.NUMBER_MASK
            self._statuses += step > 0
            self._statuses_sent += step
            self._number = number
        self._lag.hear(clock_ms, self._wire.now_s())

    def poll(self, may_ask: bool) -> None:
        now_s = self._wire.now_s()
        if not self._counts or self._counts[-1].second != int(now_s):
            self._counts.append(self._totals())
            while self._counts[0].second < now_s - _WINDOW_S:
                self._counts.popleft()
        sure = self._anchored and self._lag.seconds < LAGGING_S / 2
        if may_ask and now_s - self._asked_s >= (_ECHO_EVERY_S if sure else _ECHO_AGAIN_S):
            self._tag = (self._tag + 1) % _ECHO_TAGS
            offset = 0xFFFF - self._tag
            self._echoes[offset] = self._asked_s = now_s
            self._wire.send(p.SETTINGS, struct.pack("<H", offset))

    def take_echo(self, offset: int) -> None:
        if (asked_s := self._echoes.pop(offset, None)) is not None:
            trip_s = self._wire.now_s() - asked_s
            self._lag.seconds = min(self._lag.seconds, trip_s) if self._anchored else trip_s
            self._anchored = True

    def troubles(self) -> dict[str, str]:
        """Each thing that is wrong: a few words, and a sentence that says what to do."""
        wire, counts = self._wire, self._recent()
        found = {}
        if self._lag.seconds > LAGGING_S:
            found["radio too slow"] = (
                f"the radio is too slow, and data arrives {self._lag.seconds:.0f} s late; "
                "raise its air rate, or lower link.throughput on the node"
            )
        if counts.strays > _FEW and counts.good:
            found["stray bytes"] = (
                "there are stray bytes between the frames; another device or a console "
                "is writing to the same line"
            )
        elif wire.unframed > _UNFRAMED_BYTES and not counts.good:
            found["no frames"] = (
                "bytes arrive, but no frame among them; the baud rate is wrong, "
                "or this port is not the node's link"
            )
        if self.loss > _POOR and max(counts.bad, counts.statuses_sent - counts.statuses) > _FEW:
            found["frames lost"] = (
                f"{self.loss:.0%} of frames are lost or damaged; check the radio and its antenna"
            )
        return wire.troubles(suspect=bool(found) or not counts.good) | found

    def _totals(self) -> _Counts:
        wire = self._wire
        counts = wire.good, wire.bad, wire.strays, self._statuses, self._statuses_sent
        return _Counts(int(wire.now_s()), *counts)

    def _recent(self) -> _Counts:
        now = self._totals()
        then = self._counts[0] if self._counts else now
        return _Counts(*(a - b for a, b in zip(now, then, strict=True)))
