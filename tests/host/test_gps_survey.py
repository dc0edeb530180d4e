"""`bowwatch gps` on wires with several sources, and on ports."""

import os
import pty
import socket
import subprocess
import threading

import pytest

from bowwatch.gps_survey import Survey
from tests.node.test_gps import NOON, gga, rmc, void, vtg
from tests.support import trial_settings


@pytest.fixture
def gps(cli, tmp_path):
    def run(burst, *options, seconds=12):
        path = tmp_path / "wire.nmea"
        path.write_bytes(b"".join(map(burst, range(seconds))))
        return cli("gps", path, *options)

    return run


def states(found):
    return {source["talker"]: source["state"] for source in found["sources"]}


def test_a_sound_receiver_draws_no_warning(gps):
    outcome = gps(lambda t: gga("GP", NOON + t) + rmc("GP", NOON + t, 8), "--json")
    assert (outcome.err, outcome.json["no_speed_s"], states(outcome.json)) == (
        "",
        0,
        {"GP": "live"},
    )
    assert outcome.json["sources"][0]["sentences"] == {"GGA": 12, "RMC": 12}
    assert outcome.json["fixes"][0]["cog_deg"] == 12.5


@pytest.mark.parametrize("first", [False, True])
def test_a_frozen_repeater_is_listed_and_left_out(gps, first):
    def burst(t):
        live, frozen = rmc("GP", NOON + t, 8), rmc("II", NOON - 600, 0)
        return frozen + live if first else live + frozen

    found = gps(burst, "--json").json
    assert (states(found), found["conflict"]) == ({"GP": "live", "II": "frozen"}, True)
    assert [(fix["source"], fix["sog_m_s"]) for fix in found["fixes"]] == [("GP", 4.116)] * 12
    assert found["no_speed_s"] == 0
    plain = gps(burst)
    assert "II is frozen" in plain.err
    assert "8.0 knots" in plain.out


def test_the_fixes_carry_the_faster_of_two_speeds(gps):
    found = gps(lambda t: rmc("GP", NOON + t, 2) + rmc("II", NOON + t, 8), "--json").json
    assert [fix["sog_m_s"] for fix in found["fixes"]] == [4.116] * 12


def test_a_second_receiver_without_a_fix(gps):
    found = gps(lambda t: gga("GP", NOON + t) + void("II") + vtg("GP", 8), "--json").json
    assert [fix["sog_m_s"] for fix in found["fixes"]] == [4.116] * 12
    assert (states(found), found["warnings"]) == ({"GP": "live", "II": "no fix"}, [])


def test_a_lagging_repeater_gives_one_series(gps):
    found = gps(lambda t: rmc("GP", NOON + t + 2, 5) + rmc("II", NOON + t, 5), "--json").json
    assert [fix["utc_time"] for fix in found["fixes"]] == [
        f"12:00:{t:02d}.000" for t in range(2, 14)
    ]


def test_a_coarse_clock_gives_every_speed_and_a_warning_for_the_berth(gps):
    def burst(t):
        return b"" if t % 2 else rmc("EC", NOON + t // 10 * 10, 4 + t / 4, moved_s=t)

    found = gps(burst, "--json", seconds=20).json
    assert (len(found["fixes"]), found["no_speed_s"]) == (10, 0)
    assert "at rest" in found["warnings"][0]


@pytest.mark.parametrize(
    ("burst", "cause"),
    [
        (lambda t: rmc("GP", NOON + 2, 2) + rmc("II", NOON, 2), "frozen"),
        (lambda t: rmc("GP", NOON + t % 3, 2), "frozen"),
        (lambda t: gga("GP", NOON + t), "without a speed"),
        (lambda t: void("GP"), "no fix"),
        (lambda t: void("GP") if 3 < t < 9 else rmc("GP", NOON + t, 2), "no fix"),
        (lambda t: b"" if t % 5 else rmc("GP", NOON + t, 2), "too seldom"),
        (lambda t: rmc("GP", NOON + t, 2).replace(b"W", b"E", 3 < t < 9), "damaged"),
    ],
)
def test_whatever_would_raise_no_speed_is_named(gps, burst, cause):
    outcome = gps(burst, "--json")
    assert outcome.json["no_speed_s"] > 0
    assert any("no_speed" in line and cause in line for line in outcome.err.splitlines())


def test_stray_bytes_are_named(gps):
    assert "120 stray bytes" in gps(lambda t: rmc("GP", NOON + t, 2) + b"\xb5b" * 5).err


def test_a_port_that_goes_away_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as server:
        closer = threading.Thread(target=lambda: server.accept()[0].close())
        closer.start()
        outcome = cli("gps", f"socket://127.0.0.1:{server.getsockname()[1]}", "--json")
        closer.join()
    assert "unplugged" in outcome.err


def test_a_port_that_another_program_holds_is_named(cli):
    far, near = pty.openpty()
    with subprocess.Popen(["sleep", "60"], stdin=near) as other:
        try:
            outcome = cli("gps", os.ttyname(near), "--seconds", "100 ms")
        finally:
            other.kill()
            os.close(far)
            os.close(near)
    assert f"shared with sleep (process {other.pid})" in outcome.err


@pytest.mark.parametrize(("baud", "too_slow"), [(4800, False), (600, True)])
def test_a_line_with_no_room_to_spare_is_named(monkeypatch, baud, too_slow):
    now = [0]
    monkeypatch.setattr("bowwatch.gps_survey.time.monotonic", lambda: now[0])

    def chunks():
        for now[0] in range(1, 11):
            yield rmc("GP", NOON + now[0], 2)  # 72 bytes a second, which is 720 baud

    survey = Survey(trial_settings(), lambda fix: None)
    survey.listen(chunks(), baud)
    assert ["too slow" in text for text in survey.warnings()] == [True] * too_slow
