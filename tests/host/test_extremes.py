import math

import numpy as np
import pytest

from bowwatch.extremes import CONFIDENCE, LEAST_PEAKS, Tail, fit_tail


def test_frederkings_published_pressure():
    assert Tail(0.709, -0.372).level(0.01, 3500) == pytest.approx(8.7, abs=0.05)


def test_the_same_from_his_fitted_line():
    tail = Tail.from_line(1.41, -2.69, panels=30)
    assert tail.level(0.01, 3500) == pytest.approx(8.54, abs=0.01)


def test_chance_and_level_are_inverse():
    tail = Tail(3000, 500)
    assert tail.chance(tail.level(0.03, 250), 250) == pytest.approx(0.03)
    assert (tail.chance(-1e9, 1), tail.chance(1e9, 1)) == (1, 0)


def test_the_fit_is_a_least_squares_line_through_the_upper_half():
    peaks = np.random.default_rng(1).gamma(2, 1000, 41)
    upper = sorted(peaks, reverse=True)[:20]
    slope, intercept = np.polyfit(upper, [-math.log(i / 42) for i in range(1, 21)], 1)
    fit = fit_tail(peaks)
    assert fit.tail == pytest.approx((1 / slope, -intercept / slope))
    assert (fit.fitted, fit.cut_off) == (20, upper[-1])


def test_known_parameters_are_recovered():
    random = np.random.default_rng(2)
    fits = [fit_tail(500 + random.exponential(3000, 10_000)) for _ in range(12)]
    alpha, x0 = np.mean([fit.tail for fit in fits], axis=0)
    assert alpha == pytest.approx(3000, rel=0.05)
    assert x0 == pytest.approx(500, abs=500)


@pytest.mark.parametrize("count", [LEAST_PEAKS, 81, 400])
def test_the_band_covers_the_truth_as_often_as_it_claims(count):
    """The lower half of each sample is squeezed, since only the tail need be exponential."""
    trials, alpha, x0 = 400, 3000, 500
    level = x0 + alpha * (math.log(1000) - math.log(-math.log(0.99)))
    chance = 1 - math.exp(-1000 * math.exp(-(30_000 - x0) / alpha))
    random = np.random.default_rng(count)
    covered = np.zeros(2)
    poor = 0
    for _ in range(trials):
        peaks = np.sort(x0 + random.exponential(alpha, count))
        peaks[: count // 2] /= 2
        fit = fit_tail(peaks)
        bands = (level, fit.level_band(0.01, 1000)), (chance, fit.chance_band(30_000, 1000))
        covered += [low <= truth <= high for truth, (low, high) in bands]
        poor += fit.poor
    three_sigma = 3 * math.sqrt(CONFIDENCE * (1 - CONFIDENCE) / trials)
    assert covered / trials == pytest.approx([CONFIDENCE] * 2, abs=three_sigma)
    assert poor / trials < 0.03


def test_a_few_heavy_hits_among_light_ones_are_a_poor_fit():
    light = np.random.default_rng(3).exponential(2000, 200)
    assert fit_tail([*light, 60_000, 70_000]).poor


def test_too_few_or_identical_peaks_fit_nothing():
    assert fit_tail(range(LEAST_PEAKS - 1)) is None
    assert fit_tail(range(LEAST_PEAKS)) is not None
    assert fit_tail([48_500.0] * 50) is None
