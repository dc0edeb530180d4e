"""Times `detect` on a 1 GB table against an earlier release's, and on ten times as much.

Exits with 1 if it takes over a quarter of the release's time, or if its memory grows.

    git worktree add ../release 76e80ad
    python tools/benchmark_tables.py ../release [--megabytes 1000]

It needs the `fast` extra, and room for the table in the temporary folder (set TMPDIR). The larger
table is never stored: it is made as it is read, through a pipe. The data are synthetic.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

HERE = Path(__file__).resolve().parents[1]
RATE_HZ = 8000
MOST_SHARE = 0.25  # of the release's time
MOST_GROWTH = 1.25  # of peak memory, for a table ten times as large


class Result(NamedTuple):
    cpu_s: float
    peak_mb: float
    found: dict[str, Any]


def table(megabytes: float) -> Iterator[bytes]:
    """Three cells at 8 kHz with a hit in every second, so that the kernel sees every row."""
    forces = np.random.default_rng(1).normal(0, 5, (RATE_HZ, 3))
    forces[1000:1400] += 4000 * np.sin(np.linspace(0, np.pi, 400))[:, None]
    rows = (f"@{i / RATE_HZ:.6f},{a:.2f},{b:.2f},{c:.2f}\n" for i, (a, b, c) in enumerate(forces))
    template = "".join(rows).replace("@0", "@").encode()
    yield b"time_s,fy1_n,fy2_n,fy3_n\n"
    size = second = 0
    while size < megabytes * 1e6:
        text = template.replace(b"@", b"%d" % second)
        size, second = size + len(text), second + 1
        yield text


def detect(
    label: str, checkout: Path, file: Path | str, *flags: str, piped: Iterable[bytes] = ()
) -> Result:
    """As its own process, start-up included."""
    columns = ("--column", "2", "--column", "3", "--column", "4")
    paths = os.pathsep.join(str(checkout / part) for part in ("firmware", "host"))
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen(
            [sys.executable, "-m", "bowwatch", "detect", str(file), *columns, "--json", *flags],
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=printed,
        )
        assert process.stdin
        with process.stdin:
            process.stdin.writelines(piped)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{label}: detect failed in {checkout}")
        printed.seek(0)
        result = Result(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.load(printed))
    rows, impacts = result.found["rows"], len(result.found["impacts"])
    print(
        f"{label:28}{rows:13,} rows{impacts:8,} impacts{result.cpu_s:8.1f} s CPU"
        f"{result.peak_mb:6.0f} MB",
        flush=True,
    )
    if impacts * RATE_HZ != rows:
        sys.exit(f"{label}: should have found a hit in every second")
    return result


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--megabytes", type=float, default=1000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "force.csv"
        with path.open("wb") as file:
            file.writelines(table(options.megabytes))
        # The first run after an install compiles the kernels, and the later ones load them.
        detect("warming up", HERE, "/dev/stdin", piped=table(20))
        compiled = detect("with the fast extra", HERE, path)
        plain = detect("with --plain", HERE, path, "--plain")
        release = detect("the release", options.release.resolve(), path)
    large = detect(
        "ten times as much, piped", HERE, "/dev/stdin", piped=table(10 * options.megabytes)
    )

    same = all(it.found["impacts"] == release.found["impacts"] for it in (compiled, plain))
    share, growth = compiled.cpu_s / release.cpu_s, large.peak_mb / compiled.peak_mb
    print(f"The same impacts as the release: {'yes' if same else 'NO'}")
    print(f"Time: {share:.2f} of the release's (at most {MOST_SHARE})")
    print(f"Memory at ten times the size: {growth:.2f} times (at most {MOST_GROWTH})")
    return 0 if same and share <= MOST_SHARE and growth <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
