"""Measures sync and alerts over a pseudo-terminal held to 9600 baud, with the node in MicroPython.

It runs in real time: about two minutes for `clean` and ten for `bad`.
"""

import argparse
import random
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from bowwatch.bench import load_scenario, on_cpython, on_micropython, stimuli
from bowwatch.bench.live_node import LiveNode
from bowwatch.bench.radio import Faults
from bowwatch.config import compile_settings, load_config
from bowwatch.link import Client, Event, Status, Telemetry
from bowwatch.link.keys import ensure_key
from bowwatch.link.sources import NodeSource
from bowwatch.link.sync import Outcome, Sync
from bowwatch_node.boards.bench.rig import HEAP
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

BAUD = 9600
BAD_RADIO = Faults(loss=0.10, corruption=0.05, duplication=0.05, seed=1)
UNPLUG_EVERY_S, UNPLUG_FOR_S = 60, 2
HIT_N = 60_000


class Tries:
    """Hits the panel at random times, and times each from first contact to the host's alert."""

    def __init__(self, node: LiveNode, count: int) -> None:
        self.delays_s: list[float] = []
        self.unplugged: list[bool] = []
        self.stop = threading.Event()
        self._node = node
        self._count = count
        self._after = 0
        self._heard = threading.Event()

    def hear(self, event: Event) -> None:
        if isinstance(event, Status):
            raised = event.alerts["hull_yield"] == "V" and event.strikes > len(self.delays_s)
        elif isinstance(event, Telemetry) and event.record.kind == m.ALERT:
            wanted = [alerts.NAMES.index("hull_yield"), alerts.RAISED]
            raised = event.record.values[1:] == wanted and event.record.sample > self._after
        else:
            return
        if raised:
            self._heard.set()

    def run(self) -> None:
        node, chance = self._node, random.Random(2)
        while len(self.delays_s) < self._count and not self.stop.wait(chance.uniform(1.5, 3)):
            self._after = max(record.sample for record in node.records[-20:])
            self._heard.clear()
            start_s, plugged = time.monotonic(), node.terminal.plugged
            node.hit(HIT_N)
            self._heard.wait(20)
            if self.stop.is_set():
                return
            self.delays_s.append(time.monotonic() - start_s)
            self.unplugged.append(not (plugged and node.terminal.plugged))
            time.sleep(0.4)
            node.send(stimulus.COMMAND, m.ACKNOWLEDGE)
            node.send(stimulus.COMMAND, m.RESET_MARK)

    def unplug(self) -> None:
        while not self.stop.wait(UNPLUG_EVERY_S - UNPLUG_FOR_S):
            self._node.terminal.plugged = False
            time.sleep(UNPLUG_FOR_S)
            self._node.terminal.plugged = True


def leave_log(folder: Path, voyages: int) -> None:
    config = load_config()
    for _ in range(voyages):
        played = stimuli(load_scenario("heavy-ice"), config)
        for _ in on_cpython(compile_settings(config), played, folder):
            pass


def report_copy(outcome: Outcome, log: Path) -> bool:
    """The running segment has grown since, so it is compared as far as it was fetched."""
    originals = {path.name: path.read_bytes() for path in log.rglob("*.bw?")}
    copies = {path.name: path.read_bytes() for path in outcome.folder.glob("*.bw?")}
    running = max(name for name in originals if name.endswith(".bwl"))
    originals[running] = originals[running][: len(copies[running])]
    closed = {name for name in originals if name[:6] < running[:6]}
    same = closed <= set(copies) and all(originals[name] == copies[name] for name in copies)
    print(f"{len(copies)} files, {sum(map(len, copies.values()))} bytes; byte-identical: {same}")
    print(f"verified: {outcome.ok}; confirmed: {outcome.confirmed}", *outcome.failures)
    return same and outcome.ok


def clean(scratch: Path, key: Path) -> bool:
    leave_log(scratch / "log", 1)
    settings = compile_settings(load_config())
    with LiveNode(settings, scratch / "log", True, key) as node:
        while not node.lamp_changes:
            time.sleep(0.1)
        start_s = time.monotonic()
        with Client(node.port, BAUD, key, syncing=True) as client:
            sync = Sync(NodeSource(client, 30, lambda event: None), scratch / "archive")
            sync.fetch()
        seconds = time.monotonic() - start_s
    share = sync.outcome.fetched_bytes / seconds / (BAUD / 10)
    print(f"from opening the port to the last confirmation: {seconds:.1f} s")
    print(f"payload: {share:.1%} of the line rate")
    return report_copy(sync.verify(), scratch / "log") and share >= 0.85


def bad(scratch: Path, key: Path, count: int) -> bool:
    leave_log(scratch / "log", max(1, count // 60))
    config = load_config()
    # The sync fetches the tries' own waveforms too; a low rate keeps those short.
    slow = config.model_copy(update={"sampling": config.sampling.model_copy(update={"rate": 500})})
    log = scratch / "log"
    with (
        LiveNode(compile_settings(slow), log, True, key, faults=BAD_RADIO) as node,
        Client(node.port, BAUD, key, syncing=True) as client,
    ):
        tries = Tries(node, count)
        sync = Sync(NodeSource(client, 30, tries.hear), scratch / "archive")
        threads = [threading.Thread(target=job) for job in (tries.run, tries.unplug)]
        start_s = time.monotonic()
        for thread in threads:
            thread.start()
        try:
            sync.fetch()
            print(f"sync took {time.monotonic() - start_s:.0f} s; bad frames: {client.wire.bad}")
        finally:
            tries.stop.set()
            for thread in threads:
                thread.join()
    delays_s = np.array(tries.delays_s)
    late = delays_s > 1
    print(
        f"alerts within 1 s: {(~late).sum()} of {len(late)} ({1 - late.mean():.1%}); "
        f"late with the port unplugged: {(late & tries.unplugged).sum()}"
    )
    print(
        "delay: median {:.2f} s, 95th percentile {:.2f} s, longest {:.2f} s".format(
            *np.percentile(delays_s, [50, 95, 100])
        )
    )
    return report_copy(sync.verify(), log) and bool(late.mean() <= 0.05)


def memory(scratch: Path) -> bool:
    settings = compile_settings(load_config())
    alone = on_micropython(settings, [(stimulus.HEAP, bytes(4))], scratch / "alone")
    (without,) = [values[0] for _, kind, values in alone if kind == HEAP]
    with LiveNode(settings, scratch / "log", True) as node:
        node.send(stimulus.HEAP, 0)
        time.sleep(2)
    (used,) = [record.values[0] for record in node.records if record.kind == HEAP]
    print(f"heap in use: {used} bytes, of which the link takes {used - without}")
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("link", choices=["clean", "bad", "memory"])
    parser.add_argument("--tries", type=int, default=120, help="alerts to raise on the bad link")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        key = ensure_key("trial-boat", scratch / "key")
        if arguments.link == "clean":
            passed = clean(scratch, key)
        elif arguments.link == "memory":
            passed = memory(scratch)
        else:
            passed = bad(scratch, key, arguments.tries)
    raise SystemExit(not passed)


if __name__ == "__main__":
    main()
