"""Where the station's events come from. A replay is in `replay`, and the demo's node in `demo`."""

from collections import deque
from concurrent.futures import Future
from typing import Protocol

from bowwatch.link import Client, Event
from bowwatch.logs import Waveform
from bowwatch.station.words import Part

_WINDOW_S = 30
_POOR = 0.05  # share of frames damaged


class Source(Protocol):
    def poll(self) -> list[Event] | None:
        """Wait a moment, in a worker thread, and return what happened; None at the end."""

    def health(self) -> list[Part]: ...

    def command(self, action: int, argument: int) -> Future[None]: ...

    def waveform(self, run: str, event: int) -> Future[Waveform]: ...


class Linked:
    """A node at the other end of a link."""

    def __init__(self, client: Client) -> None:
        self.poll = client.poll
        self.command = client.command
        self.waveform = client.waveform
        self._client = client
        self._counts: deque[tuple[int, int, int]] = deque(maxlen=_WINDOW_S)

    def health(self) -> list[Part]:
        wire = self._client.wire
        second = int(wire.now_s())
        if not self._counts or self._counts[-1][0] != second:
            self._counts.append((second, wire.good, wire.bad))
        good, bad = wire.good - self._counts[0][1], wire.bad - self._counts[0][2]
        if bad > max(2, _POOR * (good + bad)):
            return [Part("Link", "caution", f"{bad / (good + bad):.0%} of frames damaged")]
        return [Part("Link", "clear", "good")]
