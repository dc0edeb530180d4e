"""Puts the results of three converters, each on its own clock, on the node's one time grid.

A result is the average over the time since the one before, so it fills every frame that
this time touches. Where two results meet in one frame the later wins, unless the earlier
was a peak. Nothing is interpolated: each count in a frame was measured, every peak of
every cell survives, and peaks that came together share a frame and so add up in full.
"""

from array import array

from bowwatch_node.compat import Ints, Settings, const, ints, micropython, ptr16, ptr32

# State slots. Times are microseconds that wrap at _WRAP.
_FLIP = const(0)  # this and the next five hold one word for each y cell
_ZERO = const(3)
_LAST_US = const(6)
_LAST = const(9)
_RISING = const(12)
_KEEP = const(15)  # the frame in which the last result ended holds a peak
_SIDE = const(18)  # the newest counts of the three x and z cells
_TAIL = const(21)  # the next frame's place in the ring
_TAIL_US = const(22)  # and when it begins
_FRAME_US = const(23)
_PERIOD_US = const(24)
_HOLES = const(25)
_SLOTS = const(26)

_FRAMES = const(128)  # in the ring; each is three counts and a mask of those that are there
_WRAP = const(0x3FFFFFFF)
_HALF = const(0x20000000)
_PATIENCE = const(4)  # periods that a frame waits for a converter
_MOST_LOST = const(0xFFFFF)


# With clocks within 10 %, results come under 1.5 periods apart, or under 2.5 if one was missed.
# One missed result is bridged by the next. More leave a hole.
@micropython.viper
def _put(ring: ptr16, s: ptr32, cell: int, count: int, at_us: int) -> int:
    count ^= s[_FLIP + cell]
    period = s[_PERIOD_US]
    span = (at_us - s[_LAST_US + cell]) & _WRAP
    bridged = 0
    if span > 2 * period + (period >> 1):
        span = period
    elif span > period + (period >> 1):
        bridged = 1
    keep = s[_KEEP + cell]
    if count < s[_LAST + cell]:
        keep |= s[_RISING + cell]
    s[_RISING + cell] = int(count >= s[_LAST + cell])
    s[_LAST + cell] = count
    s[_LAST_US + cell] = at_us

    end = (at_us - s[_TAIL_US]) & _WRAP
    last = end // s[_FRAME_US]
    if last >= _FRAMES:  # too late for its frames, or too far ahead of the reader
        return bridged
    frame = 0
    if end > span:
        frame = (end - span) // s[_FRAME_US]
    s[_KEEP + cell] = keep & int(frame == last)
    while frame <= last:
        at = ((s[_TAIL] + frame) & (_FRAMES - 1)) << 2
        if keep == 0 or count > ring[at + cell]:
            ring[at + cell] = count
        ring[at + 3] = ring[at + 3] | 1 << cell
        keep = 0
        frame += 1
    return bridged


@micropython.viper
def _due(s: ptr32, now_us: int) -> int:
    """How many frames every converter has finished, or will not finish now."""
    wait = 0
    cell = 0
    while cell < 3:
        age = (now_us - s[_LAST_US + cell]) & _WRAP
        if age > wait:
            wait = age
        cell += 1
    if wait > _PATIENCE * s[_PERIOD_US]:
        wait = _PATIENCE * s[_PERIOD_US]
    span = (now_us - wait - s[_TAIL_US]) & _WRAP
    if span >= _HALF:
        return 0
    return int(span // s[_FRAME_US])


@micropython.viper
def _skip(ring: ptr16, s: ptr32, most: int) -> int:
    """Pass over the frames that no converter filled."""
    done = 0
    while done < most and ring[((s[_TAIL] + done) & (_FRAMES - 1)) << 2 | 3] == 0:
        done += 1
    s[_TAIL] = (s[_TAIL] + done) & (_FRAMES - 1)
    s[_TAIL_US] = (s[_TAIL_US] + done * s[_FRAME_US]) & _WRAP
    return done


@micropython.viper
def _take(ring: ptr16, s: ptr32, frames: ptr16, first: int, most: int) -> int:
    done = 0
    out = first * 6
    while done < most:
        at = s[_TAIL] << 2
        there = ring[at + 3]
        if there == 0:
            break
        cell = 0
        while cell < 3:
            count = ring[at + cell]
            if there >> cell & 1 == 0:
                count = s[_ZERO + cell]
                s[_HOLES] = 1
            frames[out + cell] = s[_SIDE + cell]
            frames[out + 3 + cell] = count ^ s[_FLIP + cell]
            ring[at + cell] = 0
            cell += 1
        ring[at + 3] = 0
        s[_TAIL] = (s[_TAIL] + 1) & (_FRAMES - 1)
        out += 6
        done += 1
    s[_TAIL_US] = (s[_TAIL_US] + done * s[_FRAME_US]) & _WRAP
    return done


class Aligner:
    """A y cell that has no result for a frame stands at its zero, so that the other two
    can still raise an alarm; `had_holes` tells of it. A frame with none of them is lost."""

    def __init__(self, settings: Settings, period_us: int, now_us: int) -> None:
        self._ring = array("H", bytearray(8 * _FRAMES))
        self._lost = 0
        s = self._s = ints(_SLOTS)
        for i, cell in enumerate(settings["cells"][3:]):
            s[_FLIP + i] = cell["flip"]
            s[_ZERO + i] = cell["zero"]
            s[_LAST_US + i] = now_us
        s[_TAIL_US] = now_us
        s[_FRAME_US] = 1_000_000 // settings["rate_hz"]
        s[_PERIOD_US] = period_us

    def put(self, cell: int, count: int, at_us: int) -> int:
        """Take a result of y cell 0, 1 or 2; returns 1 if the one before it was missed."""
        return _put(self._ring, self._s, cell, count, at_us)

    def put_side(self, cell: int, count: int) -> None:
        """Take a result of an x or z cell, which stands until its next."""
        self._s[_SIDE + cell] = count

    def read(self, frames: Ints, first: int, most: int, now_us: int) -> int:
        """As `Board.read`. A loss is told once, when the frames resume."""
        due = _due(self._s, now_us)
        skipped = _skip(self._ring, self._s, due)
        lost = self._lost = min(self._lost + skipped, _MOST_LOST)
        if due == skipped:
            return 0
        if lost:
            self._lost = 0
            return -lost
        return _take(self._ring, self._s, frames, first, min(due, most))

    def had_holes(self) -> bool:
        """Whether a frame read since the last call lacked a y cell."""
        holes = self._s[_HOLES]
        self._s[_HOLES] = 0
        return holes != 0
