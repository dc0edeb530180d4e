"""The one reader of log files. Damage comes back as data, in its place among the records."""

import json
import struct
from binascii import crc32
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

from bowwatch.errors import InputError
from bowwatch_node.formats import records as r
from bowwatch_node.formats.schema import SCHEMA
from bowwatch_node.kernels import messages as m

_JSON_KINDS = {r.HEADER: "header", r.SCHEMA: "schema", r.NOTE: "note", r.REMOVED: "removed"}
_BYTE_KINDS = {r.CONFIG: "config", r.WAVE: "wave"}
_HEADER_TYPES: dict[str, type] = {
    **dict.fromkeys(("segment", "rate_hz", "first_sample", "sample", "laps"), int),
    **dict.fromkeys(("run", "boat", "software", "platform", "not_before"), str),
    **dict.fromkeys(("card", "previous"), str),
    **dict.fromkeys(("previous_segment", "previous_bytes"), int),
    "ice": list,
}
_SEQUENCES = 1 << 16
_RECORD_HEAD = struct.Struct("<2sBHH").unpack_from
_RESIDUE = 0x2144DF1C  # the CRC-32 of any bytes followed by their own
# An event's OPEN and IMPACT are met twice, in the journal and then in its waveform.
_unpack_ints = lru_cache(16)(r.unpack_ints)
# The values, with the sample, of the records that have grown since format 1
_FIRST_SIZES = {
    **{m.BOOT: 7, m.SPEED: 2, m.POSITION: 8, m.COMMAND: 5, m.FAULTS: 3, m.OPEN: 18, m.LIMIT: 5},
    **{m.IMPACT: 28, m.SECOND: 18, m.FORECAST: 10, m.ALERT: 3, m.HEALTH: 5, m.CHECKPOINT: 62},
}
# What an older record gives for a field that it lacks, where that is not 0
_DEFAULTS = dict.fromkeys(("square_n", "square_speed_mm_s", "band", "course_cdeg"), m.UNKNOWN)


def _layout(description: str) -> tuple[str, dict[str, int | slice], int]:
    name, *fields = description.split()
    places: dict[str, int | slice] = {"sample": 0}
    at = 1
    for entry in fields:
        label, _, repeat = entry.partition("*")
        places[label] = slice(at, at + int(repeat)) if repeat else at
        at += int(repeat or 1)
    return name, places, at


_LAYOUTS = {kind: _layout(description) for kind, description in SCHEMA.items()}


@dataclass(slots=True)
class Record:
    """`values` starts with the stored sample index; `sample` counts from the start of the run.

    `values` holds what was logged, so an older record's is shorter. Its fields have defaults.
    """

    kind: int
    values: list[int] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)  # of a JSON record
    payload: bytes = b""
    file: str = ""
    offset: int = 0
    sample: int = 0
    cell_count: int | None = field(default=None, compare=False)  # the boat's, if known

    @property
    def name(self) -> str:
        if self.kind in _LAYOUTS:
            return _LAYOUTS[self.kind][0]
        return (_JSON_KINDS | _BYTE_KINDS).get(self.kind, f"kind {self.kind}")

    def __getitem__(self, label: str) -> int:
        place = _LAYOUTS[self.kind][1][label]
        assert isinstance(place, int), f"{label} has one value for each cell; use cells()"
        return self.values[place] if place < len(self.values) else _DEFAULTS.get(label, 0)

    def cells(self, label: str) -> list[int]:
        """A field with a value for each cell, or for each panel."""
        places = _LAYOUTS[self.kind][1]
        place, more = places[label], places.get("more_" + label)
        assert isinstance(place, slice), f"{label} is a single value"
        values = self.values[place] or [0] * (place.stop - place.start)
        if isinstance(more, slice):
            return (values + self.values[more])[: self.cell_count]
        return values

    def label_of(self, index: int) -> str:
        for label, place in _LAYOUTS[self.kind][1].items():
            if place == index:
                return label
            if isinstance(place, slice) and place.start <= index < place.stop:
                return f"{label}[{index - place.start}]"
        return f"field {index}"


