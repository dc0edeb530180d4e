"""What the kernels say to each other and to the log.

A message is a kind, a sample index and a row of integers. The numbers here are
stored in logs and sent over the link, so they never change meaning.
`fields.py` names every field.
"""

from bowwatch_node.compat import TYPE_CHECKING, Ints, const

CELLS = const(6)  # of the trial boat: Fz1, Fx1, Fx2, Fy1, Fy2, Fy3. For any boat see layout.py.
FIRST_Y = const(3)

# 29 bits, so that an index plus any interval is still a MicroPython small int.
SAMPLE_MASK = const(0x1FFFFFFF)
_HALF = const(0x10000000)
UNKNOWN = const(-1)
LONGEST = const(160)  # values in a message

# From outside
BOOT = const(16)
SPEED = const(17)
POSITION = const(18)
COMMAND = const(19)
FAULTS = const(20)
# From the detector
GAP = const(21)
OPEN = const(22)
LIMIT = const(23)
IMPACT = const(24)
SECOND = const(25)
# From the advisor
FORECAST = const(26)
ALERT = const(27)
HEALTH = const(28)
CHECKPOINT = const(29)
ZEROED = const(31)
# From the motion sensor's kernel
SHOCK = const(30)

# COMMAND actions. The argument of the first two is a mask of alerts, 0 for all.
ACKNOWLEDGE = const(1)
SILENCE = const(2)
SET_ICE = const(3)
NEXT_ICE = const(4)
RESET_MARK = const(5)
CONFIRM_SYNC = const(6)
TAKE_CHECKPOINT = const(7)
REZERO = const(8)

# ZEROED outcomes
ZERO_TAKEN = const(0)
ZERO_UNDER_WAY = const(1)  # or the speed is unknown
ZERO_UNSTEADY = const(2)  # the load varies, or a cell is stuck or on its rail
ZERO_TOO_FAR = const(3)

# FORECAST bands
GREEN_BAND = const(0)  # no hit on the bow reaches yield
AMBER_BAND = const(1)  # only glancing hits are safe
WARNING_BAND = const(2)

# COMMAND sources
FROM_NODE = const(0)
FROM_BUTTON = const(1)
FROM_LINK = const(2)
FROM_NMEA = const(3)

# Sensor bits of FAULTS
ADC_SILENT = const(1)
ADC_RESET = const(2)
ADC_BUS = const(4)
ADC_CRC = const(8)
ADC_EXCITATION = const(16)
ADC_RATE = const(32)
MOTION_FAULT = const(64)

# GAP causes
OVERRUN = const(1)
NO_SAMPLES = const(2)

# LIMIT and SHOCK levels
NEAR = const(1)
YIELD = const(2)
ULTIMATE = const(3)

# IMPACT flags
CONTINUED = const(1)  # follows a cut without a break
CUT = const(2)  # reached the longest length under load
BROKEN = const(4)  # ended by a gap or by shutdown
SUSPECT = const(8)  # its peak is too narrow to be ice

# SHOCK flags
SHOCK_CLIPPED = const(1)
SHOCK_NO_SPEED = const(2)  # the force comes from the pulse alone
SHOCK_BROKEN = const(4)  # samples were lost in it

IMPULSE_BITS = const(28)  # impulse in N x samples = high << IMPULSE_BITS | low

if TYPE_CHECKING:
    from typing import Protocol

    class Sink(Protocol):
        def take(self, kind: int, sample: int, values: Ints, count: int) -> None:
            """Accept a message. `values` is the sender's scratch row, reused after the call."""


def since(sample: int, earlier: int) -> int:
    """Signed distance between two sample indices, across a wrap."""
    return ((sample - earlier + _HALF) & SAMPLE_MASK) - _HALF
