"""Cross seeded floe fields under each helm; print the table of docs/simulation.md and draw its
figure. The full study takes about a quarter of an hour on one core.

Exits with 1 if the green helm takes a hit above yield, is beset or needs over 2.5 times as long as
at the advised speed; or if any helm takes such a hit under a green lamp.

    python tools/crossing_study.py [--fields 200] [--first 0] [--keep FILE]
"""

import argparse
import json
import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bowwatch import plotting
from bowwatch.cli.common import progress
from bowwatch.config import Config, load_config
from bowwatch.sim.crossing import SPEED_WARNINGS, Crossing, cross, lay_out, right_preset
from bowwatch.sim.floes import FLOE_SIZE, Pack
from bowwatch_node.kernels.messages import GREEN_BAND

RATE_HZ = 1000  # an eighth of the node's own, to save time
THICKNESS = (0.1, 1.0)
CONCENTRATION = (0.5, 0.7)
FULL, ADVISED, GREEN = "Full throttle", "Advised speed", "Green speed"
CASES = {FULL: "full", ADVISED: "obey", GREEN: "green"}
SLOWEST = 2.5  # the green helm's mean time, over that at the advised speed

Run = dict[str, Any]
Field = dict[str, Run]


def cross_field(config: Config, seed: int, floe_size: float, lighter: int = 0) -> Field:
    rng = np.random.default_rng([seed, 2])
    pack = Pack(rng.uniform(*THICKNESS), rng.uniform(*CONCENTRATION), floe_size)
    presets = list(config.ice.presets)
    right = presets.index(right_preset(config, pack, lay_out(config, pack, seed)))
    preset = presets[max(right - lighter, 0)]
    runs = {}
    for case, helm in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            crossing = cross(
                config, pack, helm != "full", folder, seed, preset, green=helm == "green"
            )
        runs[case] = {"seed": seed} | summary(crossing)
    return runs


def summary(crossing: Crossing) -> Run:
    in_ice = crossing.in_ice or crossing.moments
    return {
        "thickness": crossing.pack.thickness,
        "concentration": crossing.pack.concentration,
        "preset": crossing.preset,
        "duration": crossing.duration,
        "green_share": statistics.fmean(at.green for at in in_ice),
        "warned_in_ice": any(at.alerts & SPEED_WARNINGS for at in in_ice),
        "hits": len(crossing.hits),
        "panel_hits": sum(hit.part == "panel" for hit in crossing.hits),
        "hardest": max((hit.force for hit in crossing.hits), default=0),
        "hardest_in_green_band": max(
            (hit.force for hit in crossing.hits if hit.before.band == GREEN_BAND), default=0
        ),
        "above_yield": [
            {
                "time": round(hit.time, 2),
                "part": hit.part,
                "force": round(hit.force),
                "speed": round(hit.before.speed, 2),
                "green_lamp": hit.before.green,
                "green_band": hit.before.band == GREEN_BAND,
            }
            for hit in crossing.hits
            if hit.above_yield
        ],
    }


def heavy(runs: list[Run], **where: object) -> int:
    """How many hits above yield have all of these values."""
    return sum(where.items() <= hit.items() for run in runs for hit in run["above_yield"])


def beset(runs: list[Run]) -> int:
    return sum(run["duration"] is None for run in runs)


def mean_time(fields: list[Field], case: str) -> float:
    """Over the fields that every helm got through."""
    times = [field[case]["duration"] for field in fields if not beset(list(field.values()))]
    return statistics.fmean(times or [np.nan])


