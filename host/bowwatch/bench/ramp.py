"""A scripted speed, course or drift over time."""

import numpy as np

from bowwatch.sim.contact import Floats


class Ramp:
    """A quantity that steps or ramps between values. Changes must be made in order of time."""

    def __init__(self, first: float) -> None:
        self._points = [(0.0, first)]

    def __call__(self, time_s: float) -> float:
        since_s, value = self._points[0]
        for until_s, next_value in self._points:
            if until_s > time_s:
                return float(np.interp(time_s, (since_s, until_s), (value, next_value)))
            since_s, value = until_s, next_value
        return value

    def at(self, times: Floats) -> Floats:
        moments, values = np.transpose(self._points)
        return np.asarray(np.interp(times, moments, values))

    def change(self, at_s: float, value: float, over_s: float = 0) -> float:
        """Returns the time at which the value is reached."""
        now = (at_s, self(at_s))
        self._points = [(time_s, was) for time_s, was in self._points if time_s <= at_s]
        self._points += [now, (at_s + over_s, value)]
        return at_s + over_s
