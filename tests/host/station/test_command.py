import socket
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give one of PORT, --demo and --replay"),
        (["loop://", "--demo"], "give one of"),
        (["no-such-port"], "no-such-port: cannot be opened"),
        (["--replay", "nowhere"], "nowhere: no such file"),
        (["--replay", "nowhere.jsonl"], "nowhere.jsonl: No such file"),
        (["--replay", "a", "--record", "b"], "a replay is not recorded"),
        (["--replay", "a", "--archive", "b"], "no log is fetched"),
        (["--demo", "--standby", "91,0"], "is not a position"),
        (["--demo", "--standby-gps", "no-such-port"], "no-such-port: cannot be opened"),
        (["--demo", "--scenario", "kraken"], "kraken"),
        (["loop://", "--record", f"{__file__}/under"], "choose another with --record"),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    outcome = cli("station", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_a_port_in_use(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ports = ["--http-port", 0, "--nmea-port", taken.getsockname()[1]]
        outcome = cli("station", "loop://", "--record", tmp_path, *ports)
    assert outcome.code == 2
    assert "address already in use; check --listen and --nmea-port" in outcome.err


def test_a_short_token(cli, monkeypatch):
    monkeypatch.setenv("BOWWATCH_STATION_TOKEN", "1234")
    assert "BOWWATCH_STATION_TOKEN: must be" in cli("station", "--demo").err
