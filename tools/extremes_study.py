"""How often the extreme-value band holds the truth, for exponential peaks and for heavier ones.

    python tools/extremes_study.py

The quantity is the force that the largest of 1,000 impacts passes with a chance of 1 %.
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from bowwatch.extremes import fit_tail

TRIALS = 4000
EACH = 1 - 0.99 ** (1 / 1000)  # the chance for one impact

# The force that one impact passes with a given chance
LAWS: dict[str, Callable[[float], float]] = {
    "exponential, alpha 3 kN": lambda chance: 500 - 3000 * math.log(chance),
    "log-normal, sigma 0.8": lambda chance: 3000 * math.exp(-0.8 * NormalDist().inv_cdf(chance)),
}


def main() -> None:
    draw = np.random.default_rng(1)
    for name, law in LAWS.items():
        for count in (20, 81, 400):
            fits = [fit_tail(list(map(law, draw.random(count)))) for _ in range(TRIALS)]
            low, high = np.array([fit.level_band(0.01, 1000) for fit in fits if fit]).T
            truth = law(EACH)
            held, under = np.mean((low <= truth) & (truth <= high)), np.mean(high < truth)
            print(f"{name:24} {count:4} peaks: held {held:6.1%}, band too low {under:6.1%}")


if __name__ == "__main__":
    main()
