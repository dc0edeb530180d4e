"""The node's speed, alarm delay and free memory on an emulated RP2040 at 125 MHz.

    python tools/benchmark_pico.py RPI_PICO-v1.25.0.uf2

Every time is emulated, so the load on this machine changes nothing but the wait, which is
about five minutes. It needs os.fork. Exits with 1 if a target is missed.
"""

import gc
import os
import re
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from bowwatch.bench import Stimulus, load_scenario, stimuli
from bowwatch.config import Config, load_config
from bowwatch.config.rp2 import LONGEST_ERASE_S
from bowwatch.emulator.node import EmulatedNode
from bowwatch.emulator.pico import TYPICAL_ERASE_S
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels.lamps import HULL_RED

CONFIG = """
include = ["pico.toml"]
[marine]
[rp2.marine]
tx = 4
"""
# The speed changes at every fix, so each costs a forecast. The hit beats the forecast but not
# the limits, and its event ends as a second does: the slowest work of `sense`, all at once.
SCENARIO = """
duration = "10 s"
noise_counts = 6
gps_rate = "5 Hz"
timeline = [
  { at = "0 s", speed = "0.6 m/s" },
  { at = "0.1 s", speed = "1.2 m/s", over = "9.8 s" },
  { at = "2.778 s", impact = "40 kN" },
]
"""
TRIALS_S = (2.7, 3.4)  # holds fixes, collections, the event and the commit that follows it
CATCHING_UP = 0.25  # of an erase's length: the backlog after it is counted as part of it
SPARE_PIN = 22
COLLECTOR = f"""
import gc, machine
def collect(pin):
    gc.collect()
    print("<heap %d>" % gc.mem_free())
machine.Pin({SPARE_PIN}, machine.Pin.IN).irq(collect, machine.Pin.IRQ_RISING)
"""
# Run once the node has stopped. A block is what one tick brings.
DETECTOR = """
import json, time
from bowwatch_node.compat import frame_buffer
from bowwatch_node.kernels.detector import Detector
class Sink:
    def take(self, *message): pass
settings = json.load(open("/settings.json"))
frames = frame_buffer(40)
for push in (0, 4000):
    for i in range(240):
        frames[i] = settings["cells"][i % 6]["zero"] + push + i * 7 % 19 - 9
    detector = Detector(settings, Sink())
    began = time.ticks_us()
    for _ in range(200):
        detector.feed(frames, 0, 40)
    print("<detector %d>" % time.ticks_diff(time.ticks_us(), began))
print("<done %d>" % 0)
"""


def said(node: EmulatedNode, word: str) -> list[int]:
    return [int(n) for n in re.findall(f"<{word} (\\d+)>".encode(), node.pico.usb_received)]


class Trials:
    """Each trial forks the whole emulator, and loads the copy past the ultimate limit at once."""

    def __init__(self, node: EmulatedNode) -> None:
        self.node = node
        self.delays_s: list[float] = []
        self.erase_delays_s: dict[float, float] = {}
        self._pipe = 0
        self._crossed_s = 0.0
        self._erases = 0
        cells = node.config.cells.in_order()
        share = 1.1 * node.config.limits.ultimate / 3
        self._hit = [
            round(cell.zero_counts + (i >= 3) * cell.sign * share / cell.slope)
            for i, cell in enumerate(cells)
        ]
        assert node.config.rp2
        node.pico.rp2040.gpio[node.config.rp2.lamps.hull_red].add_listener(self._on_red)

    def at_worst_phase(self, when: Callable[[], bool]) -> None:
        """The worst sample to cross is the first after the driver has looked at the DMA."""
        dma = self.node.pico.rp2040.dma
        read = dma.read_uint32

        def watched(offset: int) -> int:
            value: int = read(offset)
            capture = offset & 0x3F == 4 and dma.channels[offset >> 6].treq == 4
            if capture and not self._pipe and when() and (delay_s := self._fork()):
                self.delays_s.append(delay_s)
            return value

        dma.read_uint32 = watched

    def at_erase(self, when: Callable[[], bool]) -> None:
        """Cross as an erase begins, once for the typical erase and once for the longest."""
        pico = self.node.pico

        def on_erase() -> None:
            if self._pipe or self.erase_delays_s or not when():
                return
            for seconds in (TYPICAL_ERASE_S, LONGEST_ERASE_S):
                pico.erase_s = seconds
                self.erase_delays_s[seconds] = self._fork()
                if self._pipe:
                    self._erases += 1
                    return
            pico.erase_s = TYPICAL_ERASE_S

        pico.on_erase = on_erase

    def _fork(self) -> float:
        """The delay; or 0, in the child and if an erase fell within it."""
        reading, writing = os.pipe()
        if child := os.fork():
            os.close(writing)
            with open(reading, "rb") as answer:
                delay_s: float = struct.unpack("d", answer.read())[0]
            os.waitpid(child, 0)
            return delay_s
        pico = self.node.pico
        self._pipe = writing
        self._erases = len(pico.erases)
        self._crossed_s = pico.now_s  # up to a frame before the sample, so never too kind
        self.node.adc.counts = lambda: self._hit
        pico.clock.create_alarm(lambda: self._answer(float("inf"))).schedule(1e9)
        return 0

    def _on_red(self, state: int, was: int) -> None:
        pico = self.node.pico
        if self._pipe and state == 1:
            spoilt = len(pico.erases) > self._erases
            self._answer(0 if spoilt else pico.now_s - self._crossed_s)

    def _answer(self, delay_s: float) -> None:
        os.write(self._pipe, struct.pack("d", delay_s))
        os._exit(0)


