"""Several sources on one wire. Each test builds its wire from what the sources truly do."""

import random
from itertools import pairwise

import pytest

from bowwatch_node.gps import Gps
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from tests.support import Sea, sentence, trial_settings

KNOT = 1852 / 3600
NOON = 12 * 3600
TIMEOUT_S = 3


def clock(time_s):
    time_s %= 86400
    return f"{time_s // 3600:02.0f}{time_s // 60 % 60:02.0f}{time_s % 60:05.2f}"


def place(time_s):
    return f"50{time_s % 3000 / 100:07.4f},N,05000.0000,W"


def rmc(talker, time_s, knots, moved_s=None, course="12.5"):
    where = place(time_s if moved_s is None else moved_s)
    return sentence(f"{talker}RMC,{clock(time_s)},A,{where},{knots:.2f},{course},010127,,,A")


def gga(talker, time_s):
    return sentence(f"{talker}GGA,{clock(time_s)},{place(time_s)},2,09,0.9,2.0,M,9.0,M,,")


def vtg(talker, knots, course=12.5):
    return sentence(f"{talker}VTG,{course:.1f},T,,M,{knots:.2f},N,,K,D")


def void(talker):
    return sentence(f"{talker}RMC,,V,,,,,,,,,,N")


class Wire:
    """Plays `burst(second)`, `rate` times a second, and keeps what is posted."""

    def __init__(self, burst, seconds=20, rate=1):
        self.speeds, self.positions, self.now_s = [], [], 0
        self.gps = Gps(trial_settings(), self._post, lambda _: None)
        for tick in range(seconds * 10):
            self.now_s = tick / 10
            self.gps.poll(None if tick % (10 // rate) else burst(self.now_s), 100 * (tick > 0))

    def _post(self, kind, values):
        (self.speeds if kind == m.SPEED else self.positions).append((self.now_s, values))

    def field(self, field, start_s=0, end_s=1e9):
        return {values[field] for at, values in self.speeds if start_s <= at < end_s}

    def knots(self, *span):
        return {round(mm_s / 1000 / KNOT, 1) for mm_s in self.field(f.SPEED_SPEED_MM_S, *span)}

    def sources(self, *span):
        return {name.to_bytes(2).decode() for name in self.field(f.SPEED_SOURCE, *span)}

    def conflicts(self, *span):
        return self.field(f.SPEED_CONFLICT, *span)

    @property
    def longest_gap_s(self):
        times = [0, *(at for at, _ in self.speeds), self.now_s]
        return max(after - before for before, after in pairwise(times))

    @property
    def times_s(self):
        return [values[f.POSITION_UTC_MS] / 1000 for _, values in self.positions]


def pair(one, other, swapped):
    return other + one if swapped else one + other


either_order = pytest.mark.parametrize("swapped", [False, True])
either_id = pytest.mark.parametrize("second_id", ["II", "GP"])


@pytest.mark.parametrize("rate", [1, 10])
@pytest.mark.parametrize("start", [NOON, 86400 - 8])
def test_one_receiver_gives_each_speed_once_and_a_position_a_second(rate, start):
    wire = Wire(
        lambda t: gga("GP", start + t) + rmc("GP", start + t, 8) + vtg("GP", 8.04), 20, rate
    )
    assert len(wire.speeds) == 20 * rate
    assert (wire.knots(), wire.sources(), wire.conflicts()) == ({8}, {"GP"}, {0})
    assert wire.times_s == [(start + second) % 86400 for second in range(20)]


@either_order
@either_id
@pytest.mark.parametrize(("live", "stuck"), [(8, 0), (2, 9)])
@pytest.mark.parametrize("rate", [1, 10])
def test_a_frozen_source_is_shown_and_not_used(swapped, second_id, live, stuck, rate):
    def burst(t):
        frozen = rmc(second_id, NOON - 600, stuck) if t % 1 == 0 else b""
        return pair(rmc("GP", NOON + t, live), frozen, swapped)

    wire = Wire(burst, rate=rate)
    assert wire.knots(1) == {live}
    assert wire.longest_gap_s <= 1
    assert wire.conflicts(5) == {1}
    assert wire.times_s == sorted(wire.times_s)
    assert wire.times_s[-1] >= NOON + 18
    assert second_id == "GP" or min(wire.times_s) >= NOON


@either_id
@pytest.mark.parametrize("interleaved", [False, True])
def test_a_frozen_source_that_speaks_by_vtg_hides_nothing(second_id, interleaved):
    def burst(t):
        frozen = gga(second_id, NOON - 600) + vtg(second_id, 0)
        if interleaved:
            return gga("GP", NOON + t) + frozen + vtg("GP", 8)
        return gga("GP", NOON + t) + vtg("GP", 8) + frozen

    wire = Wire(burst)
    assert (wire.knots(4), wire.conflicts(8)) == ({8}, {1})


@either_order
def test_a_source_frozen_in_the_future_does_not_take_the_positions(swapped):
    wire = Wire(lambda t: pair(rmc("GP", NOON + t, 4), rmc("II", NOON + 3600, 4), swapped))
    assert wire.times_s == sorted(wire.times_s)
    assert wire.times_s[-1] == NOON + 19


@either_id
def test_two_frozen_sources_are_not_one_live_one(second_id):
    wire = Wire(lambda t: rmc("GP", NOON + 2, 2) + rmc(second_id, NOON, 2))
    assert wire.knots(1) == set()


@pytest.mark.parametrize("length", [1, 2, 5, 40, 90])
@pytest.mark.parametrize("start", [NOON, 86400 - 1])
def test_a_loop_of_timestamps_is_frozen(length, start):
    wire = Wire(lambda t: rmc("GP", start + t % length, 5) + vtg("GP", 5), 3 * length + 5)
    assert len(wire.speeds) == length


def test_a_long_loop_is_known_when_it_comes_round_again_and_ends_with_a_new_time():
    def burst(t):
        return rmc("GP", NOON + (t if t < 100 or t >= 400 else 20 + (t - 100) % 80), 5)

    wire = Wire(burst, 410)
    assert wire.knots(180, 400) == set()
    assert len([at for at, _ in wire.speeds if at >= 400]) == 10


def test_a_clock_that_steps_back_under_new_positions_is_live():
    wire = Wire(lambda t: rmc("GP", NOON + t - 13 * (t >= 15), 5, moved_s=t), 30)
    assert wire.longest_gap_s <= 1
    assert wire.times_s[-1] == NOON + 16


@either_order
@either_id
def test_a_source_without_a_fix_costs_the_other_nothing(swapped, second_id):
    def burst(t):
        return pair(gga("GP", NOON + t), void(second_id), swapped) + vtg("GP", 8)

    wire = Wire(burst)
    assert [values[f.SPEED_SPEED_MM_S] for _, values in wire.speeds] == [4116] * 20
    assert wire.conflicts() == {0}


@either_order
@either_id
@pytest.mark.parametrize("lag_s", [1, 2, 30])
def test_a_lagging_repeater_leaves_time_in_order(swapped, second_id, lag_s):
    wire = Wire(
        lambda t: pair(rmc("GP", NOON + t, 5), rmc(second_id, NOON + t - lag_s, 5), swapped)
    )
    assert wire.times_s == sorted(set(wire.times_s))
    assert wire.times_s[-17:] == [NOON + second for second in range(3, 20)]
    assert (wire.longest_gap_s, wire.conflicts()) == (1, {0})


def test_new_positions_under_a_coarse_clock_are_live():
    def burst(t):
        return None if t % 2 else rmc("EC", NOON + t // 10 * 10, 4 + t / 4, moved_s=t)

    wire = Wire(burst)
    assert [at for at, _ in wire.speeds] == list(range(0, 20, 2))
    assert wire.times_s == pytest.approx([NOON + second for second in range(0, 20, 2)], abs=0.3)


@either_order
@either_id
@pytest.mark.parametrize("same_place", [False, True])
def test_of_two_live_sources_that_disagree_the_faster_is_used(swapped, second_id, same_place):
    def burst(t):
        slow = rmc(second_id, NOON + t, 2, moved_s=None if same_place else t + 77)
        return pair(rmc("GP", NOON + t, 8), slow, swapped)

    wire = Wire(burst)
    assert (wire.knots(3), wire.sources(3), wire.conflicts(7)) == ({8}, {"GP"}, {1})
    assert wire.longest_gap_s <= 1
    assert wire.times_s == [NOON + second for second in range(20)]


def test_a_difference_too_small_for_a_conflict_still_gives_the_faster():
    wire = Wire(lambda t: rmc("GP", NOON + t, 3) + rmc("GN", NOON + t, 3 + 0.6 * (t >= 5)))
    assert (wire.knots(6), wire.conflicts()) == ({3.6}, {0})


def test_a_conflict_ends_when_the_sources_agree_again():
    wire = Wire(lambda t: rmc("GP", NOON + t, 8) + rmc("II", NOON + t, 2 if t < 10 else 8))
    assert [wire.conflicts(0, 3), wire.conflicts(4, 12), wire.conflicts(15)] == [{0}, {1}, {0}]


@pytest.mark.parametrize("second_id", ["GN", "GP"])
def test_noise_and_wild_fixes_are_no_conflict(second_id):
    noise = random.Random(1)

    def burst(t):
        one, other = (abs(noise.gauss(2, 0.15)) / KNOT for _ in range(2))
        wild = 20 * (t % 50 == 25)
        return rmc("GP", NOON + t, one) + rmc(second_id, NOON + t, other + wild, moved_s=t + 7)

    wire = Wire(burst, 1000)
    assert wire.conflicts() == {0}
    assert wire.longest_gap_s <= 2.6
    assert sum(values[f.SPEED_SPEED_MM_S] > 5000 for _, values in wire.speeds) == 20


@either_id
@pytest.mark.parametrize("period_s", [1, 2])
@pytest.mark.parametrize("death", [b"", void("GP"), rmc("GP", NOON + 9, 8)])
def test_the_other_source_takes_over_before_no_speed(second_id, period_s, death):
    def burst(t):
        spare = b"" if t % period_s else rmc(second_id, NOON + t, 3, moved_s=t + 77)
        return (rmc("GP", NOON + t, 8) if t < 10 else death) + spare

    wire = Wire(burst)
    assert (wire.knots(13), wire.sources(13)) == ({3}, {second_id})
    assert wire.longest_gap_s < TIMEOUT_S
    assert wire.times_s[-1] >= NOON + 18


def test_a_cut_wire_gives_no_late_speed():
    wire = Wire(lambda t: rmc("GP", NOON + t, 8) + rmc("II", NOON + t, 3) if t < 10 else None)
    assert wire.knots(9.1) == set()
    assert wire.gps.course_cdeg == m.UNKNOWN


def test_a_receiver_that_changes_its_talker_id_is_followed():
    wire = Wire(lambda t: rmc("GN" if t // 4 % 2 else "GP", NOON + t, 5), rate=10)
    assert wire.longest_gap_s < TIMEOUT_S
    assert (wire.conflicts(), wire.times_s) == ({0}, [NOON + second for second in range(20)])


@pytest.mark.parametrize("beside", [b"", void("GP")])
def test_vtg_alone_is_a_source(beside):
    wire = Wire(lambda t: beside + vtg("II", 6))
    assert (len(wire.speeds), wire.knots(), wire.gps.course_cdeg) == (20, {6}, 1250)


def test_a_relayed_vtg_goes_stale_with_its_receiver_unless_it_changes():
    stuck = Wire(lambda t: gga("GP", NOON + min(t, 9)) + vtg("II", 6))
    live = Wire(lambda t: gga("GP", NOON + min(t, 9)) + vtg("II", 6, course=t))
    assert (len(stuck.speeds), len(live.speeds)) == (10, 20)


def test_a_vtg_that_was_shown_to_be_stuck_is_no_fallback():
    wire = Wire(lambda t: (rmc("GP", NOON + t, 8) if t < 10 else b"") + vtg("II", 0))
    assert (wire.knots(), wire.conflicts(5)) == ({8}, {1})


def test_many_talkers_cost_no_memory_and_hide_nothing():
    def burst(t):
        others = (rmc(f"A{chr(65 + i)}", NOON - 60, 0) for i in range(12))
        return b"".join(others) + rmc("GP", NOON + t, 8)

    wire = Wire(burst)
    assert wire.knots(1) == {8}
    assert len(wire.gps.parser.talkers) <= 6


@pytest.mark.parametrize(("text", "cdeg"), [("359.99", 35999), ("360", 0), ("", -1), ("x", -1)])
def test_course_goes_with_the_position(text, cdeg):
    wire = Wire(lambda t: rmc("GP", NOON + t, 4, course=text), 2)
    assert [values[f.POSITION_COURSE_CDEG] for _, values in wire.positions] == [cdeg] * 2
    assert (wire.gps.course_cdeg, wire.knots()) == (cdeg, {4})


def test_a_caller_without_a_clock_gets_a_fallback_too():
    posts = []
    gps = Gps(trial_settings(), lambda *post: posts.append(post), lambda _: None)
    for t in range(10):
        gps.feed(rmc("GP", NOON + t, 8) * (t < 3) + rmc("II", NOON + t, 3.888))
        gps.idle()
    assert [values[f.SPEED_SPEED_MM_S] for kind, values in posts if kind == m.SPEED][-3:] == [
        2001
    ] * 3


@pytest.mark.parametrize(
    ("burst", "alerts"),
    [
        (lambda t: rmc("GP", NOON + t, 8) + rmc("II", NOON - 600, 0), {"speed_conflict"}),
        (lambda t: rmc("GP", NOON + 2, 8) + rmc("II", NOON, 8), {"no_speed"}),
        (lambda t: rmc("GP", NOON + t, 8), set()),
    ],
)
def test_the_node_warns_of_the_speed_whatever_else_is_on_the_wire(tmp_path, burst, alerts):
    sea = Sea(tmp_path, block=100)
    sea.gps = lambda second, _: burst(second)
    sea.wait(6)
    assert "speed_yield" in sea.active()
    assert set(sea.active()) & {"no_speed", "speed_conflict"} == alerts
