"""Plays a script as the stimuli of `bowwatch_node.formats.stimulus`: counts, NMEA and controls."""

import struct
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bowwatch.bench.loads import during
from bowwatch.bench.scenario import Scenario
from bowwatch.bench.script import Script
from bowwatch.config import Config
from bowwatch.config.model import CELL_NAMES
from bowwatch.sim.panel import to_counts
from bowwatch.sim.receiver import rmc
from bowwatch_node.formats import stimulus

Stimulus = tuple[int, bytes]

BLOCKS_PER_S = 100  # the node runs once a block, which sets how finely lamps are timed
_EARLY_S = 1e-9  # so that a step at 0.3 s is not put off by a rounding error
_BLIND = {"adc_silent": stimulus.IDLE, "samples_lost": stimulus.LOSE}


def stimuli(scenario: Scenario, config: Config) -> Iterator[Stimulus]:
    """Each (kind, payload) of a scenario; the same on every call and for every target."""
    return play(Script(scenario, config))


def play(script: Script) -> Iterator[Stimulus]:
    block = max(1, script.rate_hz // BLOCKS_PER_S)
    controls = deque(script.controls())
    epochs = _epochs(script)
    epoch_s, sentence = next(epochs)
    frame = 0
    for counts in _counts(script, block * BLOCKS_PER_S):
        for first in range(0, len(counts), block):
            now_s = frame / script.rate_hz + _EARLY_S
            while controls and controls[0][0] <= now_s:
                _, kind, value = controls.popleft()
                yield kind, struct.pack("<I", value)
            if epoch_s <= now_s:
                if sentence:
                    yield stimulus.NMEA, sentence
                epoch_s, sentence = next(epochs)
            frames = counts[first : first + block]
            frame += len(frames)
            if blind := script.faults_at(now_s) & _BLIND.keys():
                yield _BLIND[min(blind)], struct.pack("<I", len(frames))
            else:
                yield stimulus.FRAMES, frames.tobytes()


def _epochs(script: Script) -> Iterator[tuple[float, bytes]]:
    rate_hz = script.scenario.head.gps_rate
    distance_m, number = 0.0, 0
    while True:
        time_s = number / rate_hz
        speed_m_s = script.speed_m_s(time_s + _EARLY_S)
        faults = script.faults_at(time_s + _EARLY_S)
        sentence = rmc(time_s, None if "gps_no_fix" in faults else speed_m_s, distance_m)
        if "gps_garbled" in faults:  # one wrong letter, which only its checksum shows
            sentence = sentence.replace(b",W,", b",E,")
        yield time_s, b"" if "gps_silent" in faults else sentence
        distance_m += speed_m_s / rate_hz
        number += 1


def _counts(script: Script, chunk: int) -> Iterator[NDArray[np.uint16]]:
    config, head = script.config, script.scenario.head
    random = np.random.default_rng([head.seed, 1])
    cells = config.cells.in_order()
    newtons = np.array([cell.sign * cell.slope for cell in cells])
    # Each cell rests on a whole count, so that the node's zero cannot waver between two.
    rest = np.array([round(cell.zero_counts) - cell.zero_counts for cell in cells])
    total = round(script.duration_s * script.rate_hz)
    for first in range(0, total, chunk):
        times = np.arange(first, min(first + chunk, total)) / script.rate_hz
        forces = script.force(times)
        noise = random.normal(0, head.noise_counts, forces.shape)
        for load in script.loads:
            if load.noiseless:
                noise[during(times, load.start_s, load.end_s)] = 0
        for fault in script.faults:
            if fault.cell:
                index = CELL_NAMES.index(fault.cell)
                where = during(times, fault.start_s, fault.end_s), index
                if fault.name == "cell_shifted":
                    forces[where] -= 3 * config.detector.drift_band
                else:  # an open bridge drives its input to the tension rail
                    forces[where] = 0 if fault.name == "cell_stuck" else -1e9
                    noise[where] = 0
        yield to_counts(config, forces + (rest + noise) * newtons)
