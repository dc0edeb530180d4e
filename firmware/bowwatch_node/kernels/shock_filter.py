"""Turns the motion sensor's samples into the rigid-body motion of the hull, and carries its speed.

Three moving means of 24 samples take out the hull's ringing: from 30 Hz up they pass at most
1 %, and they keep a pulse's area. Every fourth result is kept, as a *tick*. A tick depends on
the samples of the last MEMORY ticks and on nothing else, so a shock can be replayed from those.
"""

from bowwatch_node.compat import Ints, Settings, const, ints, micropython, ptr16, ptr32
from bowwatch_node.kernels.messages import SAMPLE_MASK, UNKNOWN, since

TICK_HZ = const(208)
TICKS = const(256)  # kept in `Filter.ticks`
MEMORY = const(20)
DELAY = const(10)  # ticks, from a sample to the tick that is centred on it

# A row of `Filter.ticks`. Signed words are stored plus OFFSET, because a 64-bit MicroPython reads
# a negative word through ptr32 as a large positive one.
AHEAD = const(0)  # the force on the hull over the boat's mass, mm/s²
TO_PORT = const(1)
UP = const(2)
YAW = const(3)  # rate of turn, in 1/16 mrad/s
FLAGS = const(4)
ROCKING = const(5)  # the rates of roll and pitch, without their signs, added
_RUN = const(6)  # the sum of the acceleration ahead, which wraps
ROW = const(7)
OFFSET = const(0x100000)

# FLAGS
CLIPPED = const(1)  # a horizontal sample of this tick was at the end of the sensor's range
BLIND = const(2)  # samples were lost within MEMORY, so the row holds nothing else

# State slots
_SUMS = const(0)  # three for each axis
_NOW = const(18)  # the six axes of the tick in the making
_RATES = const(24)  # the three rates of the tick before
_PLACE = const(27)  # the sensor's x, y, z
_SWAY = const(30)
_BLIND = const(31)  # ticks until sight returns
_CLIPPED = const(32)
_GRAVITY = const(33)  # what the x axis reads at a steady speed, in 1/256 mm/s²
_BIAS = const(34)  # of the pitch rate, with its OFFSET, times 512
_AVERAGED = const(35)  # ticks in that bias; 0 starts both afresh
_RUN_SUM = const(36)
_SINCE_FIX = const(37)  # ticks
_HISTORY = const(38)  # each axis's third sum, at the last 32 ticks
_SLOTS = const(230)

_RAIL = const(64)  # counts from either end of the range
_MASK = const(0x1FFFFFFF)
_WRAP = const(0x3FFFFFFF)
_LARGE_OFFSET = const(0x20000000)
_MOST_MM_S2 = const(0x7FFFF)
_SETTLE = const(4096)  # ticks over which gravity and the gyro's bias are averaged
_STALE = const(1040)  # ticks after which a fix no longer gives a speed
_NO_FIX = const(2 * _STALE)
_FIX_TRUST = const(83)  # fixes this many ticks apart each correct half of the error
_MOST_ERROR_MM_S = const(1000)  # of one fix, that is blamed on gravity
_MOST_SPEED_MM_S = const(30_000)


