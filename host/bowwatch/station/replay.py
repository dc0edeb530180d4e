"""Plays a node's log, or a station's recording, as the events that a link would have given."""

import time
from array import array
from collections.abc import Iterator
from concurrent.futures import Future
from itertools import chain, islice
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.link import (
    CommandError,
    Connected,
    Event,
    NodeInfo,
    Status,
    Telemetry,
    Unavailable,
    recording,
)
from bowwatch.logs import Problem, Record, Run, Waveform, find_runs, read_waveform
from bowwatch.station.picture import NONSENSE
from bowwatch.station.words import Part
from bowwatch_node.kernels import alerts, health, outlook
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import Advisor
from bowwatch_node.mailbox import Mailbox

Timed = tuple[float, Event] | None  # None stands for damage

_WAIT_S = 0.02
_BATCH = 200
_TOLD = (m.SECOND, m.LIMIT, m.IMPACT, m.ALERT, m.COMMAND)


class Replay:
    """Starts at the first `poll`, `start_s` into the log. What came before becomes history."""

    def __init__(self, path: Path, speed: float = 1, start_s: float = 0) -> None:
        self._runs: list[Run] = []
        if path.suffix.lower() == recording.SUFFIX:
            events = recording.read_recording(path)
        else:
            self._runs = [run for run in find_runs(path) if run.settings]
            events = _log_events(self._runs)
        head = list(islice(events, _BATCH))
        if not any(timed and isinstance(timed[1], Connected) for timed in head):
            raise InputError(
                f"{path}: holds nothing to replay; give a folder of logs, or a "
                f"{recording.SUFFIX} file that the station recorded from a node"
            )
        self._events = chain(head, events)
        self._speed = speed
        self._start_s = start_s
        self._began_s: float | None = None
        self._next: Timed = None
        self._damaged = 0

    def poll(self) -> list[Event] | None:
        if self._began_s is not None:
            time.sleep(_WAIT_S)
        now_s = time.monotonic()
        due_s = self._start_s + (now_s - (self._began_s or now_s)) * self._speed
        due: list[Event] = []
        while len(due) < _BATCH:
            if self._next is None:
                try:
                    self._next = next(self._events)
                except StopIteration:
                    return due or None
                self._damaged += self._next is None
            elif self._next[0] <= due_s:
                due.append(self._next[1])
                self._next = None
            else:
                self._began_s = self._began_s or now_s
                break
        return due

    def health(self) -> list[Part]:
        if self._damaged:
            return [Part("Replay", "caution", f"damage passed over ({self._damaged})")]
        return [Part("Replay", "clear", f"at {self._speed:g}× speed")]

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


def _log_events(runs: list[Run]) -> Iterator[Timed]:
    """Run after run, with no pause between them."""
    now_s = 0.0
    for run in runs:
        start_s = None
        try:
            for item in _run_events(run):
                if item is None:
                    yield None
                    continue
                run_s = item[0] / run.rate_hz
                start_s = now_s - run_s if start_s is None else start_s
                now_s = start_s + run_s
                yield now_s, item[1]
        except NONSENSE:
            yield None


def _run_events(run: Run) -> Iterator[tuple[int, Event] | None]:
    """Each with its sample index. A status comes twice a second, and after each alert."""
    state = _State(run)
    step = max(1, run.rate_hz // 2)
    due: int | None = None
    for record in run.records():
        if isinstance(record, Problem):
            if record.severity != "note":
                yield None
            continue
        if not m.BOOT <= record.kind <= m.CHECKPOINT:
            continue
        if due is None:
            yield record.sample, Connected(state.node)
        # A stretch that the log lacks stays silent, and so shows as a lost link.
        if due is None or record.sample - due > 4 * step:
            due = record.sample
        while due < record.sample:
            yield from state.report(due)
            due += step
        state.take(record)
        if record.kind in _TOLD:
            yield record.sample, Telemetry(run.id, record)
        if record.kind == m.ALERT:
            due = record.sample
    if due is not None:
        yield from state.report(due)


class _State:
    """A node's status, followed from what it logged rather than worked out afresh."""

    def __init__(self, run: Run) -> None:
        self.node = NodeInfo.model_construct(
            boat=str(run.settings["name"]),
            run=run.id,
            injected=False,
            rate_hz=run.rate_hz,
            settings=run.settings,
        )
        self._advisor = Advisor(run.settings, Mailbox(8))  # only to read checkpoints and seconds
        self._speed_frames = run.settings["alerts"]["speed_timeout_frames"]
        self._fix_frames = run.settings["alerts"]["fix_timeout_frames"]
        self._last: dict[int, Record] = {m.HEALTH: Record(m.HEALTH, [0] * 5)}
        self._strikes = 0

    def take(self, record: Record) -> None:
        advisor = self._advisor
        self._last[record.kind] = record
        if record.kind == m.CHECKPOINT:
            advisor.restore(record.values[1:])
            forecast = [record.values[0], *advisor.outlook.state[: outlook.SLOTS]]
            self._last[m.FORECAST] = Record(m.FORECAST, forecast)
        elif record.kind == m.SECOND:
            advisor.health.review(array("i", record.values[1:]))
        elif record.kind == m.LIMIT:
            self._strikes += record["level"] >= m.YIELD
        elif record.kind == m.ALERT and 0 <= record["alert"] < len(alerts.NAMES):
            bit, masks = 1 << record["alert"], advisor.alerts.state
            for slot, states in enumerate((b"VSA", b"VSU", b"S")):
                masks[slot] = masks[slot] & ~bit | bit * (record["state"] & 127 in states)

    def report(self, sample: int) -> Iterator[tuple[int, Event]]:
        last = self._last
        if m.FORECAST not in last:
            return
        active, unacknowledged, quiet = self._advisor.alerts.state
        has_speed = m.SPEED in last and sample - last[m.SPEED].sample <= self._speed_frames
        status = Status(
            sample=sample,
            active=active,
            unacknowledged=unacknowledged,
            quiet=quiet,
            sees_all=has_speed and bool(self._advisor.health.state[health.PROVEN]),
            has_speed=has_speed,
            has_fix=m.POSITION in last and sample - last[m.POSITION].sample <= self._fix_frames,
            strikes=self._strikes,
            log_faults=last[m.FAULTS]["log"] if m.FAULTS in last else 0,
            free_bytes=None,
            gps_bad=0,
            refused=0,
            missing=0,
            forecast=last[m.FORECAST],
            health=last[m.HEALTH],
            position=last.get(m.POSITION),
            clock_ms=0,
            history=0,
            counter=0,
        )
        yield sample, status
