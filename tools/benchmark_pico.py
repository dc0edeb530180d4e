"""The node's speed, alarm delay and free memory on an emulated RP2040 at 125 MHz.

    python tools/benchmark_pico.py RPI_PICO-v1.25.0.uf2 [--check] [--part NAME]...

Every time is emulated, so the load on this machine changes nothing but the wait, which is
two or three minutes for each part. It needs os.fork.
"""

import argparse
import gc
import os
import re
import statistics
import struct
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bowwatch.bench import Stimulus, load_scenario, stimuli
from bowwatch.config import Config, load_config
from bowwatch.config.rp2 import LONGEST_ERASE_S
from bowwatch.deploy.bundle import build_bundle
from bowwatch.emulator.files import write_files
from bowwatch.emulator.node import KEY, EmulatedNode
from bowwatch.emulator.pico import TYPICAL_ERASE_S, Pico
from bowwatch.errors import InputError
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
  HITS
]
"""
HIT_S = 2.7799
TRIALS_S = (2.7, 3.4)  # holds fixes, collections, the event and the commit that follows it
BUSIEST_S = (2.997, 3.003)  # in which every frame is tried
CATCHING_UP = 0.25  # of an erase's length: the backlog after it is counted as part of it
SPARE_PIN = 22
COLLECTOR = f"""
import gc, machine
def collect(pin):
    gc.collect()
    print("<heap %d>" % gc.mem_free())
