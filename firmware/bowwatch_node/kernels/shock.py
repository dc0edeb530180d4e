"""Finds shocks in the motion sensor's samples.

`shock_pulse.watch` follows the slow level of the horizontal force, which waves, gravity and thrust
set, and stops at the end of each pulse that stands out from it. `shock_estimate` then
says whether that was a hit, and how hard. Nothing depends on where the caller cuts its blocks.
"""

from bowwatch_node.compat import Ints, Settings, const, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import shock_pulse as p
from bowwatch_node.kernels.shock_estimate import Estimator
from bowwatch_node.kernels.shock_filter import DELAY, Filter

_LONGEST_BLOCK = const(128)  # samples; the ticks that a pulse needs must not be overwritten
_LEAST_TRIGGER_MM_S2 = const(250)
_MOST_SLIP_MM_S = const(5000)
_STIRRED_TICKS = const(312)  # 1.5 s


class ShockFinder:
    """After `feed` has found one, `shock` holds a SHOCK's fields and `pulse` what replays them.

    The SHOCK's age and length are in the sensor's samples, and its age runs to `sample()`.
    `steady_speed_mm_s`, if set, stands in for the GPS and for the speed carried between fixes.
    """

    def __init__(self, settings: Settings) -> None:
        motion = settings["motion"]
        self._filter = Filter(motion)
        self._estimator = Estimator(settings)
        self.shock = ints(m.LONGEST)
        self.pulse = self._s = ints(p.SLOTS)
        self.found = False
        self.steady_speed_mm_s = m.UNKNOWN
        self._number = 0
        # The filter leaves at least 0.4 of the peak of all but the shortest hits.
        trigger = 400 * (motion["trigger_n"] // 10) // motion["mass_kg"] * 10
        self._s[p.TRIGGER] = max(trigger, _LEAST_TRIGGER_MM_S2)
        self.restart(0)

    def sample(self) -> int:
        """The index of the next sample."""
        return self._filter.sample

    def restart(self, sample: int) -> None:
        """Go on from `sample`, after samples that were never fed."""
        s = self._s
        self._filter.restart(sample)
        s[p.NEXT] = sample >> 2
        s[p.PEAK] = s[p.SIGHTED] = s[p.WAY] = 0
        s[p.SLIP] = p.SLIP_OFFSET

    def fix(self, speed_mm_s: int) -> None:
        """Take a speed from the GPS, which arrives just before the next sample."""
        self._filter.fix(speed_mm_s)
        self._s[p.WAY] = self._filter.speed_mm_s((self._filter.sample >> 2) - 1)

    def feed(self, samples: Ints, first: int, count: int) -> int:
        """Take samples from number `first` on, until there is a shock. Returns how many.

        Once one is `found`, call again even with none: a second may be waiting behind it.
        """
        s = self._s
        ticks = self._filter.ticks
        taken = 0
        self.found = False
        while True:
            ready = ((self._filter.sample >> 2) - s[p.NEXT]) & p.TICK_MASK
            if ready > p.LOOKAHEAD:
                if (
                    p.watch(ticks, (s[p.NEXT] + ready - p.LOOKAHEAD) & p.TICK_MASK, s)
                    and self._weigh()
                ):
                    self.found = True
                    return taken
            elif taken < count:
                block = min(count - taken, _LONGEST_BLOCK)
                self._filter.feed(samples, first + taken, block)
                taken += block
            else:
                return taken

    def _weigh(self) -> bool:
        s = self._s
        shock = self.shock
        s[p.SPEED_MM_S] = self.steady_speed_mm_s
        if s[p.SPEED_MM_S] == m.UNKNOWN:
            s[p.SPEED_MM_S] = self._filter.speed_mm_s(s[p.TICK] - s[p.FALL] - DELAY)
        slip = (s[p.SLIP] - p.SLIP_OFFSET) >> 8
        s[p.SWAY_MM_S] = max(-_MOST_SLIP_MM_S, min(slip, _MOST_SLIP_MM_S))
        s[p.STIRRED] = min(s[p.STIRRED_FOR], 1)
        if not self._estimator.estimate(self._filter.ticks, s, shock):
            return False
        s[p.SLIP] = ((s[p.SWAY_MM_S] + shock[f.SHOCK_SWAY_MM_S]) << 8) + p.SLIP_OFFSET
        s[p.STIRRED_FOR] = _STIRRED_TICKS
        self._number = self._number % m.SAMPLE_MASK + 1
        shock[f.SHOCK_NUMBER] = self._number
        shock[f.SHOCK_AGE_FRAMES] += m.since(self._filter.sample, s[p.TICK] << 2)
        return True
