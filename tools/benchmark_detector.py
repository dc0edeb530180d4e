"""Speed of the detector in viper and CPython beside SciPy, and of `verify` against real time.

    python tools/benchmark_detector.py

Times are CPU time, except MicroPython's, which has only a wall clock. The data are synthetic.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from bowwatch import shipped
from bowwatch.bench import find_micropython
from bowwatch.config import compile_settings, load_config
from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.detector import Detector

RATE_HZ = 8000
SECONDS = 60
BLOCK = 256
Settings = dict[str, Any]

_VIPER = """
import array, json, sys, time
from bowwatch_node.kernels.detector import Detector
class Count:
    impacts = 0
    def take(self, kind, sample, values, count):
        self.impacts += kind == {impact}
frames = array.array("H", bytearray(open(sys.argv[2], "rb").read()))
sink = Count()
detector = Detector(json.load(open(sys.argv[1])), sink)
start = time.ticks_us()
for first in range(0, len(frames) // 6, {block}):
    detector.feed(frames, first, {block})
print(time.ticks_diff(time.ticks_us(), start) / 1e6, sink.impacts)
"""
_VERIFY = """
import pathlib, sys, time
from bowwatch.logs import verify
start = time.process_time()
verdict = verify(pathlib.Path(sys.argv[1]))
assert verdict.ok and verdict.impacts == verdict.replayed_impacts
peak = pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(time.process_time() - start, verdict.seconds, peak)
"""


def make_counts(settings: Settings, steady_n: float = 0) -> NDArray[np.uint16]:
    """A minute of noise with a 50 ms pulse every two seconds."""
    force = np.full(SECONDS * RATE_HZ, float(steady_n))
    for start in range(RATE_HZ, len(force), 2 * RATE_HZ):
        force[start : start + 400] += 12_000 * np.sin(np.linspace(0, np.pi, 400))
    counts = np.random.default_rng(1).normal(0, 3, (len(force), m.CELLS))
    counts += [cell["zero"] for cell in settings["cells"]]
    counts[:, m.FIRST_Y :] += force[:, None] / 3 / 1.48
    return np.asarray(counts.round(), np.uint16)


class Count:
    impacts = 0

    def take(self, kind: int, sample: int, values: "array[int]", count: int) -> None:
        self.impacts += kind == m.IMPACT


def in_cpython(settings: Settings, counts: NDArray[np.uint16]) -> tuple[float, int]:
    frames, sink = array("H", counts.tobytes()), Count()
    detector = Detector(settings, sink)
    start = time.process_time()
    for first in range(0, len(counts), BLOCK):
        detector.feed(frames, first, BLOCK)
    return time.process_time() - start, sink.impacts


def in_viper(settings: Settings, counts: NDArray[np.uint16]) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as name:
        files = [Path(name, "settings.json"), Path(name, "counts")]
        files[0].write_text(json.dumps(settings))
        files[1].write_bytes(counts.tobytes())
        script = _VIPER.format(impact=m.IMPACT, block=BLOCK)
        command = [str(find_micropython()), "-X", "heapsize=64M", "-c", script, *map(str, files)]
        environment = os.environ | {"MICROPYPATH": str(shipped.NODE_PACKAGE.parent)}
        seconds, impacts = subprocess.check_output(command, env=environment).split()
    return float(seconds), int(impacts)


def in_scipy(settings: Settings, counts: NDArray[np.uint16]) -> tuple[float, int]:
    """The summed force's peaks alone, from the whole record at once."""
    start = time.process_time()
    zeros = [cell["zero"] for cell in settings["cells"][m.FIRST_Y :]]
    force = (counts[:, m.FIRST_Y :] - np.array(zeros)).sum(axis=1) * 1.48
    peaks, _ = find_peaks(force, height=500, distance=RATE_HZ // 5)
    return time.process_time() - start, len(peaks)


def time_verify(label: str, settings: Settings, counts: NDArray[np.uint16], minutes: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(settings, folder, lambda *_: None)
        for _ in range(minutes):
            for first in range(0, len(counts), BLOCK):
                rig.apply(stimulus.FRAMES, counts[first : first + BLOCK].tobytes())
        rig.node.shut_down()
        size = sum(file.stat().st_size for file in Path(folder).glob("*.bw?"))
        output = subprocess.check_output([sys.executable, "-c", _VERIFY, folder])
    took_s, logged_s, peak_kb = map(float, output.split())
    print(
        f"{label:34} {size / 1e6:6.1f} MB {logged_s / took_s:6.0f} x real time, "
        f"peak memory {peak_kb / 1024:.1f} MB"
    )


def main() -> None:
    settings = compile_settings(load_config())
    counts = make_counts(settings)
    runners: dict[str, Callable[[Settings, NDArray[np.uint16]], tuple[float, int]]] = {
        "detector, viper": in_viper,
        "detector, CPython": in_cpython,
        "scipy.signal.find_peaks": in_scipy,
    }
    for label, runner in runners.items():
        seconds, impacts = min(runner(settings, counts) for _ in range(3))
        print(
            f"{label:34} {len(counts) / seconds:12,.0f} frames/s "
            f"{SECONDS / seconds:6.0f} x real time, {impacts} impacts"
        )
    time_verify("verify, a hit every 2 s, 2 min", settings, counts, 2)
    time_verify("verify, a hit every 2 s, 20 min", settings, counts, 20)
    time_verify("verify, under load throughout", settings, make_counts(settings, 5000), 1)


if __name__ == "__main__":
    main()
