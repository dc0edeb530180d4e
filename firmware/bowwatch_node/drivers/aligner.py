"""Puts the results of up to four converters, each on its own clock, on the node's one time grid.

A result is the average over the time since the one before, so it fills every frame that
this time touches. Where two results meet in one frame the later wins, unless the earlier
was a peak. Nothing is interpolated: each count in a frame was measured, every peak of
every cell survives, and peaks that came together share a frame and so add up in full.
"""

from array import array

from bowwatch_node.compat import Ints, Settings, const, ints, micropython, ptr16, ptr32
from bowwatch_node.drivers.ads1x15 import wiring

# State slots. Times are microseconds that wrap at _WRAP.
_FLIP = const(0)  # this and the next six hold one word for each normal cell
_ZERO = const(4)
_PLACE = const(8)  # in the node's frame
_LAST_US = const(12)
_LAST = const(16)
_RISING = const(20)
_KEEP = const(24)  # the frame in which the last result ended holds a peak
_HELD = const(28)  # the newest counts of the other cells, each at its place in a frame
_TAIL = const(36)  # the next frame's place in the ring
_TAIL_US = const(37)  # and when it begins
_FRAME_US = const(38)
_PERIOD_US = const(39)
_HOLES = const(40)
_NORMAL = const(41)  # how many cells are normal
_CELLS = const(42)
_SLOTS = const(43)

_FRAMES = const(
    128
)  # in the ring; each is a count for each chip, and a mask of those that are there
_THERE = const(4)
_STRIDE = const(5)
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
        at = ((s[_TAIL] + frame) & (_FRAMES - 1)) * _STRIDE
        if keep == 0 or count > ring[at + cell]:
            ring[at + cell] = count
        ring[at + _THERE] = ring[at + _THERE] | 1 << cell
        keep = 0
        frame += 1
    return bridged


@micropython.viper
def _due(s: ptr32, now_us: int) -> int:
    """How many frames every converter has finished, or will not finish now."""
    wait = 0
    cell = 0
    while cell < s[_NORMAL]:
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
    while done < most and ring[((s[_TAIL] + done) & (_FRAMES - 1)) * _STRIDE + _THERE] == 0:
        done += 1
    s[_TAIL] = (s[_TAIL] + done) & (_FRAMES - 1)
    s[_TAIL_US] = (s[_TAIL_US] + done * s[_FRAME_US]) & _WRAP
    return done


@micropython.viper
def _take(ring: ptr16, s: ptr32, frames: ptr16, first: int, most: int) -> int:
    done = 0
    out = first * s[_CELLS]
    while done < most:
        at = s[_TAIL] * _STRIDE
        there = ring[at + _THERE]
        if there == 0:
            break
        cell = 0
        while cell < s[_CELLS]:
            frames[out + cell] = s[_HELD + cell]
            cell += 1
        cell = 0
        while cell < s[_NORMAL]:
            count = ring[at + cell]
            if there >> cell & 1 == 0:
                count = s[_ZERO + cell]
                s[_HOLES] = 1
            frames[out + s[_PLACE + cell]] = count ^ s[_FLIP + cell]
            ring[at + cell] = 0
            cell += 1
        ring[at + _THERE] = 0
        s[_TAIL] = (s[_TAIL] + 1) & (_FRAMES - 1)
        out += s[_CELLS]
        done += 1
    s[_TAIL_US] = (s[_TAIL_US] + done * s[_FRAME_US]) & _WRAP
    return done


class Aligner:
    """A normal cell that has no result for a frame stands at its zero, so that the rest
    can still raise an alarm; `had_holes` tells of it. A frame with none of them is lost."""

    def __init__(self, settings: Settings, period_us: int, now_us: int) -> None:
        self._ring = array("H", bytearray(2 * _STRIDE * _FRAMES))
        self._lost = 0
        s = self._s = ints(_SLOTS)
        normal, self._others = wiring(settings)
        s[_NORMAL] = len(normal)
        s[_CELLS] = len(settings["cells"])
        for i, place in enumerate(normal):
            cell = settings["cells"][place]
            s[_PLACE + i] = place
            s[_FLIP + i] = cell["flip"]
            s[_ZERO + i] = cell["zero"]
            s[_LAST_US + i] = now_us
        s[_TAIL_US] = now_us
        s[_FRAME_US] = 1_000_000 // settings["rate_hz"]
        s[_PERIOD_US] = period_us

    def put(self, cell: int, count: int, at_us: int) -> int:
        """Take a normal cell's result, by its chip; returns 1 if the one before was missed."""
        return _put(self._ring, self._s, cell, count, at_us)

    def put_side(self, cell: int, count: int) -> None:
        """Take a result of another cell, by its input, which stands until its next."""
        self._s[_HELD + self._others[cell]] = count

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
        """Whether a frame read since the last call lacked a normal cell."""
        holes = self._s[_HOLES]
        self._s[_HOLES] = 0
        return holes != 0
