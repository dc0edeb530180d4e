"""Quiet under GPS noise, and prompt on a true change. In this ice near_limit begins at
1.69 m/s, speed_yield at 2.14, speed_ultimate at 2.94 and square_hit at 0.55."""

import random

import pytest

from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.speed_alerts import SpeedAlerts
from tests.node.kernels.rig import Kernels, boat, boot

NEAR, YIELD, ULTIMATE, SQUARE = range(4)


def lifeboat(speed, scatter=0, **options):
    """A node that has held `speed` for a while, with fixes `scatter` apart in turn."""
    settings = boat((0, 1), speed_noise_mm_s=100, square_hit=1)
    node = Kernels(settings, boot(ice=4), speed=speed, **options)
    node.fixes([speed - scatter, speed] * 3)
    return node


def fixes_until(node, alert, speed, every_s=1, most=40):
    """How many fixes at `speed` it takes for the alert to begin or end."""
    before = alert in node.active()
    for count in range(1, most + 1):
        if (alert in node.fixes([speed], every_s)[0]) != before:
            return count
    return None


BEGINS = list(lifeboat(0).advisor.outlook.raise_mm_s)
ENDS = list(lifeboat(0).advisor.outlook.clear_mm_s)


def test_the_thresholds_are_where_the_float_model_has_them():
    assert pytest.approx([1690, 2140, 2940, 552], abs=8) == BEGINS


@pytest.mark.parametrize("seed", range(2))
def test_noise_at_the_advised_speed_sounds_nothing(seed):
    node, chance = lifeboat(ENDS[YIELD]), random.Random(seed)
    node.fixes(chance.gauss(ENDS[YIELD], 100) for _ in range(300))
    assert not node.changes("speed_yield")


@pytest.mark.parametrize("speed", [450, 540])
def test_noise_does_not_make_the_band_flicker(speed):
    node, chance = lifeboat(speed, 150), random.Random(speed)
    node.fixes(max(0, chance.gauss(speed, 100)) for _ in range(300))
    assert (
        len(node.changes("square_hit")) <= 5
    )  # taken at their word, the fixes would make a hundred


@pytest.mark.parametrize("scatter", [0, 150])
@pytest.mark.parametrize("every_s", [0.1, 1, 2])
def test_one_wild_fix_neither_raises_nor_ends_a_warning(every_s, scatter):
    node = lifeboat(ENDS[YIELD], scatter)
    node.fixes([2000, 60_000, 2000, 2000], every_s)
    assert not node.changes("speed_yield") + node.changes("speed_ultimate")
    node = lifeboat(2500, scatter)
    node.fixes([2500, 0, 2500, 2500], every_s)
    assert len(node.changes("speed_yield")) == 1


@pytest.mark.parametrize(
    ("scatter", "excess", "every_s", "fixes"),
    [
        (0, 5, 1, 3),  # on a clean signal, any excess warns after 1.5 s
        (0, 5, 0.5, 4),
        (0, 5, 0.75, 3),
        (0, 5, 0.1, 16),
        (0, 5, 2, 2),
        (0, 349, 1, 3),
        (0, 350, 1, 2),  # 0.7 m of evidence
        (0, 5000, 0.25, 3),  # but never in under 0.5 s
        (0, 5000, 0.1, 6),
        (150, 350, 1, 2),
        (150, 230, 1, 3),
        (150, 100, 1, 7),  # the scatter fades meanwhile
        (150, 100, 2, 4),
        (50, 100, 1, 3),  # six times this scatter is 0.3 m
        (60, 100, 1, 4),
    ],
)
def test_a_true_excess_warns_once_it_outweighs_the_scatter(scatter, excess, every_s, fixes):
    node = lifeboat(2000, scatter)
    assert fixes_until(node, "speed_yield", BEGINS[YIELD] + excess, every_s) == fixes


def test_under_noise_a_true_change_warns_within_three_seconds():
    for seed in range(10):
        node, chance = lifeboat(2000, 150), random.Random(seed)
        assert "speed_yield" in node.fixes(chance.gauss(2600, 100) for _ in range(3))[-1]


@pytest.mark.parametrize(
    ("scatter", "excess", "fixes"), [(0, 2, 1), (150, 350, 1), (150, 349, 2), (150, 100, 7)]
)
def test_green_goes_at_once_on_a_clean_signal_or_a_large_excess(scatter, excess, fixes):
    node = lifeboat(500, scatter)
    assert fixes_until(node, "square_hit", BEGINS[SQUARE] + excess) == fixes
    assert node.last(m.FORECAST)["band"] == m.AMBER_BAND


@pytest.mark.parametrize(
    ("alert", "index", "scatter", "under", "every_s", "fixes"),
    [
        ("square_hit", SQUARE, 0, 0, 1, 1),
        ("square_hit", SQUARE, 150, 100, 1, 7),
        ("square_hit", SQUARE, 150, 500, 1, 2),
        ("speed_yield", YIELD, 0, 0, 1, 2),
        ("speed_yield", YIELD, 0, 0, 0.1, 6),
        ("speed_yield", YIELD, 150, 100, 1, 5),  # counted from midway between its beginning and end
        ("speed_yield", YIELD, 150, 20, 1, 9),
        ("speed_yield", YIELD, 0, -50, 1, None),
    ],
)
def test_slowing_to_the_advice_ends_an_alert(alert, index, scatter, under, every_s, fixes):
    node = lifeboat(BEGINS[index] + 500, scatter)
    assert fixes_until(node, alert, ENDS[index] - under, every_s, most=10) == fixes


