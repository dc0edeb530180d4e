"""The loops over ticks: `watch` finds each pulse of horizontal force, and `measure` sums it."""

from bowwatch_node.compat import Ints, const, micropython, ptr32
from bowwatch_node.kernels.messages import SAMPLE_MASK
from bowwatch_node.kernels.shock_filter import MEMORY

# As in shock_filter.py and messages.py: viper only knows the constants of its own module.
_AHEAD = const(0)
_TO_PORT = const(1)
_UP = const(2)
_YAW = const(3)
_FLAGS = const(4)
_ROW = const(6)
_OFFSET = const(0x100000)
_CLIPPED = const(1)
_BLIND = const(2)
_TICKS = const(256)
_TICK_HZ = const(208)
_DELAY = const(10)
_SHOCK_CLIPPED = const(1)
_SHOCK_BROKEN = const(4)

# The state of `watch`. It starts with a pulse: with the ticks around it, all that a SHOCK rests on.
TICK = const(0)  # the pulse's last
FALL = const(1)  # ticks from its peak to there
RISE = const(2)  # the most ticks before its peak that may belong to it
KNOWN = const(3)  # ticks before its peak that may be looked at
LEVEL_AHEAD = const(4)  # the slow level under it, with the ticks' offset
LEVEL_TO_PORT = const(5)
SPEED_MM_S = const(6)  # the boat's, just before it; or UNKNOWN
SWAY_MM_S = const(7)
STIRRED = const(8)  # 1 if the ice still moves from the shock before
PULSE_SIZE = const(9)
NEXT = const(9)  # the tick to look at next
PEAK = const(10)  # of the open pulse; 0 for none
SIGHTED = const(11)  # ticks since the last blind one
TRIGGER = const(12)  # mm/s²
SLIP = const(13)  # the speed to port, in 1/256 mm/s, plus SLIP_OFFSET
WAY = const(14)  # the speed ahead, for the slip
_LEVEL_AHEAD = const(15)  # times 16
_LEVEL_TO_PORT = const(16)
_UNREST = const(17)  # the mean size of the force about its level, times 256
_LAST = const(18)  # its size at the tick before
_AGE = const(19)  # ticks for which the open pulse has held the level still
_SINCE_PEAK = const(20)
_SINCE_END = const(21)
STIRRED_FOR = const(22)  # ticks
SLOTS = const(23)

# What `measure` leaves. The first eight are stored plus SIGNED.
STEP_AHEAD = const(0)  # the pulse's area, mm/s
STEP_TO_PORT = const(1)
STEP_UP = const(2)
PEAK_AHEAD = const(3)  # mm/s²
PEAK_TO_PORT = const(4)
YAW_BEFORE = const(6)  # mrad/s
YAW_STEP = const(7)
RISEN = const(8)  # ticks from its start to its peak
SHOCK_FLAGS = const(9)
MEASURES = const(10)

SIGNED = const(0x10000000)
SLIP_OFFSET = const(0x10000000)
TICK_MASK = const(0x7FFFFFF)
LOOKAHEAD = const(16)  # ticks after a pulse, and before it, in which a far greater one masks it
_LOOKBACK = const(32)
_MASKED_BY = const(6)  # what the filter leaves of a shock's ringing is under a sixth of the shock
_LONGEST_RISE = const(80)  # ticks
_LONGEST_FALL = const(64)
_LONGEST_KNOWN = const(112)
_FOLLOW_MM_S2 = const(1000)  # the level follows this much of a difference: 13 m/s³ at most
_HOLD_MM_S2 = const(2000)  # and stands still under a pulse of this size
_LONGEST_HOLD = const(96)
_DRIFT_MM_S2 = const(1000)  # the most that waves move the level during a pulse


