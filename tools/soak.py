"""Run the node under MicroPython through a day with no ice at all: waves, slams, engine vibration,
GPS noise, and cell zeros that follow the temperature.

Exits with 1 if the node stops, sounds an alert, fills its log or grows its heap.

    python tools/soak.py [--hours 24] [--config lifeboat-imu]
"""

import argparse
import math
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from bowwatch import words
from bowwatch.bench import NodeStopped, Trace, on_micropython
from bowwatch.cli.common import progress
from bowwatch.config import Config, compile_settings, load_config
from bowwatch.sim.motion import MotionSensor
from bowwatch.sim.panel import to_counts
from bowwatch.sim.receiver import rmc
from bowwatch.sim.seaway import Seaways
from bowwatch_node.boards.bench.rig import HEAP
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts

WAVE_HEIGHTS = (0, 0.25, 0.5, 1, 2, 3)
THROTTLES = (0, 0.2, 0.65, 1)  # and shares of top speed; at 0 the engine is stopped
SPELLS = list(product(THROTTLES, WAVE_HEIGHTS))  # each lasts an equal part of the run
HEAP_READINGS = 10  # in a spell
BLOCKS = 100  # in a second; the bench board allocates each, and larger ones may find no room
ALLOWED_GROWTH = 256  # bytes: a few blocks, for a file name that happens to be held
GPS_NOISE = 0.1  # r.m.s.
SWING_K = 30  # to either side of the temperature at calibration, once in the run
SHORTEST_SWING_S = 7200  # a shorter run sees only part of it
# Every zero moves the same way, by the worst of the makers' figures: 375 N on a cell of 1.48 N a
# count, which reads to 48.5 kN.
COUNTS_PER_K = 375 / 1.48 / 30


def stimuli(config: Config, spell_s: int, seed: int) -> Iterator[tuple[int, bytes]]:
    rate_hz, total_s = round(config.sampling.rate), spell_s * len(SPELLS)
    seas, noise = Seaways(config, seed), np.random.default_rng([seed, 1])
    sensor = MotionSensor(config, seed) if config.motion else None
    newtons_per_k = COUNTS_PER_K * np.array([cell.slope for cell in config.cells.in_order()])
    east = 0.0
    for second in range(total_s):
        share, wave_height = SPELLS[second // spell_s]
        throttle, speed = share or None, share * config.boat.top_speed
        east += speed
        yield stimulus.NMEA, rmc(second, speed + noise.normal(0, GPS_NOISE), east)
        warmer_k = SWING_K * math.sin(math.tau * second / max(total_s, SHORTEST_SWING_S))
        forces = seas.take(rate_hz, wave_height, speed, throttle) + warmer_k * newtons_per_k
        streams = [(stimulus.FRAMES, to_counts(config, forces))]
        if sensor:
            sensor.wave_height, sensor.speed, sensor.throttle = wave_height, speed, throttle
            streams.insert(0, (stimulus.MOTION, sensor.until(second + 1)))
        for block in range(BLOCKS):
            for kind, rows in streams:
                first, end = block * len(rows) // BLOCKS, (block + 1) * len(rows) // BLOCKS
                yield kind, rows[first:end].tobytes()
        if (second + 1) % (spell_s // HEAP_READINGS) == 0:
            yield stimulus.HEAP, bytes(4)


def heap_growth(readings: list[int]) -> int:
    """The least in use in the last quarter, less the least in the second. The first quarter is
    for settling in, and the least leaves out what a job in progress holds."""
    quarter = len(readings) // 4
    return min(readings[-quarter:]) - min(readings[quarter : 2 * quarter])


def active_times(trace: Trace, alert: str, spell_s: int) -> list[float]:
    """For how many seconds of each spell an alert was active."""
    changes = [change for change in trace.alerts if change.id == alert]
    ends = [change.time_s for change in changes[1:]] + [trace.time_s]
    spans = [(at.time_s, end) for at, end in zip(changes, ends, strict=False) if at.active]
    return [
        sum(max(0, min(end, (i + 1) * spell_s) - max(start, i * spell_s)) for start, end in spans)
        for i in range(len(SPELLS))
    ]


def print_table(trace: Trace, spell_s: int) -> None:
    def spell_of(time_s: float) -> int:
        return min(int(time_s // spell_s), len(SPELLS) - 1)

    seen = [alert for alert in alerts.NAMES if any(change.id == alert for change in trace.raised)]
    active = {alert: active_times(trace, alert, spell_s) for alert in seen}
    print("| Waves, m | Events | Hardest, kN |", *(f"`{alert}` |" for alert in seen))
    print("|--:" * (3 + len(seen)) + "|")
    for height in WAVE_HEIGHTS:
        spells = [i for i, spell in enumerate(SPELLS) if spell[1] == height]
        peaks = [hit.peak_n for hit in trace.impacts if spell_of(hit.time_s) in spells]
        cells = [f"{height:g}", str(len(peaks)), f"{max(peaks, default=0) / 1e3:.1f}"]
        for alert in seen:
            times = sum(at.id == alert and spell_of(at.time_s) in spells for at in trace.raised)
            share = sum(active[alert][i] for i in spells) / spell_s / len(spells)
            cells.append(f"{times} ({100 * share:.0f} %)")
        print(f"| {' | '.join(cells)} |")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--config", default="lifeboat")
    parser.add_argument("--quota", type=float, default=64, help="of the log, in MB")
    options = parser.parse_args()
    spell_s = max(HEAP_READINGS, round(options.hours * 3600 / len(SPELLS)))
    total_s = spell_s * len(SPELLS)
    config = load_config(options.config)
    settings = compile_settings(config)
    settings["storage"]["quota_bytes"] = round(options.quota * 2**20)

    trace = Trace.for_settings(settings)
    heap = []
    with tempfile.TemporaryDirectory() as folder, progress("Soaking") as update:
        try:
            for seen in on_micropython(
                settings, stimuli(config, spell_s, options.seed), Path(folder)
            ):
                if seen.kind == HEAP:
                    heap.append(seen.values[0])
                    update(trace.time_s, total_s)
                else:
                    trace.add(seen)
        except NodeStopped as error:
            print(f"FAILED after {trace.time_s:.0f} simulated seconds: {error}")
            return 1
        stored: Counter[str] = Counter()
        for path in Path(folder).glob("*.bw?"):
            stored[path.suffix] += path.stat().st_size

    print_table(trace, spell_s)
    sounded = sum(words.alert(change.id).level != "caution" for change in trace.raised)
    log_faults = sum(change.id == "log_fault" for change in trace.raised)
    growth = heap_growth(heap)
    print(f"\nSeconds that the node measured: {len(trace.seconds)} of {total_s}")
    print(f"Alerts that sounded: {sounded}")
    if config.motion:
        hardest = max((shock.force_n for shock in trace.shocks), default=0)
        print(f"Shocks: {len(trace.shocks)}, the hardest estimated at {hardest / 1e3:.1f} kN")
    print(f"Heap in use: {min(heap)} to {max(heap)} bytes; growth {growth}")
    sizes = ", ".join(f"{size / 2**20:.1f} MB of {kind}" for kind, size in sorted(stored.items()))
    print(f"Log: {sizes}; the quota is {options.quota:g} MB")
    passed = (
        len(trace.seconds) == total_s and not (sounded or log_faults) and growth <= ALLOWED_GROWTH
    )
    print("passed" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
