import os
import random
import threading
from contextlib import contextmanager, suppress
from itertools import islice
from queue import Empty, Queue

import pytest

from bowwatch.bench import NodeStopped, on_cpython, port, run_script
from bowwatch.bench.playing import play
from bowwatch.bench.runner import scripts_for
from bowwatch.bench.stand_in import pty_node
from bowwatch.errors import InputError
from bowwatch.logs import find_runs, read_voyage
from bowwatch_node.boards.bench.port import serve_bench
from bowwatch_node.kernels import lamps
from tests.support import micropython, trial_settings

ALLOWED = {"bench": {"injection": 1}}


class Cable:
    """The host's serial port, with a CPython node in a thread at its other end."""

    name, baudrate, in_waiting = "cable", 10**9, 0

    def __init__(self, damage):
        self.up, self.down, self.shown, self.now_ms = Queue(), Queue(), [], 0
        self._damage = damage
        self._random = random.Random(1)

    def spoil(self, queue, data):
        if self._random.random() < self._damage:
            at = self._random.randrange(len(data))
            data = self._random.choice([b"", data[:at] + b"noise" + data[at + 1 :], data * 2])
        queue.put(data)

    def write(self, data):
        self.spoil(self.up, data)

    def read(self, size):
        with suppress(Empty):
            return self.down.get(timeout=0.005)
        return b""

    def node_reads(self):
        with suppress(Empty):
            if (data := self.up.get(timeout=0.01)) is None:
                raise SystemExit
            return data

    def node_shows(self, mask):
        self.shown.append(mask)


@contextmanager
def cabled_node(folder, damage=0.0):
    cable = Cable(damage)

    def node():
        with suppress(SystemExit):
            serve_bench(
                trial_settings() | ALLOWED,
                str(folder),
                cable.node_reads,
                lambda data: cable.spoil(cable.down, data),
                cable.node_shows,
                lambda: cable.now_ms,
            )

    thread = threading.Thread(target=node)
    thread.start()
    try:
        yield cable
    finally:
        cable.up.put(None)
        thread.join()


def test_a_micropython_node_behind_a_pseudo_terminal(cli):
    micropython()
    with pty_node(trial_settings() | ALLOWED) as name:
        found = cli("bench", "latch", "--target", name, "--json").json
    assert [check for check in found["checks"] if not check["passed"]] == []
    assert len(found["impacts"]) == 4


def test_a_noisy_line_changes_nothing_and_the_boats_log_is_untouched(tmp_path, monkeypatch):
    monkeypatch.setattr(port, "_AGAIN_S", 0.01)
    [script] = scripts_for("one-hit")
    boat = run_script(script, on_cpython, tmp_path / "boat")
    before = {file: file.read_bytes() for file in boat.folder.glob("*.bw?")}
    with cabled_node(boat.folder, damage=0.1) as cable:
        node = port.PortNode(cable, trial_settings())
        first, second = (run_script(script, node, tmp_path / name) for name in "ab")
    assert first.failures() == second.failures() == []
    assert first.verdict.digest == second.verdict.digest
    assert (first.trace.impacts, first.trace.alerts) == (boat.trace.impacts, boat.trace.alerts)
    assert {file: file.read_bytes() for file in boat.folder.glob("*.bw?")} == before
    assert list((tmp_path / "boat-bench").glob("*.bw?")) == []

    assert read_voyage(find_runs(first.folder)[0]).injected
    assert len([time_s for time_s, _ in first.trace.lamp("ice") if time_s > 1]) >= 8
    assert any(mask & lamps.HULL_RED and mask != 0xFF for mask in cable.shown)


def test_a_node_that_the_bench_has_left_shows_a_fault_and_no_green(tmp_path):
    [script] = scripts_for("field-trials")
    with cabled_node(tmp_path / "log") as cable:
        node = port.PortNode(cable, trial_settings())
        for observation in node(trial_settings(), play(script), tmp_path / "out"):
            if observation.kind == 0 and observation.values == [lamps.OK]:
                break
        seen = set()
        for cable.now_ms in (1000, 1100):
            start = len(cable.shown) + 2
            while len(cable.shown) <= start:
                threading.Event().wait(0.01)
            seen.add(cable.shown[start])
    assert seen == {lamps.FAULT, lamps.FAULT | lamps.ICE_LAMP}


def test_a_node_that_restarts_by_itself_fails_the_run(tmp_path):
    [script] = scripts_for("one-hit")
    with cabled_node(tmp_path / "log") as cable:
        node = port.PortNode(cable, trial_settings())

        def interrupted():
            yield from islice(play(script), 20)
            port.PortNode(cable, trial_settings())
            yield from play(script)

        with pytest.raises(NodeStopped, match="restarted"):
            list(node(trial_settings(), interrupted(), tmp_path / "out"))


def test_a_node_with_another_config_is_refused(tmp_path):
    other = trial_settings()
    other["limits"]["yield_n"] += 1
    with cabled_node(tmp_path / "log") as cable, pytest.raises(InputError, match="in limits; give"):
        port.PortNode(cable, other)


@pytest.mark.parametrize("table", [{}, {"bench": {"injection": 0}}])
def test_injection_is_off_unless_the_config_allows_it(table, tmp_path):
    with pytest.raises(ValueError, match="not allowed"):
        serve_bench(trial_settings() | table, str(tmp_path), None, None, None, None)


def test_a_silent_port_is_named_with_the_remedy(cli, monkeypatch):
    monkeypatch.setattr(port, "PATIENCE_S", 0.01)
    ends = os.openpty()
    outcome = cli("bench", "one-hit", "--target", os.ttyname(ends[1]))
    for end in ends:
        os.close(end)
    assert outcome.code == 2
    assert "no answer" in outcome.err and "injection = true" in outcome.err
