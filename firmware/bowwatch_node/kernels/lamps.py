"""Lamp and buzzer patterns: the alert states and the passing milliseconds in, one bit a lamp out.

Each group has its own place on the panel and its own rhythm, all within the
0.5 to 1.5 Hz and half-lit rule of MSC.302(87). A pattern restarts when an alert
is raised, so the lamp lights at once.
"""

from bowwatch_node.compat import const
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels.advisor import Advisor
from bowwatch_node.kernels.outlook import ICE

NAMES = ("ok", "speed_amber", "speed_red", "hull_amber", "hull_red", "fault", "ice", "buzzer")
OK = const(1)
SPEED_AMBER = const(2)
SPEED_RED = const(4)
HULL_AMBER = const(8)
HULL_RED = const(16)
FAULT = const(32)
ICE_LAMP = const(64)
BUZZER = const(128)

SELF_TEST_MS = const(1000)
_STEP_MS = const(50)  # every pattern changes on a multiple of this
_CYCLE_MS = const(420_000)  # a multiple of every period below
_REMIND_MS = const(60_000)
_ZEROED_MS = const(3000)

# Lamp, the alerts that it shows, period and lit time in ms while unacknowledged
_GROUPS = (
    (HULL_RED, a.HULL_ULTIMATE, 1000, 750),
    (HULL_AMBER, a.HULL_YIELD | a.HULL_SHOCK, 1000, 750),
    (SPEED_RED, a.SPEED_ULTIMATE, 700, 350),
    (SPEED_AMBER, a.SPEED_YIELD | a.NEAR_LIMIT | a.ICE_HEAVIER | a.SQUARE_HIT, 700, 350),
    (FAULT, a.FAULTS, 2000, 1000),
)


class Lamps:
    def __init__(self, advisor: Advisor) -> None:
        self._advisor = advisor
        self._alerts = advisor.alerts.state
        self._ahead = advisor.outlook.state
        self._self_test_ms = SELF_TEST_MS
        self._phase_ms = 0
        self._ice_ms = 0
        self._ice = self._ahead[ICE]
        self._sounding = 0
        self._strikes = self._zeroings = 0
        self._seen = -1
        self._lit = 0

    def update(self, elapsed_ms: int) -> int:
        """Move on by `elapsed_ms`, and return the outputs that are now on."""
        s = self._alerts
        step = self._phase_ms // _STEP_MS
        self._phase_ms = (self._phase_ms + elapsed_ms) % _CYCLE_MS
        self._ice_ms += elapsed_ms
        seen = s[a.ACTIVE] << 15 | s[a.UNACKNOWLEDGED]
        sounding = s[a.ACTIVE] & s[a.UNACKNOWLEDGED] & ~s[a.QUIET]
        struck = self._advisor.strikes != self._strikes
        same = seen == self._seen and sounding == self._sounding and not struck
        if same and step == self._phase_ms // _STEP_MS and not self._self_test_ms:
            return self._lit
        self._seen = seen
        self._strikes = self._advisor.strikes

        if self._self_test_ms:
            self._self_test_ms = 0 if struck else max(0, self._self_test_ms - elapsed_ms)
            if self._self_test_ms:
                return 0xFF
        if struck or sounding & ~self._sounding:
            self._phase_ms = 0
        self._sounding = sounding
        self._lit = self._alert_lamps() | self._status_lamps() | self._buzzer()
        return self._lit

    def _alert_lamps(self) -> int:
        s = self._alerts
        lit = 0
        for lamp, shown, period_ms, lit_ms in _GROUPS:
            if s[a.UNACKNOWLEDGED] & shown:
                if self._phase_ms % period_ms < lit_ms:
                    lit |= lamp
            elif s[a.ACTIVE] & shown:
                lit |= lamp
        return lit

    def _status_lamps(self) -> int:
        """Green beats only while nothing is amiss. The ice lamp counts out the preset in every
        band, which shows that the node is alive, and stays lit a while after a re-zero."""
        s = self._alerts
        well = not (s[a.ACTIVE] or s[a.UNACKNOWLEDGED]) and self._advisor.sees_all()
        if self._advisor.injected():
            # A flicker that no other state uses: the node is not watching its own cells.
            if self._phase_ms % 200 < 100:
                return ICE_LAMP
            return OK if well else 0
        lit = 0
        beat_ms = self._phase_ms % 1500
        if well and (beat_ms < 150 or 300 <= beat_ms < 450):
            lit = OK
        count_ms = 500 * (self._ahead[ICE] + 1)
        if self._ice != self._ahead[ICE] or self._ice_ms >= count_ms + 3000:
            self._ice = self._ahead[ICE]
            self._ice_ms = 0
        if self._zeroings != self._advisor.zeroings:
            self._zeroings = self._advisor.zeroings
            self._ice_ms = -_ZEROED_MS
        if self._ice_ms < 0 or (self._ice_ms < count_ms and self._ice_ms % 500 >= 250):
            lit |= ICE_LAMP
        return lit

    def _buzzer(self) -> int:
        if self._sounding & a.ALARMS:
            at_ms = self._phase_ms % 2000
            return BUZZER if at_ms < 900 and at_ms % 300 < 150 else 0
        at_ms = self._phase_ms % _REMIND_MS
        return BUZZER if self._sounding and at_ms < 1000 and at_ms % 500 < 300 else 0
