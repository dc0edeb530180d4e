"""Set the motion sensor's estimates against the simulator's true hits, or soak it in waves.

    python tools/shock_study.py [--fields 100] [--first 0] [--waves M] [--keep FILE]
    python tools/shock_study.py --soak 24

The first crosses seeded floe fields at full throttle with the whole node aboard, and reads its
log. The second runs the kernel alone through open water. Either exits with 1 on a missed target.
"""

import argparse
import json
import math
import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from bowwatch import fast
from bowwatch.cli.common import progress
from bowwatch.config import Config, compile_settings, load_config
from bowwatch.config.motion import outline
from bowwatch.logs import Record, find_runs
from bowwatch.logs.shocks import replay_shock
from bowwatch.shocks.search import ShockSearch
from bowwatch.sim.crossing import Hit, cross
from bowwatch.sim.floes import Pack
from bowwatch.sim.motion import MotionSensor
from bowwatch.sim.world import STEP
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

RATE_HZ = 500  # of the cells, to save time; the motion sensor keeps its own
THICKNESS = (0.1, 1.0)
CONCENTRATION = (0.5, 0.7)
BEFORE_S, AFTER_S = 0.06, 0.03  # a hit that starts this near a shock is part of it
LAST_S = 1.0  # hits this near the end of a crossing are left out: the node is switched off
HARD_N = 30e3
FACTOR = 1.5
SPELLS = list(product((0, 0.2, 0.65, 1), (0.25, 0.5, 1, 2, 3, 3)))  # throttle and wave height
GPS_NOISE = 0.1

Row = dict[str, Any]


def true_zone(config: Config, hit: Hit) -> str:
    """The stem is the simulator's. It does not tell the rest apart, so the outline does that."""
    if hit.part == "stem":
        return "stem"
    corners = outline(config.boat)
    side_from, stern_from = (
        max(x for x, y, zone in corners if zone == wanted and y > 0)
        for wanted in (layout.PORT_SIDE, layout.STERN)
    )
    if hit.x < stern_from:
        return "stern"
    return f"{'port' if hit.y > 0 else 'starboard'}_{'bow' if hit.x > side_from else 'side'}"


def cross_field(config: Config, seed: int, waves: float) -> Row:
    rng = np.random.default_rng([seed, 2])
    pack = Pack(rng.uniform(*THICKNESS), rng.uniform(*CONCENTRATION))
    sensor = MotionSensor(config, seed)
    sensor.wave_height = waves
    with tempfile.TemporaryDirectory() as folder:
        crossing = cross(config, pack, False, folder, seed, sensor=sensor)
        (run,) = find_runs(Path(folder))
        records = [item for item in run.records() if isinstance(item, Record)]
        shocks = [record for record in records if record.kind == m.SHOCK]
        replayed = sum(
            shock["number"] in run.shocks
            and not replay_shock(run.settings, shock, run.shocks[shock["number"]])
            for shock in shocks
        )
    levels = {record["event"]: record["level"] for record in records if record.kind == m.IMPACT}
    ice = run.settings["ice"][shocks[0]["ice"] if shocks else 0]
    return {
        "seed": seed,
        "replayed": replayed,
        "heavier": any(0 < ice["floe_kg"] < shock["floe_kg"] for shock in shocks),
        "hits": [
            {"start": hit.time - STEP, "force": hit.force, "zone": true_zone(config, hit)}
            for hit in crossing.hits
            if hit.time < crossing.moments[-1].time - LAST_S
        ],
        "shocks": [
            {
                "start": (shock.sample - shock["age_frames"]) / RATE_HZ,
                "length": shock["length_frames"] / RATE_HZ,
                "told": shock.sample / RATE_HZ,
                "force": shock["force_n"],
                "zone": layout.ZONES[shock["zone"]],
                "on_panel": bool(shock["event"]),
                # Where the panel felt the same hit, its figure stands.
                "flagged": levels.get(shock["event"], shock["level"]) >= m.YIELD,
            }
            for shock in shocks
        ],
    }


def covers(shock: Row, hit: Row) -> bool:
    return bool(-BEFORE_S <= hit["start"] - shock["start"] <= shock["length"] + AFTER_S)


def paired(field: Row) -> list[Row]:
    """Each true hit with the nearest `shock` that covers it and the first that is a `flag`, if any.

    `hardest` is the force of the hardest hit under that flag.
    """
    hits = []
    for hit in field["hits"]:
        near = [shock for shock in field["shocks"] if covers(shock, hit)]
        shock = min(near, key=lambda shock: abs(shock["start"] - hit["start"]), default=None)
        flag = next((shock for shock in near if shock["flagged"]), None)
        hardest = flag and max(other["force"] for other in field["hits"] if covers(flag, other))
        hits.append(hit | {"shock": shock, "flag": flag, "hardest": hardest})
    return hits


