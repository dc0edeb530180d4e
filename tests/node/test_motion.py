"""The motion sensor's part of the node, from the ring to the lamp, the log and its replay."""

import json
from pathlib import Path

import numpy as np
import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.logs import Record, find_runs, verify
from bowwatch.logs.shocks import read_shock, replay_shock
from bowwatch.motion_units import to_counts
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from tests.host.shocks.records import floe_hit, record
from tests.support import Sea, run_micropython, unit_settings

IMU = compile_settings(load_config("lifeboat-imu"))
HARD, SOFT = floe_hit(1.5, "stem", 1500, 2), floe_hit(1.5, "starboard_bow", 300, 2)


def settings():
    return unit_settings(500, buffer=96 * 1024) | {"motion": IMU["motion"]}


class Voyage(Sea):
    def __init__(self, folder):
        super().__init__(folder, settings(), block=25)
        self.speed_m_s = 2.0

    def move(self, rows, force=lambda time_s: 0):
        """Twenty blocks a second, of samples and then of the panel's frames."""
        counts = to_counts(rows[:, 1:])
        for block in range(len(rows) * 20 // 833):
            samples = counts[block * 833 // 20 : (block + 1) * 833 // 20]
            self.rig.apply(stimulus.MOTION, samples.tobytes())
            self.load([round(force((25 * block + i) / 500)) for i in range(25)])


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    voyage = Voyage(tmp_path_factory.mktemp("log"))
    hits = [HARD, SOFT._replace(time=2.0), SOFT._replace(time=4.0)]
    voyage.move(record(hits, 5, modes=[(70, 5)]))
    (run,) = find_runs(voyage.close())
    return voyage, run


def test_a_hard_shock_raises_the_warning_in_time_and_is_dated_to_the_hit(logged):
    voyage, _ = logged
    first = voyage.of(m.SHOCK)[0]
    assert [shock["number"] for shock in voyage.of(m.SHOCK)] == [1, 2, 3]
    assert voyage.active() == {"hull_shock"}
    assert (first.sample - first["age_frames"]) / 500 == pytest.approx(HARD.time, abs=0.06)
    assert first.sample / 500 < HARD.time + 0.5
    assert first["speed_mm_s"] == pytest.approx(2000, abs=100)


def test_each_shock_replays_from_its_file(logged):
    voyage, run = logged
    assert [
        replay_shock(run.settings, it, run.shocks[it["number"]]) for it in voyage.of(m.SHOCK)
    ] == [[]] * 3
    assert verify(voyage.folder).ok


def test_a_shocks_file_holds_its_samples_about_its_peak(logged):
    samples = read_shock(str(logged[1].shocks[1]))
    ahead = samples.acceleration[abs(samples.time_s) < 0.12, 0]
    assert -ahead.sum() / 833 * 3800 == pytest.approx(HARD.impulse, rel=0.15)
    assert list(samples.columns())[:2] == ["time_s", "ax_m_s2"]


def test_a_changed_record_a_swapped_file_and_a_cut_file_do_not_replay(logged, tmp_path):
    voyage, run = logged
    first = voyage.of(m.SHOCK)[0]
    changed = Record(m.SHOCK, [value + (value == first["force_n"]) for value in first.values])
    assert replay_shock(run.settings, changed, run.shocks[1]) == [
        f"force_n is {first['force_n'] + 1}, but the samples give {first['force_n']}"
    ]
    assert replay_shock(run.settings, first, run.shocks[2])
    assert replay_shock(run.settings | {"motion": {}}, first, run.shocks[1])
    whole = run.shocks[1].read_bytes()
    for size in (0, 90, len(whole) // 2, len(whole) - 1):
        (tmp_path / run.shocks[1].name).write_bytes(whole[:size])
        assert replay_shock(run.settings, first, tmp_path / run.shocks[1].name)


def test_a_shock_waits_for_the_panel_that_felt_it_but_not_for_ever(tmp_path):
    hit = floe_hit(1, "port_bow", 5000, 2)
    length = hit.impulse / hit.force * np.pi / 2

    def pulse(time_s):
        return hit.force * np.sin(np.pi * np.clip((time_s - 1) / length, 0, 1))

    voyage = Voyage(tmp_path)
    voyage.move(record([hit], 2), lambda time_s: pulse(time_s) + 600 * (1 < time_s < 1.25))
    voyage.move(record([hit], 2), lambda time_s: pulse(time_s) + 600 * (time_s > 1))
    closed, still_open = voyage.of(m.SHOCK)
    assert (closed["event"], still_open["event"]) == (1, 0)
    assert 0.55 < still_open["age_frames"] / 500 < 0.75


def test_silence_and_the_drivers_fault_are_sensor_faults_until_they_end(tmp_path):
    voyage = Voyage(tmp_path)
    voyage.wait(2.9)
    assert not voyage.active()
    assert "green" not in voyage.lit(0.05)
    voyage.wait(0.2)
    assert voyage.active() == {"sensor_fault"}
    voyage.move(record([], 0.2))
    assert not voyage.active()
    voyage.wait(0.4)
    assert not voyage.active()
    voyage.wait(0.2)
    assert voyage.active() == {"sensor_fault"}
    voyage.send(stimulus.MOTION_FAULT, 1)
    voyage.move(record([], 0.2))
    assert voyage.active() == {"sensor_fault"}


def test_samples_that_the_node_was_too_slow_for_are_a_fault_and_it_carries_on(tmp_path):
    voyage = Voyage(tmp_path)
    for part in np.array_split(to_counts(record([], 2.5)[:, 1:]), 10):
        voyage.rig.apply(stimulus.MOTION, part.tobytes())
    voyage.move(record([], 0.2))
    assert voyage.active() == {"sensor_fault"}
    voyage.move(record([HARD], 2.2))
    assert voyage.active() == {"hull_shock"}
    assert verify(voyage.close()).ok


@pytest.mark.parametrize("folded", [False, True])
def test_sensing_a_shock_allocates_nothing(tmp_path, folded):
    (tmp_path / "settings.json").write_text(json.dumps(settings()))
    rows = record([HARD._replace(time=0.8), SOFT._replace(time=1.2)], 2, modes=[(70, 5)])
    (tmp_path / "samples").write_bytes(to_counts(rows[:, 1:]).tobytes())
    script = Path(__file__).with_name("locked_motion.py")
    files = (tmp_path / "settings.json", tmp_path / "samples")
    assert json.loads(run_micropython(script, *files, folded=folded)) == [0, 2]
