"""Turns the detector's messages and the outside inputs into forecasts and alerts.

Every input passes through `take`, which hands it on to the journal and then
adds what follows from it. The journal is thus a complete, ordered account, and
the verifier replays it by calling `take` with the logged inputs.
"""

from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const, ints
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import health, layout, outlook, speed_alerts
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.messages import SAMPLE_MASK, UNKNOWN
from bowwatch_node.kernels.popov import UNSCALED
from bowwatch_node.kernels.timers import OFF, Timers

if TYPE_CHECKING:
    from collections.abc import Callable

    from bowwatch_node.kernels.estimates import Estimates
    from bowwatch_node.kernels.messages import Sink

MEASURED_FIELDS = f.IMPACT_SPEED_MM_S  # of IMPACT, from the detector; the context follows
_CONTEXT_FIELDS = const(11)  # from there to IMPACT_SQUARE_N
_FIX_FIELDS = const(5)

# Timers
_SPEED = const(0)
_POSITION = const(1)
_SILENCE = const(2)
_NEAR = const(3)
_GAP = const(4)
_RELAX = const(5)
_FORGET_CAUSES = const(6)
_FORGET_FLOE = const(7)
_CHECKPOINT = const(8)

# State slots
_HAS_SPEED = const(0)
_CONFLICT = const(1)
_SENSOR_FAULTS = const(2)
_LOG_FAULT = const(3)
_CAUSES = const(4)  # of sensor_fault, a bit each
_KNOWN_CAUSES = const(5)  # those that the crew has lately been told of
_DOUBT = const(6)
_REZERO = const(7)  # asked for, and due at the end of the second
_INJECTED = const(8)
_FLOE_KG = const(9)  # the heaviest that recent shocks have shown
_LOAD_LEVEL = const(10)  # for each panel, the highest limit that its present load has crossed
_FIX = const(13)  # quality, then latitude and longitude in two words each
_CONTEXT = const(18)  # for each panel, IMPACT's fields from before contact
_SLOTS = const(_CONTEXT + 3 * _CONTEXT_FIELDS)

_KERNEL_1_LENGTH = const(61)  # of its CHECKPOINT
_KERNEL_1_SLOTS = const(28)

_CAUSE_MEMORY_S = const(60)
_HALF_LIFE_STEPS = const(69)  # of 1 % each
_HULL_AT_LEVEL = (0, 0, a.HULL_YIELD, a.HULL)


