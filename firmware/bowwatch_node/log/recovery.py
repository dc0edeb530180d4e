"""Reads back, at power-up, what must outlive a reboot, and asks whether a hit may be missing.

Only the end of the last run is questioned. Its BOOT answers for all before it, so
damage that the crew has acknowledged raises nothing again.
"""

import json

from bowwatch_node.compat import TYPE_CHECKING, Settings
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m
from bowwatch_node.log import carry, doubts
from bowwatch_node.log.disk import Disk
from bowwatch_node.log.disk import next_boot as next_boot  # offered here since the first release
from bowwatch_node.log.way import Way

if TYPE_CHECKING:
    from collections.abc import Callable

_JOURNAL = (names.SEGMENT, names.SUMMARY)
_UNSOUND = (ValueError, LookupError, TypeError, AttributeError)  # a record that no node wrote
_HEARD = (r.HEADER, r.REMOVED, r.LOST, r.END, m.SPEED, m.FAULTS, m.IMPACT, m.SHOCK)


def carried_over(disk: Disk, settings: Settings) -> "list[int]":
    """The values for BOOT."""
    return Recovery(disk, settings).carried


class Recovery:
    """`boot` is 0 if the disk cannot be read, and `chain` names the last run for HEADER."""

    def __init__(self, disk: Disk, settings: Settings) -> None:
        self._disk = disk
        self._settings = settings
        self.boot = 0
        self.chain: Settings = {}
        self._doubt = 0
        memo = _Reading(settings)
        if disk.memo:
            try:
                disk.memo.read(memo.read)
            except OSError:
                memo.doubt |= doubts.DAMAGED
        remembered = names.parse(str(memo.header.get("name")) + "-0" + names.SEGMENT)
        try:
            self.carried, held = self._read_card(remembered[names.RUN] if remembered else "")
        except OSError:
            self.carried, held = carry.Carry().for_settings(settings), False
            self.boot = 0
            self.chain = {}
            self._doubt = doubts.UNREADABLE

        if remembered:
            if not held:
                self._doubt |= doubts.OTHER_CARD if self.boot else 0
                self.boot = self.boot and max(self.boot, remembered[names.BOOT] + 1)
                card = self.chain if self.boot else memo.header
                self.chain = {"card": card.get("card", ""), "previous": memo.header["name"]}
            self._doubt |= doubts.UNWRITTEN if memo.log_faults else 0
            on_card, in_memo = self.carried, memo.for_settings(settings)
            if not held or memo.log_faults:
                self.carried = in_memo
            for place in (f.BOOT_LATCHED, f.BOOT_UNACKNOWLEDGED):
                self.carried[place] = on_card[place] | in_memo[place]
        self.carried[f.BOOT_DOUBT] = self._doubt | memo.doubt

    def _read_card(self, run: str) -> "tuple[list[int], bool]":
        """The row for BOOT, and whether `run` is the card's last."""
        disk = self._disk
        disk.prepare()
        newest = segment = ""
        for synced in (False, True):
            for name in disk.files(synced):
                newest = max(newest, name)
                if name[-4:] in _JOURNAL and _rank(name) > _rank(segment):
                    segment = name
        parts = names.parse(newest)
        if not parts:
            self.boot = 1
            self.chain = {"previous": ""}
            return carry.Carry().for_settings(self._settings), False

        last = _Reading(self._settings)
        self.chain = {"previous": names.run_of(newest), "previous_segment": 0, "previous_bytes": 0}
        if segment:
            self._read(last, segment, needed=True)
        if names.run_of(segment) == names.run_of(newest):
            self.chain["previous_segment"] = (names.parse(segment) or parts)[names.NUMBER]
            self.chain["previous_bytes"] = disk.size(segment)
        state = last if last.is_whole else self._read_back(segment)
        self.chain["card"] = state.header.get("card", "")
        row = state.for_settings(self._settings)
        self._doubt = last.doubt_at_end() | self._compare_files(state, row)
        if state.row[f.BOOT_UNACKNOWLEDGED] & (a.MISSED_HIT | a.SENSOR_FAULT):
            self._doubt |= doubts.UNANSWERED
        self.boot = parts[names.BOOT] + 1
        # The power may have failed between a run's first commit and its memo.
        return row, run in newest or run in str(last.header.get("previous"))

    def _read(self, reading: "_Reading", segment: str, needed: bool = False) -> None:
        """An older segment that cannot be read is passed over, or it would warn at every boot."""
        header = reading.header
        try:
            with self._disk.open(segment) as file:
                reading.read(file.read)
        except OSError:
            if needed:
                raise
        if reading.header is not header:
            reading.run = names.run_of(segment)

    def _read_back(self, segment: str) -> "_Reading":
        """Read from as far back as it takes to know every latched alert."""
        segments = []
        while segment:
            segments.append(segment)
            trial = _Reading(self._settings)
            self._read(trial, segment)
            later, segment = segment[:-4], ""
            if trial.is_whole:
                break
            for synced in (False, True):
                for name in self._disk.files(synced):
                    if name[-4:] in _JOURNAL and name < later and _rank(name) > _rank(segment):
                        segment = name
        reading = _Reading(self._settings)
        while segments:
            self._read(reading, segments.pop())
        return reading

    def _compare_files(self, last: "_Reading", row: "list[int]") -> int:
        """A waveform that the journal lacks still tells its peak, which may latch a hull alert."""
        run = last.run
        doubt = 0
        for synced in (False, True):
            for name in self._disk.files(synced):
                parts = names.parse(name) if name > run else None
                if not parts or parts[names.KIND] not in (names.WAVEFORM, names.SHOCK):
                    continue
                if names.run_of(name) == run and last.explains(parts):
                    continue
                doubt = doubts.AT_ODDS
                if parts[names.KIND] == names.WAVEFORM:
                    for panel in layout.panels(self._settings):
                        limits = panel.get("limits", self._settings["limits"])
                        struck = a.HULL_YIELD * (parts[names.PEAK] >= limits["yield_n"])
                        struck |= a.HULL_ULTIMATE * (parts[names.PEAK] >= limits["ultimate_n"])
                        row[f.BOOT_LATCHED] |= struck
                        row[f.BOOT_UNACKNOWLEDGED] |= struck
        return doubts.AT_ODDS if last.lacks_files() else doubt


