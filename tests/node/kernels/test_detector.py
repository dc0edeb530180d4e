from array import array

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bowwatch.config import compile_settings, load_config
from bowwatch.logs import Record
from bowwatch.logs.voyage import Impact
from bowwatch_node.kernels import fields
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.detector import Detector
from tests.node.kernels.rig import Kernels, boat
from tests.support import ZERO, frames_of, trial_settings, unit_settings

QUIET = [0] * 300
SETTINGS = unit_settings()


class Heard(list):
    def take(self, kind, sample, values, count):
        self.append(Record(kind, [sample, *values[:count]], sample=sample))

    def of(self, kind):
        return [record for record in self if record.kind == kind]


def detect(frames, settings=SETTINGS, cuts=(), first_sample=0):
    heard = Heard()
    detector = Detector(settings, heard, first_sample)
    total = len(frames) // 6
    edges = [0, *sorted(min(cut, total) for cut in cuts), total]
    for start, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
        detector.feed(frames, start, end - start)
    return heard


def impacts(forces, **options):
    return detect(frames_of(forces), **options).of(m.IMPACT)


def test_slack_is_the_frames_until_a_second_or_an_event_can_end():
    node = Kernels(boat((0, 1), (0, 1), longest_frames=50))  # 100 a second, and a hold of 20
    slack = node.monitor.detector.slack
    assert slack() == 100
    node.frames(10, {1: 9000})
    node.frames(5)
    assert slack() == 15
    node.frames(25, {1: 9000})
    assert slack() == 10  # to the longest event's end
    node.frames(50)
    node.frames(5, {0: 9000})
    assert slack() == 5


def test_the_seventh_and_eighth_cells_have_their_places_apart():
    assert list(fields._by_cell(5, 24)) == [5, 6, 7, 8, 9, 10, 24, 25]


@pytest.mark.parametrize(("peak", "found"), [(499, []), (500, [500]), (501, [501])])
def test_trigger(peak, found):
    assert [impact["peak_n"] for impact in impacts([0, peak, *QUIET])] == found


@pytest.mark.parametrize(
    ("limit", "level"), [(44_000, m.NEAR), (55_000, m.YIELD), (75_000, m.ULTIMATE)]
)
@pytest.mark.parametrize("counts_over", [-1, 0, 1])
def test_a_one_sample_peak_at_each_limit(limit, level, counts_over):
    heard = detect(frames_of([*QUIET, limit + counts_over, *QUIET]))
    expected = level if counts_over >= 0 else level - 1
    assert [(r.sample, r["level"]) for r in heard.of(m.LIMIT)] == [(300, expected)] * (expected > 0)
    assert heard.of(m.IMPACT)[0]["peak_n"] == limit + counts_over


@pytest.mark.parametrize(("limit", "level"), [(55_000, m.YIELD), (75_000, m.ULTIMATE)])
def test_limits_through_the_published_calibration(limit, level):
    def level_at(total_counts):
        third = total_counts // 3
        frame = [32852, 32828, 32736, third, third, total_counts - 2 * third]
        crossings = detect(array("H", frame), trial_settings()).of(m.LIMIT)
        return crossings[-1]["level"]

    # Zeros are whole counts and gains have 13 bits, which is worth up to 3 counts here.
    exact = (limit + 48400 + 48400 + 48500) / 1.48
    assert level_at(round(exact) - 3) == level - 1
    assert level_at(round(exact) + 3) == level


@pytest.mark.parametrize(("pause", "events"), [(199, 1), (200, 2), (201, 2)])
def test_peaks_within_the_hold_time_are_one_event(pause, events):
    assert len(impacts([900, *[0] * pause, 900, *QUIET])) == events


@pytest.mark.parametrize(("level", "events"), [(249, 2), (250, 1), (251, 1)])
def test_release_level(level, events):
    assert len(impacts([900, *[level] * 400, 900, *QUIET])) == events


