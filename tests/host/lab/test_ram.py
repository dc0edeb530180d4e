"""Every record here is synthetic."""

import numpy as np
import pytest
from pytest import approx

from bowwatch.errors import InputError
from bowwatch.lab.ram import analyse
from tests.host.lab.records import PANEL, record


def figures(test):
    return test.yield_n, test.ultimate_n, test.line.slope, test.puncture_energy_j


KNOWN = (55e3, 75e3, 2.5e6, 1645)


def test_a_clean_record_gives_its_own_figures():
    test = analyse(*record())
    assert figures(test) == approx(KNOWN, rel=0.002)
    assert test.yield_seen and not test.warnings


@pytest.mark.parametrize("rows", [100, 1000, 20_000])
@pytest.mark.parametrize("seed", range(5))
def test_noise_of_200_n_moves_no_figure_by_4_percent(rows, seed):
    displacement, force = record(rows=rows, noise_n=200, seed=seed)
    displacement += np.random.default_rng(seed).normal(0, 5e-6, len(force))
    assert figures(analyse(displacement, force)) == approx(KNOWN, rel=0.04)


@pytest.mark.parametrize("push, travel", [(-1, -1), (-1, 1), (1, -1)])
def test_signs_and_the_rams_starting_place_do_not_matter(push, travel):
    displacement, force = record()
    assert figures(analyse(0.3 + travel * displacement, push * force)) == approx(KNOWN, rel=0.002)


def test_free_travel_and_a_soft_toe_are_no_part_of_the_stiffness():
    toe = [(0, 0), (10, 0), (14, 2), (16, 5), (36, 55), (52, 75), (52.2, 8), (60, 5)]
    assert figures(analyse(*record(toe, 1200)))[:3] == approx(KNOWN[:3], rel=0.002)


def test_unloading_is_not_a_fracture():
    cycled = [(0, 0), (16, 40), (2, 5), *PANEL[1:], (0, 0)]
    test = analyse(*record(cycled, 2560))
    assert figures(test) == approx(KNOWN, rel=0.005)
    assert not test.warnings


def test_a_gentle_knee_is_not_placed_late():
    test = analyse(*record([(0, 0), (20, 50), (32.5, 75), (32.7, 8), (40, 5)]))
    assert test.yield_n == approx(50e3, rel=0.01)


def test_a_rounded_knee_is_found_soon_after_it_starts():
    bend = [(16 + mm, 40 + 2.5 * mm - mm**2 * 2.5 / 56) for mm in range(29)]
    test = analyse(*record([(0, 0), *bend, (44.2, 5), (50, 5)]))
    assert 40e3 <= test.yield_n < 47e3
    assert test.line.slope == approx(2.5e6, rel=0.01)


def test_a_crack_is_yield_even_if_the_panel_then_stiffens():
    cracked = [(0, 0), (10, 20), (10.1, 14), (30, 75), (30.2, 5), (40, 5)]
    assert analyse(*record(cracked)).yield_n == approx(20e3, rel=0.01)


def test_a_knee_is_yield_even_if_the_panel_then_stiffens():
    stiffening = [(0, 0), (10, 20), (18, 24), (35, 75), (35.2, 5), (40, 5)]
    assert analyse(*record(stiffening)).yield_n == approx(20e3, rel=0.01)


def test_a_brittle_panel_gets_an_assumed_yield():
    test = analyse(*record([(0, 0), (12, 30), (12.1, 2), (20, 1)], noise_n=50))
    assert not test.yield_seen and "assumed" in test.warnings[0]
    assert figures(test) == approx((22e3, 30e3, 2.5e6, 180), rel=0.01)


def test_a_plateau_counts_toward_the_energy():
    plateau = [*PANEL[:3], (48, 73), (48.1, 5), (50, 5)]
    assert analyse(*record(plateau)).puncture_energy_j == approx(1645 + 740, rel=0.003)


def test_the_ram_meeting_its_stop_does_not_raise_the_limits():
    test = analyse(*record([*PANEL, (55, 200)], 1100))
    assert figures(test) == approx(KNOWN, rel=0.002)
    assert "recovers" in test.warnings[0]


