"""The peak detector: frames of six counts in; OPEN, LIMIT, IMPACT, SECOND and GAP out.

`_scan` does all the work that is done for every sample, and stops at each
sample where something turns: an event opens or ends, a limit is crossed, a
second is over. `Detector` handles those turns. Nothing depends on where the
caller cuts its blocks.
"""

from bowwatch_node.compat import (
    TYPE_CHECKING,
    Ints,
    Settings,
    const,
    ints,
    micropython,
    ptr16,
    ptr32,
)
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    from bowwatch_node.kernels.messages import Sink

# State slots. Those down to _SECOND_SUM hold one word for each cell.
_FLIP = const(0)
_GAIN = const(6)
_ZERO = const(12)
_RAIL = const(18)  # the count at which the scan stops for clipping
_RUN_LOW = const(24)  # a run is the samples since the last turn
_RUN_HIGH = const(30)
_EVENT_LOW = const(36)
_EVENT_HIGH = const(42)
_SECOND_LOW = const(48)
_SECOND_HIGH = const(54)
_SECOND_SUM = const(60)
_SHIFT = const(66)
_RELEASE = const(67)
_HOLD = const(68)
_LONGEST = const(69)
_STOP = const(70)  # the force at which the scan stops
_SAMPLE = const(71)
_FRAME = const(72)  # like _SAMPLE, but gaps do not count
_SECOND_LEFT = const(73)
_SECOND_FRAMES = const(74)
_FORCE_MIN = const(75)
_FORCE_MAX = const(76)
_IS_OPEN = const(77)
_AGE = const(78)  # frames since the event opened, or since the last event or gap
_LOUD_AGE = const(79)  # _AGE just after the last sample at or above the release level
_PEAK = const(80)
_PEAK_AGE = const(81)
_IMPULSE_LOW = const(82)
_IMPULSE_HIGH = const(83)
_STOPPED_FORCE = const(84)
_STOPPED_RAILS = const(85)
_TURN = const(86)
_SLOTS = const(87)

_FY1 = const(3)
_FY2 = const(4)
_FY3 = const(5)
_OFFSET = const(0x2000000)
_NEVER = const(0x4000000)
_NO_RAIL = const(0x10000)
_CARRY = const(0x10000000)
_MASK = const(0x1FFFFFFF)
_CROSSED = const(1)
_EXPIRED = const(2)


# Counts are XORed with their cell's flip mask, so that higher always means into
# the hull. Panel force is ceil(sum((count - zero) * gain) / 2**shift) newtons
# over the three y cells, whose gains add up to less than 2**15; that keeps
# every partial sum inside 32 bits. Forces are stored plus _OFFSET, because a
# 64-bit MicroPython reads a negative word through ptr32 as a large positive one.
@micropython.viper
def _scan(frames: ptr16, first: int, count: int, s: ptr32) -> int:
    age: int = s[_AGE]
    is_open: int = s[_IS_OPEN]
    left: int = s[_SECOND_LEFT]
    if is_open:
        if s[_LONGEST] - age < left:
            left = s[_LONGEST] - age
        if s[_LOUD_AGE] + s[_HOLD] - age < left:
            left = s[_LOUD_AGE] + s[_HOLD] - age
    if count > left:
        count = left

    flip3 = s[_FLIP + _FY1]
    flip4 = s[_FLIP + _FY2]
    flip5 = s[_FLIP + _FY3]
    gain3 = s[_GAIN + _FY1]
    gain4 = s[_GAIN + _FY2]
    gain5 = s[_GAIN + _FY3]
    rail3 = s[_RAIL + _FY1]
    rail4 = s[_RAIL + _FY2]
    rail5 = s[_RAIL + _FY3]
    shift = s[_SHIFT]
    base = s[_ZERO + _FY1] * gain3 + s[_ZERO + _FY2] * gain4 + s[_ZERO + _FY3] * gain5
    stop = s[_STOP]
    release = s[_RELEASE]
    lowest = s[_FORCE_MIN] - _OFFSET
    highest = s[_FORCE_MAX] - _OFFSET
    turn = 0
    done = 0
    i = first * 6
    while done < count:
        y3 = frames[i + _FY1] ^ flip3
        y4 = frames[i + _FY2] ^ flip4
        y5 = frames[i + _FY3] ^ flip5
        force = 0 - ((base - (y3 * gain3 + y4 * gain4 + y5 * gain5)) >> shift)
        if force >= stop or y3 >= rail3 or y4 >= rail4 or y5 >= rail5:
            s[_STOPPED_FORCE] = force + _OFFSET
            s[_STOPPED_RAILS] = (
                int(y3 >= rail3) << 3 | int(y4 >= rail4) << 4 | int(y5 >= rail5) << 5
            )
            turn = _CROSSED
            break
        if force > highest:
            highest = force
        if force < lowest:
            lowest = force
        if is_open:
            if force + _OFFSET > s[_PEAK]:
                s[_PEAK] = force + _OFFSET
                s[_PEAK_AGE] = age + done
            if force >= release:
                s[_LOUD_AGE] = age + done + 1
                impulse = s[_IMPULSE_LOW] + force
                if impulse >= _CARRY:
                    impulse -= _CARRY
                    s[_IMPULSE_HIGH] = s[_IMPULSE_HIGH] + 1
                s[_IMPULSE_LOW] = impulse
        done += 1
        i += 6

    s[_FORCE_MIN] = lowest + _OFFSET
    s[_FORCE_MAX] = highest + _OFFSET
    s[_SAMPLE] = (s[_SAMPLE] + done) & _MASK
    s[_FRAME] = (s[_FRAME] + done) & _MASK
    s[_SECOND_LEFT] = s[_SECOND_LEFT] - done
    s[_SECOND_FRAMES] = s[_SECOND_FRAMES] + done
    if age < _NEVER:
        s[_AGE] = age + done
    if done == left:
        turn = _EXPIRED
    s[_TURN] = turn
    return done


