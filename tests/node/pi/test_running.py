"""The node with its real threads, sampler process and serial ports."""

import io
import os
import socket
import tempfile
import threading
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest

from bowwatch.bench.pi_node import run_on_bench
from bowwatch.config.marine import Marine
from bowwatch.errors import InputError
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch.pi.launch import run_node
from bowwatch.ports import open_port
from bowwatch_node.boards.bench import port as bench_port
from bowwatch_node.boards.pi.jobs import JobFailed
from bowwatch_node.boards.pi.port import Port
from bowwatch_node.boards.pi.runner import Runner
from bowwatch_node.formats import frames, protocol
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import Disk
from tests.node.pi.rig import Loads, PacedPi, config_named, settings_for, until
from tests.support import rmc


class Cable:
    """A pseudo-terminal whose near end appears at `path`."""

    def __init__(self, path):
        self.path = path
        self.plug()

    def plug(self):
        self.far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self.far, False)
        self.path.symlink_to(os.ttyname(self._near))
        self._heard = b""

    def unplug(self):
        self.path.unlink()
        os.close(self.far)
        os.close(self._near)

    def heard(self):
        with pytest.raises(BlockingIOError):
            while True:
                self._heard += os.read(self.far, 4096)
        return self._heard


@pytest.fixture
def cable(tmp_path):
    made = []
    yield lambda name: made.append(Cable(tmp_path / name)) or made[-1]
    for one in made:
        one.unplug()


@pytest.fixture
def watchdog(monkeypatch):
    """Returns the messages that a stand-in for systemd has had since it was last asked."""
    with (
        tempfile.TemporaryDirectory() as folder,  # short enough for a socket's name
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
    ):
        listener.bind(f"{folder}/notify")
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")

        def messages():
            heard = []
            with pytest.raises(BlockingIOError):
                while True:
                    heard.append(listener.recv(100))
            return heard

        yield messages


@contextmanager
def running(run):
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(run, stop)
        try:
            yield outcome
        finally:
            stop.set()


class Listener:
    def __init__(self):
        self.messages = []

    def on_message(self, kind, values):
        self.messages.append((kind, *values[1:]))

    def poll(self, elapsed_ms):
        pass


def runner_on(pi, folder, gps=lambda: None):
    return Runner(settings_for(folder), pi, gps, lambda facts: None)


@pytest.fixture
def said(monkeypatch):
    """Whether the console has shown a text. Reading `capsys` can lose another thread's line."""
    console = io.StringIO()
    monkeypatch.setattr("bowwatch.pi.launch.print", partial(print, file=console), raising=False)
    return lambda text: text in console.getvalue()


def test_a_whole_node_with_its_ports(tmp_path, cable, watchdog, said, capsys):
    """Noise and a flood on the GPS line come first: github.com/meshtastic/firmware/issues/4501
    and github.com/adafruit/Adafruit_CircuitPython_GPS/pull/21."""
    gps, link, marine = map(cable, ("gps", "link", "marine"))
    settings = settings_for(tmp_path, link_port=str(link.path), marine_port=str(marine.path))
    settings["marine"] = Marine().compiled(config_named("pi-ads1115"))
    loads = Loads()
    loads.add(0.5, 80_000)
    with running(lambda stop: run_node(settings, None, PacedPi(loads), stop)) as outcome:
        until(lambda: all(said(f"{it.path}: open") for it in (gps, link, marine)))
        os.write(gps.far, bytes(range(256)) * 4 + rmc(0, 9)[:30] * 60 + b"\r\n" + rmc(1, 1.25))
        os.write(link.far, frames.encode(protocol.HELLO, b""))
        until(lambda: b"trial-boat" in link.heard() and b"ALF" in marine.heard())
        until(lambda: said("hull_ultimate: raised") and said("impact: "))
    outcome.result()

    assert watchdog()[:2] == [b"READY=1", b"WATCHDOG=1"]
    key = (tmp_path / "keys" / "trial-boat.key").read_text().strip()
    assert said("trial-boat.key") and not said(key) and key not in capsys.readouterr().out
    assert verify(tmp_path / "log").ok
    voyage = read_voyage(find_runs(tmp_path / "log")[0])
    assert {round(forecast.speed_m_s, 2) for forecast in voyage.forecasts} - {0} == {1.25}


