"""The place of each field in a message's row of values: the one definition of every record.

Places do not count the sample index, which a logged record has before them. A field reaches up to
the next, so one followed by a step of 6 has a value for each of six cells; its `MORE_` twin holds
the seventh and eighth, and is left off for a boat with fewer. `RECORD_SIZE` ends a record.
Fields are added at the end only. After a change, run `python -m tools.write_schema`.
"""

from bowwatch_node.compat import const

LOST_RECORDS = const(0)
LOST_SIZE = const(1)

END_REASON = const(0)
END_SIZE = const(1)

BOOT_LATCHED = const(0)
BOOT_UNACKNOWLEDGED = const(1)
BOOT_ICE = const(2)
BOOT_HIT_N = const(3)
BOOT_HIT_SPEED_MM_S = const(4)
BOOT_INJECTED = const(5)
BOOT_DOUBT = const(6)  # reasons why a hit may have been missed
BOOT_HIT_PANEL = const(7)
BOOT_ZERO_SHIFT = const(8)  # counts, from re-zeroing
BOOT_SIZE = const(16)

SPEED_SPEED_MM_S = const(0)
SPEED_SOURCE = const(1)
SPEED_CONFLICT = const(2)
SPEED_SIZE = const(3)

POSITION_UTC_MS = const(0)
POSITION_DATE_DDMMYY = const(1)
POSITION_QUALITY = const(2)
POSITION_LAT_DEG = const(3)
POSITION_LAT_E7MIN = const(4)
POSITION_LON_DEG = const(5)
POSITION_LON_E7MIN = const(6)
POSITION_COURSE_CDEG = const(7)
POSITION_SIZE = const(8)

COMMAND_ACTION = const(0)
COMMAND_ARGUMENT = const(1)
COMMAND_SOURCE = const(2)
COMMAND_TOKEN = const(3)
COMMAND_SIZE = const(4)

FAULTS_SENSOR = const(0)
FAULTS_LOG = const(1)
FAULTS_SIZE = const(2)

GAP_FRAMES = const(0)
GAP_CAUSE = const(1)
GAP_SIZE = const(2)

OPEN_EVENT = const(0)
OPEN_FLAGS = const(1)
OPEN_FRAME = const(2)
OPEN_PRE_FRAMES = const(3)
OPEN_STEP_FRAMES = const(4)
OPEN_START_ZERO = const(5)
OPEN_ZERO = const(11)
OPEN_PANEL = const(17)
OPEN_TRIGGER_N = const(18)
OPEN_MORE_START_ZERO = const(19)
OPEN_MORE_ZERO = const(21)
OPEN_SIZE = const(23)

LIMIT_EVENT = const(0)
LIMIT_LEVEL = const(1)
LIMIT_FORCE_N = const(2)
LIMIT_RAILS = const(3)
LIMIT_PANEL = const(4)
LIMIT_SIZE = const(5)

IMPACT_EVENT = const(0)
IMPACT_FLAGS = const(1)
IMPACT_FRAMES = const(2)
IMPACT_LOUD_FRAMES = const(3)
IMPACT_PEAK_FRAMES = const(4)
IMPACT_PEAK_N = const(5)
IMPACT_CELL_SUM_N = const(6)
IMPACT_CELL_PEAK_N = const(7)
IMPACT_IMPULSE_HIGH = const(13)
IMPACT_IMPULSE_LOW = const(14)
IMPACT_CLIPPED = const(15)
IMPACT_LEVEL = const(16)
IMPACT_SPEED_MM_S = const(17)  # from here to SQUARE_N: as before contact, added by the advisor
IMPACT_QUALITY = const(18)
IMPACT_LAT_DEG = const(19)
IMPACT_LAT_E7MIN = const(20)
IMPACT_LON_DEG = const(21)
IMPACT_LON_E7MIN = const(22)
IMPACT_ICE = const(23)
IMPACT_PUBLISHED_N = const(24)
IMPACT_ENVELOPE_N = const(25)
IMPACT_SCALE = const(26)
IMPACT_SQUARE_N = const(27)
IMPACT_PANEL = const(28)
IMPACT_MORE_CELL_PEAK_N = const(29)
IMPACT_SIZE = const(31)

