"""The standby vessel's own position: given once, or followed from its NMEA feed."""

import re
import time
from contextlib import suppress

import serial

from bowwatch.errors import InputError
from bowwatch.ports import open_port
from bowwatch.receiver import describe
from bowwatch.station.navigation import Place
from bowwatch.station.words import Part
from bowwatch.station.worker import Worker
from bowwatch_node.formats.nmea import Fix, Parser

_STALE_S = 10
_IDLE_S = 0.2
_REOPEN_S = 1
_NUMBER = r"(\d+(?:\.\d+)?)"
_ANGLE = rf"([-+])?{_NUMBER}(?:(?:°\s*|\s+){_NUMBER}(?:(?:['′]\s*|\s+){_NUMBER})?)?[°'′\"″]?\s*"
_PLACE = re.compile(rf"\s*{_ANGLE}(?:([NS])\s*,?|,|\s(?=[-+]))\s*{_ANGLE}([EW])?\s*", re.IGNORECASE)


def parse_place(text: str) -> Place:
    """Decimal degrees, or degrees, minutes and perhaps seconds with their letters."""
    spaced = re.sub(r"^\s*([-+]?\d+\.\d+)\s+(\d+\.\d+)\s*$", r"\1,\2", text)
    if len(text) < 80 and (match := _PLACE.fullmatch(spaced)):
        parts = match.groups("")
        with suppress(ValueError):
            return _angle(90, *parts[:5]), _angle(180, *parts[5:])
    raise InputError(
        f"--standby {text!r}: is not a position; give latitude, then longitude, "
        'as "49.52,-55.63" or "49 31.2 N, 55 37.8 W"'
    )


def _angle(most: int, sign: str, whole: str, minutes: str, seconds: str, side: str) -> float:
    sixtieths = float(minutes or 0), float(seconds or 0)
    angle = float(whole) + sixtieths[0] / 60 + sixtieths[1] / 3600
    if angle > most or max(sixtieths) >= 60 or (sign and side) or (minutes and "." in whole):
        raise ValueError
    return -angle if sign == "-" or side.upper() in ("S", "W") else angle


class Standby:
    """A vessel that lies at one place, or whose place is not given."""

    def __init__(self, place: Place | None = None) -> None:
        self._place = place

    @property
    def place(self) -> Place | None:
        return self._place

    def health(self) -> list[Part]:
        return []


class StandbyFeed(Standby, Worker):
    """Raises InputError if the port cannot be opened at first. Later it keeps trying."""

    def __init__(self, port: str, baud: int) -> None:
        super().__init__()
        self._name, self._baud = port, baud
        self._fix_s = -float("inf")
        self._utc_ms: int | None = None
        first = open_port(port, baud, _IDLE_S)
        self._start(lambda: self._follow(first))

    @property
    def place(self) -> Place | None:
        """None once it is old, since a range from where the vessel was would mislead."""
        return self._place if time.monotonic() - self._fix_s < _STALE_S else None

    def health(self) -> list[Part]:
        if self.place:
            return [Part("Own GPS", "clear", "fix")]
        return [Part("Own GPS", "caution", "no position, so no range")]

    def _follow(self, port: serial.Serial | None) -> None:
        while True:
            with (
                suppress(OSError, InputError),
                port or open_port(self._name, self._baud, _IDLE_S) as opened,
            ):
                self._read(opened)
            port = None
            if self._closing.wait(_REOPEN_S):
                return

    def _read(self, port: serial.Serial) -> None:
        parser = Parser(self._take)
        while not self._closing.is_set():
            if data := port.read(4096):
                parser.feed(data)
            else:
                parser.flush()

    def _take(self, fix: Fix) -> None:
        if fix.utc_ms != self._utc_ms:  # a repeater may go on sending its last sentence
            told = describe(fix)
            self._place, self._fix_s = (told["lat_deg"], told["lon_deg"]), time.monotonic()
            self._utc_ms = fix.utc_ms