def test_a_test_that_stopped_early_or_was_not_zeroed_is_pointed_out():
    assert "may not have broken" in analyse(*record(PANEL[:3])).warnings[0]
    displacement, force = record()
    assert "starts at 3.00 kN" in analyse(displacement, force + 3000).warnings[0]


@pytest.mark.parametrize(
    "displacement, force",
    [
        record(rows=10),
        record(rows=24),
        (np.zeros(100), np.arange(100.0)),
        (np.arange(100.0), np.ones(100)),
        (np.arange(100.0), np.arange(100.0)[::-1]),
        (np.arange(999.0), np.random.default_rng(1).normal(0, 1, 999)),
    ],
)
def test_a_record_that_cannot_be_a_panels_is_refused(displacement, force):
    with pytest.raises(InputError):
        analyse(displacement, force)


@pytest.mark.parametrize("spike_n", [80e3, 200e3])
def test_a_spike_is_not_taken_for_the_panels_strength(spike_n):
    displacement, force = record()
    force[500] = spike_n
    with pytest.raises(InputError, match="row 501"):
        analyse(displacement, force)


@pytest.mark.parametrize("seat_kn", [3.4, 6.5])
@pytest.mark.parametrize("slack_mm", [0, 2])
def test_the_seating_of_the_grips_is_not_the_elastic_part(slack_mm, seat_kn):
    seat_mm = slack_mm + seat_kn / 13.6
    knee_mm = seat_mm + (20.6 - seat_kn) / 7.17
    beyond = [(knee_mm + mm, kn) for mm, kn in ((0, 20.6), (0.5, 21.6), (3.4, 22.8), (3.5, 5))]
    test = analyse(*record([(0, 0), (slack_mm, 0), (seat_mm, seat_kn), *beyond], 150))
    assert (test.yield_n, test.line.slope) == approx((20.6e3, 7.17e6), rel=0.01)
    assert test.verdict == "seen"


def bow(loss):
    """3.6 MN/m at first, and softer by the share `loss` at 17 mm."""
    return [(mm, 3.6 * mm * (1 - loss * mm / 34)) for mm in np.arange(0, 17.1, 0.5)]


@pytest.mark.parametrize("noise_n", [0, 60])
@pytest.mark.parametrize("loss", [0.05, 0.17, 0.28])
def test_a_gentle_bow_is_no_yield(loss, noise_n):
    test = analyse(*record(bow(loss), 340, noise_n))
    assert (test.verdict, test.yield_seen) == ("not seen", False)
    assert test.yield_n == approx(test.ultimate_n * 55 / 75)


def test_a_knee_after_a_bow_is_found():
    *_, (mm, kn) = bowed = bow(0.17)
    test = analyse(*record([*bowed, (mm + 10, kn + 6), (mm + 10.1, 2)]))
    assert test.verdict == "seen" and test.yield_n == approx(kn * 1e3, rel=0.02)


@pytest.mark.parametrize(
    ("corners", "most_n"),
    [
        (bow(0.55), 33e3),
        ([(0, 0), (20, 50), (32.5, 75)], 50.5e3),
        ([(0, 0), (10, 20), (10.1, 14), (30, 75)], 20.1e3),
        ([(0, 0), (8, 20), (54, 75)], 20.1e3),
    ],
    ids=["a deep bow", "a slight knee", "a drop", "an early knee and no other"],
)
def test_what_may_not_be_yield_is_doubtful_and_taken_low(corners, most_n):
    test = analyse(*record(corners))
    assert test.verdict == "doubtful" and not test.yield_seen and 19e3 < test.yield_n < most_n
    assert "doubtful" in test.warnings[-1]


def test_a_knee_is_not_passed_over_for_a_longer_stretch_beyond_it():
    test = analyse(*record([(0, 0), (12, 30), (57, 75), (57.2, 5)]))
    assert (test.yield_n, test.line.slope) == approx((30e3, 2.5e6), rel=0.01)


def test_a_stated_offset():
    # Past the knee the curve falls behind its line by 1.25 kN a mm, and 2 mm of offset are 5 kN.
    assert analyse(*record(), 0.002).yield_n == approx(55e3 + 4 * 1250, rel=0.002)
    assert analyse(*record(), 0.009).verdict == "not seen"
