"""Cross seeded floe fields under each helm; print the tables of docs/simulation.md and draw its
figures. The full study takes about a quarter of an hour on one core.

    python tools/crossing_study.py [--fields 200] [--keep FILE]
"""

import argparse
import json
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bowwatch import plotting
from bowwatch.cli.common import progress
from bowwatch.config import Config, load_config
from bowwatch.sim.crossing import SPEED_WARNINGS, cross, lay_out, right_preset
from bowwatch.sim.floes import FLOE_SIZE, Pack

RATE_HZ = 1000  # an eighth of the node's own, to save time
THICKNESS = (0.1, 1.0)
CONCENTRATION = (0.5, 0.7)
CASES = {  # whether the helm obeys, and by how many presets the ice is set too light
    "Full throttle, ice right": (False, 0),
    "Obeying, ice right": (True, 0),
    "Full throttle, too light": (False, 1),
    "Obeying, too light": (True, 1),
}
BASELINE = "Full throttle, ice right"
OTHER_ALERTS = ("hull_yield", "ice_heavier", "sensor_fault")

Run = dict[str, Any]


def cross_field(config: Config, seed: int, floe_size: float) -> dict[str, Run]:
    rng = np.random.default_rng([seed, 2])
    pack = Pack(rng.uniform(*THICKNESS), rng.uniform(*CONCENTRATION), floe_size)
    presets = list(config.ice.presets)
    right = presets.index(right_preset(config, pack, lay_out(config, pack, seed)))
    runs = {}
    for case, (obey, lighter) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            crossing = cross(
                config, pack, obey, Path(folder), seed, presets[max(right - lighter, 0)]
            )
        runs[case] = {
            "seed": seed,
            "thickness": pack.thickness,
            "concentration": pack.concentration,
            "preset": crossing.preset,
            "duration": crossing.duration,
            "warnings": crossing.raised(SPEED_WARNINGS),
            "alerts": [alert for alert in OTHER_ALERTS if crossing.raised(frozenset([alert]))],
            "slowest_advice": min(moment.advised_speed for moment in crossing.moments),
            "hits": [
                {
                    "part": hit.part,
                    "force": round(hit.force),
                    "speed": round(hit.before.speed, 2),
                    "forecast": hit.before.forecast,
                    "alerts": sorted(hit.before.alerts),
                }
                for hit in crossing.hits
            ],
        }
    return runs


def hits(runs: list[Run], panel: bool, above: float = 0) -> list[dict[str, Any]]:
    every = (hit for run in runs for hit in run["hits"])
    return [hit for hit in every if (hit["part"] == "panel") == panel and hit["force"] >= above]