def _rank(name: str) -> "tuple[str, bool]":
    """By age; a segment tells more than its summary."""
    return name[:-4], name.endswith(names.SEGMENT)


def _key(kind: str, number: int) -> int:
    return number << 1 | (kind == names.SHOCK)


class _Reading(carry.Carry):
    """Of a segment, of several in order, or of the memo, which is written as a segment is."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._way = Way(settings)
        self._timeout: int = settings["alerts"]["speed_timeout_frames"]
        self._warns = bool(settings["alerts"].get("missed_hit"))
        self._hidden = self._hidden_unanswered = 0  # marks from before a run that knew of none
        self._peaks: dict[int, int] = {}  # of the hits in the journal, by _key
        self._removed: set[int] = set()
        self._speed_sample = self._sample = 0
        self._end: int | None = None
        self.is_whole = False  # it held a BOOT or a CHECKPOINT that knew of all before it
        self.run = ""  # the name of the last that had a sound HEADER
        self.log_faults = 0
        self.doubt = 0

    def read(self, read: "Callable[[int], bytes]") -> None:
        expected = 0
        self.is_whole = False
        for _, kind, sequence, payload in r.scan(read):
            if kind == r.DAMAGE or sequence != expected:
                self.doubt = doubts.DAMAGED
            expected = (sequence + 1) & 0xFFFF
            if kind in _HEARD or kind in carry.KINDS:
                try:
                    self._hear(kind, payload)
                except _UNSOUND:
                    self.doubt = doubts.DAMAGED
        if not (self.header and self.is_whole):
            self.doubt = doubts.DAMAGED
        if _was_unread(self.header):
            self.is_whole = False
        self.row[f.BOOT_LATCHED] |= self._hidden
        self.row[f.BOOT_UNACKNOWLEDGED] |= self._hidden_unanswered

    def doubt_at_end(self) -> int:
        doubt = self.doubt if self.header and self._end != r.CONTINUES else doubts.DAMAGED
        if self._way.under_way:
            return doubt | doubts.UNDER_WAY
        stale = (self._sample - self._speed_sample) & m.SAMPLE_MASK >= self._timeout
        stale = stale or self._speed_sample == m.UNKNOWN
        return doubt | (doubts.NO_SPEED if stale and self._end != r.SHUTDOWN else 0)

    def explains(self, parts: "tuple[int, str, int, str, int]") -> bool:
        """Whether a file of samples from the same run is what the journal leads one to expect."""
        number, kind = parts[names.NUMBER], parts[names.KIND]
        key = _key(kind, number)
        peak_n = self._peaks.pop(key, None)
        if key in self._removed:
            return True
        if peak_n is not None:
            return parts[names.PEAK] == max(0, peak_n)
        header = self.header
        if header.get("format") == 1 and header.get("segment"):
            return parts[names.PEAK] >= 0  # it does not say how many events came before it
        earlier = number <= header.get("shocks" if kind == names.SHOCK else "events", 0)
        return earlier and (kind == names.SHOCK or number not in header.get("open", ()))

    def lacks_files(self) -> bool:
        """Once `explains` has seen them all."""
        return any(key not in self._removed for key in self._peaks)

    def _hear(self, kind: int, payload: bytes) -> None:
        if kind == r.HEADER:
            self._start(json.loads(payload.decode()))
            return
        if kind == r.REMOVED:
            parts = names.parse(json.loads(payload.decode())["file"])
            ours = parts and parts[names.RUN] == self.header.get("run")
            if parts and ours and parts[names.KIND] in (names.WAVEFORM, names.SHOCK):
                self._removed.add(_key(parts[names.KIND], parts[names.NUMBER]))
            return
        values = r.unpack_ints(payload)
        self._sample = values.pop(0)
        if kind == m.SPEED:
            self._way.hear(values[f.SPEED_SPEED_MM_S])
            self._speed_sample = self._sample
        elif kind == m.IMPACT:
            self._peaks[_key(names.WAVEFORM, values[f.IMPACT_EVENT])] = values[f.IMPACT_PEAK_N]
        elif kind == m.SHOCK:
            self._peaks[_key(names.SHOCK, values[f.SHOCK_NUMBER])] = values[f.SHOCK_FORCE_N]
        elif kind == m.FAULTS:
            self.log_faults = values[f.FAULTS_LOG]
        elif kind == r.LOST:
            self.doubt = doubts.DAMAGED
        elif kind == r.END:
            self._end = values[f.END_REASON]
        else:
            self.learn(kind, values)
            if kind in (m.BOOT, m.CHECKPOINT):
                self.is_whole = True
            # The power may fail before the ALERT that follows is written.
            if kind == m.BOOT and self._warns and self.row[f.BOOT_DOUBT]:
                self.row[f.BOOT_UNACKNOWLEDGED] |= a.MISSED_HIT

    def _start(self, header: Settings) -> None:
        for key in ("ice", "panels", "calibration", "open"):
            if not isinstance(header.get(key, []), list):
                raise TypeError
        if _was_unread(header) and header["run"] != self.header.get("run"):
            self._hidden |= self.row[f.BOOT_LATCHED]
            self._hidden_unanswered |= self.row[f.BOOT_UNACKNOWLEDGED] & a.LATCHED
        self._sample = int(header.get("sample", 0))
        self._speed_sample = int(header.get("speed_sample", self._sample))
        self._way.under_way = bool(header.get("under_way"))
        self._way.against = int(header.get("fixes_against", 0))
        for key in ("events", "shocks"):
            header[key] = int(header.get(key, 0))
        header["card"] = str(header.get("card") or self.header.get("card", ""))
        self.header = header
        self._peaks = {}
        self._removed = set()


def _was_unread(header: Settings) -> bool:
    """Whether a run began with neither card nor memo to read, and so knew of no hull mark."""
    return header.get("format", 1) != 1 and "previous" not in header
