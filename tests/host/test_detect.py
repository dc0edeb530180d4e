import math
import random

import numpy as np
import pytest

from bowwatch import fast
from bowwatch.tables import lines
from bowwatch_node.kernels import messages as m
from tests.support import Sea, shared_data, unit_settings


@pytest.fixture
def detect(cli, tmp_path):
    """Takes a file's text, or forces with their times; 1 kHz by default."""

    def run(forces, *options, times=None):
        if not isinstance(forces, str):
            times = [i / 1000 for i in range(len(forces))] if times is None else times
            rows = (f"{t:.6f},{force}\n" for t, force in zip(times, forces, strict=True))
            forces = "time_s,force_n\n" + "".join(rows)
        (tmp_path / "force.csv").write_text(forces)
        return cli("detect", tmp_path / "force.csv", "--json", *options)

    return run


def peaks(outcome):
    assert outcome.code == 0, outcome.err
    return [(hit["time_s"], hit["peak_n"]) for hit in outcome.json["impacts"]]


def alerts(outcome):
    return [(alert["id"], alert["time_s"]) for alert in outcome.json["alerts"]]


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("kistler_drop_jump.txt", 4, [(2.975, 3926.0), (3.978, 5038.2)]),
        ("pasco_jump_decimal_comma.csv", 7, [(5.094, 656.1), (5.694, 692.2)]),
        ("pasco_jump_decimal_comma.csv", 13, [(5.064, 639.1), (5.695, 840.5)]),
    ],
)
def test_real_records(cli, name, column, expected):
    outcome = cli("detect", shared_data(f"force/{name}"), "--column", column, "--json")
    assert peaks(outcome) == [(t, pytest.approx(force, abs=0.051)) for t, force in expected]
    assert (alerts(outcome), outcome.err) == ([], "")


def test_a_real_record_that_is_not_in_newtons(cli):
    path = shared_data("force/labview_hit_1.lvm")
    outcome = cli("detect", path, "--invert", "--threshold", 5, "--json")
    assert peaks(outcome) == [pytest.approx((0.0830, 18.033), abs=5e-4)]
    assert '"g" is no unit of force' in outcome.err
    assert "give --invert" in cli("detect", path).err


def test_several_forces_are_listed_and_none_is_guessed(cli):
    outcome = cli("detect", shared_data("force/kistler_drop_jump.txt"))
    assert (outcome.code, outcome.out) == (2, "")
    assert "--column" in outcome.err and '4 "Fz (N)", 5 "Fx (N)"' in outcome.err


@pytest.mark.parametrize(
    ("peak_n", "raised"),
    [
        (43_999, []),
        (44_000, ["near_limit"]),
        (54_999, ["near_limit"]),
        (55_000, ["near_limit", "hull_yield"]),
        (74_999, ["near_limit", "hull_yield"]),
        (75_000, ["near_limit", "hull_yield", "hull_ultimate"]),
        (8_000_000, ["near_limit", "hull_yield", "hull_ultimate"]),
    ],
)
def test_one_sample_at_each_limit_does_not_clip(detect, peak_n, raised):
    outcome = detect([0, -8e6 + peak_n, peak_n, 0], "--threshold", 500)
    assert peaks(outcome) == [(0.002, peak_n)]
    assert alerts(outcome) == [(name, 0.002) for name in raised]


def test_a_flat_line_with_no_gps_raises_nothing(detect):
    outcome = detect([600] + [400] * 99, times=range(100))
    assert (len(peaks(outcome)), alerts(outcome)) == (1, [])


def test_a_threshold_above_a_limit_does_not_hide_it(detect):
    outcome = detect([0, 56_000] + [0] * 300 + [61_000], "--threshold", 60_000)
    assert peaks(outcome) == [(0.302, 61_000)]
    assert ("hull_yield", 0.001) in alerts(outcome)


def test_a_few_newtons(detect):
    forces = [0, 1.9] + [0] * 300 + [2.4, 0.8] + [0.8] * 300 + [90_000]
    outcome = detect(forces, "--threshold", 2)
    assert peaks(outcome) == [(0.302, 2.4), (0.604, 90_000)]
    assert alerts(outcome)[-1] == ("hull_ultimate", 0.604)


def test_a_squeeze_from_first_row_to_last_is_one_impact(detect):
    forces = np.linspace(1000, 60_000, 601)
    outcome = detect(forces, times=np.arange(601) / 10)
    assert peaks(outcome) == [(60, 60_000)]
    assert outcome.json["impacts"][0]["incomplete"]
    assert alerts(outcome) == [("near_limit", 43.8), ("hull_yield", 55.0)]


@pytest.mark.parametrize("rate_hz", [20, 977, 8000, 50_000])
def test_hold_is_a_time_at_any_rate(detect, rate_hz):
    forces = np.zeros(round(0.6 * rate_hz))
    at = [round(t * rate_hz) for t in (0.05, 0.2, 0.5)]
    forces[at] = 900, 700, 800
    times = -5 + np.arange(len(forces)) / rate_hz
    found = peaks(detect(forces, times=times))
    assert found == [pytest.approx((times[i], forces[i]), abs=1e-6) for i in at[::2]]


def test_uneven_times(detect):
    times = [*range(20), *(20 + np.arange(1000) / 1000)]
    forces = np.zeros(len(times))
    forces[[120, 150, 700]] = 700, 900, 800
    assert peaks(detect(forces, times=times)) == [(20.13, 900), (20.68, 800)]


