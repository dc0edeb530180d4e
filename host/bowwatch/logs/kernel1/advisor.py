"""Turns the detector's messages and the outside inputs into forecasts and alerts.

Every input passes through `take`, which hands it on to the journal and then
adds what follows from it. The journal is thus a complete, ordered account, and
the verifier replays it by calling `take` with the logged inputs.
"""

from bowwatch.logs.kernel1 import health, outlook
from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const, ints
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.messages import SAMPLE_MASK, UNKNOWN, since
from bowwatch_node.kernels.popov import UNSCALED

if TYPE_CHECKING:
    from bowwatch_node.kernels.messages import Sink

MEASURED_FIELDS = const(17)  # of IMPACT, from the detector; the context follows
_CONTEXT_FIELDS = const(10)
_HEALTH_FIELDS = const(4)

# State slots. Timers hold the sample at which they run out, or _OFF.
_SPEED_TIMER = const(0)
_FIX_TIMER = const(1)
_SILENCE_TIMER = const(2)
_NEAR_TIMER = const(3)
_GAP_TIMER = const(4)
_RELAX_TIMER = const(5)
_CHECKPOINT_TIMER = const(6)
_TIMERS = const(7)
_HAS_SPEED = const(7)
_LOAD_LEVEL = const(8)  # the highest limit that the present load has crossed
_FORECAST_ALERTS = const(9)
_SENSOR_FAULTS = const(10)
_LOG_FAULT = const(11)
_INJECTED = const(12)
_FIX = const(13)  # quality, then latitude and longitude in two words each
_FIX_FIELDS = const(5)
_SPEED_BEFORE = const(18)  # from here on, the context of IMPACT, as it was before contact
_FIX_BEFORE = const(19)
_ICE_BEFORE = const(24)
_PUBLISHED_BEFORE = const(25)
_ENVELOPE_BEFORE = const(26)
_SCALE_BEFORE = const(27)
_SLOTS = const(28)

_OFF = const(-1)
_HULL_AT_LEVEL = (0, 0, a.HULL_YIELD, a.HULL)


