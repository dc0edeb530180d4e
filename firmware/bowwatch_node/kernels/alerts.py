"""The alert state machine, after IMO MSC.302(87). Sets of alerts are bit masks."""

from bowwatch_node.compat import const, ints

NAMES = (
    "hull_ultimate",
    "hull_yield",
    "speed_ultimate",
    "speed_yield",
    "near_limit",
    "ice_heavier",
    "no_speed",
    "sensor_fault",
    "log_fault",
    "square_hit",
    "hull_shock",
    "missed_hit",
    "spare_cell",
    "speed_conflict",
)
HULL_ULTIMATE = const(1)
HULL_YIELD = const(2)
SPEED_ULTIMATE = const(4)
SPEED_YIELD = const(8)
NEAR_LIMIT = const(16)
ICE_HEAVIER = const(32)
NO_SPEED = const(64)
SENSOR_FAULT = const(128)
LOG_FAULT = const(256)
SQUARE_HIT = const(512)
HULL_SHOCK = const(1024)
MISSED_HIT = const(2048)
SPARE_CELL = const(4096)
SPEED_CONFLICT = const(8192)

ALL = const(16383)
HULL = const(HULL_ULTIMATE | HULL_YIELD)
LATCHED = const(HULL | HULL_SHOCK)
FAULTS = const(NO_SPEED | SENSOR_FAULT | LOG_FAULT | MISSED_HIT | SPARE_CELL | SPEED_CONFLICT)
ALARMS = const(HULL_ULTIMATE | SPEED_ULTIMATE)
CAUTIONS = const(NEAR_LIMIT | ICE_HEAVIER | LOG_FAULT | SQUARE_HIT | SPARE_CELL | SPEED_CONFLICT)
WARNINGS = const(ALL & ~ALARMS & ~CAUTIONS)

# States, as the codes of their NMEA letters. An active caution is STEADY.
NORMAL = const(78)  # N
RAISED = const(86)  # V
SILENCED = const(83)  # S
STEADY = const(65)  # A: active and acknowledged
RECTIFIED = const(85)  # U: over, but unacknowledged

# State slots
ACTIVE = const(0)
UNACKNOWLEDGED = const(1)
QUIET = const(2)
SLOTS = const(3)


class Alerts:
    """Three masks, from which each alert's state follows.

    Hull alerts are latched: once struck they stay active until `reset`, and
    their acknowledged state is the "inspect hull" mark.
    """

    def __init__(self) -> None:
        self.state = ints(SLOTS)

    def follow(self, conditions: int) -> None:
        """Make the alerts that are not latched match the conditions that now hold."""
        s = self.state
        s[UNACKNOWLEDGED] |= conditions & ~s[ACTIVE] & ~CAUTIONS
        s[ACTIVE] = s[ACTIVE] & LATCHED | conditions
        s[QUIET] &= s[ACTIVE]

    def strike(self, hull: int) -> None:
        """Raise alerts anew, even those that are acknowledged or silenced."""
        s = self.state
        s[ACTIVE] |= hull
        s[UNACKNOWLEDGED] |= hull
        s[QUIET] &= ~hull

    def acknowledge(self, which: int) -> None:
        self.state[UNACKNOWLEDGED] &= ~which
        self.state[QUIET] &= ~which

    def silence(self, which: int) -> None:
        s = self.state
        s[QUIET] |= which & s[ACTIVE] & s[UNACKNOWLEDGED]

    def end_silence(self) -> None:
        self.state[QUIET] = 0

    def reset(self, hull: int) -> None:
        """Clear marks. An alert that nobody has acknowledged stays."""
        self.state[ACTIVE] &= ~(hull & ~self.state[UNACKNOWLEDGED])

    def state_of(self, alert: int) -> int:
        s = self.state
        if not s[ACTIVE] & alert:
            return RECTIFIED if s[UNACKNOWLEDGED] & alert else NORMAL
        if not s[UNACKNOWLEDGED] & alert:
            return STEADY
        return SILENCED if s[QUIET] & alert else RAISED
