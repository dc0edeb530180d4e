"""The detector's work on every sample, and the state that it shares with `detector.py`."""

from bowwatch_node.compat import const, micropython, ptr16, ptr32

# A panel's state
WIDTH = const(0)  # cells in a frame
STOP = const(1)  # the force at which the scan stops
RELEASE = const(2)
SHIFT = const(3)
BASE = const(4)  # the sum of zero x gain
FORCE_MIN = const(5)
FORCE_MAX = const(6)
IS_OPEN = const(7)
AGE = const(8)  # frames since the event opened, or since the last event or gap
LOUD_AGE = const(9)  # AGE just after the last sample at or above the release level
PEAK = const(10)
PEAK_AGE = const(11)
IMPULSE_LOW = const(12)
IMPULSE_HIGH = const(13)
LEAST_WIDTH = const(14)  # frames in a row at half of the peak or more, for a pulse to be ice
TOO_NARROW = const(15)  # the frames that the peak still lacks of that
HOLD = const(16)
LONGEST = const(17)
STOPPED_FORCE = const(18)
TURN = const(19)
LANES_END = const(20)
LANES = const(21)  # one lane for each normal cell; at least three, the spare ones with no gain

# A lane
CELL = const(0)
FLIP = const(1)
GAIN = const(2)
RAIL = const(3)  # the count at which the scan stops for clipping
LANE = const(4)
_SECOND_LANE = const(LANES + LANE)
_THIRD_LANE = const(LANES + 2 * LANE)
FURTHER_LANES = const(LANES + 3 * LANE)

# The tallies: a word for each cell in each row. A run is the samples since the last turn.
ROW = const(8)
FLIPS = const(0)
RUN_LOW = const(8)
RUN_HIGH = const(16)
EVENT_LOW = const(24)
EVENT_HIGH = const(32)
SECOND_LOW = const(40)
SECOND_HIGH = const(48)
SECOND_SUM = const(56)
TALLIES = const(64)

# Turns
CROSSED = const(1)
EXPIRED = const(2)

OFFSET = const(0x2000000)
NEVER = const(0x4000000)
NO_RAIL = const(0x10000)
_CARRY_BIT = const(28)


# Counts are XORed with their cell's flip mask, so that higher always means into
# the hull. Panel force is ceil(sum((count - zero) * gain) / 2**shift) newtons
# over the normal cells, whose gains add up to less than 2**15; that keeps
# every partial sum inside 32 bits. Forces are stored plus OFFSET, because a
# 64-bit MicroPython reads a negative word through ptr32 as a large positive one.
# Only the first two locals get registers, so `i` is reused as the word's index.
@micropython.viper
def scan(frames: ptr16, i: int, s: ptr32, count: int) -> int:
    """Follow a panel's force from frame `i` to its next turn, or for `count` frames.

    Returns the frames taken. A frame that crosses STOP or a rail is not taken.
    """
    age: int = s[AGE]
    is_open: int = s[IS_OPEN]
    turn = 0
    if is_open:
        end: int = s[LOUD_AGE] + s[HOLD]
        if s[LONGEST] < end:
            end = s[LONGEST]
        if end - age <= count:
            count = end - age
            turn = EXPIRED

    width = s[WIDTH]
    to_second = s[_SECOND_LANE + CELL] - s[LANES + CELL]
    to_third = s[_THIRD_LANE + CELL] - s[LANES + CELL]
    flip1 = s[LANES + FLIP]
    flip2 = s[_SECOND_LANE + FLIP]
    flip3 = s[_THIRD_LANE + FLIP]
    gain1 = s[LANES + GAIN]
    gain2 = s[_SECOND_LANE + GAIN]
    gain3 = s[_THIRD_LANE + GAIN]
    rail1 = s[LANES + RAIL]
    rail2 = s[_SECOND_LANE + RAIL]
    rail3 = s[_THIRD_LANE + RAIL]
    further = s[LANES_END] - FURTHER_LANES
    shift = s[SHIFT]
    base = s[BASE]
    stop = s[STOP]
    release = s[RELEASE]
    lowest = s[FORCE_MIN] - OFFSET
    highest = s[FORCE_MAX] - OFFSET
    peak = s[PEAK] - OFFSET
    impulse = s[IMPULSE_LOW]
    loud = 0  # `left` at the last sample at or above the release level
    left = count
    i = i * width + s[LANES + CELL]
    while left:
        y1 = frames[i] ^ flip1
        y2 = frames[i + to_second] ^ flip2
        y3 = frames[i + to_third] ^ flip3
        force = base - (y1 * gain1 + y2 * gain2 + y3 * gain3)
        if further:
            lane = FURTHER_LANES
            while lane < FURTHER_LANES + further:
                y = frames[i + s[lane + CELL] - s[LANES + CELL]] ^ s[lane + FLIP]
                force -= y * s[lane + GAIN]
                if y >= s[lane + RAIL]:
                    stop = 0 - OFFSET
                lane += LANE
        force = 0 - (force >> shift)
        if force >= stop or y1 >= rail1 or y2 >= rail2 or y3 >= rail3:
            s[STOPPED_FORCE] = force + OFFSET
            turn = CROSSED
            break
        if force > highest:
            highest = force
        if force < lowest:
            lowest = force
        if is_open:
            if force > peak:
                if force > 2 * peak:
                    s[TOO_NARROW] = s[LEAST_WIDTH]
                peak = force
                s[PEAK_AGE] = age + count - left
            if s[TOO_NARROW]:
                if 2 * force >= peak:
                    s[TOO_NARROW] = s[TOO_NARROW] - 1
                else:
                    s[TOO_NARROW] = s[LEAST_WIDTH]
            if force >= release:
                loud = left
                impulse += force
                if impulse >> _CARRY_BIT:
                    impulse -= 1 << _CARRY_BIT
                    s[IMPULSE_HIGH] = s[IMPULSE_HIGH] + 1
        left -= 1
        i += width

    if loud:
        s[LOUD_AGE] = age + count - loud + 1
    s[IMPULSE_LOW] = impulse
    s[PEAK] = peak + OFFSET
    s[FORCE_MIN] = lowest + OFFSET
    s[FORCE_MAX] = highest + OFFSET
    if age < NEVER:
        s[AGE] = age + count - left
    s[TURN] = turn
    return count - left


