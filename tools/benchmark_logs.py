"""Times `verify` and `report` against an earlier release's, each on its own node's log.

Exits with 1 if either is not so many times as fast as it should be, or if memory grows.

    git worktree add ../release 76e80ad
    python tools/benchmark_logs.py ../release [--logs DIR] [--memory]

It needs the `fast` extra, and 1 GB of disk with --memory, which adds logs ten times as large.
"""

import argparse
import importlib
import os
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parents[1]
STORED_LOG = HERE / "tests/stored_logs/format-1-kernel-1"
BYTECODE = Path(tempfile.gettempdir()) / "bowwatch-benchmark-bytecode"
MOST_GROWTH = 1.25  # of peak memory, for a log ten times as large


class Job(NamedTuple):
    command: str
    log: str
    seconds: int
    least_gain: float


JOBS = (
    Job("verify", "ten minutes under load", 600, 8),
    Job("report", "10,000 impacts", 5000, 5),
)


def write_log(folder: str, command: str, seconds: int) -> None:
    """Runs in the checkout under test, so it keeps to what every release offers."""
    import numba
    import numpy as np

    from bowwatch.config import compile_settings, load_config
    from bowwatch.sim.panel import to_counts
    from bowwatch.sim.receiver import rmc
    from bowwatch_node import compat, kernels
    from bowwatch_node.boards.bench.rig import Rig
    from bowwatch_node.formats import stimulus

    # Only to have the log sooner: the same loops, compiled, and no waiting for the disk
    modules = [it.name for it in pkgutil.iter_modules(kernels.__path__, "bowwatch_node.kernels.")]
    for module in map(importlib.import_module, [*modules, "bowwatch_node.formats.waves"]):
        for name, function in list(vars(module).items()):
            if (
                callable(function)
                and compat.ptr16 in getattr(function, "__annotations__", {}).values()
            ):
                setattr(module, name, numba.njit(function))
    os.fsync = lambda fd: None

    config = load_config("trial-boat")
    settings = compile_settings(config)
    rate_hz = settings["rate_hz"]
    rig = Rig(settings, folder, lambda *_: None)
    chance = np.random.default_rng(0)
    noise = chance.normal(0, 3, (2 * rate_hz, 6))
    time_s = np.arange(rate_hz) / rate_hz
    pulse = np.sin(np.pi * np.clip((time_s % 0.5 - 0.1) / 0.05, 0, 1))
    for second in range(-2, seconds):
        if second < 0:
            load = 0 * pulse
        elif command == "verify":
            load = 20_000 + 10_000 * np.sin(2 * np.pi * time_s)
        else:
            load = pulse * np.repeat(2000 + chance.exponential(3000, 2), rate_hz // 2)
        forces = noise[chance.integers(rate_hz) :][:rate_hz].copy()
        forces[:, 3:] += load[:, None] / 3
        counts = to_counts(config, forces).tobytes()
        rig.apply(stimulus.NMEA, rmc(second + 2, 1.5, 1.5 * second))
        for at in range(0, len(counts), 12 * 250):
            rig.apply(stimulus.FRAMES, counts[at : at + 12 * 250])
    rig.node.shut_down()


def run(checkout: Path, *arguments: object) -> tuple[float, float]:
    """Processor seconds and peak megabytes of one Python process."""
    paths = os.pathsep.join(str(checkout / part) for part in ("firmware", "host"))
    # Both checkouts get their bytecode kept, as an installed copy has, and neither is written to.
    own = {"PYTHONPATH": paths, "PYTHONPYCACHEPREFIX": str(BYTECODE), "PYTHONDONTWRITEBYTECODE": ""}
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=os.environ | own | {"OPENBLAS_NUM_THREADS": "1"},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed in {checkout}: python {' '.join(map(str, arguments))}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(checkout: Path, log: Path, job: Job, *flags: str) -> tuple[float, float]:
    if not log.exists():
        making = log.with_suffix(".new")
        run(checkout, __file__, checkout, "--write", making, job.command, job.seconds)
        making.rename(log)
    return run(checkout, "-m", "bowwatch", job.command, log, *_page(log.parent, job), *flags)


def _page(folder: Path, job: Job) -> list[object]:
    return ["--out", folder / "report.html"] if job.command == "report" else []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--logs", type=Path, help="keep the logs here, and use them again")
    parser.add_argument("--memory", action="store_true", help="also try ten times the size")
    parser.add_argument("--write", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        folder, command, seconds = options.write
        write_log(folder, command, int(seconds))
        return 0
    if not (options.release / "host/bowwatch").is_dir():
        parser.error(f"{options.release} is not a checkout of Bowwatch")

    passed = True
    with tempfile.TemporaryDirectory() as scratch:
        logs = options.logs or Path(scratch)
        logs.mkdir(parents=True, exist_ok=True)
        for job in JOBS:
            ours = logs / job.command
            measure(HERE, ours, job)  # the first use compiles the kernels
            run(
                options.release.resolve(),
                "-m",
                "bowwatch",
                job.command,
                STORED_LOG,
                *_page(logs, job),
            )
            old_s, old_mb = measure(options.release.resolve(), logs / f"{job.command}-old", job)
            new_s, new_mb = measure(HERE, ours, job)
            plain_s, _ = measure(HERE, ours, job, "--plain")
            print(
                f"{job.command}, {job.log}: {new_s:.2f} s and {new_mb:.0f} MB; plain "
                f"{plain_s:.1f} s; the release {old_s:.1f} s and {old_mb:.0f} MB; "
                f"{old_s / new_s:.1f} times as fast, of {job.least_gain} wanted",
                flush=True,
            )
            passed &= old_s >= job.least_gain * new_s
            if options.memory:
                larger = job._replace(seconds=10 * job.seconds)
                large_s, large_mb = measure(HERE, logs / f"{job.command}-large", larger)
                print(f"  ten times as large: {large_s:.1f} s and {large_mb:.0f} MB", flush=True)
                passed &= large_mb <= MOST_GROWTH * new_mb
    print("passed" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