@dataclass(frozen=True, slots=True)
class Problem:
    """`damage` is lost or unreadable data, `mismatch` a contradiction, `note` neither."""

    severity: Literal["damage", "mismatch", "note"]
    file: str
    offset: int
    message: str

    def __str__(self) -> str:
        return f"{self.file}{f', byte {self.offset}' if self.offset else ''}: {self.message}"


def decode(kind: int, payload: bytes) -> Record:
    """One record from its payload. Raises ValueError. An unknown kind keeps its bytes."""
    record = Record(kind, payload=payload)
    if kind in _LAYOUTS:
        # Fields that a later release added at the end are passed over.
        size = _LAYOUTS[kind][2]
        record.values = _unpack_ints(bytes(payload))[:size]
        if len(record.values) < _FIRST_SIZES.get(kind, size):
            raise ValueError("too few fields")
        record.sample = record.values[0]
    elif kind in _JSON_KINDS:
        try:
            record.facts = json.loads(payload)
        except RecursionError:
            raise ValueError("nested too deeply") from None
        if not isinstance(record.facts, dict):
            raise ValueError("not a JSON object")
        if kind == r.HEADER and record.facts.get("format") in range(r.FORMAT_VERSION + 1):
            _check_header(record.facts)
    return record


def _check_header(header: dict[str, Any]) -> None:
    for key, value in header.items():
        if not isinstance(value, _HEADER_TYPES.get(key, object)):
            raise ValueError(f"the header's {key} is {value!r:.40}")
    if not all(isinstance(name, str) for name in header.get("ice", [])):
        raise ValueError("the header's ice presets are not names")
    if "not_before" in header:
        date.fromisoformat(header["not_before"])


def is_known(kind: int) -> bool:
    return kind in _LAYOUTS or kind in _JSON_KINDS or kind in _BYTE_KINDS


def read_file(path: Path | str, complete: bool = True) -> Iterator[Record | Problem]:
    """Each record of one file. In a `complete` file, a hole in the numbering is a mismatch."""
    path = Path(path)
    expected: int | None = 0
    with path.open("rb") as file:
        for offset, kind, sequence, payload in r.scan(file.read, 1 << 16):
            if kind == r.DAMAGE:
                expected = None
                yield Problem("damage", path.name, offset, f"{sequence} bytes are damaged or cut")
                continue
            if complete and expected is not None and sequence != expected:
                message = f"record {sequence} stands where {expected} should: removed or reordered"
                yield Problem("mismatch", path.name, offset, message)
            expected = (sequence + 1) % _SEQUENCES
            try:
                record = record_at(path, offset, kind, payload)
            except ValueError as error:
                yield Problem("damage", path.name, offset, f"a record is unreadable: {error}")
            else:
                yield record


def record_at(path: Path, offset: int, kind: int, payload: bytes) -> Record:
    """Like `decode`, for a record of a file. Raises InputError if the file's format is newer."""
    record = decode(kind, payload)
    record.file, record.offset = path.name, offset
    if kind == r.HEADER:
        _check_format(path, record.facts.get("format"))
    return record


def sound_payloads(data: bytes) -> list[tuple[int, int, int]]:
    """The kind, start and end of each payload in a whole file. Raises ValueError at any damage."""
    view = memoryview(data)
    found: list[tuple[int, int, int]] = []
    at = 0
    while at + r.OVERHEAD <= len(data):
        mark, kind, sequence, length = _RECORD_HEAD(data, at)
        end = at + r.OVERHEAD + length
        if (mark, sequence, crc32(view[at:end])) != (r.MARK, len(found) % _SEQUENCES, _RESIDUE):
            break
        if length > r.LONGEST_PAYLOAD:
            break
        found.append((kind, at + r.HEAD, at + r.HEAD + length))
        at = end
    if at != len(data):
        raise ValueError("damaged")
    return found


def _check_format(path: Path, version: object) -> None:
    if not isinstance(version, int) or version > r.FORMAT_VERSION:
        raise InputError(
            f"{path}: is in log format {version}, and this Bowwatch reads formats up to "
            f"{r.FORMAT_VERSION}; upgrade Bowwatch"
        )
