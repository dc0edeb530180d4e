"""Decides which NMEA sentence goes out next.

Nothing is queued: masks say what is owed, and a sentence is made from the present
state when the line has room. A slow line thus gets fewer sentences, never old ones.
"""

from bowwatch_node.compat import const, ints
from bowwatch_node.formats import sentences
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels.messages import UNKNOWN

# By number on the wire: the kernel's alerts in order, with two of the talker's own among them
TITLES = (
    "HULL HIT SEVERE",
    "HULL HIT",
    "SLOW DOWN NOW",
    "SLOW DOWN",
    "NEAR ICE LIMIT",
    "ICE HEAVIER",
    "NO SPEED INPUT",
    "ICE SENSOR FAULT",
    "ICE LOG FAULT",
    "NO LINK TO BOAT",
    "TEST DATA",
    "AVOID SQUARE HIT",
    "HULL SHOCK",
    "HIT MISSED?",
    "SPARE CELL FAULT",
    "SPEED CONFLICT",
)
NO_LINK = const(9)
TEST_DATA = const(10)
_OWN = const(2)
_ALERTS = const(16)

_CYCLE_MS = const(10_000)  # heartbeat, alert list, and each standing alert again
_XDR_MS = const(1000)
_STALE_MS = const(3000)
_DAY_MS = const(86_400_000)


def number(index: int) -> int:
    """The talker's number for the alert at `index` of alerts.NAMES."""
    return index if index < NO_LINK else index + _OWN


def kernel_mask(numbers: int) -> int:
    """A mask of the talker's numbers, as a mask of the kernel's alerts."""
    return numbers & (1 << NO_LINK) - 1 | numbers >> NO_LINK + _OWN << NO_LINK


def priority(alert: int) -> str:
    if kernel_mask(1 << alert) & a.ALARMS:
        return "A"
    return "C" if kernel_mask(1 << alert) & a.CAUTIONS or alert == TEST_DATA else "W"


