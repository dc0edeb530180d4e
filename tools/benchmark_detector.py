"""Speed of the detector in CPython, in viper and compiled by Numba, beside SciPy.

    python tools/benchmark_detector.py

Times are CPU time, except MicroPython's, which has only a wall clock. The data are synthetic.
Exits with 1 if the `fast` extra is installed and is under three times as fast as SciPy.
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

from bowwatch import fast, shipped
from bowwatch.bench import find_micropython
from bowwatch.config import compile_settings, load_config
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


def make_counts(settings: Settings) -> NDArray[np.uint16]:
    """A minute of noise with a 50 ms pulse every two seconds."""
    force = np.zeros(SECONDS * RATE_HZ)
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


def in_cpython(
    settings: Settings, counts: NDArray[np.uint16], block: int = BLOCK
) -> tuple[float, int]:
    frames, sink = array("H", counts.tobytes()), Count()
    detector = Detector(settings, sink)
    start = time.process_time()
    for first in range(0, len(counts), block):
        detector.feed(frames, first, block)
    return time.process_time() - start, sink.impacts


def in_numba(settings: Settings, counts: NDArray[np.uint16]) -> tuple[float, int]:
    """The whole record at once, as SciPy has it. The best run leaves out the loading."""
    with fast.compiled():
        return in_cpython(settings, counts, len(counts))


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


def main() -> None:
    settings = compile_settings(load_config())
    counts = make_counts(settings)
    runners: dict[str, Callable[[Settings, NDArray[np.uint16]], tuple[float, int]]] = {
        "scipy.signal.find_peaks": in_scipy,
        "detector, CPython": in_cpython,
        "detector, viper": in_viper,
    }
    if fast.available():
        runners["detector, fast"] = in_numba
    # In turns, since a run is far shorter than a spell of other load on the machine
    rounds = [{label: run(settings, counts) for label, run in runners.items()} for _ in range(15)]
    best = {label: min(each[label] for each in rounds) for label in runners}
    scipy_s, _ = best["scipy.signal.find_peaks"]
    for label, (seconds, impacts) in best.items():
        print(
            f"{label:24} {len(counts) / seconds:12,.0f} frames/s {SECONDS / seconds:6.0f} x real "
            f"time {scipy_s / seconds:5.2f} x SciPy, {impacts} impacts"
        )
    sys.exit(fast.available() and 3 * best["detector, fast"][0] > scipy_s)


if __name__ == "__main__":
    main()
