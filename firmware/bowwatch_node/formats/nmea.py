"""An NMEA 0183 parser for RMC, GGA, GLL and VTG, in integers only.

A boat's wire may carry several talkers, some of them late, stuck or without a fix. The parser
tells fresh sentences from repeated ones, talker by talker, and puts the fixes into one series.
"""

from binascii import crc32, hexlify

from bowwatch_node.compat import TYPE_CHECKING, const, micropython, ptr8
from bowwatch_node.kernels.messages import UNKNOWN

if TYPE_CHECKING:
    from collections.abc import Callable

# The standard allows 82; receivers with eight-decimal minutes pass 90.
LONGEST_SENTENCE = const(160)
MINUTE = const(10_000_000)  # units of `Fix.lat_e7min` in a minute of arc

_WANTED = (b"RMC,", b"GGA,", b"GLL,", b"VTG,")

# Which sentence's position stands for an epoch, when they differ
_GLL = const(1)
_GGA = const(2)
_RMC = const(4)

# GGA quality for each mode letter that is a measurement. Estimated (dead
# reckoning), manual and simulated positions are left out: they are no fix.
_QUALITY = {b"A": 1, b"D": 2, b"P": 3, b"R": 4, b"F": 5}
_MOST_MILLI = const(1_000_000)  # 1000 knots or km/h
DAY_MS = const(86_400_000)

_TALKERS = const(6)  # tracked at once
_REMEMBERED = const(64)  # position sentences, by which a repeat is known
_IN_STEP_MS = const(10_000)  # between the clocks of talkers that may carry on each other's series
_STEP_BACK_MS = const(2000)  # that a clock must run on alone, before a step back is believed
_ROUNDING_MM_S = const(60)  # between RMC and VTG for one measurement: a tenth of a knot


def checksum(body: bytes) -> int:
    """The XOR of the bytes between `$` and `*`."""
    return _xor(body, len(body))


def is_sealed(text: bytes, star: int) -> bool:
    """Whether the two characters after `text[star]` are the checksum of those before it."""
    return text[star + 1 : star + 3].lower() == hexlify(bytes((_xor(text, star),)))


@micropython.viper
def _xor(text: ptr8, left: int) -> int:
    total = 0
    while left:
        left -= 1
        total ^= text[left]
    return total


@micropython.viper
def _digits(text: ptr8, at: int, end: int, last: int) -> int:
    """The number in `text[at:last]`, as if zeros followed `end`; -1 unless all are digits to `end`.

    It makes no slices, since collecting them would cost a Pico more than reading them does.
    """
    value = 0
    while at < end or at < last:
        digit = 0
        if at < end:
            digit = text[at] - 48
        if (digit | 9 - digit) >> 4:
            return -1
        if at < last:
            value = 10 * value + digit
        at += 1
    return value


def _decimal(field: bytes, places: int) -> "tuple[int, int]":
    """The whole part of an unsigned number, and its first `places` decimals."""
    end = len(field)
    point = field.find(b".") % (end + 1)  # the end, if there is none
    whole = _digits(field, 0, point, point) if point <= 6 else -1
    fraction = _digits(field, point + 1, end, point + 1 + places)
    if whole < 0 or fraction < 0 or field in (b"", b"."):
        raise ValueError
    return whole, fraction


def _time_ms(field: bytes) -> int:
    whole, millis = _decimal(field, 3)
    hours, minutes, seconds = whole // 10000, whole // 100 % 100, whole % 100
    if hours > 23 or minutes > 59 or seconds > 60:
        raise ValueError
    return ((hours * 60 + minutes) * 60 + seconds) * 1000 + millis


def _angle(field: bytes, side: bytes, sides: "tuple[bytes, bytes]", most: int) -> "list[int]":
    whole, fraction = _decimal(field, 7)
    degrees = whole // 100
    if side not in sides or whole % 100 > 59 or whole + (fraction > 0) > most * 100:
        raise ValueError
    sign = 1 if side == sides[0] else -1
    return [sign * degrees, sign * (whole % 100 * MINUTE + fraction)]


