"""Plays a GPS wire to the node's own reader, and says what is on it and what would go wrong."""

import re
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bowwatch.receiver import describe, talker_id
from bowwatch_node.formats.nmea import Fix, Parser, since_ms
from bowwatch_node.gps import NO_CHECKSUMS, Gps
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m

_PIECE = re.compile(rb"\$?[^$]+|\$")  # at most one sentence, or the part of one that has come
_SENTENCE = re.compile(rb"[$!\\][ -~]*|[\r\n]+")
_POSITION = re.compile(rb"\$..(?:RMC|GGA|GLL|VTG),")
_LONGEST_PIECE = 4096
_MOST_UNTIMED = 5000  # pieces of a capture that wait for its clock to move
_CLOCKS_APART_MS = 10_000
_STRAY_SHARE = _BAD_SHARE = 0.05
_FULL_SHARE = 0.9
_BITS_A_BYTE = 10

# Why no speed came, most telling first
_CAUSES = {
    "frozen": "the sentences only repeat earlier times and places, as from a frozen receiver",
    "void": "the receiver has no fix",
    "refused": "the sentences are damaged or have no checksum",
    "position": "positions come without a speed; have the receiver send RMC or VTG every second",
    "silent": "the receiver is silent, or sends its speed too seldom",
}


@dataclass
class Source:
    """One talker id. `used` counts its speeds that the forecast would have had."""

    talker: str
    kinds: Counter[str] = field(default_factory=Counter)
    speeds: int = 0
    used: int = 0
    repeats: int = 0  # sentences that were not fresh
    voids: int = 0
    speed_m_s: float | None = None
    state: str = "live"  # or, as it was last heard: frozen, no fix, no speed, silent
    heard_ms: int = 0
    fresh_ms: int = 0
    fresh: int = 0  # sentences
    trouble: str = ""  # with its last sentence that was not fresh

    def facts(self) -> dict[str, Any]:
        counts = ("speeds", "used", "repeats", "voids")
        return {
            "talker": self.talker,
            "state": self.state,
            "sentences": dict(self.kinds),
            "sog_m_s": self.speed_m_s,
        } | {name: getattr(self, name) for name in counts}


