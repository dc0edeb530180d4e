"""The simulated boat, on a loopback port that it chooses itself."""

import json
import signal
import socket
import subprocess
import sys
import time
from itertools import islice, pairwise

import pytest
from pynmeagps import NMEAReader

from bowwatch.bench import Script, load_scenario
from bowwatch.bench.playing import laps
from bowwatch.bench.radio import SOUND
from bowwatch.bench.terminal import TcpPort
from bowwatch.config import load_config
from bowwatch.link import Client, Connected
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node.formats import stimulus
from bowwatch_node.formats.frames import encode

LAP = """
config = "slow.toml"
duration = "4 s"
timeline = [
  { at = "0 s", speed = "1 m/s" },
  { at = "0 s", course = "0 deg" },
  { at = "2 s", course = "270 deg" },
  { at = "1.2 s", impact = "9 kN" },
]
"""


@pytest.fixture
def lap(tmp_path, monkeypatch):
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path / "keys"))
    (tmp_path / "slow.toml").write_text('include = ["trial-boat.toml"]\nsampling.rate = "1 kHz"')
    (tmp_path / "lap.toml").write_text(LAP)
    return tmp_path / "lap.toml"


def test_the_commands_find_its_key_and_everything_says_bench_test(lap, cli, tmp_path):
    words = ["simulate", lap, "--port", "0", "--out", tmp_path / "log", "--json"]
    with subprocess.Popen([sys.executable, "-m", "bowwatch", *words], stdout=-1) as process:
        try:
            boat = json.loads(process.stdout.readline())
            assert boat["port"].startswith("socket://127.0.0.1:")
            with Client(boat["port"]) as client:
                events = (event for _ in range(3000) for event in client.poll())
                node = next(event.node for event in events if isinstance(event, Connected))
            assert node.injected and node.boat == boat["boat"] == "bench-trial-boat"
            assert cli("send", boat["port"], "set-ice", "thick").code == 0
            assert cli("sync", boat["port"], tmp_path / "archive").code == 0
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert verify(tmp_path / "log").ok
    voyage = read_voyage(find_runs(tmp_path / "archive" / boat["boat"])[0])
    assert voyage.injected and voyage.forecasts[-1].ice == "thick"


def test_the_clock_and_the_track_run_on_from_lap_to_lap(lap):
    played = laps(Script(load_scenario(lap), load_config()))
    sentences = (payload for kind, payload in played if kind == stimulus.NMEA)
    fixes = [NMEAReader.parse(sentence) for sentence in islice(sentences, 9)]
    assert [fix.time.second for fix in fixes] == list(range(9))
    assert [fix.cog for fix in fixes] == [0, 0, 270, 270] * 2 + [0]
    north = [round((b.lat - a.lat) * 60 * 1852) for a, b in pairwise(fixes)]
    assert north == [1, 1, 0, 0] * 2


def test_a_second_host_is_turned_away_until_the_first_leaves():
    radio = TcpPort("127.0.0.1", 0, 2_000_000, SOUND)

    def heard_by(host):
        host.settimeout(0.01)
        for _ in range(1000):
            radio.far.send(encode(1, b""))
            radio.relay()
            try:
                return host.recv(100)
            except TimeoutError:
                time.sleep(0.001)

    address = radio.host, radio.port
    with socket.create_connection(address) as first:
        assert heard_by(first)
        with socket.create_connection(address) as second:
            assert heard_by(second) == b""
    with socket.create_connection(address) as third:
        assert heard_by(third)
    radio.close()


def test_a_port_in_use_and_a_bad_time_are_named(lap, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("simulate", lap, "--port", taken.getsockname()[1])
    assert outcome.code == 2 and "in use" in outcome.err and "--port" in outcome.err
    outcome = cli("simulate", lap, "--for", "3 kn")
    assert outcome.code == 2 and "--for" in outcome.err