@micropython.viper
def _tally(frames: ptr16, i: int, value: int, s: ptr32):  # type: ignore[no-untyped-def]
    """Each cell's lowest, highest and total count over `value` frames from number `i`.

    Those two are then reused, because only the first three locals get registers.
    """
    start = i * 6
    end = start + value * 6
    cell = 0
    while cell < 6:
        flip = s[_FLIP + cell]
        low = s[_RUN_LOW + cell]
        high = s[_RUN_HIGH + cell]
        total = s[_SECOND_SUM + cell]
        i = start + cell
        while i < end:
            value = frames[i] ^ flip
            if value < low:
                low = value
            if value > high:
                high = value
            total += value
            i += 6
        s[_RUN_LOW + cell] = low
        s[_RUN_HIGH + cell] = high
        s[_SECOND_SUM + cell] = total
        cell += 1


@micropython.viper
def _fold(s: ptr32, restart: int):  # type: ignore[no-untyped-def]
    """Merge the run into the event's and the second's extremes, then empty those at `restart`."""
    cell = 0
    while cell < 6:
        at = _EVENT_LOW + cell
        while at <= _SECOND_LOW + cell:
            if s[_RUN_LOW + cell] < s[at]:
                s[at] = s[_RUN_LOW + cell]
            if s[_RUN_HIGH + cell] > s[at + 6]:
                s[at + 6] = s[_RUN_HIGH + cell]
            at += 12
        s[_RUN_LOW + cell] = 0xFFFF
        s[_RUN_HIGH + cell] = 0
        s[restart + cell] = 0xFFFF
        s[restart + 6 + cell] = 0
        cell += 1


