"""SIGKILL at seeded moments, and halfway through seeded writes.

BOWWATCH_KILLS=1000 pytest tests/node/pi/test_kills.py runs more of them.
"""

import multiprocessing
import os
import random
import signal
import threading
import time
from contextlib import suppress

import pytest

from bowwatch.logs import Record, find_runs, verify
from bowwatch.pi.launch import run_node
from bowwatch_node.formats import records
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import Disk
from tests.node.pi.rig import Loads, PacedPi, settings_for

KILLS = int(os.environ.get("BOWWATCH_KILLS", 15))
LIVES = 5  # on one card
SPEED = 4


def live(folder, peak_n, torn_write, pipe):
    """Tells `pipe` of each commit, once it has returned."""
    append, writes = Disk.append, iter(range(1 << 30))

    def reporting(disk, name, pieces, start):
        data = b"".join(pieces)
        if next(writes) == torn_write:
            append(disk, name, [data[: len(data) * 2 // 3]], start)
            os.kill(os.getpid(), signal.SIGKILL)
        size = append(disk, name, [data], start)
        pipe.send((name, start, data))
        return size

    Disk.append = reporting
    loads = Loads()
    for number in range(1, 100):
        loads.add(0.3 * number - 0.2, peak_n, 0.03)
    run_node(settings_for(folder), None, PacedPi(loads, SPEED), threading.Event())


def one_life(folder, chance, how):
    """Returns the commits that were told."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    torn_write = chance.randrange(6) if how == "torn" else -1
    peak_n = 80_000 if how == "alarmed" or chance.random() < 0.2 else 5000
    node = context.Process(target=live, args=(folder, peak_n, torn_write, theirs))
    node.start()
    theirs.close()
    commits = []
    try:
        if how == "torn":
            node.join(60)
        elif how == "alarmed":
            while not any(raises_hull_ultimate(*commit) for commit in commits[-1:]):
                assert ours.poll(60)
                commits.append(ours.recv())
        else:
            assert how == "booting" or ours.poll(60), "it did not boot"
            time.sleep(chance.uniform(0, 0.05 if how == "booting" else 0.25))
    finally:
        node.kill()
        node.join()
    assert node.exitcode == -signal.SIGKILL
    with ours, suppress(EOFError):
        while True:  # the pipe ends only once the sampler's process has gone too
            assert ours.poll(60), "the sampler outlived the node"
            commits.append(ours.recv())
    return commits


def raises_hull_ultimate(name, start, data):
    chunks = iter([data] if name.endswith(".bwl") else [])
    return any(
        kind == m.ALERT and records.unpack_ints(payload)[1:3] == [0, alerts.RAISED]
        for _, kind, _, payload in records.scan(lambda size: next(chunks, b""))
    )


@pytest.mark.parametrize("seed", range(KILLS // LIVES))
def test_a_killed_node_boots_with_all_that_it_had_committed(tmp_path, seed):
    chance, log = random.Random(seed), tmp_path / "log"
    committed, latched_in = [], None
    ways = ["booting", "torn", "torn", "alarmed"]
    for how in [*chance.sample(ways, len(ways)), "running"]:
        committed += one_life(tmp_path, chance, how)
        for name, start, data in committed:
            (file,) = log.glob(f"{name[:-4]}*{name[-4:]}")  # a waveform gains its peak
            assert file.read_bytes()[start : start + len(data)] == data
            if not latched_in and raises_hull_ultimate(name, start, data):
                latched_in = int(name[:6])

    runs = find_runs(log)
    assert len({run.boot for run in runs}) == len(runs)
    later = [it for run in runs if run.boot > latched_in for it in run.records()]
    boots = [it for it in later if isinstance(it, Record) and it.kind == m.BOOT]
    assert boots and all(boot["latched"] & alerts.HULL_ULTIMATE for boot in boots)
    assert verify(log).mismatches == 0
