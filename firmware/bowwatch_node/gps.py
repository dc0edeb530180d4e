"""Feeds the receiver's bytes to the parser, and posts speed and position to the kernels."""

from bowwatch_node.compat import TYPE_CHECKING, Settings, const
from bowwatch_node.formats.nmea import Fix, Parser
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    from collections.abc import Callable

NO_CHECKSUMS = (
    "the receiver sends sentences without checksums, which are ignored; "
    "to accept them set require_checksum = false under [gps] in the config"
)
_FIX_INTERVAL_MS = const(1000)
_DAY_MS = const(86_400_000)
_IDLE_MS = const(200)  # of silence, after which a burst of sentences is over


class Gps:
    def __init__(
        self,
        settings: Settings,
        post: "Callable[[int, list[int]], object]",
        note: "Callable[[Settings], None]",
    ) -> None:
        self._post = post
        self._note = note
        self._posted_utc_ms = m.UNKNOWN
        self._told = False
        self._idle_ms = 0
        self.parser = Parser(
            self._on_fix, self._on_speed, bool(settings["gps"]["require_checksum"])
        )

    def poll(self, data: "bytes | None", elapsed_ms: int) -> None:
        """Take whatever has come from the receiver since the last call, `elapsed_ms` ago."""
        if data:
            self._idle_ms = _IDLE_MS
            self.feed(data)
        elif self._idle_ms > 0:
            self._idle_ms -= elapsed_ms
            if self._idle_ms <= 0:
                self.idle()

    def feed(self, data: bytes) -> None:
        self.parser.feed(data)
        if self.parser.unchecked >= 5 and not self._told:
            self._told = True
            self._note({"gps": NO_CHECKSUMS})

    def idle(self) -> None:
        """The burst of sentences is over, so the epoch can go out without waiting for the next."""
        if self.parser.fix:
            self._on_fix(self.parser.fix)

    def _on_speed(self, speed_mm_s: int) -> None:
        self._post(m.SPEED, [speed_mm_s])

    def _on_fix(self, fix: Fix) -> None:
        first = self._posted_utc_ms == m.UNKNOWN
        if first or (fix.utc_ms - self._posted_utc_ms) % _DAY_MS >= _FIX_INTERVAL_MS:
            self._posted_utc_ms = fix.utc_ms
            self._post(m.POSITION, [fix.utc_ms, fix.date_ddmmyy, fix.quality] + fix.angles)
