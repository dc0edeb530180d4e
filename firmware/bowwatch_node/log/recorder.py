"""Turns the kernels' messages into journal segments and waveform files. Touches no disk."""

import json
from binascii import crc32

from bowwatch_node import NOT_BEFORE, VERSION
from bowwatch_node.compat import TYPE_CHECKING, Settings, const
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.formats.schema import SCHEMA
from bowwatch_node.kernels import KERNEL_VERSION
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.tap import History, Tap
from bowwatch_node.log.way import Way
from bowwatch_node.log.writer import Writer

if TYPE_CHECKING:
    from collections.abc import Iterable

_URGENT = (m.BOOT, m.ALERT, m.COMMAND, m.SHOCK, m.ZEROED)
_ROUTINE = (m.SECOND, m.SPEED, m.POSITION, m.FORECAST, m.OPEN, m.GAP, m.CHECKPOINT)
_WRITE_FAILED = "write failed"
_RAW_FILE_SECONDS = const(60)
_HOUR_S = const(3600)
_CONFIG_PIECE = const(512)  # small enough to read back in a fragmented heap
_NOTICE_BYTES = const(24)  # for a LOST record
_TURN_BYTES = const(2048)  # for END, HEADER and CHECKPOINT, at a change of segment


class Recorder:
    """When memory runs short, samples are dropped first, then routine records, and alerts last."""

    def __init__(
        self,
        settings: Settings,
        writer: Writer,
        history: History,
        boot: int,
        run: str,
        platform: str,
        facts: "Settings | None" = None,
    ) -> None:
        """`facts` go in each segment's HEADER: the card, the run before, and the like."""
        self._facts = facts or {}
        self._settings = settings
        self._writer = writer
        self._history = history
        self._platform = platform
        self._segment_bytes: int = settings["storage"]["segment_bytes"]
        self.boot = boot
        self.run = run
        self.segment = ""
        self._segments = -1
        self._sequence = 0
        self._size = 0
        self._sample = self._first_sample = history.detector.sample()
        self._laps = 0
        self._way = Way(settings)
        self._speed_sample = m.UNKNOWN
        self._last_event = self._last_shock = 0
        self._lost = 0
        self._events: dict[int, Tap] = {}  # open ones, by number; one a panel at most
        self._slight_n: int = settings["limits"]["yield_n"] // r.SLIGHT_DIVISOR
        self._slight_an_hour: int = settings["storage"].get("slight_waveforms", 0)
        self._credit = _HOUR_S * self._slight_an_hour  # a slight event's waveform costs _HOUR_S
        self._raw: Tap | None = None
        self._raw_files = 0
        self._raw_seconds = 0
        self.needs_checkpoint = False  # records were lost, and a replay needs a fresh start
        # Made once, while the heap still has large free blocks
        self._schema = json.dumps({str(kind): SCHEMA[kind] for kind in SCHEMA}).encode()
        self.config = json.dumps(settings, separators=(",", ":")).encode()
        self._start_segment()
        if settings["storage"]["every_sample"]:
            self._start_raw(self._sample, history.detector.frame())

    def is_active(self, name: str) -> bool:
        """Whether a file may still grow or be renamed."""
        if self.run not in name:
            return False
        files = [self.segment] + [tap.name for tap in self._taps()]
        return name[6:] in [file[6:] for file in files] or self._writer.holds(name)

    def has_room(self) -> bool:
        """Whether routine records are being kept."""
        return self._writer.journal.used() < self._writer.journal.size >> 1

    def record(self, kind: int, values: "list[int]") -> None:
        """Log one message; `values` starts with its sample index."""
        sample = values[0]
        if sample < self._sample:
            self._laps += 1
        self._sample = sample
        payload = r.pack_ints(values)
        urgent = kind in _URGENT
        routine = kind in _ROUTINE
        if kind == m.SPEED:
            # The log must never say "at rest" of a boat that has left, nor the reverse for long.
            urgent = self._way.hear(values[1 + f.SPEED_SPEED_MM_S])
            urgent = urgent or self._speed_sample == m.UNKNOWN
            self._speed_sample = sample
        elif kind == m.SHOCK:
            self._last_shock = values[1 + f.SHOCK_NUMBER]
        elif kind == m.OPEN:
            self._open(values, payload)
        elif kind == m.IMPACT:
            urgent = self._close(values, payload)
        elif kind == m.CHECKPOINT:
            self.needs_checkpoint = False
            room = self._writer.journal.size - self._writer.journal.used()
            if self._size >= self._segment_bytes and room >= _TURN_BYTES:
                self._add(r.END, r.pack_ints((sample, r.CONTINUES)))
                self._start_segment()
                routine = False
        elif kind == m.SECOND and self._credit < _HOUR_S * self._slight_an_hour:
            self._credit += self._slight_an_hour
        if self._raw and kind in (m.GAP, m.SECOND):
            self._turn_raw(self._raw, kind, values)
        self._add(kind, payload, routine)
        if self._writer.disk.memo:
            self._writer.disk.memo.hear(kind, values)
        if urgent:
            self._writer.urge()

    def copy_samples(self, frame: int) -> None:
        """Copy frames up to `frame`. Every earlier message must have been recorded."""
        # Apart, since MicroPython takes a large frame from the heap at every call
        if self._writer.failed or self._events or self._raw:
            self._copy(frame)

    def _copy(self, frame: int) -> None:
        while self._writer.failed:
            name = self._writer.failed.pop(0)
            self.removed(name, _WRITE_FAILED)
            for tap in self._taps():
                if tap.name == name:
                    tap.lost = _WRITE_FAILED
        for tap in self._taps():
            tap.copy(m.since(frame, tap.frame), True)

    def write_shock(
        self, number: int, force_n: int, records: "Iterable[tuple[int, bytes | memoryview]] | None"
    ) -> None:
        """Store a shock's samples, as kinds and payloads; None if they were overwritten first."""
        name = names.with_peak(names.name(self.boot, self.run, number, names.SHOCK), force_n)
        if records is None:
            self.removed(name, "overrun")
        else:
            tap = self._tap(name, 0, 0)
            for kind, payload in records:
                tap.add(kind, payload)
            if tap.lost:
                self.removed(name, tap.lost)
        self._writer.urge()

    def lose(self, records: int) -> None:
        """Count messages that never reached the recorder."""
        self._lost += records
        self.needs_checkpoint = True
        while self._events:
            self.removed(self._events.popitem()[1].name, "overrun")
        if self._raw:
            self._end_raw(self._raw, "overrun")
            self._start_raw(self._history.detector.sample(), self._history.detector.frame())

    def note(self, facts: Settings) -> None:
        """Log something that no decision depends on, such as the cause of a reset."""
        self._add(r.NOTE, json.dumps(facts).encode()[: r.LONGEST_PAYLOAD])

    def removed(self, name: str, reason: str) -> None:
        self._add(r.REMOVED, json.dumps({"file": name, "reason": reason}).encode())

    def end(self, sample: int) -> None:
        if self._raw:
            self._raw.copy(m.since(sample, self._raw.sample))
            self._end_raw(self._raw, "")
        self._add(r.END, r.pack_ints((sample, r.SHUTDOWN)))

    def _add(self, kind: int, payload: bytes, routine: bool = False) -> None:
        journal = self._writer.journal
        keep = (journal.size >> 2 if routine else 0) + (_NOTICE_BYTES if self._lost else 0)
        if journal.used() + r.OVERHEAD + len(payload) + keep > journal.size:
            self._lost += 1
            self.needs_checkpoint = True
            return
        if self._lost:
            self._put(r.LOST, r.pack_ints((self._sample, self._lost)))
            self._lost = 0
        self._put(kind, payload)

    def _put(self, kind: int, payload: "bytes | memoryview") -> None:
        self._writer.journal.add(self.segment, kind, self._sequence, payload, 0, self._size)
        self._sequence += 1
        self._size += r.OVERHEAD + len(payload)

    def _header(self) -> Settings:
        return {"format": r.FORMAT_VERSION, "kernel": KERNEL_VERSION, "run": self.run}

    def describe(self) -> Settings:
        """What a segment's HEADER would hold now."""
        header = self._header()
        header["segment"] = self._segments
        header["rate_hz"] = self._settings["rate_hz"]
        header["first_sample"] = self._first_sample
        header["sample"] = self._sample
        header["laps"] = self._laps
        header["boat"] = self._settings["name"]
        header["ice"] = [ice["name"] for ice in self._settings["ice"]]
        header["software"] = VERSION
        header["platform"] = self._platform
        header["not_before"] = NOT_BEFORE
        header["config_crc"] = crc32(self.config)
        return header

    def _start_segment(self) -> None:
        self._segments += 1
        self.segment = names.name(self.boot, self.run, self._segments, names.SEGMENT)
        self._sequence = self._size = 0
        header = self.describe()
        header.update(self._facts)
        # So that recovery need read no earlier segment
        header["under_way"] = int(self._way.under_way)
        header["fixes_against"] = self._way.against
        header["speed_sample"] = self._speed_sample
        header["events"] = self._last_event
        header["open"] = list(self._events)
        header["shocks"] = self._last_shock
        self._put(r.HEADER, json.dumps(header, separators=(",", ":")).encode())
        # The schema and the config would nearly fill a Pico's spool, so they pass it by.
        pieces: list[bytes | memoryview] = []
        for at in range(-_CONFIG_PIECE, len(self.config), _CONFIG_PIECE):
            payload = self._schema if at < 0 else memoryview(self.config)[at : at + _CONFIG_PIECE]
            before, after = r.envelope(r.SCHEMA if at < 0 else r.CONFIG, self._sequence, payload)
            pieces += (before, payload, after)
            self._sequence += 1
        self._writer.journal.insert(self.segment, self._size, pieces)
        self._size += sum(map(len, pieces))

    def _taps(self) -> "list[Tap]":
        return list(self._events.values()) + ([self._raw] if self._raw else [])

    def _tap(self, name: str, sample: int, frame: int) -> Tap:
        spool = self._writer.raw if name.endswith(names.RAW) else self._writer.samples
        tap = Tap(name, spool, self._history, sample & m.SAMPLE_MASK, frame & m.SAMPLE_MASK)
        tap.add(r.HEADER, json.dumps(self._header()).encode())
        return tap

    def _open(self, values: "list[int]", payload: bytes) -> None:
        event = self._last_event = values[1 + f.OPEN_EVENT]
        before = values[1 + f.OPEN_PRE_FRAMES]
        name = names.name(self.boot, self.run, event, names.WAVEFORM)
        tap = self._tap(name, values[0] - before, values[1 + f.OPEN_FRAME] - before)
        tap.add(m.OPEN, payload)
        self._events[event] = tap

    def _close(self, values: "list[int]", payload: bytes) -> bool:
        """Returns whether the impact is worth a commit of its own."""
        event = values[1 + f.IMPACT_EVENT]
        peak_n = values[1 + f.IMPACT_PEAK_N]
        tap = self._events.pop(event, None)
        if tap is None:
            self.removed(names.name(self.boot, self.run, event, names.WAVEFORM), "overrun")
            return True
        # Waves open a thousand slight events an hour, so the samples of those are rationed.
        if self._slight_an_hour and peak_n < self._slight_n and not values[1 + f.IMPACT_LEVEL]:
            if self._credit < _HOUR_S:
                if tap.size:
                    self._writer.samples.rename(tap.name, "")
                self.removed(tap.name, r.SLIGHT)
                return False
            self._credit -= _HOUR_S
        tap.copy(m.since(values[0], tap.sample))
        tap.add(m.IMPACT, payload)
        if tap.lost != _WRITE_FAILED:
            if tap.size:
                self._writer.samples.rename(tap.name, names.with_peak(tap.name, peak_n))
            if tap.lost:
                self.removed(tap.name, tap.lost)
        return True

    def _start_raw(self, sample: int, frame: int) -> None:
        self._raw = self._tap(
            names.name(self.boot, self.run, self._raw_files, names.RAW), sample, frame
        )
        self._raw_files += 1
        self._raw_seconds = 0

    def _turn_raw(self, tap: Tap, kind: int, values: "list[int]") -> None:
        tap.copy(m.since(values[0], tap.sample))
        if kind == m.GAP:
            tap.sample = (values[0] + values[1 + f.GAP_FRAMES]) & m.SAMPLE_MASK
            return
        self._raw_seconds += 1
        if tap.lost or self._raw_seconds >= _RAW_FILE_SECONDS:
            self._end_raw(tap, "")
            self._start_raw(tap.sample, tap.frame)

    def _end_raw(self, tap: Tap, reason: str) -> None:
        tap.add(r.END, r.pack_ints((tap.sample, r.CONTINUES)))
        if tap.lost or reason:
            self.removed(tap.name, tap.lost or reason)
        self._raw = None
