"""Lag and loss as figures, and each trouble by name."""

import os
import pty
import subprocess
import sys

import pytest

from bowwatch.bench.radio import Faults
from bowwatch.errors import InputError
from bowwatch.link import Client, Status
from bowwatch.link.once import send_once
from tests.host.link.radio import Host, Radio


def errors_s(host, seconds):
    """For each status of a stretch, its stated lag less its true one."""
    found = []
    end_s = host.radio.now_s() + seconds
    while host.radio.now_s() < end_s:
        for event in host.client.poll():
            if isinstance(event, Status) and event.lag_s is not None:
                found.append(event.lag_s - (host.radio.now_s() - event.sample / 500))
    return found


def test_a_sound_link_has_no_trouble(tmp_path):
    host = Host(Radio(tmp_path / "log")).connect()
    assert max(map(abs, errors_s(host, 8)[2:])) < 0.15
    assert (host.client.quality.loss, host.client.troubles()) == (0, [])


def test_a_radio_that_is_behind_before_the_host_joins_is_seen_to_be(tmp_path):
    radio = Radio(tmp_path / "log")
    held, get = [], radio.up.get

    def four_seconds_late(now_s):
        held.append((now_s + 4, get(now_s)))
        return held.pop(0)[1] if held[0][0] <= now_s else b""

    radio.slow_to(96_000)
    radio.up.get = four_seconds_late
    host = Host(radio)
    host.until(lambda: host.client.status and host.client.status.lag_s, 120)
    assert all(status.lag_s is None or status.lag_s > 3.9 for status in host.of(Status))
    assert "the radio is too slow" in host.client.troubles()[0]


def test_send_names_a_slow_radio_and_shows_no_old_state(tmp_path):
    host = Host(Radio(tmp_path / "log")).connect()
    host.radio.slow_to(1200)
    assert min(errors_s(host, 12)) > -0.6
    for joins_now in (False, True):
        client = Client(host.radio) if joins_now else host.client
        with pytest.raises(InputError, match=r"the radio is too slow.*link\.throughput"):
            send_once(client, "status", None, 10)


def test_frames_that_vanish_are_counted(tmp_path):
    host = Host(Radio(tmp_path / "log", Faults(loss=0.3), baud=57_600)).connect()
    host.wait(30)
    assert host.client.wire.bad == 0
    assert host.client.quality.loss == pytest.approx(0.3, abs=0.12)
    assert "of frames are lost" in host.client.troubles()[0]


def test_stray_bytes_are_named_and_are_no_loss(tmp_path):
    host = Host(Radio(tmp_path / "log", baud=57_600)).connect()
    host.radio.tamper = lambda data: data + b"login: "
    host.wait(5)
    (trouble,) = host.client.troubles()
    assert "stray bytes between the frames" in trouble and host.client.quality.loss == 0


def test_bytes_without_frames_point_at_the_baud_rate(tmp_path):
    radio = Radio(tmp_path / "log")
    radio.tamper = lambda data: b"\xc0" + bytes(byte >> 1 | 8 for byte in data) + b"\xc0"
    with pytest.raises(InputError, match="the baud rate is wrong"):
        send_once(Client(radio), "status", None, 3)


@pytest.mark.skipif(sys.platform != "linux", reason="the other program is found through /proc")
def test_a_shared_port_and_an_unplugged_one_are_named():
    far, near = pty.openpty()
    with Client(os.ttyname(near)) as client, subprocess.Popen(["sleep", "60"], stdin=near) as other:
        try:
            assert f"shared with sleep (process {other.pid})" in str(client.wire.unanswered(1))
        finally:
            other.kill()
            os.close(near)
            os.close(far)
        client.poll()
        assert "unplugged" in str(client.wire.unanswered(1))


def test_a_key_that_others_can_read_is_warned_of(tmp_path, key):
    radio = Radio(tmp_path / "log")
    key.chmod(0o640)
    assert "chmod 600" in Client(radio, key_file=str(key)).troubles()[0]
    key.chmod(0o600)
    assert Client(radio, key_file=key).troubles() == []