SECOND_FRAMES = const(0)
SECOND_LOADED = const(1)  # mask of panels
SECOND_FORCE_MIN_N = const(2)
SECOND_FORCE_MAX_N = const(3)
SECOND_RAILED = const(4)
SECOND_MEAN = const(5)
SECOND_SPAN = const(11)
SECOND_PANEL_MIN_N = const(17)
SECOND_PANEL_MAX_N = const(20)
SECOND_PULLED = const(23)  # mask of cells that pulled harder than ice can make them
SECOND_SETTLING = const(24)  # mask of panels whose zeros are not yet known
SECOND_MORE_MEAN = const(25)
SECOND_MORE_SPAN = const(27)
SECOND_SIZE = const(29)

FORECAST_SPEED_MM_S = const(0)
FORECAST_ICE = const(1)
FORECAST_PUBLISHED_N = const(2)
FORECAST_ENVELOPE_N = const(3)
FORECAST_FORECAST_N = const(4)
FORECAST_ADVISED_SPEED_MM_S = const(5)
FORECAST_SCALE = const(6)
FORECAST_HIT_N = const(7)
FORECAST_HIT_SPEED_MM_S = const(8)
FORECAST_SQUARE_N = const(9)
FORECAST_SQUARE_SPEED_MM_S = const(10)
FORECAST_BAND = const(11)
FORECAST_PANEL = const(12)  # the one nearest its limit, which the first forces are for
FORECAST_HIT_PANEL = const(13)
FORECAST_SIZE = const(14)

ALERT_ALERT = const(0)
ALERT_STATE = const(1)
ALERT_SIZE = const(2)

HEALTH_ADC = const(0)
HEALTH_SAMPLES_LOST = const(1)
HEALTH_STUCK = const(2)
HEALTH_OFF_ZERO = const(3)
HEALTH_STEADY = const(4)
HEALTH_PULLED = const(5)
HEALTH_SIZE = const(6)

CHECKPOINT_STATE = const(0)  # at most
CHECKPOINT_SIZE = const(160)

SHOCK_NUMBER = const(0)
SHOCK_ZONE = const(1)
SHOCK_FLAGS = const(2)
SHOCK_FORCE_N = const(3)
SHOCK_MASS_KG = const(4)
SHOCK_SPEED_MM_S = const(5)
SHOCK_AGE_FRAMES = const(6)
SHOCK_LENGTH_FRAMES = const(7)
SHOCK_IMPULSE_N_S = const(8)
SHOCK_X_MM = const(9)
SHOCK_Y_MM = const(10)
SHOCK_FLOE_KG = const(11)
SHOCK_CLOSING_MM_S = const(12)
SHOCK_SURGE_MM_S = const(13)
SHOCK_SWAY_MM_S = const(14)
SHOCK_YAW_MRAD_S = const(15)
SHOCK_LEVEL = const(16)  # from here on, added by the advisor
SHOCK_EVENT = const(17)  # the panel's event that was the same hit, or 0
SHOCK_PANEL = const(18)
SHOCK_PANEL_PEAK_N = const(19)
SHOCK_ICE = const(20)
SHOCK_QUALITY = const(21)
SHOCK_LAT_DEG = const(22)
SHOCK_LAT_E7MIN = const(23)
SHOCK_LON_DEG = const(24)
SHOCK_LON_E7MIN = const(25)
SHOCK_SIZE = const(26)

ZEROED_OUTCOME = const(0)
ZEROED_ZERO_SHIFT = const(1)
ZEROED_SIZE = const(9)


def _by_cell(field: int, more: int) -> bytes:
    return bytes(range(field, field + 6)) + bytes((more, more + 1))


# Where each cell's value stands, in a field or in its `MORE_` twin
START_ZERO_PLACES = _by_cell(OPEN_START_ZERO, OPEN_MORE_START_ZERO)
ZERO_PLACES = _by_cell(OPEN_ZERO, OPEN_MORE_ZERO)
PEAK_PLACES = _by_cell(IMPACT_CELL_PEAK_N, IMPACT_MORE_CELL_PEAK_N)
MEAN_PLACES = _by_cell(SECOND_MEAN, SECOND_MORE_MEAN)
SPAN_PLACES = _by_cell(SECOND_SPAN, SECOND_MORE_SPAN)