@micropython.viper
def watch(ticks: ptr32, until: int, s: ptr32) -> int:
    """Look at the ticks before `until`. Returns 1 at the end of a pulse, which `s` describes."""
    while s[NEXT] != until:
        tick = s[NEXT]
        s[NEXT] = (tick + 1) & TICK_MASK
        row = (tick & (_TICKS - 1)) * _ROW
        peak = s[PEAK]
        ended = 0
        if s[STIRRED_FOR]:
            s[STIRRED_FOR] = s[STIRRED_FOR] - 1
        if ticks[row + _FLAGS] == _BLIND:
            s[SIGHTED] = 0
            ended = peak
        else:
            if s[SIGHTED] == 0:
                s[_LEVEL_AHEAD] = ticks[row + _AHEAD] << 4
                s[_LEVEL_TO_PORT] = ticks[row + _TO_PORT] << 4
                s[_SINCE_END] = 0
            ahead = ticks[row + _AHEAD] - (s[_LEVEL_AHEAD] >> 4)
            to_port = ticks[row + _TO_PORT] - (s[_LEVEL_TO_PORT] >> 4)
            size = ahead
            if size < 0:
                size = 0 - size
            other = to_port
            if other < 0:
                other = 0 - other
            # The length of the vector, to 7 %
            if size > other:
                size += (other * 3) >> 3
            else:
                size = other + ((size * 3) >> 3)

            last = s[_LAST]
            s[_LAST] = size
            if peak:
                # A pulse ends where it stops falling, once it has lost a quarter of its peak.
                fallen = 4 * last < 3 * peak and last - size <= peak >> 8
                if fallen or (size <= peak and s[_SINCE_PEAK] == _LONGEST_FALL):
                    ended = 1
            elif size > last and size >= s[TRIGGER] and size >= s[_UNREST] >> 7:
                s[LEVEL_AHEAD] = s[_LEVEL_AHEAD] >> 4
                s[LEVEL_TO_PORT] = s[_LEVEL_TO_PORT] >> 4
                s[_AGE] = 0
                peak = 1
            if peak and not ended:
                s[_SINCE_PEAK] = s[_SINCE_PEAK] + 1
                if size > peak:
                    s[PEAK] = size
                    s[_SINCE_PEAK] = 0
                    s[RISE] = s[_SINCE_END]
                    s[KNOWN] = s[SIGHTED]
            if s[_SINCE_END] < _LONGEST_RISE:
                s[_SINCE_END] = s[_SINCE_END] + 1
            if s[SIGHTED] < _LONGEST_KNOWN:
                s[SIGHTED] = s[SIGHTED] + 1

            if peak and size >= _HOLD_MM_S2 and s[_AGE] < _LONGEST_HOLD:
                s[_AGE] = s[_AGE] + 1
            else:
                if size > _FOLLOW_MM_S2:
                    ahead = ahead * 256 // size * _FOLLOW_MM_S2 // 256
                    to_port = to_port * 256 // size * _FOLLOW_MM_S2 // 256
                    size = _FOLLOW_MM_S2
                s[_LEVEL_AHEAD] = s[_LEVEL_AHEAD] + ahead
                s[_LEVEL_TO_PORT] = s[_LEVEL_TO_PORT] + to_port
                s[_UNREST] = s[_UNREST] + size - (s[_UNREST] >> 8)

            # A boat that swings keeps its way, and so slips sideways until the water stops it.
            swing = ((ticks[row + _YAW] - _OFFSET) >> 4) * s[WAY] // 813
            s[SLIP] = s[SLIP] - swing - ((s[SLIP] - SLIP_OFFSET) >> 8)
        if ended:
            s[TICK] = (tick - 1) & TICK_MASK
            s[FALL] = s[_SINCE_PEAK]
            s[PEAK] = 0
            s[_SINCE_END] = 2
            return 1
    return 0


