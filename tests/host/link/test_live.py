"""The commands as a user runs them, against MicroPython behind a pseudo-terminal."""

import socket
import time

import pytest

from bowwatch.bench.live_node import LiveNode
from bowwatch.bench.radio import Faults
from bowwatch.errors import InputError
from bowwatch.link import Client, Connected, Lost, Telemetry
from bowwatch.link.keys import ensure_key
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from tests.host.link.test_sync import contents, leave_log
from tests.support import micropython, trial_settings


def live(folder, **options):
    settings = trial_settings() | {"link": {"baud": 230_400, "bytes_per_s": 22_000}}
    micropython()
    return LiveNode(settings, folder, True, ensure_key("trial-boat"), **options)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def until_event(client, kind):
    until(lambda: any(isinstance(event, kind) for event in client.poll()))


def hit(node, log, peak_n):
    """Returns once the hit's waveform is on the disk."""
    before = set(log.glob("*N.bww"))
    node.hit(peak_n)
    until(lambda: m.IMPACT in [record.kind for record in node.records])
    until(lambda: set(log.glob("*N.bww")) - before and list(log.glob("*.bwl")))


def test_sync_over_a_bad_line(tmp_path, cli):
    log = leave_log(tmp_path / "log", 20)
    closed = contents(log)
    with live(log, faults=Faults(0.1, 0.05, 0.05)) as node:
        hit(node, log, 80_000)
        result = cli("sync", node.port, tmp_path / "archive", "--json")
        assert result.code == 0, result.out
        until(lambda: set(closed) <= {path.name for path in (log / "synced").iterdir()})
    assert contents(tmp_path / "archive", "000001") == closed
    assert "the boat shows the alert hull_ultimate" in result.err


def test_send_clears_an_alarm_step_by_step(tmp_path, cli):
    with live(tmp_path / "log") as node:
        hit(node, tmp_path / "log", 80_000)
        assert "hull_ultimate: raised" in cli("send", node.port, "status").out
        early = cli("send", node.port, "reset-mark")
        assert early.code == 1 and "NOT CONFIRMED: the mark stays" in early.out
        unknown = cli("send", node.port, "set-ice", "slush")
        assert unknown.code == 2 and "trial" in unknown.err
        one = cli("send", node.port, "acknowledge", "hull_ultimate", "--json").json
        assert (one["alerts"]["hull_ultimate"], one["alerts"]["hull_yield"]) == ("A", "V")
        preset = trial_settings()["ice"][0]["name"]
        assert cli("send", node.port, "set-ice", preset, "--json").json["ice"] == preset


def test_the_client_outlasts_a_port_that_vanishes_and_a_reboot(tmp_path):
    with live(tmp_path / "log") as node, Client(node.port) as client:
        hit(node, tmp_path / "log", 20_000)
        until_event(client, Connected)
        first = client.node.run
        with pytest.raises(InputError, match="is in use"):
            Client(node.port)
        node.terminal.plugged = False
        until_event(client, Lost)
        node.send(stimulus.POWER_CUT, 0)
        node.terminal.plugged = True
        until(lambda: client.poll() and client.node and client.node.run != first)
        assert client.run(client.order(m.SILENCE, 0)) is None
        waveform = client.waveform(first, 1)
        until(lambda: client.poll() and waveform.done())
    assert waveform.result().impact["peak_n"] == pytest.approx(20_000, abs=100)


def test_a_socket_with_no_node_behind_it_gets_a_plain_message(tmp_path, cli):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        result = cli("sync", port, tmp_path / "archive", "--wait", 1)
    assert result.code == 2 and "no working node answered in 1 s" in result.err


def test_catching_up_fits_the_heap_and_passes_over_damage(tmp_path):
    with live(tmp_path / "log") as node:
        hit(node, tmp_path / "log", 60_000)
        with next(tmp_path.glob("log/*.bwl")).open("r+b") as segment:
            segment.write(b"\xb7\x1e\x18\0\0\xff\x07" * 10)
        found = []
        with Client(node.port) as client:
            until(lambda: found.extend(client.poll()) or client.status)
            until(lambda: found.extend(client.poll()) or not client.status.missing)
    late = [event.record for event in found if isinstance(event, Telemetry) and event.late]
    (impact,) = [record.values for record in node.records if record.kind == m.IMPACT]
    assert impact in [record.values for record in late]
