"""Moves a source's events into the picture, and wakes whoever waits for a change."""

import asyncio
from collections import OrderedDict
from contextlib import suppress
from typing import Any

from bowwatch.link import CommandError, Event, Unavailable
from bowwatch.logs import Waveform
from bowwatch.station.picture import NONSENSE, Picture
from bowwatch.station.recording import Recording
from bowwatch.station.sources import Source
from bowwatch.station.words import Part

_WAVEFORMS_KEPT = 16


class Hub:
    def __init__(self, picture: Picture, source: Source, recording: Recording | None) -> None:
        self.picture = picture
        self.watched = asyncio.Event()  # set by the first viewer or listener
        self.closed = False
        self._source = source
        self._recording = recording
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
            if events is None:
                self.picture.ended = True
                self._wake()
                return
            self._take(events)

    def close(self) -> None:
        self.closed = True
        self.watched.set()
        self._wake()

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
                    wave = await asyncio.wrap_future(self._source.waveform(run, event))
                    if not wave.frames():
                        raise Unavailable("its file holds no readable samples")
                    self._waveforms[run, event] = wave
                    if len(self._waveforms) > _WAVEFORMS_KEPT:
                        self._waveforms.popitem(last=False)
        return self._waveforms[run, event], node.settings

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
        if self._recording:
            health.append(self._recording.health())
        self.picture.station_health = health
        if events:
            self._wake()

    def _wake(self) -> None:
        self._version += 1
        self._change.set()
        self._change = asyncio.Event()