machine.Pin({SPARE_PIN}, machine.Pin.IN).irq(collect, machine.Pin.IRQ_RISING)
"""
# Run in place of the node. A block is 5 ms of samples.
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


class Figure(NamedTuple):
    label: str
    value: str
    met: bool = True


def show(figures: Iterable[Figure]) -> bool:
    """Returns whether every target was met."""
    missed = 0
    for label, value, met in figures:
        print(f"{label:58} {value:>20}  {'' if met else 'MISSED'}", flush=True)
        missed += not met
    return not missed


def said(pico: Pico, word: str) -> list[int]:
    return [int(n) for n in re.findall(f"<{word} (\\d+)>".encode(), pico.usb_received)]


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

    @property
    def is_copy(self) -> bool:
        return bool(self._pipe)

    def at_worst_phase(self, when: Callable[[], bool]) -> None:
        """The worst sample to cross is the first after the firmware has looked at the DMA."""
        dma = self.node.pico.rp2040.dma
        read = dma.read_uint32

        def watched(offset: int) -> int:
            value: int = read(offset)
            capture = offset & 0x3F == 4 and dma.channels[offset >> 6].treq == 4
            if capture and not self._pipe and when() and (delay_s := self._fork()):
                self.delays_s.append(delay_s)
            return value

        dma.read_uint32 = watched

    def at_frames(self, when: Callable[[], bool]) -> None:
        """Cross at a conversion, which can thus share a tick with slow work just before it."""
        counts = self.node.adc.counts

        def watched() -> Sequence[int]:
            if when() and (delay_s := self._fork()):
                self.delays_s.append(delay_s)
            return self._hit if self._pipe else counts()

        self.node.adc.counts = watched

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


def scenario(config: Config, folder: Path, hits_s: Iterable[float]) -> Iterator[Stimulus]:
    hits = "".join(f'{{ at = "{at_s:.3f} s", impact = "40 kN" }},' for at_s in hits_s)
    (folder / "scenario.toml").write_text(SCENARIO.replace("HITS", hits))
    return stimuli(load_scenario(folder / "scenario.toml"), config)


def load(
    node: EmulatedNode, folder: Path, name: str, hits_s: list[float], most_busy: float
) -> Iterator[Figure]:
    """How busy the processor is, with the time that flash operations halt it."""
    pico = node.pico
    began_s, busy_s, halted_s = pico.now_s, pico.busy_s, pico.halted_s
    for kind, payload in scenario(node.config, folder, hits_s):
        node.apply(kind, payload)
    busy = (pico.busy_s - busy_s) / (pico.now_s - began_s)
    halted = (pico.halted_s - halted_s) / (pico.now_s - began_s)
    yield Figure(f"{name}: busy", f"{busy:.1%}", busy <= most_busy)
    yield Figure(f"{name}: of which halted by the flash", f"{halted:.1%}")
    stack = len(bytes(pico.rp2040.sram[0x40000:]).lstrip(b"\0"))
    yield Figure(f"{name}: stack used", f"{stack} of 8192 bytes", stack < 8192 - 256)

    node.finish(folder / "log")
    voyage = read_voyage(find_runs(folder / "log")[0])
    verdict = verify(folder / "log")
    lost = round(sum(length for _, length in voyage.gaps) * node.rate_hz)
    yield Figure(f"{name}: frames lost", str(lost), lost == 0)
    logged = len(voyage.impacts)
    yield Figure(f"{name}: impact records", f"{logged} of {len(hits_s)}", logged == len(hits_s))
    yield Figure(f"{name}: whole waveforms", f"{verdict.replayed_impacts} of {len(hits_s)}")
    sound = verdict.ok and not any("exception" in note for note in voyage.notes)
    sound = sound and not any(alert.id.endswith("fault") for alert in voyage.alerts)
    sound = sound and not any(lit & HULL_RED for _, lit in node.lamps[1:])
    yield Figure(f"{name}: log verifies, with no false alarm", str(sound), sound)


def cruise(node: EmulatedNode, folder: Path) -> Iterator[Figure]:
    yield Figure("Power-up to first sample", f"{node.pico.now_s:.2f} s")
    yield from load(node, folder, "One hit", [HIT_S], 0.30)


def hits(node: EmulatedNode, folder: Path) -> Iterator[Figure]:
    return load(node, folder, "A hit a second", [HIT_S % 1 + at for at in range(10)], 0.70)


def delay(node: EmulatedNode, folder: Path) -> Iterator[Figure]:
    """Also the heap, since the collections that measure it are among what may delay a lamp."""
    pico = node.pico
    began_s = pico.now_s

    def in_trials() -> bool:
        return TRIALS_S[0] <= pico.now_s - began_s < TRIALS_S[1]

    def catching_up() -> bool:
        return pico.now_s < pico.erases[-1][1] + CATCHING_UP * TYPICAL_ERASE_S

    trials = Trials(node)
    trials.at_worst_phase(lambda: in_trials() and not catching_up())
    trials.at_frames(lambda: BUSIEST_S[0] <= pico.now_s - began_s < BUSIEST_S[1])
    trials.at_erase(in_trials)
    blocks = 0
    for kind, payload in scenario(node.config, folder, [HIT_S]):
        if pico.now_s - began_s > TRIALS_S[1]:
            break
        node.apply(kind, payload)
        blocks += kind == stimulus.FRAMES
        pico.rp2040.gpio[SPARE_PIN].set_input_value(blocks % 13 == 0 and in_trials())

    pico.run(1 if trials.is_copy else 0)  # which ends within that
    worst_ms = 1e3 * max(trials.delays_s)
    yield Figure(
        f"Alarm delay, worst of {len(trials.delays_s)}", f"{worst_ms:.2f} ms", worst_ms <= 8
    )
    share = sum(delay_s <= 0.008 for delay_s in trials.delays_s) / len(trials.delays_s)
    yield Figure("Alarm delay, median", f"{1e3 * statistics.median(trials.delays_s):.2f} ms")
    yield Figure("Alarm delay, trials within 8 ms", f"{share:.0%}")
    for erase_s, delay_s in trials.erase_delays_s.items():
        label = f"Alarm delay, crossing as a {erase_s * 1e3:.0f} ms erase begins"
        yield Figure(label, f"{delay_s * 1e3:.0f} ms", delay_s < 1)
    heap = min(said(pico, "heap"))
    yield Figure("Heap free, least", f"{heap / 1024:.1f} kB", heap >= 40 * 1024)


def detector(uf2: Path, config: Config) -> Iterator[Figure]:
    pico = Pico(uf2)
    write_files(pico, build_bundle(config, KEY) | {"/main.py": DETECTOR.encode()})
    while not said(pico, "done"):
        if pico.now_s > 10:
            raise RuntimeError(f"the detector was not timed: {bytes(pico.usb_received[-600:])!r}")
        pico.run(0.05)
    for state, total_us in zip(("unloaded", "under load"), said(pico, "detector"), strict=True):
        yield Figure(f"Detector, {state}", f"{total_us / 8000:.2f} us a frame", total_us <= 80_000)


NODE_PARTS = {"cruise": cruise, "hits": hits, "delay": delay}
PARTS = ["detector", *NODE_PARTS]


def in_a_copy(figures: Iterator[Figure]) -> bool:
    """Shows them from a fork of this process, so that one boot serves every part."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        os._exit(not show(figures))
    except BaseException:
        traceback.print_exc()
        os._exit(2)


def main(uf2: Path, folder: Path, parts: list[str] = PARTS) -> bool:
    (folder / "config.toml").write_text(CONFIG)
    config = load_config(folder / "config.toml")
    met = "detector" not in parts or show(detector(uf2, config))
    if chosen := [name for name in NODE_PARTS if name in parts]:
        node = EmulatedNode(config, uf2, {"/boot.py": COLLECTOR.encode()})
        gc.freeze()
        for name in chosen:
            (folder / name).mkdir()
            met &= in_a_copy(NODE_PARTS[name](node, folder / name))
    return met


def command_line(about: str | None, variable: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=about, formatter_class=argparse.RawTextHelpFormatter
    )
    image = os.environ.get(variable)
    parser.add_argument(
        "image",
        type=Path,
        nargs="?" if image else None,
        default=image,
        help=f"default: ${variable}",
    )
    parser.add_argument("--check", action="store_true", help="exit with 1 if a target is missed")
    return parser


def conclude(run: Callable[[Path], bool], check: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            met = run(Path(scratch))
        except InputError as error:
            print(error, file=sys.stderr)
            sys.exit(2)
    sys.exit(check and not met)


if __name__ == "__main__":
    parser = command_line(__doc__, "PICO_UF2")
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all of them")
    given = parser.parse_args()
    conclude(lambda folder: main(given.image, folder, given.part or PARTS), given.check)
