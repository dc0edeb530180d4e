"""Chooses a speed from the sources on the GPS wire, and posts it and the position to the kernels.

Of the sources that are live, the fastest is used, because the forecast must err toward warning.
"""

from bowwatch_node.compat import TYPE_CHECKING, Settings, const
from bowwatch_node.formats.nmea import DAY_MS, Fix, Parser
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    from collections.abc import Callable

NO_CHECKSUMS = (
    "the receiver sends sentences without checksums, which are ignored; "
    "to accept them set require_checksum = false under [gps] in the config"
)
_FIX_INTERVAL_MS = const(1000)
_IDLE_MS = const(200)  # of silence, after which a burst of sentences is over
_TICK_MS = const(100)  # between looks at the sources' ages, while the wire is silent
_OUTLIVE_MS = const(700)  # by which a source must have spoken after one that died, to step in
_LONGEST_MS = const(60_000)

_KEEP_MM_S = const(150)  # by which another source must be faster, to replace the one in use
_APART_MM_S = const(500)  # and an eighth of the speed, beyond which two speeds disagree
_CONFLICT_AFTER_MS = const(3000)
_CONFLICT_HOLD_MS = const(5000)

# Two receivers that share a talker id show as a speed that jumps more than once a second. Each
# jump adds to a level that drains with time. The two jumps of one wild fix stay under the mark.
_JUMP_MS = const(900)
_SHARED_MS = const(1800)
_MOST_JUMPS_MS = const(3000)


def _disagree(one_mm_s: int, other_mm_s: int) -> bool:
    return abs(one_mm_s - other_mm_s) > _APART_MM_S + (min(one_mm_s, other_mm_s) >> 3)


class _Source:
    """A talker that has lately given a fresh speed."""

    def __init__(self, name: int, speed_mm_s: int) -> None:
        self.name = name
        self.speed_mm_s = self.last_mm_s = speed_mm_s  # the one that stands, and the last heard
        self.age_ms = self.jumps_ms = 0
        self.proven = False  # by a second fresh speed: a frozen source has only a first
        self.posted = False