class Advisor:
    def __init__(self, settings: Settings, journal: "Sink") -> None:
        own = settings["alerts"]
        limits = settings["limits"]
        self._journal = journal
        self._periods = (
            own["speed_timeout_frames"],
            own["fix_timeout_frames"],
            own["silence_frames"],
            own["near_hold_frames"],
            own["gap_hold_frames"],
            own["relax_frames"],
            own["checkpoint_frames"],
        )
        self._thresholds = (
            (a.NEAR_LIMIT, limits["near_n"], limits["near_clear_n"]),
            (a.SPEED_YIELD, limits["yield_n"], limits["yield_clear_n"]),
            (a.SPEED_ULTIMATE, limits["ultimate_n"], limits["ultimate_clear_n"]),
        )
        self.alerts = a.Alerts()
        self.outlook = outlook.Outlook(settings)
        self.health = health.Health(settings)
        self._s = ints(_SLOTS)
        for timer in range(_TIMERS):
            self._s[timer] = _OFF
        self._parts = (self._s, self.alerts.state, self.outlook.state, self.health.state)
        self._told_alerts = ints(a.SLOTS)
        self._told_health = ints(_HEALTH_FIELDS)
        self._health_now = ints(_HEALTH_FIELDS)
        self._sound = ints(_HEALTH_FIELDS)
        self._out = ints(m.LONGEST)
        self._now = 0
        self._next = _CHECKPOINT_TIMER

    def sees_all(self) -> bool:
        """Whether speed and every cell have been seen to work. Alerts only tell what has failed."""
        return bool(self._s[_HAS_SPEED] and self.health.state[health.PROVEN])

    def injected(self) -> bool:
        return bool(self._s[_INJECTED])

    def advance(self, sample: int) -> None:
        """Let time pass up to `sample`. A timer acts at its own sample, however late the call."""
        s = self._s
        while s[self._next] != _OFF and since(sample, s[self._next]) >= 0:
            timer = self._next
            self._now = s[timer]
            s[timer] = _OFF
            self._find_next()
            self._expire(timer)

    def take(self, kind: int, sample: int, values: Ints, count: int) -> None:
        """Apply one input. The first must be BOOT, unless `restore` was called."""
        self.advance(sample)
        self._now = sample
        s = self._s
        if kind == m.IMPACT:
            count = MEASURED_FIELDS + _CONTEXT_FIELDS
            for i in range(_CONTEXT_FIELDS):
                values[MEASURED_FIELDS + i] = s[_SPEED_BEFORE + i]
        self._journal.take(kind, sample, values, count)

        if kind == m.LIMIT:
            self._limit(values[f.LIMIT_LEVEL])
        elif kind == m.OPEN:
            self._note_context()
            return
        elif kind == m.SECOND:
            self.health.review(values)
            self._tell_health()
        elif kind == m.SPEED:
            s[_HAS_SPEED] = 1
            self._start(_SPEED_TIMER)
            if self.outlook.set_speed(values[f.SPEED_SPEED_MM_S]):
                self._tell_forecast()
        elif kind == m.POSITION:
            for i in range(_FIX_FIELDS):
                s[_FIX + i] = values[f.POSITION_QUALITY + i]
            self._start(_FIX_TIMER)
            return
        elif kind == m.IMPACT:
            self._impact(values)
            if self.outlook.judge(values[f.IMPACT_PEAK_N], s[_SPEED_BEFORE], s[_ENVELOPE_BEFORE]):
                self.outlook.rescale()
                self._start(_RELAX_TIMER)
                self._tell_forecast()
        elif kind == m.COMMAND:
            self._command(values[f.COMMAND_ACTION], values[f.COMMAND_ARGUMENT])
        elif kind == m.GAP:
            self._start(_GAP_TIMER, values[f.GAP_FRAMES])
            self._tell_health()
        elif kind == m.FAULTS:
            s[_SENSOR_FAULTS] = values[f.FAULTS_SENSOR]
            s[_LOG_FAULT] = values[f.FAULTS_LOG]
            self._tell_health()
        elif kind == m.BOOT:
            self._boot(values)
        self._settle()

    def restore(self, checkpoint: "list[int]") -> None:
        """Carry on from the values of a CHECKPOINT."""
        at = 0
        for part in self._parts:
            for i in range(len(part)):
                part[i] = checkpoint[at + i]
            at += len(part)
        self._now = (self._s[_CHECKPOINT_TIMER] - self._periods[_CHECKPOINT_TIMER]) & SAMPLE_MASK
        self._find_next()
        for i in range(a.SLOTS):
            self._told_alerts[i] = self.alerts.state[i]
        self._read_health(self._told_health)

    def _boot(self, values: Ints) -> None:
        self.alerts.strike(values[f.BOOT_LATCHED] & a.HULL)
        self.alerts.acknowledge(~values[f.BOOT_UNACKNOWLEDGED])
        self.outlook.state[outlook.HIT_N] = values[f.BOOT_HIT_N]
        self.outlook.state[outlook.HIT_SPEED_MM_S] = values[f.BOOT_HIT_SPEED_MM_S]
        self.outlook.set_ice(values[f.BOOT_ICE])
        self._s[_INJECTED] = values[f.BOOT_INJECTED]
        self._start(_CHECKPOINT_TIMER)
        self._start(_SPEED_TIMER)
        if values[f.BOOT_HIT_N]:
            self._start(_RELAX_TIMER)
        self._tell_forecast()

    def _limit(self, level: int) -> None:
        # One squeeze raises each alert once, however many events it is cut into.
        s = self._s
        fresh = _HULL_AT_LEVEL[level] & ~_HULL_AT_LEVEL[s[_LOAD_LEVEL]]
        if fresh:
            self.alerts.strike(fresh)
        s[_LOAD_LEVEL] = max(level, s[_LOAD_LEVEL])

    def _note_context(self) -> None:
        s = self._s
        ahead = self.outlook.state
        known = s[_HAS_SPEED]
        s[_SPEED_BEFORE] = ahead[outlook.SPEED_MM_S] if known else UNKNOWN
        for i in range(_FIX_FIELDS):
            s[_FIX_BEFORE + i] = s[_FIX + i]
        s[_ICE_BEFORE] = ahead[outlook.ICE]
        s[_PUBLISHED_BEFORE] = ahead[outlook.PUBLISHED_N] if known else UNKNOWN
        s[_ENVELOPE_BEFORE] = ahead[outlook.ENVELOPE_N] if known else UNKNOWN
        s[_SCALE_BEFORE] = ahead[outlook.SCALE]

    def _impact(self, values: Ints) -> None:
        s = self._s
        if s[_LOAD_LEVEL]:
            self._start(_NEAR_TIMER)
        s[_LOAD_LEVEL] = values[f.IMPACT_LEVEL] if values[f.IMPACT_FLAGS] & m.CUT else 0

    def _command(self, action: int, argument: int) -> None:
        s = self._s
        ahead = self.outlook
        if action == m.ACKNOWLEDGE:
            self.alerts.acknowledge(argument or a.ALL)
        elif action == m.SILENCE:
            # A running silence is not prolonged, so no alert is mute for longer than one period.
            if not self.alerts.state[a.QUIET]:
                self._start(_SILENCE_TIMER)
            self.alerts.silence(argument or a.ALL)
        elif action == m.RESET_MARK:
            self.alerts.reset(a.HULL & ~_HULL_AT_LEVEL[s[_LOAD_LEVEL]])
        elif action == m.NEXT_ICE:
            ahead.set_ice((ahead.state[outlook.ICE] + 1) % ahead.presets)
            self._tell_forecast()
        elif action == m.SET_ICE and 0 <= argument < ahead.presets:
            ahead.set_ice(argument)
            self._tell_forecast()
        elif action == m.TAKE_CHECKPOINT:
            self._checkpoint()

    def _expire(self, timer: int) -> None:
        s = self._s
        if timer == _SPEED_TIMER:
            # The forecast keeps the last speed: losing the GPS must not end a speed alert.
            s[_HAS_SPEED] = 0
        elif timer == _FIX_TIMER:
            for i in range(_FIX_FIELDS):
                s[_FIX + i] = 0
        elif timer == _SILENCE_TIMER:
            self.alerts.end_silence()
        elif timer == _GAP_TIMER:
            self._tell_health()
        elif timer == _RELAX_TIMER:
            was = self.outlook.state[outlook.SCALE]
            self.outlook.relax()
            if self.outlook.state[outlook.SCALE] == UNSCALED == was:
                self.outlook.state[outlook.HIT_N] = 0
            else:
                self._start(_RELAX_TIMER)
            self._tell_forecast()
        self._settle()
        if timer == _CHECKPOINT_TIMER:
            self._checkpoint()

    def _start(self, timer: int, delay: int = 0) -> None:
        self._s[timer] = (self._now + delay + self._periods[timer]) & SAMPLE_MASK
        self._find_next()

    def _find_next(self) -> None:
        s = self._s
        now = self._now
        soonest = SAMPLE_MASK
        for timer in range(_TIMERS):
            if s[timer] != _OFF and (s[timer] - now) & SAMPLE_MASK < soonest:
                soonest = (s[timer] - now) & SAMPLE_MASK
                self._next = timer

    def _settle(self) -> None:
        """Bring the alerts into line with the conditions, and report each that changed."""
        s = self._s
        conditions = s[_FORECAST_ALERTS]
        if s[_LOAD_LEVEL] or s[_NEAR_TIMER] != _OFF:
            conditions |= a.NEAR_LIMIT
        if s[_SPEED_TIMER] == _OFF:
            conditions |= a.NO_SPEED
        if self._told_health != self._sound:
            conditions |= a.SENSOR_FAULT
        if s[_LOG_FAULT]:
            conditions |= a.LOG_FAULT
        self.alerts.follow(conditions)

        now = self.alerts.state
        told = self._told_alerts
        changed = 0
        for i in range(a.SLOTS):
            changed |= now[i] ^ told[i]
            told[i] = now[i]
        if changed:
            out = self._out
            for index in range(len(a.NAMES) - 1, -1, -1):  # the gravest last
                if changed >> index & 1:
                    out[f.ALERT_ALERT] = index
                    out[f.ALERT_STATE] = self.alerts.state_of(1 << index)
                    self._journal.take(m.ALERT, self._now, out, f.ALERT_SIZE)

    def _tell_forecast(self) -> None:
        ahead = self.outlook.state
        held = self._s[_FORECAST_ALERTS]
        conditions = a.ICE_HEAVIER if ahead[outlook.SCALE] > UNSCALED else 0
        for alert, raise_n, clear_n in self._thresholds:
            if ahead[outlook.FORECAST_N] >= (clear_n if held & alert else raise_n):
                conditions |= alert
        self._s[_FORECAST_ALERTS] = conditions
        self._journal.take(m.FORECAST, self._now, ahead, outlook.SLOTS)

    def _read_health(self, into: Ints) -> None:
        into[f.HEALTH_ADC] = self._s[_SENSOR_FAULTS]
        into[f.HEALTH_SAMPLES_LOST] = int(self._s[_GAP_TIMER] != _OFF)
        into[f.HEALTH_STUCK] = self.health.state[health.STUCK]
        into[f.HEALTH_OFF_ZERO] = self.health.state[health.OFF_ZERO]

    def _tell_health(self) -> None:
        told = self._told_health
        self._read_health(self._health_now)
        if self._health_now != told:
            self._read_health(told)
            self._journal.take(m.HEALTH, self._now, told, _HEALTH_FIELDS)

    def _checkpoint(self) -> None:
        self._start(_CHECKPOINT_TIMER)
        out = self._out
        at = 0
        for part in self._parts:
            for value in part:
                out[at] = value
                at += 1
        self._journal.take(m.CHECKPOINT, self._now, out, at)
