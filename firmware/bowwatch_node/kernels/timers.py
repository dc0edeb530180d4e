"""Timers that run on the sample index."""

from bowwatch_node.compat import const, ints
from bowwatch_node.kernels.messages import SAMPLE_MASK, since

OFF = const(-1)


class Timers:
    """`state` holds, for each timer, the sample at which it runs out, or OFF."""

    def __init__(self, periods: "tuple[int, ...]") -> None:
        self.periods = periods
        self.state = ints(len(periods))
        for timer in range(len(periods)):
            self.state[timer] = OFF
        self.now = 0
        self._next = 0

    def start(self, timer: int, delay: int = 0) -> None:
        self.state[timer] = (self.now + delay + self.periods[timer]) & SAMPLE_MASK
        self.find_next()

    def expire(self, sample: int) -> int:
        """Stop the first timer that runs out by `sample`, and move `now` there.

        Returns that timer, or OFF.
        """
        timer = self._next
        due = self.state[timer]
        if due == OFF or since(sample, due) < 0:
            return OFF
        self.now = due
        self.state[timer] = OFF
        self.find_next()
        return timer

    def find_next(self) -> None:
        s = self.state
        now = self.now
        soonest = SAMPLE_MASK
        for timer in range(len(s)):
            if s[timer] != OFF and (s[timer] - now) & SAMPLE_MASK < soonest:
                soonest = (s[timer] - now) & SAMPLE_MASK
                self._next = timer