def test_an_event_describes_its_pulse():
    pulse = [100, 1000, 4000, 2000, 6000, 300, 100]
    (record,) = impacts([*QUIET, *pulse, *QUIET])
    impact = Impact.of(Record(m.IMPACT, record.values + [0] * 10, sample=record.sample), 1000, [])
    assert (impact.time_s, impact.peak_time_s, impact.duration_s) == (0.301, 0.304, 0.005)
    assert impact.peak_n == 6000
    assert impact.impulse_n_s == pytest.approx((1000 + 4000 + 2000 + 6000 + 300) / 1000)


def test_the_sum_of_the_cells_peaks_can_exceed_the_peak_of_the_sum():
    frames = array("H", [ZERO - 70, ZERO + 50, ZERO, ZERO + 3000, ZERO, ZERO])
    frames += array("H", [ZERO + 20, ZERO, ZERO, ZERO, ZERO + 2000, ZERO + 100])
    (impact,) = detect(frames + array("H", [ZERO] * 6 * 300)).of(m.IMPACT)
    assert impact.cells("cell_peak_n") == [-70, 50, 0, 3000, 2000, 100]
    assert (impact["peak_n"], impact["cell_sum_n"]) == (3000, 5100)


@pytest.mark.parametrize(("count", "clipped"), [(65519, False), (65520, True), (65535, True)])
def test_a_clipped_cell_counts_as_yield(count, clipped):
    frames = array("H", [ZERO] * 4 + [count, ZERO] + [ZERO] * 6 * 300)
    (impact,) = detect(frames).of(m.IMPACT)
    assert impact["peak_n"] < 44_000
    assert (impact["level"], impact["clipped"]) == ((m.YIELD, 1 << 4) if clipped else (0, 0))


def test_a_reversed_cell_reads_and_clips_the_other_way(tmp_path):
    path = tmp_path / "boat.toml"
    path.write_text('include = ["trial-boat.toml"]\ncells.fy1.sign = -1')
    frames = array("H", [32852, 32828, 32736, 0, 32703, 32770])
    heard = detect(frames, compile_settings(load_config(path)))
    assert heard.of(m.LIMIT)[0]["level"] == m.YIELD
    assert heard.of(m.LIMIT)[0]["force_n"] == pytest.approx(48400, abs=3)


def test_a_sustained_load_is_cut_without_losing_a_sample():
    found = impacts([*[5000] * 5000, *QUIET])
    assert [impact["flags"] for impact in found] == [m.CUT, m.CUT | m.CONTINUED, m.CONTINUED]
    assert sum(impact["impulse_low"] for impact in found) == 5000 * 5000


def test_a_residue_below_the_trigger_does_not_keep_an_event_going():
    assert len(impacts([5000, *[300] * 10_000])) == 2


def test_each_second_holds_its_extremes():
    seconds = detect(frames_of([0] * 999 + [-40] + [420] + [7] * 999)).of(m.SECOND)
    assert [(s["force_min_n"], s["force_max_n"]) for s in seconds] == [(-40, 0), (7, 420)]


def test_a_hit_across_a_block_boundary():
    frames = frames_of([*QUIET, 20_000, 60_000, 80_000, 10_000, *QUIET])
    whole = detect(frames)
    assert whole.of(m.IMPACT)[0]["peak_n"] == 80_000
    for cut in range(298, 306):
        assert detect(frames, cuts=[cut]) == whole


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 249, 250, 500, 44_000, 56_000, 90_000]), st.integers(1, 700)),
        max_size=12,
    ),
    st.lists(st.integers(0, 4000), max_size=30),
)
def test_results_do_not_depend_on_where_blocks_are_cut(stretches, cuts):
    forces = [force for force, length in stretches for _ in range(length)] + QUIET
    frames = frames_of(forces)
    heard = detect(frames, cuts=cuts)
    assert heard == detect(frames)
    highest = max((impact["peak_n"] for impact in heard.of(m.IMPACT)), default=0)
    assert highest == (max(forces) if max(forces) >= 500 else 0)


def test_a_hit_across_the_wrap_of_the_sample_counter():
    forces = [*QUIET, 1000, 9000, 1000, *QUIET]
    (plain,) = impacts(forces)
    (wrapped,) = impacts(forces, first_sample=m.SAMPLE_MASK - 300)
    assert wrapped.values[1:] == plain.values[1:]
    assert wrapped.sample == plain.sample - 301