@pytest.mark.parametrize("resumes_s", [-3600, 0, 3600])
def test_a_jump_in_time_ends_an_impact_and_is_told(detect, resumes_s):
    times = [1, 1.001, 1.002, 1.003, resumes_s, resumes_s + 0.001]
    outcome = detect([0, 0, 0, 900, 800, 0], times=times)
    assert peaks(outcome) == [(1.003, 900), (resumes_s, 800)]
    assert all(hit["incomplete"] for hit in outcome.json["impacts"])
    assert "jumps after 1.003 s" in outcome.err


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Time (ms),Load (kN)\n0,0\n10,0.9\n20,0\n", []),
        ("force\n0\n900\n0\n", ["--rate", 100]),
        ("0\n-0.9\n0\n", ["--rate", 100, "--invert", "--unit", "kN"]),
        ("0.00 0\n0.01 900\n0.02 0\n", []),
        ("Sample rate: 0.1 kHz\nsample,ch1\n1,0\n2,900\n3,0\n", []),
        ("dt (ms);10\nforce\n0\n900\n0\n", []),
        ("utc,f\n2026-03-01T23:59:59.99Z,0\n2026-03-02T00:00:00Z,900\n", []),
        ("clock,f\n23:59:59.990,0\n00:00:00.000,900\n", []),
        ("speed_m_s,speed_kn,ch1\n1.5,3,0\n1.6,3,900\n", ["--rate", 100]),
        ("Rate: 100 Hz\nspeed_m_s,force\n1.5,0\n1.6,900\n", []),
        ("time,1,2\n0,0,0\n0.01,400,500\n", ["--column", 2, "--column", 3]),
        ("t,a (kN),b (N)\n0,0,0\n0.01,0.4,500\n", ["--column", "A", "--column", "b"]),
    ],
)
def test_ways_to_give_time_and_force(detect, text, options):
    assert peaks(detect(text, *options)) == [(0.01, 900)]


def test_values_that_are_no_force_raise_no_alert(detect):
    text = "time_s,raw_counts\n0,0\n0.001,60000\n"
    assert (detect(text).json["unit"], alerts(detect(text))) == ("counts", [])
    assert ("hull_yield", 0.001) in alerts(detect(text, "--unit", "N"))


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("force\n1\n2\n", [], "give --rate"),
        ("time,force\n0,1\n1,2\n", [], "whole numbers and states no unit"),
        ("time_s,force\n0,1\n0,2\n0,1\n1,2\n", [], "repeats"),
        ("time_s,force\n0,1\n0.1,8000001\n", [], 'line 3, column 2 "force": "8000001" takes'),
        ("time_s,force\n0,1\n", ["--column", 1], "is the time"),
        ("time_s,force\n0,1\n", ["--column", 2, "--column", "force"], "twice"),
        ("t,a (N),b (V)\n0.5,1,1\n", ["--column", 2, "--column", 3], "cannot be summed"),
        ("time_s,force\n0,1\n", ["--unit", "m"], "--unit"),
        *(("force\n1\n", ["--rate", it], "--rate") for it in (0, "nan", "inf")),
        *(("t_s,f\n0,1\n", ["--threshold", it], "--threshold") for it in (0, -5, "nan")),
    ],
)
def test_refusals(detect, text, options, said):
    outcome = detect(text, *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert said in outcome.err


@pytest.mark.parametrize("seed", range(8))
def test_the_same_peaks_as_a_node_wherever_batches_end(detect, tmp_path, monkeypatch, seed):
    draw = random.Random(seed)
    forces = [0] * 50
    for _ in range(8):
        peak_n, length = draw.choice([499, 500, draw.randrange(80_000)]), draw.randint(1, 900)
        forces += [math.ceil(peak_n * (i + 1) / length) for i in range(length)]
        forces += [0] * draw.choice([5, 198, 199, 200, 1500])
    settings = unit_settings()
    for cell in settings["cells"]:
        cell["drift_step"] = 0
    sea = Sea(tmp_path / "node", settings)
    sea.load(forces + [0] * 300)
    expected = []
    for impact in sea.of(m.IMPACT):
        pieces = [expected.pop()] if impact["flags"] & m.CONTINUED else []
        expected.append(max([*pieces, impact["peak_n"]]))
    monkeypatch.setattr(lines, "BATCH_BYTES", draw.randint(300, 9000))
    assert [peak_n for _, peak_n in peaks(detect(forces))] == expected != []


def test_the_table_on_screen(cli, tmp_path):
    (tmp_path / "f.csv").write_text("time_s,[bold]force\n0,0\n0.001,56000\n0.002,0\n")
    out = cli("detect", tmp_path / "f.csv", "--unit", "N").out
    assert "[bold]force" in out and "56000.0" in out and "hull_yield at 0.0010 s" in out


def test_each_panel_has_its_own_limits(cli, detect, tmp_path):
    boat = tmp_path / "boat.toml"
    assert cli("config", "init", boat, "--panel", "port", "--panel", "stem").code == 0
    boat.write_text(
        boat.read_text() + '[panels.stem.limits]\nyield = "30 kN"\nultimate = "40 kN"\n'
    )
    weakest = detect([0, 35_000, 0], "--config", boat, "--threshold", "1 kN")
    assert (weakest.json["panel"], alerts(weakest)[-1]) == ("stem", ("hull_yield", 0.001))
    port = detect([0, 35_000, 0], "--config", boat, "--panel", "port")
    assert (peaks(port), alerts(port)) == ([(0.001, 35_000)], [])
    assert "not one of port, stem" in detect([0], "--config", boat, "--panel", "aft").err


def test_the_compiled_kernels_take_over_within_a_hit(detect, monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr(fast, "WORTHWHILE_FRAMES", 300)
    monkeypatch.setattr(lines, "BATCH_BYTES", 1000)
    forces = [0, *range(600, 60_001, 50), *[0] * 300, 900, 0]
    assert peaks(detect(forces)) == [(1.189, 60_000), (1.49, 900)]
    assert detect(forces).json == detect(forces, "--plain").json