@micropython.viper
def measure(ticks: ptr32, pulse: ptr32, out: ptr32) -> int:
    """Returns 0 for a pulse that is only a step, or the skirt of a greater one."""
    end = pulse[TICK]
    top = end - pulse[FALL]
    peak_row = (top & (_TICKS - 1)) * _ROW
    end_row = (end & (_TICKS - 1)) * _ROW
    level_x = pulse[LEVEL_AHEAD]
    level_y = pulse[LEVEL_TO_PORT]
    # The pulse is followed along its own direction, here scaled to a sum of 256.
    along_x = ticks[peak_row + _AHEAD] - level_x
    along_y = ticks[peak_row + _TO_PORT] - level_y
    size = along_x
    if size < 0:
        size = 0 - size
    if along_y < 0:
        size -= along_y
    else:
        size += along_y
    scaled_x = along_x * 256 // size
    scaled_y = along_y * 256 // size
    peak = along_x * scaled_x + along_y * scaled_y

    start = top
    foot = peak
    while top - start < pulse[RISE]:
        row = ((start - 1) & (_TICKS - 1)) * _ROW
        lower = (ticks[row + _AHEAD] - level_x) * scaled_x
        lower += (ticks[row + _TO_PORT] - level_y) * scaled_y
        if foot < peak - (peak >> 2) and foot - lower <= peak >> 8:
            break
        foot = lower
        start -= 1
    start_row = (start & (_TICKS - 1)) * _ROW
    flags = 0
    if ticks[((end + 1) & (_TICKS - 1)) * _ROW + _FLAGS] == _BLIND:
        flags = _SHOCK_BROKEN
    else:
        lower = (ticks[end_row + _AHEAD] - level_x) * scaled_x
        lower += (ticks[end_row + _TO_PORT] - level_y) * scaled_y
        if lower > peak - (peak >> 2):
            return 0
    if foot > peak - (peak >> 3):
        return 0

    tick = start - _LOOKBACK
    if tick < top - pulse[KNOWN]:
        tick = top - pulse[KNOWN]
    while tick <= end + LOOKAHEAD:
        row = (tick & (_TICKS - 1)) * _ROW
        if ticks[row + _FLAGS] == _BLIND:
            break
        if ticks[row + _FLAGS] == _CLIPPED and start <= tick + _DELAY and tick + _DELAY <= end:
            flags |= _SHOCK_CLIPPED
        axis = _AHEAD
        while axis <= _UP:
            swing = ticks[row + axis] - ticks[peak_row + axis]
            if swing > _MASKED_BY * size or swing < 0 - _MASKED_BY * size:
                return 0
            axis += 1
        tick += 1

    # Each axis is taken above the chord between the pulse's ends. An end that stands far from
    # the level is part of another pulse, so there the chord keeps near the level.
    axis = _AHEAD
    while axis <= _UP:
        before = ticks[start_row + axis]
        after = ticks[end_row + axis]
        if axis != _UP:
            lowest = pulse[LEVEL_AHEAD + axis] - _DRIFT_MM_S2
            highest = lowest + 2 * _DRIFT_MM_S2
            if before < lowest:
                before = lowest
            if before > highest:
                before = highest
            if after < lowest:
                after = lowest
            if after > highest:
                after = highest
        twice = 0
        tick = start
        while tick <= end:
            twice += 2 * ticks[(tick & (_TICKS - 1)) * _ROW + axis] - before - after
            tick += 1
        out[STEP_AHEAD + axis] = twice // (2 * _TICK_HZ) + SIGNED
        chord = before + (after - before) * (top - start) // (end - start)
        out[PEAK_AHEAD + axis] = ticks[peak_row + axis] - chord + SIGNED
        axis += 1
    out[YAW_BEFORE] = ((ticks[start_row + _YAW] - _OFFSET) >> 4) + SIGNED
    out[YAW_STEP] = ((ticks[end_row + _YAW] - ticks[start_row + _YAW]) >> 4) + SIGNED
    out[RISEN] = top - start
    out[SHOCK_FLAGS] = flags
    return 1


def samples_needed(pulse: Ints) -> "tuple[int, int]":
    """The first sample that a pulse's estimate rests on, and the count from there."""
    before = pulse[FALL] + pulse[KNOWN] + MEMORY
    return (pulse[TICK] - before) << 2 & SAMPLE_MASK, (before + 1 + LOOKAHEAD) << 2