class Survey:
    """Call `play` or `listen` once. `on_fix` is given each fix as `describe` words it."""

    def __init__(self, settings: dict[str, Any], on_fix: Callable[[dict[str, Any]], None]) -> None:
        self._on_fix = on_fix
        self._timeout_ms = settings["alerts"]["speed_timeout_frames"] * 1000 // settings["rate_hz"]
        self._strict = bool(settings["gps"]["require_checksum"])
        self._gps = Gps(settings, self._on_post, lambda _: None)
        self.parser = Parser(self._fix, self._speed, self._strict, self._stale)
        self.sources: dict[int, Source] = {}
        self.conflict = False
        self._now_ms = self._speed_ms = self._fix_ms = 0
        self._posted: list[int] | None = None  # the last speed since the last fix
        self._last_utc_ms = m.UNKNOWN
        self._coarse_ms = 0  # the longest that the clock stood still under new positions
        self._stale_now = False
        self._heard: set[str] = set()  # causes, since the last speed
        self._outages: dict[str, list[int]] = {}  # by cause, how long `no_speed` stood each time
        self._bytes = self._stray = 0
        self._load = 0.0

    @property
    def no_speed_s(self) -> float:
        return sum(map(sum, self._outages.values())) / 1000

    def play(self, chunks: Iterable[bytes]) -> None:
        """A capture, whose only clock is the times in it."""
        for piece, elapsed_ms in _paced(_pieces(chunks), self._strict):
            self._take(piece)
            self._wait(elapsed_ms)
        self._finish()

    def listen(self, chunks: Iterable[bytes], baud: int) -> None:
        """A port, which yields nothing now and then so that time passes."""
        start = time.monotonic()

        def timed() -> Iterator[bytes]:
            for chunk in chunks:
                self._wait(round((time.monotonic() - start) * 1000) - self._now_ms)
                yield chunk

        for piece in _pieces(timed()):
            self._take(piece)
        self._finish()
        if self._now_ms >= self._timeout_ms:
            self._load = self._bytes * _BITS_A_BYTE / baud / (self._now_ms / 1000)

    def warnings(self) -> list[str]:
        parser, found = self.parser, []
        if parser.unchecked:
            if not parser.sentences or not all(it.has_checksums for it in parser.talkers):
                found.append(NO_CHECKSUMS)
        elif not parser.sentences:
            found.append("no RMC, GGA, GLL or VTG sentence was found; for a port, check --baud")
        if parser.sentences and not any(it.speeds for it in self.sources.values()):
            found.append(f"the node would have no speed, and raise no_speed: {self._cause()}")
        elif parser.sentences:
            for cause, lengths in self._outages.items():
                times = "once" if len(lengths) == 1 else f"{len(lengths)} times"
                found.append(
                    f"the node would raise no_speed {times}, for about "
                    f"{max(1, round(sum(lengths) / 1000))} s in all: {cause}"
                )
        if self._coarse_ms >= self._timeout_ms:
            found.append(
                f"the clock stands still for {self._coarse_ms / 1000:.0f} s or more. New "
                "positions show that the source is live, but at rest the node may raise no_speed"
            )
        if len(self.sources) > 1:
            found += [
                f"source {it.talker} is frozen, and is not used"
                for it in self.sources.values()
                if it.state == "frozen"
            ]
        if self.conflict:
            found.append(
                "sources disagree on the speed: the node would use the fastest that is live, and "
                "raise speed_conflict"
            )
        if parser.sentences and not any(talker.timed for talker in parser.talkers):
            found.append("VTG alone has no time, so a frozen receiver would not be noticed")
        if parser.bad > _BAD_SHARE * parser.sentences:
            found.append(
                f"{parser.bad} of {parser.bad + parser.sentences} sentences are damaged; check the "
                "wiring, and that only one device sends on the wire and one program reads it"
            )
        if self._stray > _STRAY_SHARE * self._bytes and parser.sentences:
            found.append(
                f"{self._stray} stray bytes lie between the sentences: noise, or a binary protocol "
                "that should be turned off"
            )
        if self._load > _FULL_SHARE:
            found.append(
                "the line is too slow for all that is sent on it, so speeds will come late; raise "
                "its baud rate or turn off other sentences"
            )
        return found

    def _wait(self, elapsed_ms: int) -> None:
        """In steps, as the node would, so that a fallback comes at its own time."""
        for step_ms in _steps(elapsed_ms, self._timeout_ms):
            self._now_ms += step_ms
            self._gps.poll(None, step_ms)

    def _take(self, piece: bytes) -> None:
        parser = self.parser
        self._bytes += len(piece)
        self._stray += len(_SENTENCE.sub(b"", piece))
        used, refused = parser.sentences, parser.bad + parser.unchecked
        self._stale_now = False
        parser.feed(piece)
        if parser.sentences > used:
            self._count(piece[3:6].decode())
        elif parser.bad + parser.unchecked > refused:
            self._heard.add("refused")
        self._gps.poll(piece, 0)

    def _source(self) -> Source:
        name = self.parser.talker.name
        if name not in self.sources:
            self.sources[name] = Source(talker_id(name))
        return self.sources[name]

    def _count(self, kind: str) -> None:
        talker, source = self.parser.talker, self._source()
        source.kinds[kind] += 1
        source.heard_ms = self._now_ms
        if talker.timed and not talker.has_fix:
            source.voids += 1
            source.trouble = "no fix"
            self._heard.add("void")
        elif self._stale_now or talker.repeats:
            source.repeats += 1
            source.trouble = "frozen"
            self._heard.add("frozen")
        else:
            source.fresh += 1
            source.fresh_ms = self._now_ms
            if kind != "VTG" and talker.owes_speed:
                self._heard.add("position")

    def _speed(self, speed_mm_s: int) -> None:
        source = self._source()
        source.speeds += 1
        source.speed_m_s = speed_mm_s / 1000

    def _stale(self, speed_mm_s: int) -> None:
        self._stale_now = True

    def _fix(self, fix: Fix) -> None:
        row, posted = describe(fix), self._posted
        if posted and posted[f.SPEED_SOURCE] != fix.talker:
            row["sog_m_s"] = max(row["sog_m_s"] or 0, posted[f.SPEED_SPEED_MM_S] / 1000)
        if fix.utc_ms == self._last_utc_ms:
            self._coarse_ms = max(self._coarse_ms, self._now_ms - self._fix_ms)
        else:
            self._last_utc_ms, self._fix_ms = fix.utc_ms, self._now_ms
        self._posted = None
        self._on_fix(row)

    def _on_post(self, kind: int, values: list[int]) -> None:
        if kind == m.SPEED:
            self._posted = values
            self.sources[values[f.SPEED_SOURCE]].used += 1
            self.conflict |= bool(values[f.SPEED_CONFLICT])
            self._note_outage()
            self._heard.clear()
            self._speed_ms = self._now_ms

    def _cause(self) -> str:
        return next(text for cause, text in _CAUSES.items() if cause in self._heard | {"silent"})

    def _note_outage(self) -> None:
        if (late_ms := self._now_ms - self._speed_ms - self._timeout_ms) >= 0:
            self._outages.setdefault(self._cause(), []).append(late_ms)

    def _finish(self) -> None:
        self.parser.flush()
        self._note_outage()
        for source in self.sources.values():
            if self._now_ms - source.heard_ms > self._timeout_ms:
                source.state = "silent"
            elif not source.fresh or self._now_ms - source.fresh_ms > self._timeout_ms:
                source.state = source.trouble
            elif not source.speeds:
                source.state = "no speed"


