"""The place of each field in a message's row of values: the one definition of every record.

Places do not count the sample index, which a logged record has before them. A field reaches up to
the next, so one followed by a step of 6 has a value for each cell. `RECORD_SIZE` ends a record.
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
BOOT_SIZE = const(6)

SPEED_SPEED_MM_S = const(0)
SPEED_SIZE = const(1)

POSITION_UTC_MS = const(0)
POSITION_DATE_DDMMYY = const(1)
POSITION_QUALITY = const(2)
POSITION_LAT_DEG = const(3)
POSITION_LAT_E7MIN = const(4)
POSITION_LON_DEG = const(5)
POSITION_LON_E7MIN = const(6)
POSITION_SIZE = const(7)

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
OPEN_SIZE = const(17)

LIMIT_EVENT = const(0)
LIMIT_LEVEL = const(1)
LIMIT_FORCE_N = const(2)
LIMIT_RAILS = const(3)
LIMIT_SIZE = const(4)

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
IMPACT_SPEED_MM_S = const(17)
IMPACT_QUALITY = const(18)
IMPACT_LAT_DEG = const(19)
IMPACT_LAT_E7MIN = const(20)
IMPACT_LON_DEG = const(21)
IMPACT_LON_E7MIN = const(22)
IMPACT_ICE = const(23)
IMPACT_PUBLISHED_N = const(24)
IMPACT_ENVELOPE_N = const(25)
IMPACT_SCALE = const(26)
IMPACT_SIZE = const(27)

SECOND_FRAMES = const(0)
SECOND_LOADED = const(1)
SECOND_FORCE_MIN_N = const(2)
SECOND_FORCE_MAX_N = const(3)
SECOND_RAILED = const(4)
SECOND_MEAN = const(5)
SECOND_SPAN = const(11)
SECOND_SIZE = const(17)

FORECAST_SPEED_MM_S = const(0)
FORECAST_ICE = const(1)
FORECAST_PUBLISHED_N = const(2)
FORECAST_ENVELOPE_N = const(3)
FORECAST_FORECAST_N = const(4)
FORECAST_ADVISED_SPEED_MM_S = const(5)
FORECAST_SCALE = const(6)
FORECAST_HIT_N = const(7)
FORECAST_HIT_SPEED_MM_S = const(8)
FORECAST_SIZE = const(9)

ALERT_ALERT = const(0)
ALERT_STATE = const(1)
ALERT_SIZE = const(2)

HEALTH_ADC = const(0)
HEALTH_SAMPLES_LOST = const(1)
HEALTH_STUCK = const(2)
HEALTH_OFF_ZERO = const(3)
HEALTH_SIZE = const(4)

CHECKPOINT_STATE = const(0)
CHECKPOINT_SIZE = const(61)
