"""The NMEA 0183 sentences that a monitor sends, and the two that it takes in.

Each builder returns a body, which `seal` turns into a line. UNKNOWN makes a null field.
"""

from bowwatch_node.compat import const
from bowwatch_node.formats.nmea import checksum, is_sealed
from bowwatch_node.kernels.messages import UNKNOWN

FIRST_ID = const(10001)  # in ALF, ALC, ACN and ARC; ALR and ACK count from 1
ALC_ENTRIES = const(4)  # that fit one sentence
_LONGEST = const(82)


def seal(talker: str, body: str) -> bytes:
    text = talker + body
    return ("$%s*%02X\r\n" % (text, checksum(text.encode()))).encode()


def _time(utc_ms: int) -> str:
    if utc_ms == UNKNOWN:
        return ""
    s = utc_ms // 1000
    return "%02d%02d%02d.%02d" % (s // 3600, s // 60 % 60, s % 60, utc_ms % 1000 // 10)


def _force(force_n: int) -> str:
    return "" if force_n == UNKNOWN else str(force_n)


def _speed(speed_mm_s: int) -> str:
    return "" if speed_mm_s == UNKNOWN else "%d.%02d" % divmod(speed_mm_s // 10, 100)


def xdr(force_n: int, forecast_n: int, advised_mm_s: int) -> str:
    return "XDR,N,%s,N,ICEPANEL,N,%s,N,ICEFCST,G,%s,,ICEVMAX" % (
        _force(force_n),
        _force(forecast_n),
        _speed(advised_mm_s),
    )


def square_xdr(square_n: int, square_mm_s: int) -> str:
    """A sentence of its own, since all five values could pass NMEA's 82 characters."""
    return "XDR,N,%s,N,ICESTEM,G,%s,,ICEVSAFE" % (_force(square_n), _speed(square_mm_s))


def alf(
    sequence: int, utc_ms: int, priority: str, state: int, alert: int, revision: int, title: str
) -> str:
    return "ALF,1,1,%d,%s,B,%s,%c,,%d,1,%d,0,%s" % (
        sequence % 10,
        _time(utc_ms),
        priority,
        state,
        FIRST_ID + alert,
        revision,
        title,
    )


def alc(total: int, number: int, sequence: int, entries: "list[tuple[int, int]]") -> str:
    """Each entry is an alert and its revision."""
    head = "ALC,%02d,%02d,%02d,%d" % (total, number, sequence % 100, len(entries))
    return head + "".join([",,%d,1,%d" % (FIRST_ID + alert, rev) for alert, rev in entries])


def arc(utc_ms: int, identifier: int, command: str) -> str:
    return "ARC,%s,,%d,%d,%s" % (_time(utc_ms), identifier, 1 if identifier else 0, command)


def hbt(interval_s: int, well: bool, sequence: int) -> str:
    return "HBT,%d,%s,%d" % (interval_s, "A" if well else "V", sequence % 10)


def alr(utc_ms: int, alert: int, active: bool, acknowledged: bool, title: str) -> str:
    flags = "%s,%s" % ("A" if active else "V", "A" if acknowledged else "V")
    return "ALR,%s,%03d,%s,%s" % (_time(utc_ms), alert + 1, flags, title)


class Requests:
    """Finds ACN and ACK in bytes that come in any pieces. A checksum is required."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> "list[tuple[int, str]]":
        """Each request as an ACN's identifier, 0 for all, and its command: A, Q, O or S."""
        found = []
        pieces = (self._partial + data).split(b"$")[1:]
        self._partial = b""
        for piece in pieces:
            star = piece.find(b"*")
            if 0 <= star <= len(piece) - 3:
                self._partial = b""
                if is_sealed(piece, star):
                    request = _request(piece[:star].split(b","))
                    if request:
                        found.append(request)
            else:
                self._partial = b"$" + piece if len(piece) < _LONGEST else b""
        return found


def _number(field: bytes) -> int:
    return int(field, 10) if field.isdigit() and len(field) < 8 else UNKNOWN


def _request(f: "list[bytes]") -> "tuple[int, str] | None":
    kind = f[0][2:]
    if kind == b"ACK" and len(f) == 2 and _number(f[1]) > 0:
        return FIRST_ID + _number(f[1]) - 1, "A"
    # A maker's code in f[2] means that maker's alert. Each of ours has the one instance.
    if (
        kind == b"ACN"
        and len(f) == 7
        and not f[2]
        and _number(f[3]) != UNKNOWN
        and _number(f[4] or b"0") in (0, 1)
        and f[5] in (b"A", b"Q", b"O", b"S")
        and f[6] == b"C"
    ):
        return _number(f[3]), f[5].decode()
    return None