# The means are a cascaded integrator-comb filter, whose sums wrap at 30 bits. Its gain is 24**3,
# so 726 / 2**20 makes mm/s² of 0.976 mg counts, and 371 / 2**20 makes 1/16 mrad/s of 17.5 mdps.
# Accelerations are taken a tick later than rates, which the chip and the differencing delay.
@micropython.viper
def _filter(samples: ptr16, first: int, count: int, sample: int, s: ptr32, ticks: ptr32) -> int:
    """`sample` is the index of the first. Returns that of the next."""
    i = first * 6
    end = i + count * 6
    while i < end:
        if samples[i] == 0:
            s[_BLIND] = MEMORY
        if (samples[i] + _RAIL) & 0xFFFF < 2 * _RAIL:
            s[_CLIPPED] = CLIPPED
        if (samples[i + 1] + _RAIL) & 0xFFFF < 2 * _RAIL:
            s[_CLIPPED] = CLIPPED
        at = _SUMS
        while at < _NOW:
            once = (s[at] + samples[i]) & _WRAP
            twice = (s[at + 1] + once) & _WRAP
            s[at] = once
            s[at + 1] = twice
            s[at + 2] = (s[at + 2] + twice) & _WRAP
            at += 3
            i += 1
        tick = sample >> 2
        sample = (sample + 1) & _MASK
        if sample & 3:
            continue

        axis = 0
        while axis < 6:
            at = _HISTORY + 32 * axis
            s[at + (tick & 31)] = s[_SUMS + 3 * axis + 2]
            last = tick
            scale = 371
            if axis < 3:
                last = tick - 1
                scale = 726
            inner = (s[at + ((last - 12) & 31)] - s[at + ((last - 6) & 31)]) & _WRAP
            total = (s[at + (last & 31)] - s[at + ((last - 18) & 31)]) & _WRAP
            total = (((((total + inner) & _WRAP) + inner) & _WRAP) + inner) & _WRAP
            s[_NOW + axis] = ((((total >> 10) - 32 * 24 * 24 * 24) * scale) >> 10) + OFFSET
            axis += 1
        roll = s[_NOW + 3] - s[_RATES]
        pitch = s[_NOW + 4] - s[_RATES + 1]
        yaw = s[_NOW + 5] - s[_RATES + 2]
        s[_RATES] = s[_NOW + 3]
        s[_RATES + 1] = s[_NOW + 4]
        s[_RATES + 2] = s[_NOW + 5]

        row = (tick & (TICKS - 1)) * ROW
        if s[_BLIND]:
            s[_BLIND] = s[_BLIND] - 1
            ticks[row + FLAGS] = BLIND
        else:
            # From the sensor's place to amidships: less the angular and centripetal acceleration.
            x = s[_PLACE] - OFFSET
            y = s[_PLACE + 1] - OFFSET
            z = s[_PLACE + 2] - OFFSET
            spin = (s[_NOW + 5] - OFFSET) >> 4
            spin = spin * spin // 1000
            ahead = s[_NOW] - OFFSET - (pitch * z - yaw * y) // 77 + spin * x // 1000
            to_port = s[_NOW + 1] - OFFSET - (yaw * x - roll * z) // 77 + spin * y // 1000
            ticks[row + AHEAD] = ahead + _LARGE_OFFSET
            ticks[row + TO_PORT] = ((to_port * s[_SWAY]) >> 5) + _LARGE_OFFSET
            ticks[row + UP] = s[_NOW + 2] - OFFSET - (roll * y - pitch * x) // 77 + _LARGE_OFFSET
            at = row
            while at < row + YAW:
                value = ticks[at] - _LARGE_OFFSET
                if value > _MOST_MM_S2:
                    value = _MOST_MM_S2
                if value < 0 - _MOST_MM_S2:
                    value = 0 - _MOST_MM_S2
                ticks[at] = value + OFFSET
                at += 1
            ticks[row + YAW] = s[_NOW + 5]
            ticks[row + FLAGS] = s[_CLIPPED]
            roll = s[_NOW + 3] - OFFSET
            pitch = s[_NOW + 4] - OFFSET
            if (roll ^ pitch) < 0:
                roll = 0 - roll
            roll += pitch
            if roll < 0:
                roll = 0 - roll
            ticks[row + ROCKING] = roll

            # The pitch rate turns gravity into the x axis: 193 / 256 is g in these units.
            ahead = ticks[row + AHEAD] - OFFSET
            pitch = s[_NOW + 4] << 9
            averaged = s[_AVERAGED]
            gravity = s[_GRAVITY] - _LARGE_OFFSET
            if averaged == 0:
                gravity = ahead << 8
            if averaged < _SETTLE:
                averaged += 1
            bias = s[_BIAS] + (pitch - s[_BIAS]) // averaged
            gravity += ((ahead << 8) - gravity) // _SETTLE - ((((pitch - bias) >> 9) * 193) >> 8)
            if gravity > 256 * _MOST_MM_S2 or gravity < 0 - 256 * _MOST_MM_S2:
                gravity = ahead << 8
            s[_AVERAGED] = averaged
            s[_BIAS] = bias
            s[_GRAVITY] = gravity + _LARGE_OFFSET
            s[_RUN_SUM] = (s[_RUN_SUM] + ahead - (gravity >> 8)) & _MASK
        ticks[row + _RUN] = s[_RUN_SUM]
        s[_CLIPPED] = 0
        if s[_SINCE_FIX] < _NO_FIX:
            s[_SINCE_FIX] = s[_SINCE_FIX] + 1
    return sample


class Filter:
    """Tick n is made of samples 4n to 4n + 3, and stands in row n % TICKS of `ticks`."""

    def __init__(self, motion: Settings) -> None:
        self.ticks = ints(TICKS * ROW)
        self._s = s = ints(_SLOTS)
        for axis, place_mm in enumerate(motion["place_mm"]):
            s[_PLACE + axis] = place_mm + OFFSET
        s[_GRAVITY] = _LARGE_OFFSET
        s[_SWAY] = motion["sway_32nds"]
        self._fix_lag: int = motion["gps_delay_ms"] * TICK_HZ // 1000 - DELAY
        self._run_at_rest = 0
        self.restart(0)

    def restart(self, sample: int) -> None:
        """Go on from `sample`, with no knowledge of what came before it."""
        self.sample = sample
        self._s[_BLIND] = MEMORY
        self._s[_SINCE_FIX] = _NO_FIX
        self._s[_AVERAGED] = 0

    def feed(self, samples: Ints, first: int, count: int) -> None:
        self.sample = _filter(samples, first, count, self.sample, self._s, self.ticks)

    def speed_mm_s(self, tick: int) -> int:
        """The speed at a recent tick, or UNKNOWN for want of a fix."""
        if self._s[_SINCE_FIX] - since(self.sample, tick << 2) // 4 >= _STALE:
            return UNKNOWN
        return min(abs(self._carried(tick)), _MOST_SPEED_MM_S)

    def fix(self, speed_mm_s: int) -> None:
        """Correct the carried speed by a GPS fix that has just arrived, and so is a little old."""
        s = self._s
        then = (self.sample >> 2) - 1 - self._fix_lag
        error = min(speed_mm_s, _MOST_SPEED_MM_S) - self._carried(then)
        if s[_SINCE_FIX] < _STALE and abs(error) < _MOST_SPEED_MM_S:
            error = error * s[_SINCE_FIX] // (s[_SINCE_FIX] + _FIX_TRUST)
            # An error that lasts is gravity or bias, and is worked off in some four seconds.
            s[_GRAVITY] -= 64 * max(-_MOST_ERROR_MM_S, min(error, _MOST_ERROR_MM_S))
        self._run_at_rest = (self._run_at_rest - error * TICK_HZ) & SAMPLE_MASK
        s[_SINCE_FIX] = 0

    def _carried(self, tick: int) -> int:
        run = self.ticks[(tick & (TICKS - 1)) * ROW + _RUN]
        return since(run, self._run_at_rest) // TICK_HZ