def report(fields: list[Row], yield_n: float) -> bool:
    hits = [hit for field in fields for hit in paired(field)]
    heavy = [hit for hit in hits if hit["force"] >= yield_n]
    light = [hit for hit in hits if hit["force"] < yield_n / 2]
    hard = [hit for hit in hits if hit["force"] > HARD_N]
    flagged = [hit for hit in hits if hit["flag"]]
    delays = [hit["flag"]["told"] - hit["start"] for hit in flagged if hit["force"] >= yield_n]
    ratios = np.array([hit["shock"]["force"] / hit["force"] if hit["shock"] else 0 for hit in hard])
    shocks = [shock for field in fields for shock in field["shocks"]]

    def share(name: str, count: int, of: int) -> float:
        print(f"| {name} | {count:,} of {of:,} | {100 * count / max(of, 1):.1f} % |")
        return count / max(of, 1)

    print(f"| {len(fields)} crossings | Count | Share |\n|---|--:|--:|")
    caught = share("Hits above yield, flagged within 1 s", sum(d <= 1 for d in delays), len(heavy))
    false = share(
        "Hits below half of yield, flagged",
        sum(hit["hardest"] < yield_n / 2 for hit in flagged),
        len(light),
    )
    share(
        "… or sharing a flagged shock with a harder hit",
        sum(hit["force"] < yield_n / 2 for hit in flagged),
        len(light),
    )
    within = share(
        f"Hits above 30 kN, estimated within a factor of {FACTOR}",
        int(((ratios >= 1 / FACTOR) & (ratios <= FACTOR)).sum()),
        len(hard),
    )
    share("… estimated at or above the true force", int((ratios >= 1).sum()), len(hard))
    placed = share(
        "… put in the right zone",
        sum(bool(hit["shock"]) and hit["shock"]["zone"] == hit["zone"] for hit in hard),
        len(hard),
    )
    share("Shocks that replay", sum(field["replayed"] for field in fields), len(shocks))
    share("Crossings with a floe too heavy", sum(field["heavier"] for field in fields), len(fields))
    low, middle, high = np.percentile(ratios, (5, 50, 95))
    print(f"Estimate over true force: 5 % {low:.2f}, median {middle:.2f}, 95 % {high:.2f}")
    print(f"To the flag: median {np.median(delays):.2f} s, longest {max(delays):.2f} s")
    return caught >= 0.95 and false < 0.02 and within >= 0.9 and placed >= 0.9


def soak(config: Config, hours: float, first: int) -> bool:
    """Each spell has a hull of its own: other modes, another mounting and other waves."""
    spell_s = math.ceil(hours * 3600 / len(SPELLS))
    found: Counter[float] = Counter()
    hardest, flagged = 0, 0
    with progress("Soaking") as update:
        for seed, (throttle, waves) in enumerate(SPELLS, first):
            sensor, search = MotionSensor(config, seed), ShockSearch(compile_settings(config))
            sensor.throttle, sensor.wave_height = throttle or None, waves
            sensor.speed = throttle * config.boat.top_speed
            noise = np.random.default_rng([seed, 1]).normal(0, GPS_NOISE, spell_s)
            for second in range(spell_s):
                search.fix(abs(sensor.speed + noise[second]))
                for shock in search.feed(sensor.until(second + 1)):
                    found[waves] += 1
                    hardest = max(hardest, shock.force_n)
                    flagged += shock.at_least or shock.force_n >= config.limits.yield_
            update(seed + 1 - first, len(SPELLS))
    print(f"{hours:g} h: {flagged} shocks would raise hull_shock; the hardest is {hardest:,} N")
    print(f"Shocks by wave height: {dict(sorted(found.items()))}")
    return not flagged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--fields", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--waves", type=float, default=0, help="their height in the pack, in m")
    parser.add_argument("--soak", type=float, metavar="HOURS")
    parser.add_argument("--config", default="lifeboat-imu")
    parser.add_argument("--keep", type=Path, help="a file of each field's hits; resumes from it")
    options = parser.parse_args()
    config = load_config(options.config)
    config = config.model_copy(
        update={"sampling": config.sampling.model_copy(update={"rate": RATE_HZ})}
    )
    with fast.compiled():
        if options.soak:
            sys.exit(not soak(config, options.soak, options.first))
        kept = options.keep.read_text() if options.keep and options.keep.exists() else ""
        fields = {field["seed"]: field for field in map(json.loads, kept.splitlines())}
        seeds = range(options.first, options.first + options.fields)
        with progress("Crossing") as update:
            for seed in seeds:
                if seed not in fields:
                    fields[seed] = cross_field(config, seed, options.waves)
                    if options.keep:
                        with options.keep.open("a") as file:
                            print(json.dumps(fields[seed]), file=file)
                update(seed + 1 - options.first, options.fields)
    sys.exit(not report([fields[seed] for seed in seeds], config.limits.yield_))


if __name__ == "__main__":
    main()
