"""Decides when the forecast's alerts begin and end, from GPS speeds that scatter.

Each threshold has a cumulative sum (Page's CUSUM test) of the speed beyond it, times the time. An
alert changes once that evidence outweighs the scatter, so a large change acts quickly, a small
one later, and noise hardly ever. The scatter is measured, up to the config's `speed_noise`; on a
clean signal only a warning's confirmation is left. With no `speed_noise`, each fix acts at once.
"""

from bowwatch_node.compat import Settings, const, ints
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.outlook import SPEED_MM_S, THRESHOLDS, Outlook

# State slots. Evidence is in mm: mm/s times seconds.
CONDITIONS = const(0)  # mask of alerts
_SCATTER = const(1)  # the evidence that the present scatter calls for
_HEARD_AT = const(2)  # the sample of the last fix
_NOTED_MS = const(3)  # since the last fix that went into the scatter
_NOTED_MM_S = const(4)
_CHANGE = const(5)  # between the last two such fixes
_EARLIER_CHANGE = const(6)
_EVIDENCE = const(7)  # a word for each threshold
_BEYOND_MS = const(11)  # likewise: how long every fix has been beyond it, plus 1; or 0
SLOTS = const(15)

# Seven standard deviations: one under the threshold, noise alone reaches it once in two months.
_MOST_EVIDENCE = const(7)
_CONFIRM_MS = const(500)  # a warning never rests on one fix
_CONFIRM_SLIGHT_MS = const(1500)  # nor, while evidence is short of the most, on two in a second
_NOTE_MS = const(750)
_LONGEST_STEP_MS = const(2000)


class SpeedAlerts:
    def __init__(self, settings: Settings, outlook: Outlook) -> None:
        self._outlook = outlook
        self._rate_hz: int = settings["rate_hz"]
        self._most: int = _MOST_EVIDENCE * settings["alerts"].get("speed_noise_mm_s", 0)
        self.filters = self._most != 0
        self.state = ints(SLOTS)

    def follow_at_once(self) -> None:
        """For a change that is no doing of the GPS, and for when no further fix can be expected."""
        s = self.state
        s[CONDITIONS] = self._outlook.over | s[CONDITIONS] & self._outlook.held
        for i in range(_EVIDENCE, SLOTS):
            s[i] = 0

    def weigh(self, sample: int) -> None:
        """Take the fix that the outlook has just been given."""
        if not self.filters:
            self.follow_at_once()
            return
        s = self.state
        ahead = self._outlook
        speed_mm_s = ahead.state[SPEED_MM_S]
        frames = min((sample - s[_HEARD_AT]) & m.SAMPLE_MASK, 2 * self._rate_hz)
        step_ms = frames * 1000 // self._rate_hz
        s[_HEARD_AT] = sample
        self._note_scatter(speed_mm_s, step_ms)

        half = self._most >> 1
        for i in range(len(THRESHOLDS)):
            alert = THRESHOLDS[i][0]
            active = s[CONDITIONS] & alert
            if active:
                excess = ahead.clear_mm_s[i] - speed_mm_s
                if not alert & a.CAUTIONS:  # so that holding the advised speed counts for something
                    excess += ahead.raise_mm_s[i] - ahead.clear_mm_s[i] >> 1
                beyond = not ahead.held & alert
            else:
                excess = speed_mm_s - ahead.raise_mm_s[i]
                beyond = bool(ahead.over & alert)
            # No one fix counts for more than half, however wild.
            weight = max(-half, min(self._most - half, excess * step_ms // 1000))
            evidence = s[_EVIDENCE + i] = max(0, min(self._most, s[_EVIDENCE + i] + weight))
            if not beyond:
                s[_BEYOND_MS + i] = 0
                continue
            lasted_ms = s[_BEYOND_MS + i] and s[_BEYOND_MS + i] - 1 + step_ms
            s[_BEYOND_MS + i] = min(lasted_ms, _LONGEST_STEP_MS) + 1
            enough = evidence >= s[_SCATTER]
            if active:
                # One wild low fix must not end a warning, which would then sound anew.
                changes = enough and (lasted_ms >= _CONFIRM_MS or bool(alert & a.CAUTIONS))
            elif alert & a.CAUTIONS:
                changes = enough or excess >= half  # silent, so green may go on one fix
            elif evidence == self._most:
                changes = lasted_ms >= _CONFIRM_MS
            else:
                changes = enough and lasted_ms >= _CONFIRM_SLIGHT_MS
            if changes:
                s[CONDITIONS] ^= alert
                s[_EVIDENCE + i] = s[_BEYOND_MS + i] = 0

    def _note_scatter(self, speed_mm_s: int, step_ms: int) -> None:
        """Scatter is a zigzag of three changes, which no step, ramp or lone wild fix makes."""
        s = self.state
        s[_NOTED_MS] += step_ms
        if s[_NOTED_MS] < _NOTE_MS:
            return
        change = speed_mm_s - s[_NOTED_MM_S]
        before = s[_CHANGE]
        earlier = s[_EARLIER_CHANGE]
        zigzag = max(min(min(change, earlier), -before), min(min(-change, -earlier), before))
        faded = s[_SCATTER] - ((s[_SCATTER] + 63) >> 6)
        s[_SCATTER] = min(self._most, max(faded, 6 * zigzag))
        s[_NOTED_MS] = 0
        s[_NOTED_MM_S] = speed_mm_s
        s[_EARLIER_CHANGE] = before
        s[_CHANGE] = change
