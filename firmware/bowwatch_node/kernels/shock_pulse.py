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
_ROCKING = const(5)
_ROW = const(7)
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
KNOWN = const(2)  # ticks before its peak that may be looked at
LEVEL_AHEAD = const(3)  # the slow level under it, with the ticks' offset
LEVEL_TO_PORT = const(4)
SPEED_MM_S = const(5)  # the boat's, just before it; or UNKNOWN
SWAY_MM_S = const(6)
STIRRED = const(7)  # 1 if the ice still moves from the shock before
PULSE_SIZE = const(8)
NEXT = const(8)  # the tick to look at next
PEAK = const(9)  # of the open pulse; 0 for none
SIGHTED = const(10)  # ticks since the last blind one
TRIGGER = const(11)  # mm/s²
SLIP = const(12)  # the speed to port, in 1/256 mm/s, plus SLIP_OFFSET
WAY = const(13)  # the speed ahead, for the slip
_LEVEL_AHEAD = const(14)  # times 16
_LEVEL_TO_PORT = const(15)
_UNREST = const(16)  # the mean size of the force about its level, times 256
_LAST = const(17)  # its size at the tick before
_HELD = const(18)  # ticks for which the open pulse has held the level still
_SINCE_PEAK = const(19)
STIRRED_FOR = const(20)  # ticks
SLOTS = const(21)

# What `measure` leaves. The first eight are stored plus SIGNED.
STEP_AHEAD = const(0)  # the pulse's area, mm/s
STEP_TO_PORT = const(1)
STEP_UP = const(2)
PEAK_AHEAD = const(3)  # mm/s²
PEAK_TO_PORT = const(4)
PEAK_UP = const(5)
YAW_BEFORE = const(6)  # mrad/s
YAW_STEP = const(7)
RISEN = const(8)  # ticks from its start to its peak
SHOCK_FLAGS = const(9)
MEASURES = const(10)

SIGNED = const(0x10000000)
SLIP_OFFSET = const(0x10000000)
TICK_MASK = const(0x7FFFFFF)
LOOKAHEAD = const(32)  # ticks after a pulse, and before it, in which a far greater one masks it
_LOOKBACK = const(32)
_MASKED_BY = const(6)  # what the filter leaves of a shock's ringing is under a sixth of the shock
_LONGEST_RISE = const(80)  # ticks
_SKIRT = const(3)  # ticks of gentle slope that end a pulse
_BRIDGE = const(8)  # ticks beyond a foot, in which a second hump may reach half of the peak
_SLAM = const(14)  # ticks to either side of a pulse, over which its lift is summed
_LONGEST_FALL = const(64)
_LONGEST_KNOWN = const(_LONGEST_RISE + _LOOKBACK)
_FOLLOW_MM_S2 = const(1000)  # the level follows this much of a difference: 13 m/s³ at most
_HOLD_MM_S2 = const(2000)  # and stands still under a pulse of this size that rose steeply
_LONGEST_HOLD = const(56)
_WAVE_MM_S2 = const(64)  # the most that waves change the force from one tick to the next
_HEAVE_MM_S2 = const(32)  # the same for heave, in which gravity takes no part
_VIBRATION_MM_S2 = const(4000)  # a weaker pulse between two deep troughs is the engine's
_DRIFT_MM_S2 = const(250)  # the most that the level moves during a pulse, on an even keel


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
                fallen = 4 * last < 3 * peak and last - size <= (peak >> 8) + _WAVE_MM_S2
                if fallen or (size <= peak and s[_SINCE_PEAK] == _LONGEST_FALL):
                    ended = 1
            elif size > last and size >= s[TRIGGER] and size >= s[_UNREST] >> 7:
                s[_HELD] = 0
                peak = 1
            if peak and not ended:
                s[_SINCE_PEAK] = s[_SINCE_PEAK] + 1
                if size > peak:
                    s[PEAK] = size
                    s[_SINCE_PEAK] = 0
                    s[LEVEL_AHEAD] = s[_LEVEL_AHEAD] >> 4
                    s[LEVEL_TO_PORT] = s[_LEVEL_TO_PORT] >> 4
                    s[KNOWN] = s[SIGHTED]
            if s[SIGHTED] < _LONGEST_KNOWN:
                s[SIGHTED] = s[SIGHTED] + 1

            held = s[_HELD]
            steep = int(size - last > 2 * _WAVE_MM_S2)
            if s[PEAK] and size >= _HOLD_MM_S2 and held < _LONGEST_HOLD and (held or steep):
                s[_HELD] = held + 1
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
            return 1
    return 0


