"""Makes room on the disk, giving up the least valuable data first.

1. files that a host has confirmed, oldest first
2. every-sample files, oldest first
3. the samples of impacts and shocks, smallest force first
4. the routine records of old segments, which leaves a summary of each
5. those summaries, oldest first

The disk counts as full once it must give up more than waveforms under a tenth of
yield. Waves alone make enough of those to fill any card.
"""

from bowwatch_node.compat import TYPE_CHECKING, Settings, const
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import UNCOUNTED
from bowwatch_node.log.writer import Writer

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

_ORDER = {names.RAW: 0, names.WAVEFORM: 1, names.SHOCK: 1, names.SEGMENT: 2, names.SUMMARY: 3}
_ROUTINE = (r.SCHEMA, m.SECOND, m.SPEED, m.POSITION, m.FORECAST, m.OPEN, m.CHECKPOINT)
_AT_ONCE = const(8)  # files announced in one commit
_LOOK_MS = const(60_000)
_POSITION_EVERY = const(60)  # fixes; a summary keeps enough to date its records
_UNFINISHED = const(0x3FFFFFFF)  # the rank of a waveform without a peak: perhaps the worst


class Retention:
    """`step` runs beside the writer. Removals go through `doomed`, to be logged first."""

    def __init__(
        self, writer: Writer, settings: Settings, is_active: "Callable[[str], bool]"
    ) -> None:
        self._writer = writer
        self._disk = writer.disk
        self._reserve: int = settings["storage"]["reserve_bytes"]
        self._slight_n: int = settings["limits"]["yield_n"] // r.SLIGHT_DIVISOR
        self._is_active = is_active
        self._job: Iterator[None] | None = None
        self._since_ms = _LOOK_MS
        self._seen_written = 0
        self._look_bytes = self._reserve >> 3  # that may be written before the next look
        self._confirmed: list[tuple[str, int]] = []
        self.doomed: list[tuple[str, str]] = []  # name and reason, for the recorder
        self.full = False  # data of value had to go, and room is still short
        self.free_bytes = UNCOUNTED

    def confirm(self, name: str, size: int) -> None:
        """Note that a host holds the first `size` bytes of a file. It counts if that is all."""
        self._confirmed.append((name, size))

    def step(self, elapsed_ms: int) -> None:
        """Do a small piece of whatever is due. Never raises OSError."""
        self._since_ms += elapsed_ms
        writer = self._writer
        try:
            if self._job:
                next(self._job)
            elif self._confirmed:
                name, size = self._confirmed.pop(0)
                if not self._is_active(name) and self._disk.size(name) == size:
                    self._disk.mark_synced(name)
                    self._since_ms = max(self._since_ms, _LOOK_MS - 1000)
            elif (
                self._since_ms >= (1000 if writer.failing else _LOOK_MS)
                or abs(self._disk.written - self._seen_written) >= self._look_bytes
            ):
                self._since_ms = 0
                self._seen_written = self._disk.written
                self._job = self._make_room()
        except (StopIteration, OSError, MemoryError):
            self._job = None

    def _make_room(self) -> "Iterator[None]":
        disk = self._disk
        while True:
            # Looking costs a walk of the whole file system on littlefs, so it is done sparingly.
            free = self.free_bytes = disk.free_bytes()
            self._look_bytes = max(self._reserve, free - self._reserve) >> 3
            if free == UNCOUNTED:
                self._since_ms = _LOOK_MS
                return
            if free >= self._reserve:
                if self.full and (free >= 2 * self._reserve or self._victims(True)):
                    self.full = False
                return
            victims = self._victims(True)
            synced = bool(victims)
            victims = victims or self._victims(False)
            slight = bool(victims) and self._is_slight(victims[0])
            self.full = not synced and (self.full or not slight)
            if not victims:
                return
            reason = "synced" if synced else "no room"
            chosen: list[str] = []
            for name in victims:
                alike = _ORDER[name[-4:]] == _ORDER[victims[0][-4:]]
                alike = alike and slight == self._is_slight(name)
                if free >= self._reserve * 5 // 4 or not (synced or alike):
                    break
                if not synced and name.endswith(names.SEGMENT):
                    reason = "summarised"
                    try:
                        yield from self._summarise(name)
                    except (OSError, MemoryError):
                        disk.remove(name[:-4] + names.SUMMARY)
                        if disk.free_bytes() >= self._reserve >> 1:
                            raise  # not for want of room, so removing more would not help
                        reason = "no room"
                    chosen.append(name)
                    break
                free += disk.size(name)
                chosen.append(name)
            for name in chosen:
                self.doomed.append((name, reason))
            while self.doomed or self._writer.removing():
                if self._writer.failing:  # too full even to announce it: remove now, log after
                    for name in chosen:
                        disk.remove(name)
                    return
                yield

    def _is_slight(self, name: str) -> bool:
        parts = names.parse(name)
        return name.endswith(names.RAW) or bool(parts and 0 <= parts[names.PEAK] < self._slight_n)

    def _victims(self, synced: bool) -> "list[str]":
        """The first few files to give up, without holding the whole listing."""
        best: list[tuple[int, int, str]] = []
        for name in self._disk.files(synced):
            parts = names.parse(name)
            if not parts:
                continue
            rank = (0, 0, name)
            if not synced:
                peak_n = parts[names.PEAK]
                rank = (_ORDER[parts[names.KIND]], peak_n if peak_n >= 0 else _UNFINISHED, name)
            if (len(best) < _AT_ONCE or rank < best[-1]) and not self._is_active(name):
                best.append(rank)
                best.sort()
                del best[_AT_ONCE:]
        return [rank[2] for rank in best]

    def _summarise(self, segment: str) -> "Iterator[None]":
        disk = self._disk
        summary = segment[:-4] + names.SUMMARY
        disk.remove(summary)  # from an attempt that the power cut short
        kept: list[bytes] = []
        size = held = fixes = 0
        slight = False  # the last record gave up a slight impact's waveform, and the impact is next
        with disk.open(segment) as file:
            for index, (_, kind, sequence, payload) in enumerate(r.scan(file.read)):
                fixes += kind == m.POSITION
                routine = kind in _ROUTINE or (slight and kind == m.IMPACT)
                slight = kind == r.REMOVED and r.SLIGHT.encode() in payload
                if not (routine or slight or kind == r.DAMAGE) or (
                    kind == m.POSITION and fixes % _POSITION_EVERY in (1, 2)
                ):
                    # In pieces, since a joined copy may find no room in a fragmented heap.
                    before, after = r.envelope(kind, sequence, payload)
                    kept.extend((before, payload, after))
                    held += len(payload) + 96  # with what three small objects cost
                if held >= 2048:
                    size = disk.append(summary, kept, size)
                    kept = []
                    held = 0
                if index & 31 == 31:
                    yield
        disk.append(summary, kept, size)