def test_evidence_is_worn_down_by_fixes_under_the_threshold_but_not_wiped_by_one():
    limit = BEGINS[YIELD]
    node = lifeboat(2000, 150)
    seen = node.fixes([limit + 300, limit + 300, 0, *[limit + 200] * 3])
    assert ["speed_yield" in active for active in seen] == [False] * 5 + [True]
    node = lifeboat(2000, 150)
    seen = node.fixes([limit + 300, limit + 300, 0, limit + 225, limit + 225])
    assert ["speed_yield" in active for active in seen] == [False] * 4 + [True]
    node = lifeboat(2000, 150)
    seen = node.fixes([limit + 300, limit + 300, 0, limit + 225, limit + 224])
    assert "speed_yield" not in seen[-1]


def test_a_change_starts_the_evidence_afresh():
    node = lifeboat(2000, 150)
    assert fixes_until(node, "speed_yield", 2600) == 2
    assert fixes_until(node, "speed_yield", ENDS[YIELD] - 100) == 5
    node = lifeboat(2000)
    assert fixes_until(node, "speed_yield", 2600) == 2
    assert fixes_until(node, "speed_yield", 2000) == 2


def test_evidence_against_one_preset_does_not_count_against_the_next():
    node = lifeboat(2000)
    node.fixes([2600])
    node.command(m.SET_ICE, 1)
    assert fixes_until(node, "speed_yield", 9000) == 2


def test_a_long_silence_counts_for_two_seconds_only():
    node = lifeboat(500, 150, first_sample=m.SAMPLE_MASK - 1000)
    node.wait(5)
    assert fixes_until(node, "square_hit", BEGINS[SQUARE] + 100) == 6


def test_the_scatter_is_forgotten_when_the_signal_is_clean_again():
    node = lifeboat(500, 150)
    node.fixes([500] * 44)  # a half-life
    assert fixes_until(node, "square_hit", BEGINS[SQUARE] + 100) == 4
    node.fixes([400] * 180)
    assert fixes_until(node, "square_hit", BEGINS[SQUARE] + 2) == 1


@pytest.mark.parametrize(
    ("speeds", "fixes"),
    [
        ([0, 150, 300, 450], 1),
        ([300, 150, 0, 0], 1),
        ([300, 0, 300, 300], 1),
        ([300, 450, 300, 300], 1),
        ([450, 300, 450], 7),
        ([150, 300, 150], 7),
        ([320, 170, 320], 2),  # the least of the three changes counts
        ([450, 430, 500], 2),
        ([450, 300, 320], 2),
        ([280, 430, 280, 280], 2),
        ([150, 170, 20, 20], 2),
        ([150, 300, 280, 280], 2),
    ],
)
def test_only_a_zigzag_is_scatter(speeds, fixes):
    node = lifeboat(300)
    node.fixes([*speeds, speeds[-1]])
    assert fixes_until(node, "square_hit", BEGINS[SQUARE] + 100) == fixes


@pytest.mark.parametrize(("every_s", "fixes"), [(0.74, 1), (0.75, 7)])
def test_scatter_is_taken_from_fixes_about_a_second_apart(every_s, fixes):
    node = lifeboat(300)
    node.fixes([300, 450] * 4, every_s)
    node.fixes([450] * 2)
    assert fixes_until(node, "square_hit", BEGINS[SQUARE] + 100) == fixes


def test_a_last_fix_over_the_limit_warns_when_no_other_follows():
    node = lifeboat(2000)
    node.fixes([2200], 2.99)
    assert "speed_yield" not in node.active()
    node.wait(0.01)
    assert node.active() == {"square_hit", "near_limit", "speed_yield", "no_speed"}
    assert node.last(m.FORECAST)["band"] == m.WARNING_BAND


def test_a_last_fix_under_the_limit_does_not_end_a_warning():
    node = lifeboat(2500)
    node.fixes([0], 4)
    assert "speed_yield" in node.active()
    assert node.last(m.FORECAST).sample == 800


def test_a_change_of_ice_acts_at_once():
    node = lifeboat(2500, 150)
    for command, warned in (
        ((m.SET_ICE, 1), False),
        ((m.SET_ICE, 3), True),
        ((m.SET_ICE, 6), True),
        ((m.NEXT_ICE,), False),
    ):
        node.command(*command)
        assert ("speed_yield" in node.active()) == warned


def test_a_wild_fix_leaves_only_half_of_the_evidence():
    limit = BEGINS[YIELD]
    seen = lifeboat(2000, 150).fixes([60_000, limit - 20, limit + 100, limit + 100, limit + 100])
    assert "speed_yield" not in seen[-1]


def weighed(noise, speed, samples, scatter=0):
    """The words of state after fixes at these samples, at 1000 Hz: the scatter, the time since it
    was noted, and for speed_yield the evidence and the time beyond."""
    settings = boat((0, 1), rate_hz=1000, speed_noise_mm_s=noise)
    ahead = Kernels(settings, boot(ice=4), settle=False).advisor.outlook
    ahead.set_speed(speed)
    gates = SpeedAlerts(settings, ahead)
    gates.state[1] = scatter
    for sample in samples:
        gates.weigh(sample)
    return [gates.state[i] for i in (1, 3, 7 + YIELD, 11 + YIELD)]


def test_the_sums_to_the_millisecond():
    over = BEGINS[YIELD] + 10
    assert weighed(100, over, [1000, 1300], 640) == [630, 300, 13, 301]
    assert weighed(100, over, [1000, 2000, 3000, 4000], 700) == [656, 0, 40, 2001]
    assert weighed(100, over, [1000, 2000], 700)[-1] == 1001
    assert weighed(0, over, [300]) == [0, 0, 0, 0]
