"""Run the node under MicroPython through waves and engine vibration, with no ice at all.

Exits with 1 if the node stops, raises a hull alert or grows its heap.

    python tools/soak.py [--hours 24]
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from bowwatch.bench import NodeStopped, Trace, on_micropython
from bowwatch.cli.common import progress
from bowwatch.config import Config, compile_settings, load_config
from bowwatch.sim.panel import to_counts
from bowwatch.sim.receiver import rmc
from bowwatch.sim.seaway import Seaway
from bowwatch_node.boards.bench.rig import HEAP
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts

WAVE_HEIGHTS = (0, 0.25, 0.5, 1, 2, 3)
THROTTLES = (0, 0.2, 0.65, 1)  # and shares of top speed; at 0 the engine is stopped
SPELLS = list(product(THROTTLES, WAVE_HEIGHTS))  # each lasts an equal part of the run
HEAP_READINGS = 10  # in a spell
BLOCK = 80  # frames; the bench board allocates each block, and larger ones may find no room
QUOTA = 2 * 1024**2
ALLOWED_GROWTH = 256  # bytes: a few blocks, for a file name that happens to be held


def stimuli(config: Config, spell_s: int, seed: int) -> Iterator[tuple[int, bytes]]:
    rate_hz = round(config.sampling.rate)
    sea = Seaway(config.boat, rate_hz, seed)
    block = 12 * BLOCK
    east = 0.0
    for second in range(spell_s * len(SPELLS)):
        throttle, sea.wave_height = SPELLS[second // spell_s]
        sea.throttle, sea.speed = throttle or None, throttle * config.boat.top_speed
        east += sea.speed
        yield stimulus.NMEA, rmc(second, sea.speed, east)
        frames = to_counts(config, sea.take(rate_hz)).tobytes()
        for at in range(0, len(frames), block):
            yield stimulus.FRAMES, frames[at : at + block]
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
    parser.add_argument("--config", type=Path)
    options = parser.parse_args()
    spell_s = max(HEAP_READINGS, round(options.hours * 3600 / len(SPELLS)))
    total_s = spell_s * len(SPELLS)
    config = load_config(options.config)
    settings = compile_settings(config)
    settings["storage"]["quota_bytes"] = settings["storage"]["quota_bytes"] or QUOTA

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
        stored = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())

    print_table(trace, spell_s)
    hull_alerts = sum(change.id.startswith("hull_") for change in trace.raised)
    growth = heap_growth(heap)
    print(f"\nSeconds that the node measured: {len(trace.seconds)} of {total_s}")
    print(f"Hull alerts: {hull_alerts}")
    print(f"Heap in use: {min(heap)} to {max(heap)} bytes; growth {growth}")
    print(f"Log: {stored} bytes of a quota of {settings['storage']['quota_bytes']}")
    passed = len(trace.seconds) == total_s and not hull_alerts and growth <= ALLOWED_GROWTH
    print("passed" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