def print_table(config: Config, fields: list[dict[str, Run]]) -> None:
    limit, ultimate = config.limits.yield_, config.limits.ultimate
    baseline = [field[BASELINE] for field in fields]
    by_all = [all(run["duration"] for run in field.values()) for field in fields]

    def unwarned(runs: list[Run], panel: bool, signs: frozenset[str]) -> int:
        return sum(not signs.intersection(hit["alerts"]) for hit in hits(runs, panel, limit))

    def needless(runs: list[Run], *places: bool) -> int:
        return sum(
            run["warnings"]
            for run, flat_out in zip(runs, baseline, strict=True)
            if not any(hits([flat_out], panel, limit) for panel in places)
        )

    def hardest(runs: list[Run], panel: bool) -> str:
        return f"{max((hit['force'] for hit in hits(runs, panel)), default=0) / 1e3:.1f}"

    def mean_time(runs: list[Run]) -> str:
        times = [run["duration"] for run, made in zip(runs, by_all, strict=True) if made]
        return f"{statistics.mean(times):.1f}" if times else "none"

    any_sign = SPEED_WARNINGS | {"near_limit", "ice_heavier"}
    rows: dict[str, Callable[[list[Run]], object]] = {
        "Crossings": len,
        "Hits on the panel": lambda runs: len(hits(runs, True)),
        "… above yield": lambda runs: len(hits(runs, True, limit)),
        "… of those, with no speed warning": lambda runs: unwarned(runs, True, SPEED_WARNINGS),
        "… with no caution either": lambda runs: unwarned(runs, True, any_sign),
        "… hardest, kN": lambda runs: hardest(runs, True),
        "Hits outside the panel": lambda runs: len(hits(runs, False)),
        "… above yield ": lambda runs: len(hits(runs, False, limit)),
        "… of those, on the stem": lambda runs: sum(
            hit["part"] == "stem" for hit in hits(runs, False, limit)
        ),
        "… with no speed warning": lambda runs: unwarned(runs, False, SPEED_WARNINGS),
        "… with no caution either ": lambda runs: unwarned(runs, False, any_sign),
        "… above ultimate": lambda runs: len(hits(runs, False, ultimate)),
        "… hardest, kN ": lambda runs: hardest(runs, False),
        "Crossings with such a hit above yield": lambda runs: sum(
            bool(hits([run], False, limit)) for run in runs
        ),
        "Speed warnings": lambda runs: sum(run["warnings"] for run in runs),
        "… needless for the panel": lambda runs: needless(runs, True),
        "… needless for the whole hull": lambda runs: needless(runs, True, False),
        "Mean time, s": mean_time,
        "Beset": lambda runs: sum(run["duration"] is None for run in runs),
    }
    cases = [[field[case] for field in fields] for case in CASES]
    lines = [["", *CASES], ["---", *["--:"] * len(CASES)]]
    lines += [[name.strip(), *(str(row(runs)) for runs in cases)] for name, row in rows.items()]
    for alert in OTHER_ALERTS:
        counts = (sum(alert in run["alerts"] for run in runs) for runs in cases)
        lines.append([f"Crossings with `{alert}`", *map(str, counts)])
    for line in lines:
        print(f"| {' | '.join(line)} |")


def draw(config: Config, fields: list[dict[str, Run]], path: Path) -> None:
    figure, (inside, outside) = plotting.figure(1, 2, (9, 3.8), sharey=True)
    for axes, panel, title in ((inside, True, "On the panel"), (outside, False, "Outside it")):
        for case, marker in zip(list(CASES)[:2], "^o", strict=True):
            runs = [field[case] for field in fields]
            hardest = [max((hit["force"] for hit in hits([run], panel)), default=0) for run in runs]
            thickness = [run["thickness"] for run in runs]
            axes.plot(thickness, np.array(hardest) / 1e3, marker, markersize=3, label=case)
        axes.set(title=title, xlabel="ice thickness, m")
    inside.set(ylabel="hardest hit of each simulated crossing, kN", ylim=(0, None))
    inside.legend(frameon=False)
    for axes in (inside, outside):
        plotting.limit_lines(axes, config.limits.yield_, config.limits.ultimate)
    plotting.save(figure, path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("--fields", type=int, default=200)
    parser.add_argument("--floe-size", type=float, default=FLOE_SIZE)
    parser.add_argument("--config", type=Path)
    parser.add_argument("--keep", type=Path, help="a file of each field's hits; resumes from it")
    parser.add_argument("--figure", type=Path, default=Path("docs/images/crossing-study.png"))
    options = parser.parse_args()
    config = load_config(options.config)
    config = config.model_copy(
        update={"sampling": config.sampling.model_copy(update={"rate": RATE_HZ})}
    )
    kept = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    fields = [json.loads(line) for line in kept[: options.fields]]
    with progress("Crossing") as update:
        for seed in range(len(fields), options.fields):
            fields.append(cross_field(config, seed, options.floe_size))
            if options.keep:
                with options.keep.open("a") as file:
                    print(json.dumps(fields[-1]), file=file)
            update(seed + 1, options.fields)
    print_table(config, fields)
    draw(config, fields, options.figure)


if __name__ == "__main__":
    main()
