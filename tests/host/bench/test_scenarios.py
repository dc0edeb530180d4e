"""Scenario files as a user writes them, through the fixture that users get."""

from dataclasses import replace

import numpy as np
import pytest

from bowwatch.bench import load_scenario, stimuli, true_force
from bowwatch.bench.peaks import judge_impacts
from bowwatch.config import load_config
from bowwatch_node.formats import stimulus
from tests.support import shared_data

SLOW = 'config = "pi-ads1115"\n'  # an eighth of the samples
HIT = '{ at = "2 s", impact = "60 kN" }'
HULL = 'allow = ["near_limit", "hull_yield"]\n'


def timeline(*steps):
    return "timeline = [\n" + "".join(f"  {step},\n" for step in steps) + "]\n"


@pytest.mark.parametrize(
    ("expected", "seen"),
    [
        ('at = "1.9 s", alert = "hull_yield"', "outside 1.9 to 1.95 s"),
        ('at = "2.1 s", alert = "hull_yield"', "outside 2.1 to 2.15 s"),
        ('at = "2 s", alert = "hull_ultimate"', "never raised"),
        ('at = "2 s", alert = "hull_yield", is = "cleared"', "never cleared"),
        ('at = "2 s", alert = "hull_yield", is = "acknowledged"', "raised at 2.050 s"),
        ('at = "1 s", alert = "hull_yield", is = "off", for = "2 s"', "raised at 2.00"),
        ('at = "2 s", alert = "near_limit", for = "6 s"', "off at 7.2"),
        ('at = "2 s", lamp = "hull_red"', "still dark at 2.05 s"),
        ('at = "2 s", lamp = "hull_amber", is = "steady"', "dark at 2.7"),
        ('at = "2 s", lamp = "speed_amber", is = "flashing"', "lit from 2.050 to 4.050 s"),
        ('at = "1.5 s", lamp = "hull_amber", is = "off"', "lit at 2.01"),
        ('at = "2 s", ice_is = "thick"', "trial"),
        ('at = "2 s", band = "amber"', "green"),
        ('at = "2 s", rezero = "done"', "no answer"),
    ],
)
def test_a_wrong_expectation_fails_and_says_what_was_seen(expected, seen, bowwatch_bench):
    result = bowwatch_bench(SLOW + HULL + timeline(HIT, f"{{ {expected} }}"), check=False)
    [failure] = result.failures()
    assert seen in failure


def test_an_alert_that_nobody_expected_fails_the_test(bowwatch_bench):
    with pytest.raises(pytest.fail.Exception, match="no other alert: near_limit was raised"):
        bowwatch_bench(SLOW + timeline(HIT))


def test_missed_split_and_invented_impacts_are_told_apart(bowwatch_bench):
    result = bowwatch_bench(SLOW + HULL + timeline(HIT, '{ at = "3 s", impact = "400 N" }'))
    [hit] = result.trace.impacts
    for impacts, miss in (
        ([], "60000 N from 2.000 s was missed"),
        ([hit, replace(hit, time_s=2.5)], "where nothing was applied"),
        ([replace(hit, peak_n=60_400)], "peak 60400 N at 2.001 s, for 60000 N"),
        ([hit, replace(hit, time_s=2.015)], "made 2 impacts, not 1"),
        ([hit, replace(hit, time_s=3.005)], "below the trigger"),
    ):
        assert miss in "\n".join(judge_impacts(result.script, impacts)[1])


def test_a_hit_while_the_adc_is_silent_is_not_judged_and_later_times_hold(bowwatch_bench):
    result = bowwatch_bench(
        SLOW
        + 'allow = ["sensor_fault"]\n'
        + timeline(
            '{ at = "1.9 s", fault = "adc_silent", for = "0.4 s" }',
            HIT,
            '{ at = "2.6 s", impact = "9 kN" }',
        )
    )
    assert [hit.peak_time_s for hit in result.trace.impacts] == [pytest.approx(2.61)]