class Gps:
    def __init__(
        self,
        settings: Settings,
        post: "Callable[[int, list[int]], object]",
        note: "Callable[[Settings], None]",
    ) -> None:
        self._post = post
        self._note = note
        self._told = False
        # A source is given up a little before `no_speed` is due, so that another can step in.
        timeout_ms = settings["alerts"]["speed_timeout_frames"] * 1000 // settings["rate_hz"]
        self._live_ms: int = timeout_ms * 5 // 6
        self._idle_ms = self._untold_ms = 0
        self._live: list[_Source] = []
        self._chosen: _Source | None = None
        self._dissenter = 0  # the talker that disagrees; negative for its stale or second voice
        self._dissent_ms = self._calm_ms = self._conflict_ms = 0
        self._posted_fix = Fix(m.UNKNOWN)
        self._stamp_ms = self._unposted_ms = 0  # since that fix's time first came, and since it
        self.course_cdeg = m.UNKNOWN  # over the ground, from true north
        self.parser = Parser(
            self._on_fix, self._on_speed, bool(settings["gps"]["require_checksum"]), self._on_stale
        )

    def poll(self, data: "bytes | None", elapsed_ms: int) -> None:
        """Take whatever has come from the receiver since the last call, `elapsed_ms` ago."""
        self._untold_ms += elapsed_ms
        if data or self._untold_ms >= _TICK_MS:
            self._age(self._untold_ms)
            self._untold_ms = 0
        if data:
            self._idle_ms = _IDLE_MS
            self.feed(data)
        elif self._idle_ms > 0:
            self._idle_ms -= elapsed_ms
            if self._idle_ms <= 0:
                self._end_burst()

    def feed(self, data: bytes) -> None:
        self.parser.feed(data)
        if self.parser.unchecked >= 5 and not self._told:
            self._told = True
            self._note({"gps": NO_CHECKSUMS})

    def idle(self) -> None:
        """For a caller of `feed`, which has no clock: a second's burst of sentences is over."""
        self._end_burst()
        self._age(_FIX_INTERVAL_MS)

    def _end_burst(self) -> None:
        """The epoch goes out without waiting for the next, unless it is the first of two clocks."""
        parser = self.parser
        if parser.fix and not (parser.rival and self._posted_fix.utc_ms == m.UNKNOWN):
            self._on_fix(parser.fix)

    def _age(self, elapsed_ms: int) -> None:
        self._stamp_ms = (self._stamp_ms + elapsed_ms) % DAY_MS
        self._unposted_ms = min(self._unposted_ms + elapsed_ms, _LONGEST_MS)
        self._conflict_ms = max(self._conflict_ms - elapsed_ms, 0)
        if self._dissenter:
            self._dissent_ms = min(self._dissent_ms + elapsed_ms, _LONGEST_MS)
            self._calm_ms += elapsed_ms
            if self._calm_ms > self._live_ms:
                self._dissenter = 0
        died = False
        for source in self._live:
            source.age_ms += elapsed_ms
            source.jumps_ms = max(source.jumps_ms - elapsed_ms, 0)
            died = died or source.age_ms > self._live_ms
        if died:
            self._live = [source for source in self._live if source.age_ms <= self._live_ms]
            # Only one that has outlived the dead steps in: a cut wire must not put off `no_speed`.
            self._choose(self._live_ms - _OUTLIVE_MS)
            if not self._live:
                self.course_cdeg = m.UNKNOWN

    def _on_speed(self, speed_mm_s: int) -> None:
        talker = self.parser.talker
        for source in self._live:
            if source.name == talker.name:
                source.proven = True
                break
        else:
            source = _Source(talker.name, speed_mm_s)
            self._live.append(source)
        if _disagree(speed_mm_s, source.last_mm_s):
            source.jumps_ms = min(source.jumps_ms + _JUMP_MS, _MOST_JUMPS_MS)
        source.last_mm_s = speed_mm_s
        if (
            source.jumps_ms > _SHARED_MS
            and speed_mm_s < source.speed_mm_s
            and _disagree(speed_mm_s, source.speed_mm_s)
        ):
            self._compare(-talker.name, speed_mm_s)
            return
        source.speed_mm_s = speed_mm_s
        source.age_ms = 0
        source.posted = False
        self._choose(self._live_ms)
        if self._chosen is source:
            self.course_cdeg = talker.course_cdeg
        if self._compare(talker.name, speed_mm_s) and not talker.timed:
            talker.trusted = False  # shown to be wrong, so no fallback until it changes

    def _on_stale(self, speed_mm_s: int) -> None:
        self._compare(-self.parser.talker.name, speed_mm_s)

    def _choose(self, oldest_ms: int) -> None:
        """Post the best source's latest speed, but each only once: a wild fix must stay single."""
        best = None
        most = -1
        for source in self._live:
            merit = (
                source.speed_mm_s + _KEEP_MM_S * (source is self._chosen) + (source.proven << 20)
            )
            if merit > most:
                best, most = source, merit
        self._chosen = best
        if best and not best.posted and best.age_ms <= oldest_ms:
            best.posted = True
            self._post(m.SPEED, [best.speed_mm_s, best.name, int(self._conflict_ms > 0)])

    def _compare(self, voice: int, speed_mm_s: int) -> bool:
        """Set a speed against the one in use. True if it has disagreed for some seconds on end."""
        if not self._chosen or not _disagree(speed_mm_s, self._chosen.speed_mm_s):
            if voice == self._dissenter:
                self._dissenter = 0
            return False
        if not self._dissenter:
            self._dissenter = voice
            self._dissent_ms = 0
        if abs(voice) != abs(self._dissenter):
            return False
        self._dissenter = voice
        self._calm_ms = 0
        if self._dissent_ms < _CONFLICT_AFTER_MS:
            return False
        self._conflict_ms = _CONFLICT_HOLD_MS
        return True

    def _on_fix(self, fix: Fix) -> None:
        posted = self._posted_fix
        utc_ms, date = fix.utc_ms, fix.date_ddmmyy
        if utc_ms == posted.utc_ms:
            self._posted_fix = fix
            if fix is posted or self._unposted_ms < _FIX_INTERVAL_MS:
                return
            # New positions under a coarse clock: ours carries the time on, but not past midnight.
            utc_ms += self._stamp_ms
            if utc_ms >= DAY_MS:
                utc_ms, date = utc_ms % DAY_MS, m.UNKNOWN
        elif posted.utc_ms == m.UNKNOWN or (utc_ms - posted.utc_ms) % DAY_MS >= _FIX_INTERVAL_MS:
            self._stamp_ms = 0
        else:
            return
        self._posted_fix = fix
        self._unposted_ms = 0
        self._post(m.POSITION, [utc_ms, date, fix.quality] + fix.angles + [fix.course_cdeg])