def print_table(fields: list[Field]) -> None:
    def hardest(key: str) -> Callable[[list[Run]], str]:
        return lambda runs: f"{max(run[key] for run in runs) / 1e3:.0f}"

    rows: dict[str, Callable[[list[Run]], object]] = {
        "Hits": lambda runs: sum(run["hits"] for run in runs),
        "Hits on the panel": lambda runs: sum(run["panel_hits"] for run in runs),
        "Hits above yield": heavy,
        "… on the stem": lambda runs: heavy(runs, part="stem"),
        "… on the panel": lambda runs: heavy(runs, part="panel"),
        "… under a green lamp": lambda runs: heavy(runs, green_lamp=True),
        "… in the green band": lambda runs: heavy(runs, green_band=True),
        "Hardest hit, kN": hardest("hardest"),
        "… in the green band, kN": hardest("hardest_in_green_band"),
        "Crossings with a speed warning in the ice": lambda runs: sum(
            run["warned_in_ice"] for run in runs
        ),
        "Time under a green lamp, %": lambda runs: (
            f"{100 * statistics.fmean(run['green_share'] for run in runs):.0f}"
        ),
        "Beset": beset,
    }
    cases = [[field[case] for field in fields] for case in CASES]
    lines = [[f"{len(fields)} fields", *CASES], ["---", *["--:"] * len(CASES)]]
    lines += [[name, *(str(row(runs)) for runs in cases)] for name, row in rows.items()]
    lines.append(["Mean time, s", *(f"{mean_time(fields, case):.1f}" for case in CASES)])
    for line in lines:
        print(f"| {' | '.join(line)} |")


def shortfalls(fields: list[Field]) -> list[str]:
    green = [field[GREEN] for field in fields]
    every = [run for field in fields for run in field.values()]
    ratio = mean_time(fields, GREEN) / mean_time(fields, ADVISED)
    faults = {
        "the green helm took a hit above yield": heavy(green),
        "the green helm was beset": beset(green),
        f"the green helm took {ratio:.2f} times as long": ratio > SLOWEST,
        "a hit above yield came under a green lamp": heavy(every, green_lamp=True),
    }
    return [fault for fault, found in faults.items() if found]


def draw(config: Config, fields: list[Field], path: Path) -> None:
    figure, (forces, times) = plotting.figure(1, 2, (9, 3.8))
    styles = (("^", plotting.GREY), ("s", plotting.BLUE), ("o", plotting.TEAL))
    for case, (marker, colour) in zip(CASES, styles, strict=True):
        runs = [field[case] for field in fields]
        thickness = [run["thickness"] for run in runs]
        hardest = [run["hardest"] / 1e3 for run in runs]
        forces.plot(thickness, hardest, marker, color=colour, markersize=2.5, label=case)
        durations = [run["duration"] or np.nan for run in runs]
        times.plot(thickness, durations, marker, color=colour, markersize=2.5)
    forces.set(title="Hardest hit of each simulated crossing", ylabel="kN", ylim=(0, None))
    times.set(title="Time in the ice", ylabel="s", ylim=(0, None))
    for axes in (forces, times):
        axes.set_xlabel("ice thickness, m")
    forces.set(xlim=(-0.2, None), xticks=np.arange(0.2, 1.1, 0.2))  # room for the limits' names
    figure.legend(loc="outside lower center", ncols=3, frameon=False, markerscale=2)
    plotting.limit_lines(forces, config.limits.yield_, config.limits.ultimate)
    plotting.save(figure, path, dpi=100)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("--fields", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first field's seed")
    parser.add_argument("--floe-size", type=float, default=FLOE_SIZE)
    parser.add_argument("--lighter", type=int, default=0, help="set the ice so many presets light")
    parser.add_argument("--config", default="lifeboat")
    parser.add_argument(
        "--keep", type=Path, help="a file of results, to resume the same study from"
    )
    parser.add_argument("--figure", type=Path, default=Path("docs/images/crossing-study.png"))
    options = parser.parse_args()
    config = load_config(options.config)
    config = config.model_copy(
        update={"sampling": config.sampling.model_copy(update={"rate": RATE_HZ})}
    )
    lines = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    kept = {field[FULL]["seed"]: field for field in map(json.loads, lines)}
    fields: list[Field] = []
    with progress("Crossing") as update:
        for seed in range(options.first, options.first + options.fields):
            fields.append(
                kept.get(seed) or cross_field(config, seed, options.floe_size, options.lighter)
            )
            if options.keep and seed not in kept:
                with options.keep.open("a") as file:
                    print(json.dumps(fields[-1]), file=file)
            update(len(fields), options.fields)
    print_table(fields)
    draw(config, fields, options.figure)
    faults = shortfalls(fields)
    print("\nFAILED: " + "; ".join(faults) if faults else "\npassed")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