def _speed_mm_s(field: bytes, metres: int) -> int:
    """Convert a speed given in units of `metres` an hour, to the nearest mm/s."""
    if not field:
        return UNKNOWN
    whole, millis = _decimal(field, 3)
    if whole >= _MOST_MILLI // 1000:
        raise ValueError
    return ((whole * 1000 + millis) * (metres // 4) + 450) // 900


def _course_cdeg(field: bytes) -> int:
    """A bad course is only unknown: it must not cost the speed beside it."""
    try:
        whole, hundredths = _decimal(field, 2)
    except ValueError:
        return UNKNOWN
    return (whole * 100 + hundredths) % 36000 if whole <= 360 else UNKNOWN


def since_ms(utc_ms: int, earlier_ms: int) -> int:
    """Signed time between two times of day, across midnight."""
    return (utc_ms - earlier_ms + DAY_MS // 2) % DAY_MS - DAY_MS // 2


class Fix:
    """One epoch. An angle is whole degrees plus 1e-7 minutes, both signed, to fit small ints."""

    def __init__(self, utc_ms: int) -> None:
        self.utc_ms = utc_ms
        self.date_ddmmyy = UNKNOWN
        self.quality = 1
        self.angles = [0, 0, 0, 0]  # lat_deg, lat_e7min, lon_deg, lon_e7min
        self.speed_mm_s = UNKNOWN
        self.course_cdeg = UNKNOWN
        self.sources = 0  # a mask of the sentences that have given its position
        self.talker = 0


class Talker:
    """What is known of the sentences that start with one pair of letters."""

    def __init__(self, name: int) -> None:
        self.name = name  # first letter << 8 | second
        self.has_checksums = False
        self.timed = False  # it sends positions, and not VTG alone
        self.has_fix = False
        self.trusted = True  # its VTG, which has no time, counts as fresh
        self.repeats = 0  # position sentences in a row that were void or not fresh
        self.owes_speed = False  # its last fresh position has had none yet
        self.fix: Fix | None = None  # where that position went
        self.utc_ms = UNKNOWN
        self.restart = 0  # the sentence with which its clock began, or last stepped back
        self.loop_ms = -1  # the length of the loop that it is in
        self.speed_mm_s = self.course_cdeg = UNKNOWN
        self.unpaired = b""  # RMC or VTG, if that speed has yet to come in the other


class Parser:
    """Takes bytes in any pieces, and holds at most one sentence of them.

    `on_speed` is called as soon as a fresh speed is read, from any talker, and `on_stale` for one
    that is not fresh; `talker` is then the one that spoke. `on_fix` is called once for each
    epoch, when the next begins or on `flush`.
    """

    def __init__(
        self,
        on_fix: "Callable[[Fix], None]",
        on_speed: "Callable[[int], None] | None" = None,
        require_checksum: bool = True,
        on_stale: "Callable[[int], None] | None" = None,
    ) -> None:
        self._on_fix = on_fix
        self._on_speed = on_speed
        self._on_stale = on_stale
        self._require_checksum = require_checksum
        self._partial: bytes | None = None
        self._seen = [UNKNOWN] * _REMEMBERED
        self._seen_at = 0
        self._failing = False  # the last position came from a talker that froze or lost its fix
        self._first = True  # no epoch has followed another yet
        self.talker = Talker(0)
        self.talkers: list[Talker] = []  # the last to speak is last
        self.fix: Fix | None = None  # the epoch in progress
        self.rival: Fix | None = None  # one on another clock, held until that clock proves live
        self.sentences = 0
        self.bad = 0
        self.unchecked = 0  # dropped because they had no checksum

    def feed(self, data: bytes) -> None:
        # A sentence starts at any `$`, so noise costs only the sentence that it lands in.
        for index, piece in enumerate(data.split(b"$")):
            if index:
                self._end(False)
                self._partial = b""
            if self._partial is not None:
                room = LONGEST_SENTENCE + 1 - len(self._partial)
                self._partial += piece[:room]
                text = self._partial
                star = text.find(b"*")
                if b"\n" in text or b"\r" in text or 0 <= star <= len(text) - 3:
                    self._end(True)
                elif len(text) > LONGEST_SENTENCE:
                    self._partial = None

    def flush(self) -> None:
        """Report the epoch in progress."""
        fix = self.fix
        self.fix = None
        if fix:
            self._on_fix(fix)

    def _end(self, complete: bool) -> None:
        text = self._partial
        self._partial = None
        if text is None or text[2:6] not in _WANTED or text.startswith(b"P"):
            return
        end = len(text)
        for mark in (b"\r", b"\n", b"*"):
            at = text.find(mark, 0, end)
            if at >= 0:
                end = at
        checked = at >= 0
        try:
            if not complete or (checked and not is_sealed(text, end)):
                raise ValueError
            talker = self._hear(text[0] << 8 | text[1])
            if checked:
                talker.has_checksums = True
            elif talker.has_checksums:  # this receiver sends them, so the sentence was cut
                raise ValueError
            elif self._require_checksum:
                self.unchecked += 1
                return
            self._read(text[2:5], text[:end].split(b","))
            self.sentences += 1
        except (ValueError, IndexError):
            self.bad += 1

    def _hear(self, name: int) -> Talker:
        if name != self.talker.name:
            talkers = self.talkers
            for talker in talkers:
                if talker.name == name:
                    talkers.remove(talker)
                    break
            else:
                talker = Talker(name)
                if len(talkers) == _TALKERS:
                    talkers.pop(0)
            talkers.append(talker)
            self.talker = talker
        return self.talker

    def _read(self, kind: bytes, f: "list[bytes]") -> None:
        talker = self.talker
        if kind == b"GGA":
            quality = int(f[6] or b"0", 10)
            # 9 is satellite-based augmentation on some receivers.
            self._position(_GGA, quality if 0 < quality < 6 or quality == 9 else 0, f[1], f[2:6])
            return
        if kind == b"GLL":
            self._position(_GLL, _mode(f, 7) if f[6] == b"A" else 0, f[5], f[1:5])
            return
        if kind == b"RMC":
            quality = _mode(f, 12) if f[2] == b"A" else 0
            speed = _speed_mm_s(f[7], 1852) if quality and f[1] and f[3] else UNKNOWN
            course, date = _course_cdeg(f[8]), f[9]
            fresh = self._position(_RMC, quality, f[1], f[3:7])
            fix = talker.fix if fresh else None
            if fix and len(date) == 6 and date.isdigit():
                fix.date_ddmmyy = int(date, 10)
            if talker.repeats == 1 and speed not in (UNKNOWN, talker.speed_mm_s):
                # The same time and place with another speed is a second receiver, not an echo.
                fresh = _time_ms(f[1]) == talker.utc_ms
        else:
            if len(f) == 5:  # the oldest layout, without unit letters
                knots, km_h = f[3], f[4]
            elif _mode(f, 9):
                knots, km_h = f[5], f[7]
            else:
                return
            speed = _speed_mm_s(knots, 1852) if knots else _speed_mm_s(km_h, 1000)
            course = _course_cdeg(f[1])
            if talker.timed:
                fresh, fix = talker.trusted, talker.fix
            else:
                # With no clock, only a change shows life. It may be relaying a failed receiver.
                changed = speed != talker.speed_mm_s or course != talker.course_cdeg
                talker.trusted = talker.trusted or changed
                fresh, fix = changed or (talker.trusted and not self._failing), self.fix
        if speed == UNKNOWN:
            return
        if not fresh:
            if self._on_stale:
                self._on_stale(speed)
            return
        if fix and (fix.speed_mm_s == UNKNOWN or (kind == b"RMC" and fix.talker == talker.name)):
            fix.speed_mm_s = speed
            fix.course_cdeg = course
        twice = (
            talker.unpaired not in (b"", kind) and abs(speed - talker.speed_mm_s) <= _ROUNDING_MM_S
        )
        talker.unpaired = b"" if twice else kind
        talker.owes_speed = False
        talker.speed_mm_s = speed
        talker.course_cdeg = course
        if self._on_speed and not twice:
            self._on_speed(speed)

    def _position(self, source: int, quality: int, time: bytes, f: "list[bytes]") -> bool:
        """Merge a position into its epoch. False if it is void or not fresh."""
        talker = self.talker
        talker.timed = True
        talker.has_fix = bool(quality and time and f[0])
        if talker.has_fix:
            utc_ms = _time_ms(time)
            angles = _angle(f[0], f[1], (b"N", b"S"), 90) + _angle(f[2], f[3], (b"E", b"W"), 180)
            mark = crc32(time + f[0] + f[2], talker.name << 3 | source) & 0x3FFFFFFF
            if self._is_fresh(mark, utc_ms):
                self._failing = False
                talker.trusted = talker.owes_speed = True
                talker.repeats = 0
                fix = talker.fix = self._epoch(source, utc_ms)
                if fix:
                    if source > fix.sources:
                        fix.angles = angles
                    if source == _GGA or not fix.sources & _GGA:
                        fix.quality = quality
                    fix.sources |= source
                return True
        # Its VTG goes stale too, but for one still owed: two receivers may share these letters.
        talker.trusted = talker.owes_speed
        talker.owes_speed = False
        talker.repeats += 1
        if talker.utc_ms != UNKNOWN:
            self._failing = True
        return False

    def _is_fresh(self, mark: int, utc_ms: int) -> bool:
        """`mark` stands for a sentence's time and place. A live receiver never repeats both."""
        repeated = mark in self._seen
        self._seen[self._seen_at] = mark
        self._seen_at = (self._seen_at + 1) % _REMEMBERED
        talker = self.talker
        behind_ms = (talker.utc_ms - utc_ms) % DAY_MS
        if repeated or behind_ms <= talker.loop_ms:
            return False
        if talker.utc_ms == UNKNOWN or 0 < behind_ms < DAY_MS // 2:
            # A loop too long to remember shows by stepping back to the same sentence again.
            if mark == talker.restart:
                talker.loop_ms = behind_ms
                return False
            talker.restart = mark
        talker.utc_ms = utc_ms
        talker.loop_ms = -1
        return True

    def _epoch(self, source: int, utc_ms: int) -> "Fix | None":
        """The fix that a fresh position belongs to, or None if the series is already past it."""
        fix = self.fix
        name = self.talker.name
        if fix:
            step_ms = since_ms(utc_ms, fix.utc_ms)
            own = name == fix.talker
            if step_ms == 0 and not fix.sources & source:
                return fix
            if not own and -_IN_STEP_MS <= step_ms <= 0:
                return None
            if step_ms < 0 or (not own and step_ms > _IN_STEP_MS):
                rival = self.rival
                run_ms = since_ms(utc_ms, rival.utc_ms) if rival else -1
                if not rival or rival.talker != name or run_ms < 0:
                    rival = self.rival = Fix(utc_ms)
                    rival.talker = name
                    return rival
                if run_ms < (_STEP_BACK_MS if step_ms < 0 else 1):
                    return None if run_ms else rival
                if own or not self._first:  # else it was one fix from a talker that is stuck
                    self._on_fix(fix)
                self.fix, self.rival = rival, None
            self._first = False
            self.flush()
        if self.rival and since_ms(self.rival.utc_ms, utc_ms) <= 0:
            self.rival = None  # a clock that is behind must run on alone; one that is ahead wins
        fix = self.fix = Fix(utc_ms)
        fix.talker = name
        return fix


def _mode(fields: "list[bytes]", at: int) -> int:
    """The quality for a mode letter, which sentences before NMEA 2.3 lack."""
    return _QUALITY.get(fields[at], 0) if len(fields) > at and fields[at] else 1
