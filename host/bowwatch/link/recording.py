"""Reads what a station recorded of a link: as its events, or as the part of a log that they give.

A recording holds one event a line, as {"time_s": ..., "kind": ..., "event": {...}}.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import FiniteFloat, TypeAdapter

from bowwatch.errors import InputError
from bowwatch.files import guess_encoding
from bowwatch.link.events import Connected, Event, Lost, NodeInfo, Status, Telemetry
from bowwatch.logs import Record
from bowwatch.logs.reader import decode
from bowwatch_node.formats.records import pack_ints
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

SUFFIX = ".jsonl"
NONSENSE = (ArithmeticError, LookupError, TypeError, ValueError)  # from a record of the wrong shape
_KINDS: dict[str, TypeAdapter[Any]] = {
    kind.__name__.lower(): TypeAdapter(kind) for kind in (Connected, Lost, Status, Telemetry)
}
_SECONDS: TypeAdapter[float] = TypeAdapter(FiniteFloat)
_LONGEST_LINE = 1 << 18
_UNHEARD_S = 3


def event_line(time_s: float, event: Event) -> bytes:
    kind = type(event).__name__.lower()
    unused = {name: {"payload"} for name in ("record", "forecast", "health", "position")}
    body = _KINDS[kind].dump_python(event, mode="json", exclude_defaults=True, exclude=unused)
    line = {"time_s": round(time_s, 3), "kind": kind, "event": body}
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"


def is_recording(path: Path | str) -> bool:
    return Path(path).suffix.lower() == SUFFIX


def read_recording(path: Path | str) -> Iterator[tuple[float, Event] | None]:
    """Each event with its time, or None for a line that is damaged."""
    path = Path(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a file; give a {SUFFIX} file that the station recorded")
    with path.open("rb") as start:
        encoding = guess_encoding(start.read(4096))
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.readline(_LONGEST_LINE):
            if not text.strip():
                continue
            try:
                line = json.loads(text)
                event = _KINDS[line["kind"]].validate_python(line["event"])
                yield _SECONDS.validate_python(line["time_s"]), event
            except (ValueError, LookupError, TypeError, RecursionError):
                yield None


@dataclass
class RecordedRun:
    """What the station heard of one run. Times and samples count from the run's power-up."""

    node: NodeInfo
    # In order: the messages as received, and the inputs, forecasts and alerts that statuses showed
    records: list[Record] = field(default_factory=list)
    unheard: list[tuple[float, float]] = field(default_factory=list)  # start and end
    missing: int = 0  # impacts, alerts and commands that the node had, and the station never got
    damaged: int = 0  # lines


def recorded_runs(path: Path | str) -> list[RecordedRun]:
    """Each run that the station met, in that order. Raises InputError if there is none."""
    rebuilders: dict[str, _Rebuilder] = {}
    current: _Rebuilder | None = None
    damaged = 0
    for timed in read_recording(path):
        event = timed[1] if timed else None
        try:
            if isinstance(event, Connected):
                current = rebuilders.setdefault(event.node.run, _Rebuilder(event.node))
            elif isinstance(event, Telemetry):
                rebuilders[event.run].take_record(event.record)
            elif isinstance(event, Status) and current:
                current.take_status(event)
            else:
                damaged += not isinstance(event, Lost)
        except NONSENSE:
            damaged += 1
        if current:
            current.run.damaged += damaged
            damaged = 0
    if not rebuilders:
        raise InputError(f"{path}: holds nothing from a boat; give a file that a station recorded")
    return [rebuilder.finish() for rebuilder in rebuilders.values()]


class _Rebuilder:
    def __init__(self, node: NodeInfo) -> None:
        self.run = RecordedRun(node)
        self._before: Status | None = None
        self._shown: list[Record] = []  # changes of alerts, as the statuses showed them

    def take_record(self, record: Record) -> None:
        decode(record.kind, pack_ints(record.values))  # refuses one that lacks fields
        self.run.records.append(record)

    def take_status(self, status: Status) -> None:
        run, before = self.run, self._before
        rate_hz, stored = run.node.rate_hz, status.forecast.values[0]
        heard = before.sample if before else 0
        if status.sample - heard > _UNHEARD_S * rate_hz:
            run.unheard.append((heard / rate_hz, status.sample / rate_hz))
        moved = status.position and not (before and before.position == status.position)
        if status.has_speed and (moved or not status.has_fix):
            sample = status.position.sample if status.position and moved else status.sample
            speed = [stored, status.forecast["speed_mm_s"]]
            self.take_record(Record(m.SPEED, speed, sample=sample))
        if status.position and moved:
            self.take_record(status.position)
        for name in ("forecast", "health"):
            record = getattr(status, name)
            if not before or getattr(before, name).values[1:] != record.values[1:]:
                self.take_record(record)
        states, earlier = status.alerts, before.alerts if before else {}
        for index, name in enumerate(alerts.NAMES):
            if states[name] != earlier.get(name, "N"):
                change = [stored, index, ord(states[name])]
                self._shown.append(Record(m.ALERT, change, sample=status.sample))
        run.missing = status.missing
        self._before = status

    def finish(self) -> RecordedRun:
        """A change that a status showed stands in only where its own record never came."""
        run, states = self.run, dict[int, int]()
        merged, run.records = sorted(run.records + self._shown, key=lambda it: it.sample), []
        shown = set(map(id, self._shown))
        for record in merged:
            if record.kind == m.ALERT:
                if id(record) in shown and states.get(record["alert"]) == record["state"]:
                    continue
                states[record["alert"]] = record["state"]
            run.records.append(record)
        return run
