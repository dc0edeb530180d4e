"""A model of a poor serial radio."""

import random
from dataclasses import dataclass

from bowwatch.config.link import BITS_A_BYTE
from bowwatch_node.formats.frames import EDGE


@dataclass(frozen=True)
class Faults:
    """The chance that each frame is lost, has one byte changed, or arrives twice."""

    loss: float = 0
    corruption: float = 0
    duplication: float = 0
    seed: int = 0


SOUND = Faults()


class Line:
    """One direction. Its buffer has no limit, so a sender that runs ahead pays in delay.

    A lost frame and a second copy each take their time on the line.
    """

    def __init__(self, baud: int, faults: Faults = SOUND, salt: int = 0) -> None:
        self.faults = faults
        self.cut = False
        self._byte_s = BITS_A_BYTE / baud
        self._random = random.Random(f"{faults.seed} {salt}")
        self._frame = b""
        self._queue: list[int | None] = []
        self._sent_s = 0.0  # when the last byte taken from the queue was through

    @property
    def backlog_s(self) -> float:
        return len(self._queue) * self._byte_s

    def put(self, data: bytes, now_s: float) -> None:
        if not self._queue:
            self._sent_s = now_s
        *ended, self._frame = (self._frame + data).split(EDGE)
        for body in filter(None, ended):
            frame: list[int | None] = list(EDGE + body + EDGE)
            if self._random.random() < self.faults.corruption:
                frame[self._random.randrange(len(frame))] = self._random.randrange(256)
            if self._random.random() < self.faults.loss:
                frame = [None] * len(frame)
            self._queue += frame * (1 + (self._random.random() < self.faults.duplication))

    def get(self, now_s: float) -> bytes:
        count = min(len(self._queue), int((now_s - self._sent_s) / self._byte_s))
        self._sent_s += count * self._byte_s
        through = self._queue[:count]
        del self._queue[:count]
        return b"" if self.cut else bytes(byte for byte in through if byte is not None)