def test_counts_follow_the_published_calibration(tmp_path):
    path = tmp_path / "one.toml"
    path.write_text(
        "noise_counts = 0\n" + timeline('{ at = "0 s", impact = "14.8 kN", on = "fy3" }')
    )
    scenario, config = load_scenario(path), load_config()
    frames = b"".join(data for kind, data in stimuli(scenario, config) if kind == stimulus.FRAMES)
    counts = np.frombuffer(frames, "<u2").reshape(-1, 6)
    assert counts[80].tolist() == [32852, 32828, 32736, 32703, 32703, 32770 + 10_000]
    assert true_force(scenario, config)(0.01).tolist() == [0, 0, 0, 0, 0, 14_800]


def test_a_row_that_playback_leaves_out_is_named(cli, tmp_path):
    rows = [f"{row / 100},{'NaN' if row == 30 else 0}\n" for row in range(50)]
    (tmp_path / "hit.csv").write_text("time (s),force (kN)\n" + "".join(rows))
    (tmp_path / "mine.toml").write_text(SLOW + timeline('{ at = "1 s", play = "hit.csv" }'))
    outcome = cli("bench", tmp_path / "mine.toml")
    assert outcome.code == 0 and "hit.csv: skipped line 32" in outcome.err


def test_a_real_recording_plays_back(bowwatch_bench):
    """A drop jump on two force plates. Their highest sum is found here without the table reader."""
    path = shared_data("force/kistler_drop_jump.txt")
    cells = [line.split("\t") for line in path.read_text("latin-1").splitlines()]
    highest = max(float(r[3]) + float(r[6]) for r in cells if r[0].replace(".", "").isdigit())
    step = f'{{ at = "1 s", play = "{path}", columns = [4, 7] }}'
    result = bowwatch_bench(SLOW + 'allow = ["sensor_fault"]\n' + timeline(step))
    assert max(hit.peak_n for hit in result.trace.impacts) == pytest.approx(highest, abs=30)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('at = "1 s", impakt = "5 kN"', "impakt: is not a known key; did you mean impact?"),
        ('at = "1 s", impact = "5 kN", peeks = 2', "did you mean peaks?"),
        ('at = "1 s", impact = 5000', "needs its unit"),
        ('at = "1 s", impact = "5 kn"', "has no unit of force"),
        ('at = "1 s", impact = "-5 kN"', "must be above 0"),
        ('at = "1 s", impact = "90 % of limit"', "use near, yield or ultimate"),
        ('impact = "5 kN"', "at: is missing"),
        ('at = "1 s"', "does nothing"),
        ('at = "1 s", impact = "5 kN", speed = "1 m/s"', "has both impact and speed"),
        ('at = "1 s", alert = "hull"', "hull_yield"),
        ('at = "1 s", ice = "slush"', "must be one of the config's presets: brash"),
        ('at = "1 s", fault = "cell_stuck"', "cell: is missing"),
        ('at = "1 s", floe = "thin"', "needs the boat under way"),
        ('at = "1 s", play = "none.csv"', "none.csv"),
        ('at = "9 s", lamp = "ok"', "lengthen or remove duration"),
    ],
)
def test_a_mistake_is_named_by_line_and_key(step, message, cli, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('duration = "5 s"\n' + timeline(HIT, f"{{ {step} }}"))
    outcome = cli("bench", path)
    assert outcome.code == 2
    assert f"{path}, line 4: timeline[2]" in outcome.err
    assert message in outcome.err


def test_a_reversed_cell_hides_a_hit_from_the_hull_lamp_but_not_from_the_fault_lamp(bowwatch_bench):
    result = bowwatch_bench(
        SLOW
        + timeline(
            '{ at = "1 s", fault = "cell_reversed", cell = "fy2" }',
            HIT,
            '{ at = "2 s", alert = "sensor_fault", within = "1.1 s" }',
            '{ at = "3.1 s", lamp = "ok", is = "off", for = "3 s" }',
        )
    )
    [hit] = result.trace.impacts
    assert hit.peak_n == pytest.approx(20_000, rel=0.01)
