import numpy as np
import pytest

from tests.host.shocks.records import HEADER, G, floe_hit, record, write
from tests.support import run_cli

HITS = [floe_hit(0.6, "stem", 800, 2), floe_hit(2.4, "starboard_bow", 4000, 2)]
ROWS = record(HITS, 3.2, 400, modes=[(55, 6)], waves=1)


@pytest.fixture
def shocks(capsys, tmp_path):
    def run(rows=ROWS, *options, header=HEADER):
        path = write(tmp_path / "motion.csv", rows, header)
        return run_cli(capsys, "shocks", path, "--speed", 2, "--json", *options)

    return run


def check(result, start_s=0):
    assert [shock["zone"] for shock in result["shocks"]] == [hit.zone for hit in HITS]
    for shock, hit in zip(result["shocks"], HITS, strict=True):
        assert shock["time_s"] == pytest.approx(start_s + hit.time, abs=0.02)
        assert shock["impulse_n_s"] == pytest.approx(hit.impulse, rel=0.1)
        assert 0.95 < shock["force_n"] / hit.force < 1.25


@pytest.mark.parametrize("rate_hz", [100, 833, 4000])
def test_any_rate_from_100_hz(shocks, rate_hz):
    result = shocks(record(HITS, 3.2, rate_hz, modes=[(43, 6)])).json
    check(result)
    assert [shock["level"] for shock in result["shocks"]] == ["ultimate", None]
    assert (result["rate_hz"], result["warnings"]) == (pytest.approx(rate_hz, abs=0.1), [])


@pytest.mark.parametrize(
    ("header", "scales"),
    [
        ("t_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps", (1, 1 / G, 1)),
        ("time_s,ax_m_s2,ay_m_s2,az_m_s2,gx_deg_s,gy_deg_s,gz_deg_s", (1, 1, 1)),
        ("time_ms,ax_ms2,ay_ms2,az_ms2,gx_rads,gy_rads,gz_rads", (1e3, 1, np.pi / 180)),
        ("time_s,ax_mps2,ay_mps2,az_mps2,gx_rad_s,gy_rad_s,gz_rad_s", (1, 1, np.pi / 180)),
        ("Time [s],AX [m/s²],AY [m/s²],AZ [m/s²],GX [°/s],GY [°/s],GZ [°/s]", (1, 1, 1)),
        (
            "Time (s),Acceleration x (m/s^2),Acceleration y (m/s^2),Acceleration z (m/s^2),"
            "Gyroscope x (rad/s),Gyroscope y (rad/s),Gyroscope z (rad/s)",
            (1, 1, np.pi / 180),
        ),
        ("time,ax,ay,az,gx,gy,gz\ns,mg,mg,mg,deg/s,deg/s,deg/s", (1, 1e3 / G, 1)),
    ],
)
def test_names_and_units_as_loggers_write_them(shocks, header, scales):
    check(shocks(ROWS * np.repeat(scales, (1, 3, 3)), header=header).json)


def test_a_phones_clock_with_its_jitter_and_its_epoch(shocks):
    rows = np.delete(ROWS, np.s_[::7], axis=0)
    rows[:, 0] += 1_772_366_400 + np.random.default_rng(0).uniform(0, 3e-4, len(rows))
    check(shocks(rows).json, 1_772_366_400)


def test_a_pause_is_named_and_makes_no_shock(shocks):
    rows = ROWS[(ROWS[:, 0] < 1.2) | (ROWS[:, 0] > 2)]
    result = shocks(rows).json
    check(result)
    assert "the time jumps after 1.19" in result["warnings"][0]


def test_a_row_without_a_value_is_left_out_and_counted(shocks):
    rows = ROWS.copy()
    rows[500, 2] = np.nan
    result = shocks(rows).json
    check(result)
    assert result["rows"] == len(rows) - 1
    assert "502" in result["warnings"][0]


def test_a_recorder_that_clips_makes_the_force_a_lower_bound(shocks):
    rows = record(HITS, 3.2, 400)
    rows[:, 1:4] = np.clip(rows[:, 1:4], -2 * G, 2 * G)
    result = shocks(rows).json
    assert [shock["at_least"] for shock in result["shocks"]] == [True, False]
    assert "clip at 2 g" in result["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (ROWS[:, [0, 1, 3, 2, 4, 5, 6]], "axes are not the boat's"),
        (ROWS / (1, G, G, G, 1, 1, 1), "the unit or the scale is wrong"),
    ],
)
def test_gravity_shows_wrong_axes_and_units(shocks, rows, words):
    assert words in shocks(rows).json["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "header", "words"),
    [
        (ROWS[::8], HEADER, "has 50 rows a second"),
        (ROWS[:, :4], HEADER[: HEADER.index(",gx")], "has no gx column"),
        (ROWS, "time (s),ax,ay,az,gx,gy,gz", "states no unit"),
        (ROWS, HEADER.replace("m/s2", "g"), "check the unit"),
        (ROWS * (0, 1, 1, 1, 1, 1, 1), HEADER, "time"),
        (ROWS * (1, 1e9, 1, 1, 1, 1, 1), HEADER, "more than any sensor reads"),
        (ROWS[:1], HEADER, "too few rows"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused_by_its_cause(shocks, rows, header, words):
    result = shocks(rows, header=header)
    assert result.code == 2
    assert words in result.err


def test_the_table_calls_each_force_an_estimate(capsys, tmp_path):
    out = run_cli(capsys, "shocks", write(tmp_path / "a.csv", ROWS), "--speed", "3.9 kn").out
    assert out.count("estimated") == 2
    assert "starboard bow" in out
