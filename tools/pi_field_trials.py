"""Plays `field-trials` through the Adafruit library and the Pi board code, on modelled chips.

Usage: python tools/pi_field_trials.py [CONFIG]...
"""

import csv
import sys
import tempfile
from collections import deque
from pathlib import Path

from bowwatch import shipped, words
from bowwatch.bench import Script, load_scenario, stimuli
from bowwatch.bench.pi_node import ModelledNode
from bowwatch.config import Config, load_config
from bowwatch.emulator.bridges import CellModel
from bowwatch.emulator.raspberry_pi import PiModel
from bowwatch.logs import verify
from bowwatch_node.formats import stimulus


def play(config: Config, folder: Path) -> ModelledNode:
    assert config.pi
    scenario = load_scenario("field-trials")
    script = Script(scenario, config)
    bursts: deque[tuple[float, bytes]] = deque()
    frames = 0
    for kind, payload in stimuli(scenario, config):
        if kind == stimulus.FRAMES:
            frames += stimulus.frames_in(kind, payload, len(config.cell_names))
        elif kind == stimulus.NMEA:
            bursts.append((frames / script.rate_hz, payload))

    def gps(time_s: float) -> bytes | None:
        return bursts.popleft()[1] if bursts and bursts[0][0] <= time_s else None

    pi = PiModel(config, CellModel(config, config.pi.adc, script.force))
    modelled = ModelledNode(config, pi, folder, gps)
    modelled.run(script.duration_s)
    modelled.node.shut_down()
    return modelled


def measured_peaks() -> list[float]:
    with shipped.FIELD_IMPACTS.open(newline="") as file:
        return [float(row["force_n"]) for row in csv.DictReader(file)]


def main(names: list[str]) -> None:
    print(
        "| Config | Impacts | Most below | Most above | Warnings | Missed | Bus busy | Verifies |"
    )
    print("|---" * 8 + "|")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            modelled = play(load_config(name), Path(folder))
            verifies = verify(Path(folder)).ok
        trace, pi, peaks = modelled.trace, modelled.pi, measured_peaks()
        pairs = list(zip(trace.impacts, peaks, strict=False))
        below = max(1 - hit.peak_n / peak for hit, peak in pairs)
        above_n = max(0, *(hit.peak_n - peak for hit, peak in pairs))
        warnings = sum(words.alert(alert.id).level != "caution" for alert in trace.raised)
        results = sum(chip.conversions for chip in pi.cells.chips)
        print(
            f"| `{name}` | {len(trace.impacts)} of {len(peaks)} "
            f"| {100 * below:.1f} % | {above_n:.0f} N | {warnings} "
            f"| {modelled.board.report.missed} of {results} | {100 * pi.busy_s / pi.now_s:.0f} % "
            f"| {'yes' if verifies else 'NO'} |"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["pi-ads1115", "pi-ads1015"])
