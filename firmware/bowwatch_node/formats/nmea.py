"""An NMEA 0183 parser for RMC, GGA, GLL and VTG from any talker, in integers only."""

from bowwatch_node.compat import TYPE_CHECKING, const
from bowwatch_node.kernels.messages import UNKNOWN

if TYPE_CHECKING:
    from collections.abc import Callable

# The standard allows 82; receivers with eight-decimal minutes pass 90.
LONGEST_SENTENCE = const(160)
MINUTE = const(10_000_000)  # units of `Fix.lat_e7min` in a minute of arc

# Which sentence's position stands for an epoch, when they differ
_GLL = const(1)
_GGA = const(2)
_RMC = const(4)

# GGA quality for each mode letter that is a measurement. Estimated (dead
# reckoning), manual and simulated positions are left out: they are no fix.
_QUALITY = {b"A": 1, b"D": 2, b"P": 3, b"R": 4, b"F": 5}
_MOST_MILLI = const(1_000_000)  # 1000 knots or km/h


def checksum(body: bytes) -> int:
    """The XOR of the bytes between `$` and `*`."""
    total = 0
    for byte in body:
        total ^= byte
    return total


def _decimal(field: bytes, places: int) -> "tuple[int, int]":
    """The whole part of an unsigned number, and its first `places` decimals."""
    parts = field.split(b".")
    fraction = parts[1] if len(parts) == 2 else b""
    if len(parts) > 2 or len(parts[0]) > 6 or not (parts[0] + fraction).isdigit():
        raise ValueError
    return int(b"0" + parts[0], 10), int((fraction + b"0000000")[:places], 10)


def _time_ms(field: bytes) -> int:
    whole, millis = _decimal(field, 3)
    hours, minutes, seconds = whole // 10000, whole // 100 % 100, whole % 100
    if hours > 23 or minutes > 59 or seconds > 60:
        raise ValueError
    return ((hours * 60 + minutes) * 60 + seconds) * 1000 + millis


def _angle(field: bytes, side: bytes, sides: "tuple[bytes, bytes]", most: int) -> "list[int]":
    whole, fraction = _decimal(field, 7)
    degrees = whole // 100
    if side not in sides or whole % 100 > 59 or (whole, fraction) > (most * 100, 0):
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


class Fix:
    """One epoch. An angle is whole degrees plus 1e-7 minutes, both signed, to fit small ints."""

    def __init__(self, utc_ms: int) -> None:
        self.utc_ms = utc_ms
        self.date_ddmmyy = UNKNOWN
        self.quality = 1
        self.angles = [0, 0, 0, 0]  # lat_deg, lat_e7min, lon_deg, lon_e7min
        self.speed_mm_s = UNKNOWN
        self.sources = 0


class Parser:
    """Takes bytes in any pieces, and holds at most one sentence of them.

    `on_speed` is called as soon as a fresh speed is read. `on_fix` is called
    once for each epoch, when the next begins or on `flush`.
    """

    def __init__(
        self,
        on_fix: "Callable[[Fix], None]",
        on_speed: "Callable[[int], None] | None" = None,
        require_checksum: bool = True,
    ) -> None:
        self._on_fix = on_fix
        self._on_speed = on_speed
        self._require_checksum = require_checksum
        self._partial: bytes | None = None
        self._has_checksums = False
        self._trust_vtg = True
        self._rmc_speed = False
        self.fix: Fix | None = None  # the epoch in progress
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
        if (
            text is None
            or text[:1] == b"P"
            or text[2:6] not in (b"RMC,", b"GGA,", b"GLL,", b"VTG,")
        ):
            return
        parts = text.replace(b"\r", b"\n").split(b"\n")[0].split(b"*")
        try:
            if not complete:
                raise ValueError
            if len(parts) > 1:
                if parts[1][:2].upper() != ("%02X" % checksum(parts[0])).encode():
                    raise ValueError
                self._has_checksums = True
            elif self._has_checksums:  # this receiver sends them, so the sentence was cut
                raise ValueError
            elif self._require_checksum:
                self.unchecked += 1
                return
            self._read(text[2:5], parts[0].split(b","))
            self.sentences += 1
        except (ValueError, IndexError):
            self.bad += 1

    def _read(self, kind: bytes, f: "list[bytes]") -> None:
        if kind == b"VTG":
            self._course(f)
        elif kind == b"GGA":
            quality = int(f[6] or b"0", 10)
            # 9 is satellite-based augmentation on some receivers.
            self._position(_GGA, quality if 0 < quality < 6 or quality == 9 else 0, f[1], f[2:6])
        elif kind == b"GLL":
            self._position(_GLL, _mode(f, 7) if f[6] == b"A" else 0, f[5], f[1:5])
        else:
            speed = _speed_mm_s(f[7], 1852) if f[2] == b"A" else UNKNOWN
            date = f[9]
            fix = self._position(_RMC, _mode(f, 12) if f[2] == b"A" else 0, f[1], f[3:7])
            if fix:
                if len(date) == 6 and date.isdigit():
                    fix.date_ddmmyy = int(date, 10)
                if speed != UNKNOWN:
                    self._rmc_speed = True
                    self._speed(speed, fix.speed_mm_s != speed)
                    fix.speed_mm_s = speed

    def _position(self, source: int, quality: int, time: bytes, f: "list[bytes]") -> "Fix | None":
        """Merge a position into its epoch. Returns the epoch, unless it is void or old."""
        if not quality or not time or not f[0]:
            self._trust_vtg = False
            return None
        utc_ms = _time_ms(time)
        angles = _angle(f[0], f[1], (b"N", b"S"), 90) + _angle(f[2], f[3], (b"E", b"W"), 180)
        fix = self.fix
        if fix is None or fix.utc_ms != utc_ms:
            self.flush()
            fix = self.fix = Fix(utc_ms)
            self._trust_vtg = True
            self._rmc_speed = False
        elif fix.sources & source:
            # A receiver that has frozen repeats itself; its speed must go stale.
            self._trust_vtg = False
            return None
        if source > fix.sources:
            fix.angles = angles
        if source == _GGA or not fix.sources & _GGA:
            fix.quality = quality
        fix.sources |= source
        return fix

    def _course(self, f: "list[bytes]") -> None:
        if len(f) == 5:  # the oldest layout, without unit letters
            knots, km_h = f[3], f[4]
        elif _mode(f, 9):
            knots, km_h = f[5], f[7]
        else:
            return
        speed = _speed_mm_s(knots, 1852) if knots else _speed_mm_s(km_h, 1000)
        if speed != UNKNOWN and self._trust_vtg:
            fix = self.fix
            self._speed(speed, not (self._rmc_speed and fix and fix.speed_mm_s == speed))
            self._rmc_speed = False
            if fix and fix.speed_mm_s == UNKNOWN:
                fix.speed_mm_s = speed

    def _speed(self, speed_mm_s: int, news: bool) -> None:
        if news and self._on_speed:
            self._on_speed(speed_mm_s)


def _mode(fields: "list[bytes]", at: int) -> int:
    """The quality for a mode letter, which sentences before NMEA 2.3 lack."""
    return _QUALITY.get(fields[at], 0) if len(fields) > at and fields[at] else 1