class Talker:
    def __init__(self, name: str) -> None:
        self.utc_ms = UNKNOWN
        self.forecast_n = UNKNOWN
        self.advised_mm_s = UNKNOWN
        self.square_n = UNKNOWN
        self.square_mm_s = UNKNOWN
        self._name = name
        self._states = bytearray([a.NORMAL] * _ALERTS)
        self._revisions = bytearray(_ALERTS)
        self._changed_ms = ints(_ALERTS)
        self._known = self._standing = 0
        self._force_n = UNKNOWN  # the latest
        self._peak_n = UNKNOWN  # the greatest since the last XDR
        self._force_age_ms = _STALE_MS
        # An alert's ALF is owed at its own bit, and its ALR _ALERTS bits higher.
        self._news = 0
        self._repeats = 0
        self._refusal = self._second_xdr = ""
        self._listing: list[str] = []
        self._cycle_ms = _CYCLE_MS
        self._xdr_ms = 0
        self._told_well: bool | None = None
        self._alfs = self._alcs = self._hbts = 0

    def set_alert(self, alert: int, state: int) -> None:
        if not self._known >> alert & 1:
            # An ALR display has no list to go by, and may hold an alert from before a power cut.
            self._known |= 1 << alert
            self._changed_ms[alert] = UNKNOWN
            self._repeats |= 1 << _ALERTS + alert
        if state != self._states[alert]:
            self._states[alert] = state
            self._standing &= ~(1 << alert)
            self._standing |= (state not in (a.NORMAL, a.RECTIFIED)) << alert
            self._revisions[alert] = self._revisions[alert] % 99 + 1
            self._changed_ms[alert] = self.utc_ms
            self._news |= (1 << _ALERTS | 1) << alert

    def measure(self, force_n: int) -> None:
        """Report a panel force. The next XDR holds the greatest, however late it goes out."""
        self._force_n = max(0, force_n)
        self._peak_n = max(self._peak_n, self._force_n)
        self._force_age_ms = 0

    def repeat(self, alerts: int) -> None:
        """Send again the ALF of each alert in a mask, unless it has never been raised."""
        for alert in range(_ALERTS):
            if alerts >> alert & 1 and self._revisions[alert]:
                self._repeats |= 1 << alert

    def refuse(self, identifier: int, command: str) -> None:
        self._refusal = sentences.arc(self.utc_ms, identifier, command)

    def tick(self, elapsed_ms: int) -> None:
        elapsed_ms = min(elapsed_ms, _DAY_MS)
        if self.utc_ms != UNKNOWN:
            self.utc_ms = (self.utc_ms + elapsed_ms) % _DAY_MS
        self._cycle_ms = min(self._cycle_ms + elapsed_ms, _CYCLE_MS)
        self._xdr_ms = min(self._xdr_ms + elapsed_ms, _XDR_MS)
        self._force_age_ms = min(self._force_age_ms + elapsed_ms, _STALE_MS)

    def next(self) -> "bytes | None":
        """The most urgent sentence that is due, if any."""
        body = self._choose()
        return sentences.seal(self._name, body) if body else None

    def _choose(self) -> str:
        if self._news:
            return self._alert(self._news)
        if self._cycle_ms >= _CYCLE_MS:
            self._start_cycle()
        fresh = self._force_age_ms < _STALE_MS
        blind = self._active(a.SENSOR_FAULT | a.NO_SPEED | 1 << NO_LINK)
        well = fresh and self.forecast_n != UNKNOWN and not blind
        if well != self._told_well:
            self._told_well = well
            self._hbts = (self._hbts + 1) % 10
            return sentences.hbt(_CYCLE_MS // 1000, well, self._hbts)
        if self._second_xdr:
            body, self._second_xdr = self._second_xdr, ""
            return body
        if self._xdr_ms >= _XDR_MS:
            return self._measurements(fresh)
        if self._listing:
            return self._listing.pop(0)
        body, self._refusal = self._refusal, ""
        return body or (self._alert(self._repeats) if self._repeats else "")

    def _active(self, alerts: int) -> bool:
        return alerts & self._standing != 0

    def _measurements(self, fresh: bool) -> str:
        force_n = self._force_n if fresh and self._peak_n == UNKNOWN else self._peak_n
        self._peak_n = UNKNOWN
        self._xdr_ms = 0
        linked = not self._active(1 << NO_LINK)
        current = linked and not self._active(a.NO_SPEED)
        panel = sentences.xdr(
            force_n,
            self.forecast_n if current else UNKNOWN,
            self.advised_mm_s if linked else UNKNOWN,
        )
        if self.square_mm_s == UNKNOWN:
            return panel
        # The panel's goes last, for a display that keeps only the latest XDR.
        self._second_xdr = panel
        return sentences.square_xdr(
            self.square_n if current else UNKNOWN, self.square_mm_s if linked else UNKNOWN
        )

    def _start_cycle(self) -> None:
        self._cycle_ms = 0
        self._told_well = None
        entries = []
        for alert in range(_ALERTS):
            if self._states[alert] != a.NORMAL:
                entries.append((alert, self._revisions[alert]))
                self._repeats |= (1 << _ALERTS | 1) << alert
        size = sentences.ALC_ENTRIES
        total = max(1, (len(entries) + size - 1) // size)
        self._listing = [
            sentences.alc(total, i + 1, self._alcs, entries[i * size : (i + 1) * size])
            for i in range(total)
        ]
        self._alcs = (self._alcs + 1) % 100

    def _alert(self, owed: int) -> str:
        """The first of the owed sentences: every ALF before any ALR, and hull alerts first."""
        bit = 0 if owed & (1 << _ALERTS) - 1 else _ALERTS
        owed >>= bit  # to a small int, which shifts without allocating
        while not owed & 1:
            owed >>= 1
            bit += 1
        self._news &= ~(1 << bit)
        self._repeats &= ~(1 << bit)
        alert = bit % _ALERTS
        state, at_ms, title = self._states[alert], self._changed_ms[alert], TITLES[alert]
        if bit >= _ALERTS:
            acknowledged = state in (a.STEADY, a.NORMAL)
            return sentences.alr(at_ms, alert, self._active(1 << alert), acknowledged, title)
        self._alfs = (self._alfs + 1) % 10
        revision = self._revisions[alert]
        return sentences.alf(self._alfs, at_ms, priority(alert), state, alert, revision, title)
