"""Plays a node's log, or a station's recording, with pause, seek and a choice of speed."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from itertools import islice
from pathlib import Path
from typing import Any

from bowwatch import words
from bowwatch.errors import InputError
from bowwatch.link import CommandError, Connected, Event, Status, Unavailable, recording
from bowwatch.logs import Waveform, find_runs, read_waveform
from bowwatch.station.log_events import Timed, log_events
from bowwatch.station.series import Series
from bowwatch.station.words import Part

SLOWEST, FASTEST = 0.5, 1000
_WAIT_S = 0.02
_BATCH = 200
_SILENCE_S = 1
_MOST_MARKS = 2000


class Replay:
    """Starts at the first `poll`, `start_s` into the log. What came before becomes history.

    To go back it plays the log again from the start, and counts that in `rewinds`.
    """

    def __init__(self, path: Path | str, speed: float = 1, start_s: float = 0) -> None:
        self.path = Path(path)
        self._recorded = recording.is_recording(path)
        self._runs = [] if self._recorded else [run for run in find_runs(self.path) if run.settings]
        if not any(it and isinstance(it[1], Connected) for it in islice(self._read(), _BATCH)):
            raise InputError(
                f"{path}: holds nothing to replay; give a folder of logs, or a "
                f"{recording.SUFFIX} file that the station recorded from a node"
            )
        self.position_s = 0.0  # as far as has been played
        self.rewinds = 0
        self.marks: Series[dict[str, Any]] = Series(_MOST_MARKS)  # each alert, once `scanned`
        self.scanned = False
        self._length_s = 0.0
        self._scanning: threading.Thread | None = None
        self._events = self._read()
        self._speed = speed
        self._paused = False
        self._due_s = start_s
        self._seeks: deque[float] = deque(maxlen=1)
        self._polled_s: float | None = None  # None while it winds on to a new place
        self._next: Timed = None
        self._damaged = 0

    def steer(self, paused: bool | None, speed: float | None, position_s: float | None) -> None:
        """From any thread. None leaves a thing as it is."""
        if paused and not self._paused and self._polled_s is not None:
            self._due_s = self.position_s  # at a high speed, play may have fallen behind
        self._paused = self._paused if paused is None else paused
        self._speed = speed or self._speed
        if position_s is not None:
            self._seeks.append(position_s)

    def state(self) -> dict[str, Any]:
        """The first call starts a scan of the whole for its length and its alerts."""
        if not self._scanning:
            self._scanning = threading.Thread(target=self._scan, daemon=True)
            self._scanning.start()
        return {
            "position_s": self.position_s,
            "length_s": max(self._length_s, self.position_s),
            "paused": self._paused,
            "speed": self._speed,
            "seeking": self._polled_s is None,
        }

    def poll(self) -> list[Event] | None:
        if self._polled_s is not None:
            time.sleep(_WAIT_S)
        now_s = time.monotonic()
        if self._seeks:
            self._seek(self._seeks.pop())
        elif self._polled_s is not None:
            self._due_s += 0 if self._paused else (now_s - self._polled_s) * self._speed
            self._polled_s = now_s
        due: list[Event] = []
        while len(due) < _BATCH:
            if self._next is None:
                try:
                    self._next = next(self._events)
                except StopIteration:
                    self._due_s, self._polled_s = self.position_s, now_s
                    return due or None
                self._damaged += self._next is None
            elif self._next[0] > self._due_s:
                self._polled_s = now_s
                self.position_s = self.position_s if due else self._due_s
                break
            elif due and self._next[0] - self.position_s > _SILENCE_S:
                break  # or what came before the silence would pass for as fresh as what follows
            else:
                self.position_s = self._next[0]
                due.append(self._next[1])
                self._next = None
        return due

    def health(self) -> list[Part]:
        if self._damaged:
            return [Part("Replay", "caution", f"damage passed over ({self._damaged})")]
        return [Part("Replay", "clear", "paused" if self._paused else f"at {self._speed:g}× speed")]

    def command(self, action: int, argument: int) -> Future[None]:
        raise CommandError("no_link", "this is a replay")

    def waveform(self, run: str, event: int) -> Future[Waveform]:
        path = next((found.waveforms.get(event) for found in self._runs if found.id == run), None)
        if path is None:
            raise Unavailable("this log does not hold the impact's samples")
        done: Future[Waveform] = Future()
        try:
            done.set_result(read_waveform(path))
        except (OSError, InputError) as error:
            raise Unavailable(str(error)) from error
        return done

    def _read(self) -> Iterator[Timed]:
        return recording.read_recording(self.path) if self._recorded else log_events(self._runs)

    def _seek(self, position_s: float) -> None:
        if position_s < self.position_s:
            self._events, self._next = self._read(), None
            self.position_s = self._damaged = 0
            self.rewinds += 1
        self._due_s, self._polled_s = position_s, None

    def _scan(self) -> None:
        before: dict[str, str] = {}
        strikes = 0
        for time_s, event in filter(None, self._read()):
            self._length_s = max(self._length_s, time_s)
            if not isinstance(event, Status):
                continue
            states = event.alerts
            raised = [
                words.alert(name)
                for name, state in states.items()
                if state in words.ACTIVE
                and (before.get(name) not in words.ACTIVE or (before[name], state) == ("A", "V"))
            ]
            if not raised and event.strikes > strikes:  # another hit under a standing alert
                hull = [name for name in states if name.startswith("hull") and states[name] == "V"]
                raised = [words.alert(name) for name in hull]
            if raised:
                level, title, *_ = min(raised, key=lambda it: words.LEVELS.index(it.level))
                self.marks.add({"position_s": time_s, "level": level, "title": title})
            before, strikes = states, event.strikes
        self.scanned = True