def _steps(elapsed_ms: int, timeout_ms: int, step_ms: int = 100) -> list[int]:
    """Nothing more happens once every source has timed out, so the rest is one step."""
    count = min(elapsed_ms, timeout_ms) // step_ms
    return [step_ms] * count + [elapsed_ms - count * step_ms]


def _pieces(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut so that no piece holds more than one sentence, or only part of one."""
    rest = b""
    for chunk in chunks:
        data = rest + chunk
        whole = max(data.rfind(b"\n") + 1, data.rfind(b"\r") + 1, data.rfind(b"$"))
        if len(data) - whole > _LONGEST_PIECE:
            whole = len(data)
        yield from _PIECE.findall(data[:whole])
        rest = data[whole:]
    if rest:
        yield rest


def _paced(pieces: Iterable[bytes], strict: bool) -> Iterator[tuple[bytes, int]]:
    """Each piece with the time until the next: a step of the clock is shared among its pieces."""
    parser = Parser(lambda _: None, require_checksum=strict)
    waiting: list[bytes] = []
    last: Fix | None = None
    for piece in pieces:
        parser.feed(piece)
        fix = parser.fix
        if fix and not (last and fix.utc_ms == last.utc_ms):
            step_ms = since_ms(fix.utc_ms, last.utc_ms) if last else -1
            same_clock = last and (fix.talker == last.talker or step_ms <= _CLOCKS_APART_MS)
            yield from _spread(waiting, step_ms if same_clock and step_ms > 0 else None)
            waiting, last = [], fix
        elif len(waiting) >= _MOST_UNTIMED:
            yield from _spread(waiting, None)
            waiting, last = [], None
        waiting.append(piece)
    yield from _spread(waiting, None)


def _spread(pieces: list[bytes], total_ms: int | None) -> Iterator[tuple[bytes, int]]:
    """Where no clock runs, the commonest sentence is taken to come once a second."""
    if total_ms is None:
        kinds = Counter(found[0] for piece in pieces if (found := _POSITION.match(piece)))
        total_ms = 1000 * max(kinds.values(), default=0)
    for at, piece in enumerate(pieces):
        yield piece, total_ms * (at + 1) // len(pieces) - total_ms * at // len(pieces)