class Detector:
    """Finds impacts in blocks of frames and reports them to `sink`."""

    def __init__(self, settings: Settings, sink: "Sink", first_sample: int = 0) -> None:
        own = settings["detector"]
        limits = settings["limits"]
        cells = settings["cells"]
        self._sink = sink
        self._trigger_n: int = own["trigger_n"]
        self._pre: int = own["pre_frames"]
        self._window: int = own["window_frames"]
        self._limits = (limits["near_n"], limits["yield_n"], limits["ultimate_n"], _NEVER)
        self._shifts: list[int] = [cell["shift"] for cell in cells]
        self._clip_low: list[int] = [cell["clip_low"] for cell in cells]
        self._clip_high: list[int] = [cell["clip_high"] for cell in cells]
        self._out = ints(m.LONGEST)
        self._old_zero = ints(m.CELLS)
        self._zeroed_at = first_sample
        self._level = 0
        self._flags = 0
        self._loaded = 0
        self.event = 0
        self.follows: Ints | None = None  # starts with the zeros to take after each quiet second

        s = self._s = ints(_SLOTS)
        for i, cell in enumerate(cells):
            s[_FLIP + i] = cell["flip"]
            s[_GAIN + i] = cell["gain"]
            s[_ZERO + i] = self._old_zero[i] = cell["zero"]
        s[_SHIFT] = self._shifts[m.FIRST_Y]
        s[_RELEASE] = own["release_n"]
        s[_HOLD] = own["hold_frames"]
        s[_LONGEST] = own["longest_frames"]
        s[_SAMPLE] = s[_FRAME] = first_sample
        self._start_second()
        self._rest()

    def sample(self) -> int:
        """The index of the next sample."""
        return self._s[_SAMPLE]

    def frame(self) -> int:
        """Like `sample`, but counting only the frames that were received."""
        return self._s[_FRAME]

    def is_open(self) -> bool:
        return self._s[_IS_OPEN] != 0

    def age(self) -> int:
        """Frames since the open event began, or -1."""
        return self._s[_AGE] if self._s[_IS_OPEN] else -1

    def feed(self, frames: Ints, first: int, count: int) -> None:
        """Take `count` frames from `frames`, starting at frame number `first`."""
        s = self._s
        while count:
            done = _scan(frames, first, count, s)
            _tally(frames, first, done, s)
            first += done
            count -= done
            if s[_TURN] == _CROSSED:
                self._crossed()
            elif s[_TURN]:
                self._expired()

    def skip(self, count: int, cause: int) -> None:
        """Let `count` samples pass unseen."""
        s = self._s
        self.finish()
        self._out[f.GAP_FRAMES] = count
        self._out[f.GAP_CAUSE] = cause
        self._sink.take(m.GAP, s[_SAMPLE], self._out, f.GAP_SIZE)
        s[_AGE] = 0
        while count:
            step = min(count, s[_SECOND_LEFT])
            count -= step
            s[_SAMPLE] = (s[_SAMPLE] + step) & _MASK
            s[_SECOND_LEFT] -= step
            if s[_SECOND_LEFT] == 0:
                self._end_second()

    def finish(self) -> None:
        """End an open event here, because no more of its samples will come."""
        if self._s[_IS_OPEN]:
            self._close(m.BROKEN)

    def set_zero(self, zero: Ints, at: int) -> None:
        """Take six zeros from `zero[at:]`. Call it only between events, once a second at most."""
        s = self._s
        for i in range(m.CELLS):
            self._old_zero[i] = s[_ZERO + i]
            s[_ZERO + i] = zero[at + i]
        self._zeroed_at = s[_SAMPLE]

    def resume(self, event: int, continued: bool) -> None:
        """Stand as the detector did just before event number `event`, for a replay."""
        self.event = (event - 1) & _MASK
        if continued:
            self._open(m.CONTINUED)

    def _crossed(self) -> None:
        s = self._s
        force = s[_STOPPED_FORCE] - _OFFSET
        rails = s[_STOPPED_RAILS]
        if not s[_IS_OPEN]:
            self._open(0)
        level = m.YIELD if rails else 0
        while force >= self._limits[level]:
            level += 1
        if level > self._level:
            self._level = level
            out = self._out
            out[f.LIMIT_EVENT] = self.event
            out[f.LIMIT_LEVEL] = level
            out[f.LIMIT_FORCE_N] = force
            out[f.LIMIT_RAILS] = rails
            self._sink.take(m.LIMIT, s[_SAMPLE], self._out, f.LIMIT_SIZE)
        s[_STOP] = self._limits[self._level]
        if self._level >= m.YIELD:
            s[_RAIL + _FY1] = s[_RAIL + _FY2] = s[_RAIL + _FY3] = _NO_RAIL

    def _expired(self) -> None:
        s = self._s
        if s[_IS_OPEN]:
            if s[_AGE] - s[_LOUD_AGE] >= s[_HOLD]:
                self._close(0)
            elif s[_AGE] >= s[_LONGEST]:
                if s[_LOUD_AGE] == s[_AGE] and s[_PEAK] - _OFFSET >= self._trigger_n:
                    self._close(m.CUT)
                    self._open(m.CONTINUED)
                else:  # the load has gone, or is too small to have opened an event
                    self._close(0)
        if s[_SECOND_LEFT] == 0:
            self._end_second()

    def _open(self, flags: int) -> None:
        s = self._s
        out = self._out
        _fold(s, _EVENT_LOW)
        self.event = (self.event + 1) & _MASK
        self._flags = flags
        self._loaded = 1
        pre = min(self._pre, s[_AGE])
        step = max(0, pre - ((s[_SAMPLE] - self._zeroed_at) & _MASK))
        out[f.OPEN_EVENT] = self.event
        out[f.OPEN_FLAGS] = flags
        out[f.OPEN_FRAME] = s[_FRAME]
        out[f.OPEN_PRE_FRAMES] = pre
        out[f.OPEN_STEP_FRAMES] = step
        for i in range(m.CELLS):
            out[f.OPEN_START_ZERO + i] = self._old_zero[i] if step else s[_ZERO + i]
            out[f.OPEN_ZERO + i] = s[_ZERO + i]
        s[_IS_OPEN] = 1
        s[_AGE] = s[_LOUD_AGE] = s[_PEAK] = s[_PEAK_AGE] = s[_IMPULSE_LOW] = s[_IMPULSE_HIGH] = 0
        s[_STOP] = self._limits[0]
        self._sink.take(m.OPEN, s[_SAMPLE], self._out, f.OPEN_SIZE)

    def _close(self, flags: int) -> None:
        s = self._s
        out = self._out
        _fold(s, _RUN_LOW)
        cell_sum = 0
        clipped = 0
        for i in range(m.CELLS):
            low = s[_EVENT_LOW + i]
            high = s[_EVENT_HIGH + i]
            if high >= self._clip_high[i] or low <= self._clip_low[i]:
                clipped |= 1 << i
            # A y cell's peak is its highest compression; the others' may have either sign.
            reach = high - s[_ZERO + i]
            if i < m.FIRST_Y and s[_ZERO + i] - low > reach:
                reach = low - s[_ZERO + i]
            out[f.IMPACT_CELL_PEAK_N + i] = -(-reach * s[_GAIN + i] >> self._shifts[i])
            if i >= m.FIRST_Y:
                cell_sum += out[f.IMPACT_CELL_PEAK_N + i]
        out[f.IMPACT_EVENT] = self.event
        out[f.IMPACT_FLAGS] = self._flags | flags
        out[f.IMPACT_FRAMES] = s[_AGE]
        out[f.IMPACT_LOUD_FRAMES] = s[_LOUD_AGE]
        out[f.IMPACT_PEAK_FRAMES] = s[_PEAK_AGE]
        out[f.IMPACT_PEAK_N] = s[_PEAK] - _OFFSET
        out[f.IMPACT_CELL_SUM_N] = cell_sum
        out[f.IMPACT_IMPULSE_HIGH] = s[_IMPULSE_HIGH]
        out[f.IMPACT_IMPULSE_LOW] = s[_IMPULSE_LOW]
        out[f.IMPACT_CLIPPED] = clipped
        out[f.IMPACT_LEVEL] = self._level
        if s[_AGE] == 0:  # a continuation that ended before its first frame
            for i in range(f.IMPACT_PEAK_N, f.IMPACT_LEVEL):
                out[i] = 0
        self._rest()
        self._sink.take(m.IMPACT, s[_SAMPLE], self._out, f.IMPACT_SPEED_MM_S)

    def _rest(self) -> None:
        s = self._s
        self._level = s[_IS_OPEN] = s[_AGE] = 0
        s[_STOP] = self._trigger_n
        for i in range(m.FIRST_Y, m.CELLS):
            s[_RAIL + i] = self._clip_high[i]

    def _end_second(self) -> None:
        s = self._s
        out = self._out
        _fold(s, _RUN_LOW)
        frames = s[_SECOND_FRAMES]
        for i in range(f.SECOND_MEAN if frames else f.SECOND_SIZE):
            out[i] = 0
        if frames:
            out[f.SECOND_FRAMES] = frames
            out[f.SECOND_LOADED] = self._loaded
            out[f.SECOND_FORCE_MIN_N] = s[_FORCE_MIN] - _OFFSET
            out[f.SECOND_FORCE_MAX_N] = s[_FORCE_MAX] - _OFFSET
            for i in range(m.CELLS):
                low = s[_SECOND_LOW + i]
                if low <= self._clip_low[i]:
                    out[f.SECOND_RAILED] |= 1 << i
                out[f.SECOND_MEAN + i] = (s[_SECOND_SUM + i] + (frames >> 1)) // frames
                out[f.SECOND_SPAN + i] = s[_SECOND_HIGH + i] - low
        self._start_second()
        self._sink.take(m.SECOND, s[_SAMPLE], out, f.SECOND_SIZE)
        if self.follows and not s[_IS_OPEN]:
            self.set_zero(self.follows, 0)

    def _start_second(self) -> None:
        s = self._s
        _fold(s, _SECOND_LOW)
        for i in range(m.CELLS):
            s[_SECOND_SUM + i] = 0
        s[_SECOND_LEFT] = self._window
        s[_SECOND_FRAMES] = s[_FORCE_MAX] = 0
        s[_FORCE_MIN] = 2 * _OFFSET
        self._loaded = s[_IS_OPEN]