@micropython.viper
def measure(ticks: ptr32, pulse: ptr32, out: ptr32) -> int:
    """Returns 0 for a pulse that is only a step, a vibration, or the skirt of a greater one."""
    top = pulse[TICK] - pulse[FALL]
    peak_row = (top & (_TICKS - 1)) * _ROW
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

    # Walk down each side to the foot, and a little further unless another pulse rises there.
    # A springy hull can hollow one blow into two humps, so a near one in line is walked over too.
    start = top
    flags = 0
    side = -1
    swings = 0
    room = pulse[KNOWN]
    if room > _LONGEST_RISE:
        room = _LONGEST_RISE
    while side <= 1:
        tick = top
        end = top
        foot = peak
        crest = peak
        most = peak + (peak >> 2)  # above this, the pulse is only a shoulder of another
        flat = 0
        steep = 0
        swung = 0
        while room and (tick - end) * side < _BRIDGE:
            room -= 1
            tick += side
            row = (tick & (_TICKS - 1)) * _ROW
            if ticks[row + _FLAGS] == _BLIND:
                if flat == 0:
                    flags = _SHOCK_BROKEN
                break
            ahead = ticks[row + _AHEAD] - level_x
            to_port = ticks[row + _TO_PORT] - level_y
            height = ahead * scaled_x + to_port * scaled_y
            if height < 0 - (peak >> 1):
                swung = 1
            if flat == _SKIRT:
                across = ahead * scaled_y - to_port * scaled_x
                if height < peak >> 1 or across > height >> 3 or across < 0 - (height >> 3):
                    continue
                # The higher hump stands for both, or else the first; never neither.
                most = peak - (peak >> 5)
                if side > 0:
                    most = peak + (peak >> 4)
                crest = height
                flat = 0
            elif foot - height > (peak >> 7) + 256 * _WAVE_MM_S2:
                steep = 1
                flat = 0
            elif foot < crest - (crest >> 2):
                if height - foot > 256 * _WAVE_MM_S2:
                    flat = _SKIRT
                    continue
                flat += 1
            if height > most:
                return 0
            foot = height
            end = tick
        if side < 0:
            start = end
        if (foot > peak - (peak >> 3) or not steep) and not flags:
            return 0
        swings += swung
        side += 2
        room = pulse[FALL] + LOOKAHEAD
    if swings == 2 and size < _VIBRATION_MM_S2:
        return 0
    start_row = (start & (_TICKS - 1)) * _ROW
    end_row = (end & (_TICKS - 1)) * _ROW

    first = start - _LOOKBACK
    if first < top - pulse[KNOWN]:
        first = top - pulse[KNOWN]
    tick = first
    while tick <= pulse[TICK] + LOOKAHEAD:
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
    last = tick - 1

    # Each axis is taken above the chord between the pulse's ends. An end that stands far from
    # the level is part of another pulse, so there the chord keeps near the level. The faster
    # the boat rocks, the further gravity may have moved that: 2 m/s² more for each rad/s.
    drift = _DRIFT_MM_S2 + (ticks[start_row + _ROCKING] >> 3)
    axis = _AHEAD
    while axis <= _UP:
        if axis == _UP:
            # A slam may outlast its horizontal part, so the lift is taken over a longer time.
            # Ticks two apart cancel what the filter leaves of ringing.
            since = start - _SLAM
            if since < first:
                since = first
            until = end + _SLAM
            if until > last:
                until = last
            before = ticks[(since & (_TICKS - 1)) * _ROW + _UP]
            before = (before + ticks[((since + 2) & (_TICKS - 1)) * _ROW + _UP]) >> 1
            after = ticks[(until & (_TICKS - 1)) * _ROW + _UP]
            after = (after + ticks[((until - 2) & (_TICKS - 1)) * _ROW + _UP]) >> 1
            # An end that waves cannot have raised so far above the other stands on a second slam.
            drift = _HEAVE_MM_S2 * (until - since)
            if before > after + drift:
                before = after + drift
            if after > before + drift:
                after = before + drift
            out[PEAK_UP] = ticks[peak_row + _UP] - ((before + after) >> 1) + SIGNED
        else:
            since = start
            until = end
            lowest = pulse[LEVEL_AHEAD + axis] - drift
            highest = lowest + 2 * drift
            before = ticks[start_row + axis]
            if before < lowest:
                before = lowest
            if before > highest:
                before = highest
            after = ticks[end_row + axis]
            if after < lowest:
                after = lowest
            if after > highest:
                after = highest
            chord = before + (after - before) * (top - start) // (end - start)
            out[PEAK_AHEAD + axis] = ticks[peak_row + axis] - chord + SIGNED
        twice = 0
        while since <= until:
            twice += 2 * ticks[(since & (_TICKS - 1)) * _ROW + axis] - before - after
            since += 1
        out[STEP_AHEAD + axis] = twice // (2 * _TICK_HZ) + SIGNED
        axis += 1
    out[YAW_BEFORE] = ((ticks[start_row + _YAW] - _OFFSET) >> 4) + SIGNED
    out[YAW_STEP] = ((ticks[end_row + _YAW] - ticks[start_row + _YAW]) >> 4) + SIGNED
    out[RISEN] = top - start
    pulse[KNOWN] = top - first  # so that no more is logged than is needed
    out[SHOCK_FLAGS] = flags
    return 1


def samples_needed(pulse: Ints) -> "tuple[int, int]":
    """The first sample that a pulse's estimate rests on, and the count from there."""
    before = pulse[FALL] + pulse[KNOWN] + MEMORY
    return (pulse[TICK] - before) << 2 & SAMPLE_MASK, (before + 1 + LOOKAHEAD) << 2
