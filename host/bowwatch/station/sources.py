"""Where the station's events come from. A replay is in `replay`, and the demo's node in `demo`."""

from concurrent.futures import Future
from typing import Protocol

from bowwatch.link import Client, Event
from bowwatch.link.outcomes import carry_out
from bowwatch.logs import Waveform
from bowwatch.station.words import Part


class Source(Protocol):
    def poll(self) -> list[Event] | None:
        """Wait a moment, in a worker thread, and return what happened; None at the end."""

    def health(self) -> list[Part]: ...

    def command(self, action: int, argument: int) -> Future[None]: ...

    def waveform(self, run: str, event: int) -> Future[Waveform]: ...


class Linked:
    """A node at the other end of a link."""

    def __init__(self, client: Client) -> None:
        self.waveform = client.waveform
        self.quality = client.quality
        self.troubles: dict[str, str] = {}
        self._client = client

    def poll(self) -> list[Event]:
        events = self._client.poll()
        self.troubles = self.quality.troubles()
        return events

    def command(self, action: int, argument: int) -> Future[None]:
        return self._client.start(carry_out(self._client, action, argument))

    def health(self) -> list[Part]:
        lag_s = self.quality.lag_s
        figures = [f"lag {lag_s:.1f} s"] if lag_s is not None else []
        text = ", ".join([*self.troubles, *figures, f"loss {100 * self.quality.loss:.0f} %"])
        parts = [Part("Link", "caution" if self.troubles else "clear", text)]
        return parts + [Part("Key", "caution", "others can read it")] * bool(
            self._client.key_warning
        )