def test_no_gps_no_disk_and_a_spoilt_key_do_not_stop_the_alarm(tmp_path, said):
    (tmp_path / "key").write_text("")
    settings = settings_for(tmp_path / "unmounted", link_port=str(tmp_path / "link"))
    loads = Loads()
    loads.add(0.3, 80_000)
    pi = PacedPi(loads)
    with running(lambda stop: run_node(settings, tmp_path / "key", pi, stop)) as outcome:
        until(lambda: pi.lit() & (lamps.HULL_RED | lamps.OK) == lamps.HULL_RED)
        until(lambda: said("commands over the link will be refused"))
    outcome.result()


def test_a_stalled_card_delays_neither_lamps_nor_gps(tmp_path, monkeypatch, watchdog):
    """github.com/greiman/SdFat/issues/129"""
    stalled, freed, append = threading.Event(), threading.Event(), Disk.append

    def stalling(*given):
        stalled.set()
        freed.wait(60)
        return append(*given)

    monkeypatch.setattr(Disk, "append", stalling)
    loads, sentences = Loads(), []
    loads.add(1.5, 80_000)
    pi = PacedPi(loads, speed=2)
    runner = runner_on(pi, tmp_path, lambda: sentences and sentences.pop())
    listener = Listener()
    runner.node.services.append(listener)
    with running(runner.run) as outcome:
        assert stalled.wait(60)
        until(lambda: pi.lit() & (lamps.HULL_RED | lamps.OK) == lamps.HULL_RED)
        sentences.append(rmc(0, 1.852))
        until(lambda: any(it[:2] == (m.SPEED, 1852) for it in listener.messages))
        until(lambda: any(it[0] == m.FAULTS and it[2] for it in listener.messages))
        watchdog()
        until(lambda: b"WATCHDOG=1" in watchdog())
        until(lambda: any(it[0] == m.IMPACT for it in listener.messages))
        freed.set()
    outcome.result()
    assert verify(tmp_path / "log").impacts == 1


@pytest.mark.parametrize("victim", ["sense", "serve", "store", "sampler", "sense hangs"])
def test_a_dead_part_never_leaves_green_lit(tmp_path, victim):
    pi = PacedPi(Loads(), speed=0.2)  # a long self-test, in which green is lit
    runner = runner_on(pi, tmp_path)
    struck, released = threading.Event(), threading.Event()
    job = "sense" if victim == "sampler" else victim.split()[0]
    work = getattr(runner.node, job)

    def failing():
        if pi.lit() & lamps.OK:
            struck.set()
            if victim == "sampler":
                runner.sampler.close()
            elif victim == "sense hangs":
                released.wait(60)
            else:
                raise RuntimeError("a defect")
        work()

    setattr(runner.node, job, failing)
    with running(runner.run) as outcome:
        assert struck.wait(60)
        until(lambda: pi.lit() == lamps.FAULT)
        released.set()
        with pytest.raises(JobFailed, match=job):
            outcome.result(60)
    assert pi.lit() == lamps.FAULT


def test_a_bench_node_answers_on_its_port(tmp_path, cable):
    line = cable("bench")
    settings = settings_for(tmp_path)
    settings["bench"] = {"injection": 1, "port": str(line.path), "baud": 115200}
    pi = PacedPi(Loads())
    question = frames.encode(bench_port.ASK, b"0001" + bytes([bench_port.DESCRIBE]) + b"name")
    with running(lambda stop: run_on_bench(settings, pi, stop)) as outcome:
        until(lambda: os.write(line.far, question) and b"trial-boat" in line.heard())
    outcome.result()
    assert pi.lit() == lamps.FAULT


def test_a_port_that_nobody_reads_takes_no_more_and_does_not_block(cable):
    port = Port(lambda: open_port(str(cable("radio").path), 9600))
    port.mend()
    assert port.write(bytes(500)) == 500
    assert any(port.write(bytes(500)) == 0 for _ in range(10_000))


def test_a_port_comes_back_after_it_is_unplugged(cable):
    line = cable("gps")
    port = Port(lambda: open_port(str(line.path), 9600))
    assert port.read() is None and port.write(b"x") == 0
    port.mend()
    line.unplug()
    assert port.read() is None and port.write(b"x") == 0
    with pytest.raises(InputError):
        port.mend()
    line.plug()
    port.mend()
    os.write(line.far, b"$")
    assert until(port.read) == b"$"
