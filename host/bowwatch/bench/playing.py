"""Plays a script as the stimuli of `bowwatch_node.formats.stimulus`: counts, NMEA and controls."""

import itertools
import struct
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from bowwatch.bench.loads import during
from bowwatch.bench.scenario import Scenario
from bowwatch.bench.script import EARLY_S, Script
from bowwatch.config import Config
from bowwatch.sim.panel import to_counts
from bowwatch.sim.receiver import Track
from bowwatch_node import motion_ring
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m

Stimulus = tuple[int, bytes]

BLOCKS_PER_S = 100  # the node runs once a block, which sets how finely lamps are timed
_BLIND = {"adc_silent": stimulus.IDLE, "samples_lost": stimulus.LOSE}


def stimuli(scenario: Scenario, config: Config) -> Iterator[Stimulus]:
    """Each (kind, payload) of a scenario; the same on every call and for every target."""
    return play(Script(scenario, config))


def laps(script: Script, start_s: float = 0) -> Iterator[Stimulus]:
    """The script over and over, as one voyage whose clock starts `start_s` after `receiver.START`.

    Between laps, hull marks that have been acknowledged are reset.
    """
    track = Track(start_s)
    while True:
        yield from play(script, track)
        track.start_s += script.duration_s
        yield stimulus.COMMAND, struct.pack("<I", m.RESET_MARK)


def play(script: Script, track: Track | None = None) -> Iterator[Stimulus]:
    block = max(1, script.rate_hz // BLOCKS_PER_S)
    controls = deque(script.controls())
    epochs = _epochs(script, track or Track())
    epoch_s, sentence = next(epochs)
    motion = _motion(script) if script.config.motion else None
    frame = 0
    for counts in _counts(script, block * BLOCKS_PER_S):
        for first in range(0, len(counts), block):
            now_s = frame / script.rate_hz + EARLY_S
            while controls and controls[0][0] <= now_s:
                _, kind, value = controls.popleft()
                yield kind, struct.pack("<I", value)
            if epoch_s <= now_s:
                if sentence:
                    yield stimulus.NMEA, sentence
                epoch_s, sentence = next(epochs)
            frames = counts[first : first + block]
            frame += len(frames)
            faults = script.faults_at(now_s)
            if (
                motion
                and (samples := motion(frame / script.rate_hz))
                and "motion_silent" not in faults
            ):
                yield stimulus.MOTION, samples
            if blind := faults & _BLIND.keys():
                yield _BLIND[min(blind)], struct.pack("<I", len(frames))
            else:
                yield stimulus.FRAMES, frames.tobytes()


def _epochs(script: Script, track: Track) -> Iterator[tuple[float, bytes]]:
    rate_hz = script.scenario.head.gps_rate
    for epoch in itertools.count():
        time_s = epoch / rate_hz
        faults = script.faults_at(time_s + EARLY_S)
        track.course_deg = script.course_deg(time_s + EARLY_S)
        sentence = track.rmc(time_s, None if "gps_no_fix" in faults else script.reported_m_s(epoch))
        if "gps_garbled" in faults:  # one wrong letter, which only its checksum shows
            sentence = sentence.replace(b",W,", b",E,")
        yield time_s, b"" if "gps_silent" in faults else sentence
        track.advance(script.speed_m_s(time_s + EARLY_S) / rate_hz)


def _motion(script: Script) -> Callable[[float], bytes]:
    """A function that gives the motion sensor's samples up to each of rising times."""
    from bowwatch.sim.motion import MotionSensor

    sensor = MotionSensor(script.config, script.scenario.head.seed)
    blows = deque(sorted(script.blows, key=lambda blow: blow.at_s))
    second, given, ahead = 0, 0, b""

    def until(time_s: float) -> bytes:
        nonlocal second, given, ahead
        while second < time_s:  # a second at a time, which is far quicker than a block at a time
            seas = [sea for sea in script.seas if sea.at <= second < sea.at + sea.lasts]
            sensor.wave_height = max((sea.waves for sea in seas), default=0)
            sensor.throttle = seas[-1].throttle if seas else None
            sensor.speed = script.speed_m_s(second)
            while blows and blows[0].at_s < second + 1:
                at_s, hit, _ = blows.popleft()
                sensor.strike(*hit, at_s - second)
            second += 1
            ahead += sensor.until(second).tobytes()
        due = 2 * motion_ring.AXES * int(time_s * motion_ring.RATE_HZ) - given
        samples, ahead, given = ahead[:due], ahead[due:], given + due
        return samples

    return until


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
        for cell, drift in script.drifts.items():
            forces[:, script.cell_names.index(cell)] += drift.at(times)
        for fault in script.faults:
            if fault.cell:
                index = script.cell_names.index(fault.cell)
                where = during(times, fault.start_s, fault.end_s), index
                if fault.name == "cell_shifted":
                    forces[where] -= 3 * config.detector.drift_band
                elif fault.name == "cell_reversed":
                    forces[where] *= -1
                else:  # an open bridge drives its input to the tension rail
                    forces[where] = 0 if fault.name == "cell_stuck" else -1e9
                    noise[where] = 0
        yield to_counts(config, forces + (rest + noise) * newtons)
