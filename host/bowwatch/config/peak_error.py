"""How far a converter can read below the peak of a short impact."""

import math

from bowwatch.config.core import Core

TOLERATED = 0.05
_STEPS = 200


def peak_error(pulse_s: float, rate_hz: float, order: int, lost: int = 0) -> float:
    """The share of a half-sine's peak that is missed when it falls midway between two results.

    The filter is `order` one-period averages in a row: 1 for an ADS1x15, 3 for the
    ADS131M08's sinc3, and 0 for samples that are taken in an instant. `lost` results
    are missing from between the two.
    """

    def pulse(periods: float) -> float:
        angle = math.pi * (periods + (1 + lost - order) / 2) / (rate_hz * pulse_s)
        return math.cos(angle) if abs(angle) < math.pi / 2 else 0

    def weight(periods: float) -> float:
        """The filter's impulse response, a B-spline, up to a constant factor."""
        return sum(
            (-1) ** k * math.comb(order, k) * math.pow(periods - k, order - 1)
            for k in range(math.ceil(periods))
        )

    if order == 0:
        return 1 - pulse(0)
    times = [(step + 0.5) / _STEPS for step in range(order * _STEPS)]
    return 1 - sum(weight(t) * pulse(t) for t in times) / sum(map(weight, times))


def too_slow(config: Core, rate_hz: float, order: int) -> list[str]:
    """A warning, if a converter at its slowest clock is too slow for the shortest impact."""
    shortest_s = config.sampling.shortest_impact
    error = peak_error(shortest_s, rate_hz, order)
    if error <= TOLERATED:
        return []
    enough_s = shortest_s
    while peak_error(enough_s, rate_hz, order) > TOLERATED:
        enough_s *= 1.05
    return [
        f"sampling is too slow for sampling.shortest_impact: an impact of {shortest_s * 1e3:g} ms "
        f"can read {error:.0%} low. It is within {TOLERATED:.0%} only from "
        f"{math.ceil(enough_s * 1e4) / 10:g} ms; use a faster rate or board"
    ]
