"""Moves a source's events into the picture, and wakes whoever waits for a change."""

import asyncio
from collections import OrderedDict
from contextlib import suppress
from typing import Any

from bowwatch.errors import InputError
from bowwatch.link import CommandError, Event, Unavailable
from bowwatch.link.recording import NONSENSE
from bowwatch.logs import Waveform, read_waveform
from bowwatch.station.background_sync import BackgroundSync
from bowwatch.station.picture import Picture
from bowwatch.station.recording import Recording
from bowwatch.station.replay import Replay
from bowwatch.station.reports import Reports
from bowwatch.station.sources import Linked, Source
from bowwatch.station.standby import Standby
from bowwatch.station.words import Part
from bowwatch_node.formats import names

_WAVEFORMS_KEPT = 16


class Hub:
    def __init__(
        self,
        picture: Picture,
        source: Source,
        recording: Recording | None,
        sync: BackgroundSync | None = None,
        standby: Standby | None = None,
    ) -> None:
        self.picture = picture
        self.replay = source if isinstance(source, Replay) else None
        told = self.replay or recording
        self.reports = Reports(sync, told.path if told else None)
        self.watched = asyncio.Event()  # set by the first viewer or listener
        self.closed = False
        self._source = source
        self._recording = recording
        self._sync = sync
        self._standby = standby or Standby()
        self._rewinds = 0
        self._version = 0
        self._change = asyncio.Event()
        self._unreadable = 0
        self._fetching = asyncio.Lock()
        self._waveforms: OrderedDict[tuple[str, int], Waveform] = OrderedDict()

    async def pump(self) -> None:
        """Until the source ends or the hub is closed."""
        if self.picture.source == "replay":
            await self.watched.wait()
        while not self.closed:
            events = await asyncio.to_thread(self._source.poll)
            if self.replay and self.replay.rewinds != self._rewinds:
                self._rewinds = self.replay.rewinds
                self.picture.forget()
            self.picture.ended = events is None
            self._take(events or [])
            if events is None:
                self._wake()
                return

    def close(self) -> None:
        self.closed = True
        self.watched.set()
        self._wake()

    def view(self, cursors: dict[str, int]) -> dict[str, Any]:
        """The picture's view, with the state of the link, the sync and the replay."""
        view = self.picture.view(cursors)
        now = view["now"]
        if isinstance(self._source, Linked):
            quality, troubles = self._source.quality, list(self._source.troubles.values())
            now["link"] = {"lag_s": quality.lag_s, "loss": quality.loss, "troubles": troubles}
        if self._sync:
            now["sync_share"] = self._sync.share
        if self.replay:
            now["replay"] = self.replay.state()
            if self.replay.scanned and (marks := self.replay.marks.news(cursors, "marks")):
                view["history"]["marks"] = marks
        return view

    async def changed(self, seen: int, timeout_s: float) -> int:
        """Wait for a version of the picture other than `seen`, but no longer than `timeout_s`."""
        if seen == self._version:
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._change.wait()
        return self._version

    async def command(self, action: int, argument: int) -> None:
        """Returns once the node has acted. Raises CommandError."""
        if not self.picture.live:
            raise CommandError("no_link")
        await asyncio.wrap_future(self._source.command(action, argument))

    async def waveform(self, run: str, event: int) -> tuple[Waveform, dict[str, Any]]:
        """An impact's samples, and the settings that scale them. Raises Unavailable."""
        node = self.picture.node_of(run)
        if node is None:
            raise Unavailable("the station has not met that run of the node")
        if (run, event) not in self._waveforms:
            async with self._fetching:  # one at a time, and each once, for the link is narrow
                if (run, event) not in self._waveforms:
                    wave = await asyncio.to_thread(self._synced_waveform, run, event)
                    wave = wave or await asyncio.wrap_future(self._source.waveform(run, event))
                    if not wave.frames():
                        raise Unavailable("its file holds no readable samples")
                    self._waveforms[run, event] = wave
                    if len(self._waveforms) > _WAVEFORMS_KEPT:
                        self._waveforms.popitem(last=False)
        return self._waveforms[run, event], node.settings

    def _synced_waveform(self, run: str, event: int) -> Waveform | None:
        folder = self._sync and self._sync.folder
        with suppress(OSError, InputError):
            for path in folder.glob(f"*-{run}-{event:07d}-*{names.WAVEFORM}") if folder else ():
                return read_waveform(path)
        return None

    def _take(self, events: list[Event]) -> None:
        for event in events:
            if self._recording:
                self._recording.add(event)
            try:
                self.picture.take(event)
            except NONSENSE:
                self._unreadable += 1
        health = self._source.health()
        if self._unreadable:
            health.append(Part("Data", "caution", f"{self._unreadable} messages made no sense"))
        health += [part.health() for part in (self._sync, self._recording) if part]
        self.picture.station_health = health + self._standby.health()
        self.picture.standby = self._standby.place
        if events:
            self._wake()

    def _wake(self) -> None:
        self._version += 1
        self._change.set()
        self._change = asyncio.Event()
