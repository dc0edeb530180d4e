"""What the link's frames hold. The numbers never change meaning; see docs/protocol.md."""

from bowwatch_node.compat import const
from bowwatch_node.kernels import messages as m

# Kinds of frame. The answer to the first three has the same kind, plus ANSWER.
HELLO = const(0x01)
SETTINGS = const(0x02)
COMMAND = const(0x04)
LIST = const(0x05)
READ = const(0x06)
DIGEST = const(0x07)
SIFT = const(0x08)
PAUSE = const(0x09)
ANSWER = const(0x20)
STATUS = const(0x30)
MESSAGE = const(0x31)
PART = const(0x32)

LONGEST_REQUEST = const(256)
LONGEST_PAUSE_MS = const(2500)

# The messages that STATUS counts and SIFT finds again. The second set has a count of its own,
# since a host that does not know its kinds could never make up the sum.
HISTORY = (m.IMPACT, m.ALERT, m.COMMAND)
MORE_HISTORY = (m.SHOCK, m.ZEROED)

# How many fields of each record stand in the first part of STATUS; the rest follow at its end.
FORECAST_FIRST = const(9)
FORECAST_MORE = const(5)
HEALTH_FIRST = const(4)
POSITION_FIRST = const(7)
NUMBER_MASK = const(0xFFF)  # of the count of statuses sent

# Flags in STATUS
SEES_ALL = const(1)  # PROVEN, and no warning stands beyond the first nine alerts
HEARD_SPEED = const(2)
HEARD_POSITION = const(4)
HAS_FIX = const(8)
PROVEN = const(16)

# LIST, READ, DIGEST and SIFT: tag, flags, start and end, then text
REQUEST = "<BBII"
REQUEST_SIZE = const(10)
QUEUED_REQUESTS = const(4)
HURRY = const(1)  # flag: thin out the routine telemetry
SHORT = const(2)  # flag: parts of half the length
# PART has the same layout, with one of these states in place of the flags.
MORE = const(0)
DONE = const(1)
NO_FILE = const(2)
DISK_ERROR = const(4)

# An entry of LIST: flags, size, letters shared with the name before, letters that follow
ENTRY = "<BIBB"
ENTRY_SIZE = const(7)
ACTIVE = const(1)
CONFIRMED = const(2)
LAST = const(4)

# COMMAND: challenge, counter, clock, action and argument; then text, then the signature
ORDER = "<8sIIBH"
ORDER_SIZE = const(19)
SIGNATURE_SIZE = const(16)
FRESH_MS = const(10_000)
COUNTER_REACH = const(1000)
# Outcomes
OBEYED = const(0)
NO_KEY = const(1)
WRONG_KEY = const(2)
STALE = const(4)
INVALID = const(5)