def setting(folder: Path) -> tuple[Config, Iterator[Stimulus]]:
    (folder / "config.toml").write_text(CONFIG)
    (folder / "scenario.toml").write_text(SCENARIO)
    config = load_config(folder / "config.toml")
    return config, stimuli(load_scenario(folder / "scenario.toml"), config)


def main(uf2: Path, folder: Path) -> bool:
    config, played = setting(folder)
    node = EmulatedNode(config, uf2, {"/boot.py": COLLECTOR.encode()})
    pico = node.pico
    began_s = pico.now_s
    gc.freeze()

    def within(span: tuple[float, float]) -> bool:
        return span[0] <= pico.now_s - began_s < span[1]

    def catching_up() -> bool:
        return pico.now_s < pico.erases[-1][1] + CATCHING_UP * TYPICAL_ERASE_S

    trials = Trials(node)
    trials.at_worst_phase(lambda: within(TRIALS_S) and not catching_up())
    trials.at_erase(lambda: within(TRIALS_S))
    marks = []
    for kind, payload in played:
        node.apply(kind, payload)
        if kind == stimulus.FRAMES:
            marks.append((pico.now_s, pico.busy_s))
            pico.rp2040.gpio[SPARE_PIN].set_input_value(len(marks) % 13 == 0 and within(TRIALS_S))

    def busy_between(first: int, last: int) -> float:
        return (marks[last][1] - marks[first][1]) / (marks[last][0] - marks[first][0])

    busy, quiet = busy_between(0, -1), busy_between(125, 225)
    erased = len(pico.erases)
    heap = min(said(node, "heap"))
    stack = len(bytes(pico.rp2040.sram[0x40000:]).lstrip(b"\0"))

    node.finish(folder / "log")
    voyage = read_voyage(find_runs(folder / "log")[0])
    lost = round(sum(length for _, length in voyage.gaps) * node.rate_hz)
    sound = verify(folder / "log").ok and len(voyage.impacts) == 1
    sound = sound and not any(lit & HULL_RED for _, lit in node.lamps[1:])
    pico.usb_send(b"\x01\x04" + DETECTOR.encode() + b"\x04")
    for _ in range(100):
        if not said(node, "done"):
            pico.run(0.05)
    idle_us, loaded_us = (total / 8000 for total in said(node, "detector"))

    worst_ms = 1e3 * max(trials.delays_s)
    rows = [
        ("Detector, unloaded", f"{idle_us:.1f} us a frame", idle_us <= 20),
        ("Detector, under load", f"{loaded_us:.1f} us a frame", loaded_us <= 20),
        (f"Busy, whole run with {erased} erases", f"{busy:.1%}", busy <= 0.5),
        ("Busy, a second without a commit", f"{quiet:.1%}", quiet <= 0.5),
        ("Frames lost", str(lost), lost == 0),
        (f"Alarm delay, worst of {len(trials.delays_s)}", f"{worst_ms:.2f} ms", worst_ms <= 10),
        ("Heap free, least", f"{heap / 1024:.1f} kB", heap >= 40 * 1024),
        ("Log verifies, with its one impact", str(sound), sound),
        ("Stack used", f"{stack} of 8192 bytes", stack < 8192 - 256),
        ("Power-up to first sample", f"{began_s:.2f} s", True),
    ]
    for erase_s, delay_s in trials.erase_delays_s.items():
        label = f"Alarm delay, crossing as a {erase_s * 1e3:.0f} ms erase begins"
        rows.append((label, f"{delay_s * 1e3:.0f} ms", delay_s < 1))
    for label, figure, met in rows:
        print(f"{label:50} {figure:>20}  {'' if met else 'MISSED'}")
    return all(met for _, _, met in rows)


if __name__ == "__main__":
    image = sys.argv[1] if sys.argv[1:] else os.environ.get("PICO_UF2") or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        passed = main(Path(image), Path(scratch))
    sys.exit(not passed)