@micropython.viper
def tally(i: int, value: int, frames: ptr16, t: ptr32, width: int):  # type: ignore[no-untyped-def]
    """Each cell's lowest, highest and total count over `value` frames from number `i`.

    Those two are then reused, because only the first two locals get registers.
    """
    start = i * width
    count = value
    end = start + count * width
    cell = 0
    while cell < width:
        low = 0xFFFF
        high = 0
        total = 0
        i = start + cell
        while i < end:
            value = frames[i]
            if value < low:
                low = value
            if value > high:
                high = value
            total += value
            i += width
        if t[FLIPS + cell]:  # once here, rather than for each frame
            value = low
            low = 0xFFFF - high
            high = 0xFFFF - value
            total = 0xFFFF * count - total
        if low < t[RUN_LOW + cell]:
            t[RUN_LOW + cell] = low
        if high > t[RUN_HIGH + cell]:
            t[RUN_HIGH + cell] = high
        t[SECOND_SUM + cell] = t[SECOND_SUM + cell] + total
        cell += 1


@micropython.viper
def fold(t: ptr32, cell: int, end: int, restart: int):  # type: ignore[no-untyped-def]
    """Merge the run of the cells up to `end` into the event's and the second's extremes.

    Then empty the pair of rows at `restart`.
    """
    while cell < end:
        at = EVENT_LOW + cell
        while at <= SECOND_LOW + cell:
            if t[RUN_LOW + cell] < t[at]:
                t[at] = t[RUN_LOW + cell]
            if t[RUN_HIGH + cell] > t[at + ROW]:
                t[at + ROW] = t[RUN_HIGH + cell]
            at += 2 * ROW
        t[RUN_LOW + cell] = 0xFFFF
        t[RUN_HIGH + cell] = 0
        t[restart + cell] = 0xFFFF
        t[restart + ROW + cell] = 0
        cell += 1


@micropython.viper
def rebase(s: ptr32, zeros: ptr32):  # type: ignore[no-untyped-def]
    """Work out BASE, which is too large for a small int."""
    base = 0
    lane = LANES
    while lane < s[LANES_END]:
        base += zeros[s[lane + CELL]] * s[lane + GAIN]
        lane += LANE
    s[BASE] = base


@micropython.viper
def copy(into: ptr32, s: ptr32):  # type: ignore[no-untyped-def]
    i = 0
    while i < s[LANES_END]:
        into[i] = s[i]
        i += 1


@micropython.viper
def clear(row: ptr32, count: int):  # type: ignore[no-untyped-def]
    while count:
        count -= 1
        row[count] = 0