class Advisor:
    def __init__(self, settings: Settings, journal: "Sink") -> None:
        own = settings["alerts"]
        self._journal = journal
        self._rest_mm_s: int = own.get("rest_mm_s", 0)
        self._unwanted = (0 if own.get("square_hit") else a.SQUARE_HIT) | (
            0 if own.get("missed_hit") else a.MISSED_HIT
        )
        self._timers = Timers(
            (
                own["speed_timeout_frames"],
                own["fix_timeout_frames"],
                own["silence_frames"],
                own["near_hold_frames"],
                own["gap_hold_frames"],
                own["relax_frames"],
                _CAUSE_MEMORY_S * settings["rate_hz"],
                min(own["relax_frames"], (SAMPLE_MASK >> 2) // _HALF_LIFE_STEPS) * _HALF_LIFE_STEPS,
                own["checkpoint_frames"],
            )
        )
        self.alerts = a.Alerts()
        self.outlook = outlook.Outlook(settings)
        self.health = health.Health(settings)
        self._speed_alerts = speed_alerts.SpeedAlerts(settings, self.outlook)
        self._s = ints(_SLOTS)
        self._parts = [self._s, self.alerts.state, self.outlook.state, self.health.state]
        self._parts += [self._speed_alerts.state, self._timers.state]
        self._estimates: Estimates | None = None
        if "motion" in settings:
            from bowwatch_node.kernels import estimates

            self._estimates = estimates.Estimates(settings)
            self._parts.append(self._estimates.state)
        self._told_alerts = ints(a.SLOTS)
        self._told_health = ints(f.HEALTH_SIZE)
        self._health_now = ints(f.HEALTH_SIZE)
        self._out = ints(m.LONGEST)
        self.warming_up = False  # a sensor is still in its self-test, which keeps green out
        self.crossings = 0  # counts the limits crossed
        # Called as soon as the alerts hold a crossing, so that its lamp waits for nothing else
        self.on_crossing: Callable[[], None] | None = None
        self.strikes = 0  # counts hull hits, so that a repeat can restart the lamp's rhythm
        self.zeroings = 0  # counts re-zeroings, which a lamp confirms

    def sees_all(self) -> bool:
        """Whether speed and every cell have been seen to work. Alerts only tell what has failed."""
        proven = self._s[_HAS_SPEED] and self.health.state[health.PROVEN]
        return bool(proven and not self.warming_up)

    def injected(self) -> bool:
        return bool(self._s[_INJECTED])

    def advance(self, sample: int) -> None:
        """Let time pass up to `sample`. A timer acts at its own sample, however late the call."""
        while (timer := self._timers.expire(sample)) != OFF:
            self._expire(timer)

    def take(self, kind: int, sample: int, values: Ints, count: int) -> None:
        """Apply one input. The first must be BOOT, unless `restore` was called."""
        timers = self._timers
        # As `advance`, a call less deep: this begins the longest chain, on a Pico's small stack.
        while (timer := timers.expire(sample)) != OFF:
            self._expire(timer)
        timers.now = sample
        s = self._s
        if kind == m.IMPACT:
            at = _CONTEXT + values[f.IMPACT_PANEL] * _CONTEXT_FIELDS
            for i in range(_CONTEXT_FIELDS):
                values[MEASURED_FIELDS + i] = s[at + i]
        elif kind == m.SHOCK and self._estimates:
            count = f.SHOCK_SIZE
            self._estimates.weigh(sample, values)
            values[f.SHOCK_ICE] = self.outlook.state[outlook.ICE]
            for i in range(_FIX_FIELDS):
                values[f.SHOCK_QUALITY + i] = s[_FIX + i]
        self._journal.take(kind, sample, values, count)

        if kind == m.LIMIT:
            self._limit(values[f.LIMIT_LEVEL], values[f.LIMIT_PANEL])
            if self.on_crossing:
                self.on_crossing()
        elif kind == m.OPEN:
            self._note_context(values[f.OPEN_PANEL])
            return
        elif kind == m.SECOND:
            if s[_REZERO]:
                self._rezero(values)
            self.health.review(values)
            self._tell_health()
        elif kind == m.SPEED:
            s[_HAS_SPEED] = 1
            s[_CONFLICT] = values[f.SPEED_CONFLICT] if count > f.SPEED_CONFLICT else 0
            timers.start(_SPEED)
            changed = self.outlook.set_speed(values[f.SPEED_SPEED_MM_S])
            self._speed_alerts.weigh(sample)
            self._tell_forecast(changed)
        elif kind == m.POSITION:
            for i in range(_FIX_FIELDS):
                s[_FIX + i] = values[f.POSITION_QUALITY + i]
            timers.start(_POSITION)
            return
        elif kind == m.IMPACT:
            if self._impact(values):
                same_ice = values[f.IMPACT_ICE] == self.outlook.state[outlook.ICE]
                self.outlook.rescale(values[f.IMPACT_ENVELOPE_N] if same_ice else 0)
                timers.start(_RELAX)
                self._forecast_anew()
        elif kind == m.SHOCK:
            self._shock(values)
        elif kind == m.COMMAND:
            self._command(values[f.COMMAND_ACTION], values[f.COMMAND_ARGUMENT])
        elif kind == m.GAP:
            timers.start(_GAP, values[f.GAP_FRAMES])
            self._tell_health()
        elif kind == m.FAULTS:
            s[_SENSOR_FAULTS] = values[f.FAULTS_SENSOR]
            s[_LOG_FAULT] = values[f.FAULTS_LOG]
            self._tell_health()
        elif kind == m.BOOT:
            self._boot(values, count)
        self._settle()

    def restore(self, checkpoint: "list[int]") -> None:
        """Carry on from the values of a CHECKPOINT."""
        at = 0
        for part in self._parts:
            for i in range(len(part)):
                part[i] = checkpoint[at + i]
            at += len(part)
        timers = self._timers
        timers.now = (timers.state[_CHECKPOINT] - timers.periods[_CHECKPOINT]) & SAMPLE_MASK
        timers.find_next()
        self.outlook.set_ice(self.outlook.state[outlook.ICE])
        for i in range(a.SLOTS):
            self._told_alerts[i] = self.alerts.state[i]
        self._read_health(self._told_health)

    def _boot(self, values: Ints, count: int) -> None:
        self.alerts.strike(values[f.BOOT_LATCHED] & a.LATCHED)
        self.alerts.acknowledge(~values[f.BOOT_UNACKNOWLEDGED])
        self._s[_INJECTED] = values[f.BOOT_INJECTED]
        panel = 0
        if count >= f.BOOT_SIZE:
            panel = values[f.BOOT_HIT_PANEL]
            self._s[_DOUBT] = 0 if self._unwanted & a.MISSED_HIT else values[f.BOOT_DOUBT]
            for i in range(layout.MOST_CELLS):
                self.health.shift(i, values[f.BOOT_ZERO_SHIFT + i])
        self.outlook.remember(values[f.BOOT_HIT_N], values[f.BOOT_HIT_SPEED_MM_S], panel)
        self.outlook.set_ice(values[f.BOOT_ICE])
        self._timers.start(_CHECKPOINT)
        self._timers.start(_SPEED)
        if values[f.BOOT_HIT_N]:
            self._timers.start(_RELAX)
        self._forecast_anew()

    def _limit(self, level: int, panel: int) -> None:
        # One squeeze raises each alert once, however many events it is cut into.
        s = self._s
        self._strike(_HULL_AT_LEVEL[level] & ~_HULL_AT_LEVEL[s[_LOAD_LEVEL + panel]])
        s[_LOAD_LEVEL + panel] = max(level, s[_LOAD_LEVEL + panel])
        self.alerts.state[a.ACTIVE] |= a.NEAR_LIMIT  # as `_settle` will find

    def _strike(self, hull: int) -> None:
        self.crossings = (self.crossings + 1) & SAMPLE_MASK
        if hull:
            self.alerts.strike(hull)
            self.strikes = (self.strikes + 1) & SAMPLE_MASK

    def _load_level(self) -> int:
        s = self._s
        level = 0
        for i in range(_LOAD_LEVEL, _FIX):
            if s[i] > level:
                level = s[i]
        return level

    def _note_context(self, panel: int) -> None:
        s = self._s
        ahead = self.outlook.state
        place = self.outlook.places[panel]
        known = s[_HAS_SPEED]
        at = _CONTEXT + panel * _CONTEXT_FIELDS - MEASURED_FIELDS
        s[at + f.IMPACT_SPEED_MM_S] = ahead[outlook.SPEED_MM_S] if known else UNKNOWN
        for i in range(_FIX_FIELDS):
            s[at + f.IMPACT_QUALITY + i] = s[_FIX + i]
        s[at + f.IMPACT_ICE] = ahead[outlook.ICE]
        s[at + f.IMPACT_PUBLISHED_N] = place.published_n if known else UNKNOWN
        s[at + f.IMPACT_ENVELOPE_N] = place.envelope_n if known else UNKNOWN
        s[at + f.IMPACT_SCALE] = ahead[outlook.SCALE]
        s[at + f.IMPACT_SQUARE_N] = ahead[outlook.SQUARE_N] if known else UNKNOWN

    def _impact(self, values: Ints) -> bool:
        """Returns whether the hit shows heavier ice than any that is remembered."""
        s = self._s
        panel = values[f.IMPACT_PANEL]
        flags = values[f.IMPACT_FLAGS]
        if s[_LOAD_LEVEL + panel]:
            self._timers.start(_NEAR)
        s[_LOAD_LEVEL + panel] = values[f.IMPACT_LEVEL] if flags & m.CUT else 0
        if self._estimates:
            self._estimates.note_impact(self._timers.now, values)
        return not flags & m.SUSPECT and self.outlook.judge(
            values[f.IMPACT_PEAK_N], values[f.IMPACT_SPEED_MM_S], values[f.IMPACT_ENVELOPE_N], panel
        )

    def _shock(self, values: Ints) -> None:
        if not self._estimates:
            return
        if values[f.SHOCK_LEVEL] >= m.YIELD and not values[f.SHOCK_EVENT]:
            self._strike(a.HULL_SHOCK)
        if self._estimates.outweighs(values[f.SHOCK_FLOE_KG], values[f.SHOCK_ICE]):
            self._s[_FLOE_KG] = max(self._s[_FLOE_KG], values[f.SHOCK_FLOE_KG])
            self._timers.start(_FORGET_FLOE)

    def _command(self, action: int, argument: int) -> None:
        s = self._s
        ahead = self.outlook
        if action == m.ACKNOWLEDGE:
            self.alerts.acknowledge(argument or a.ALL)
            if (argument or a.ALL) & a.MISSED_HIT:
                s[_DOUBT] = 0
        elif action == m.SILENCE:
            # A running silence is not prolonged, so no alert is mute for longer than one period.
            if not self.alerts.state[a.QUIET]:
                self._timers.start(_SILENCE)
            self.alerts.silence(argument or a.ALL)
        elif action == m.RESET_MARK:
            self.alerts.reset(a.LATCHED & ~_HULL_AT_LEVEL[self._load_level()])
        elif action == m.NEXT_ICE:
            ahead.set_ice((ahead.state[outlook.ICE] + 1) % ahead.presets)
            self._forecast_anew()
        elif action == m.SET_ICE and 0 <= argument < ahead.presets:
            ahead.set_ice(argument)
            self._forecast_anew()
        elif action == m.REZERO:
            s[_REZERO] = 1
        elif action == m.TAKE_CHECKPOINT:
            self._checkpoint()

    def _rezero(self, second: Ints) -> None:
        s = self._s
        out = self._out
        s[_REZERO] = 0
        at_rest = s[_HAS_SPEED] and self.outlook.state[outlook.SPEED_MM_S] <= self._rest_mm_s
        out[f.ZEROED_OUTCOME] = self.health.rezero(second) if at_rest else m.ZERO_UNDER_WAY
        if out[f.ZEROED_OUTCOME] == m.ZERO_TAKEN:
            self.zeroings = (self.zeroings + 1) & SAMPLE_MASK
        for i in range(layout.MOST_CELLS):
            out[f.ZEROED_ZERO_SHIFT + i] = self.health.state[health.SHIFT + i]
        self._journal.take(m.ZEROED, self._timers.now, out, f.ZEROED_SIZE)

    def _expire(self, timer: int) -> None:
        s = self._s
        if timer == _SPEED:
            # The forecast keeps the last speed: losing the GPS must not end a speed alert.
            s[_HAS_SPEED] = s[_CONFLICT] = 0
            self._speed_alerts.state[speed_alerts.CONDITIONS] |= self.outlook.over
            self._tell_forecast(False)
        elif timer == _POSITION:
            for i in range(_FIX_FIELDS):
                s[_FIX + i] = 0
        elif timer == _SILENCE:
            self.alerts.end_silence()
        elif timer == _GAP:
            self._tell_health()
        elif timer == _RELAX:
            was = self.outlook.state[outlook.SCALE]
            self.outlook.fade()
            self.outlook.rescale()
            if self.outlook.state[outlook.SCALE] == UNSCALED == was:
                self.outlook.remember(0, 0, 0)
            else:
                self._timers.start(_RELAX)
            if not self._speed_alerts.filters:
                self._speed_alerts.follow_at_once()
            self._tell_forecast(True)
        elif timer == _FORGET_CAUSES:
            s[_KNOWN_CAUSES] = s[_CAUSES]
        elif timer == _FORGET_FLOE:
            s[_FLOE_KG] = 0
        self._settle()
        if timer == _CHECKPOINT:
            self._checkpoint()

    def _settle(self) -> None:
        """Bring the alerts into line with the conditions, and report each that changed."""
        s = self._s
        timers = self._timers.state
        ahead = self.outlook.state
        told = self._told_health
        conditions = self._speed_alerts.state[speed_alerts.CONDITIONS] & ~self._unwanted
        if ahead[outlook.SCALE] > UNSCALED or (
            self._estimates and self._estimates.outweighs(s[_FLOE_KG], ahead[outlook.ICE])
        ):
            conditions |= a.ICE_HEAVIER
        if timers[_NEAR] != OFF or self._load_level():
            conditions |= a.NEAR_LIMIT
        if timers[_SPEED] == OFF:
            conditions |= a.NO_SPEED
        if s[_CONFLICT]:
            conditions |= a.SPEED_CONFLICT
        if s[_CAUSES]:
            conditions |= a.SENSOR_FAULT
        troubled = told[f.HEALTH_STUCK] | told[f.HEALTH_OFF_ZERO] | told[f.HEALTH_STEADY]
        if troubled & self.health.spare:
            conditions |= a.SPARE_CELL
        if s[_LOG_FAULT]:
            conditions |= a.LOG_FAULT
        if s[_DOUBT]:
            conditions |= a.MISSED_HIT
        self.alerts.follow(conditions)

        now = self.alerts.state
        told = self._told_alerts
        if now != told:
            changed = 0
            for i in range(a.SLOTS):
                changed |= now[i] ^ told[i]
                told[i] = now[i]
            out = self._out
            for index in range(len(a.NAMES) - 1, -1, -1):  # the gravest last
                if changed >> index & 1:
                    out[f.ALERT_ALERT] = index
                    out[f.ALERT_STATE] = self.alerts.state_of(1 << index)
                    self._journal.take(m.ALERT, self._timers.now, out, f.ALERT_SIZE)

    def _forecast_anew(self) -> None:
        self._speed_alerts.follow_at_once()
        self._tell_forecast(True)

    def _tell_forecast(self, changed: bool) -> None:
        ahead = self.outlook.state
        conditions = self._speed_alerts.state[speed_alerts.CONDITIONS]
        band = m.AMBER_BAND if conditions & a.SQUARE_HIT else m.GREEN_BAND
        if conditions & (a.SPEED_YIELD | a.SPEED_ULTIMATE):
            band = m.WARNING_BAND
        if changed or band != ahead[outlook.BAND]:
            ahead[outlook.BAND] = band
            self._journal.take(m.FORECAST, self._timers.now, ahead, outlook.SLOTS)

    def _read_health(self, into: Ints) -> None:
        into[f.HEALTH_ADC] = self._s[_SENSOR_FAULTS]
        into[f.HEALTH_SAMPLES_LOST] = int(self._timers.state[_GAP] != OFF)
        into[f.HEALTH_STUCK] = self.health.state[health.STUCK]
        into[f.HEALTH_OFF_ZERO] = self.health.state[health.OFF_ZERO]
        into[f.HEALTH_STEADY] = self.health.state[health.STEADY]
        into[f.HEALTH_PULLED] = self.health.state[health.PULLED]

    def _tell_health(self) -> None:
        s = self._s
        told = self._told_health
        self._read_health(self._health_now)
        if self._health_now == told:
            return
        self._read_health(told)
        self._journal.take(m.HEALTH, self._timers.now, told, f.HEALTH_SIZE)
        # A new cause is news under an acknowledged fault. One that comes and goes is not.
        used = ~self.health.spare
        astray = (told[f.HEALTH_OFF_ZERO] | told[f.HEALTH_STEADY] | told[f.HEALTH_PULLED]) & used
        cells = (told[f.HEALTH_STUCK] & used) << layout.MOST_CELLS | astray
        causes = told[f.HEALTH_ADC] << 1 | told[f.HEALTH_SAMPLES_LOST]
        causes = s[_CAUSES] = causes << 2 * layout.MOST_CELLS | cells
        if causes & ~s[_KNOWN_CAUSES]:
            self.alerts.strike(a.SENSOR_FAULT)
        s[_KNOWN_CAUSES] |= causes
        self._timers.start(_FORGET_CAUSES)

    def _checkpoint(self) -> None:
        self._timers.start(_CHECKPOINT)
        out = self._out
        at = 0
        for part in self._parts:
            for value in part:
                out[at] = value
                at += 1
        self._journal.take(m.CHECKPOINT, self._timers.now, out, at)


def boot_values(checkpoint: "list[int]", alerts: int = a.LATCHED) -> "list[int]":
    """What a BOOT would carry over from a CHECKPOINT; from one of kernel 1, five fields.

    `alerts` is the mask of those to tell of.
    """
    old = len(checkpoint) == _KERNEL_1_LENGTH
    at = _KERNEL_1_SLOTS if old else _SLOTS
    ahead = at + a.SLOTS
    values = [
        checkpoint[at + a.ACTIVE] & alerts,
        checkpoint[at + a.UNACKNOWLEDGED] & alerts,
        checkpoint[ahead + outlook.ICE],
        checkpoint[ahead + outlook.HIT_N],
        checkpoint[ahead + outlook.HIT_SPEED_MM_S],
    ]
    if old:
        return values
    shifts = ahead + outlook.SLOTS + health.SHIFT
    values += [checkpoint[_INJECTED], checkpoint[_DOUBT], checkpoint[ahead + outlook.HIT_PANEL]]
    return values + checkpoint[shifts : shifts + layout.MOST_CELLS]
