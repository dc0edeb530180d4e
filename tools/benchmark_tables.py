"""Time and memory of `detect` on a 1 GB file, and of `report` on 10,000 impacts.

    python tools/benchmark_tables.py [detect] [table] [log]

With no name, all three run, for about ten minutes. Each command runs as its own process, start-up
included. The data are synthetic, and go in the system's temporary folder (set TMPDIR).
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from bowwatch.config import compile_settings, load_config
from bowwatch.sim.receiver import rmc
from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m

IMPACTS = 10_000
RATE_HZ = 8000
PULSE = np.sin(np.linspace(0, np.pi, RATE_HZ // 20))

_MEASURED = """
import atexit, pathlib, sys, time
from bowwatch.cli.main import main
peak = lambda: pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
atexit.register(lambda: print(time.process_time(), peak()))
main(sys.argv[1:])
"""


def measure(label: str, *arguments: object) -> dict[str, Any]:
    start = time.monotonic()
    command = [sys.executable, "-c", _MEASURED, *map(str, arguments), "--json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    *printed, cost = done.stdout.splitlines()
    cpu_s, peak_kb = map(float, cost.split())
    print(
        f"{label:44} exit {done.returncode}, {cpu_s:6.1f} s CPU, "
        f"{time.monotonic() - start:6.1f} s wall, {peak_kb / 1024:4.0f} MB",
        flush=True,
    )
    return dict(json.loads(printed[0])) if printed else {}


def detect(folder: Path) -> None:
    """Three cells at 8 kHz with a hit in every second, so that the kernel sees every row."""
    forces = np.random.default_rng(1).normal(0, 5, (RATE_HZ, 3))
    forces[1000 : 1000 + len(PULSE)] += 4000 * PULSE[:, None]
    rows = (f"@{i / RATE_HZ:.6f},{a:.2f},{b:.2f},{c:.2f}\n" for i, (a, b, c) in enumerate(forces))
    second = "".join(rows).replace("@0", "@")
    path, seconds = folder / "force.csv", 0
    with path.open("w") as file:
        file.write("time_s,fy1_n,fy2_n,fy3_n\n")
        while file.tell() < 10**9:
            file.write(second.replace("@", str(seconds)))
            seconds += 1
    columns = ("--column", 2, "--column", 3, "--column", 4)
    found = measure(f"detect, 1 GB, {seconds * RATE_HZ:,} rows", "detect", path, *columns)
    assert (len(found["impacts"]), found["rows"]) == (seconds, seconds * RATE_HZ)
    measure("report refuses it by its size", "report", path, "--out", folder / "report.html")
    with path.open("r+") as file:
        file.write("1," * 10**6)
    measure("detect refuses it with a 2 MB line", "detect", path)


def table(folder: Path) -> None:
    draw = np.random.default_rng(1)
    rows = (
        f"Pack,{draw.uniform(4, 40):.0f},2x{draw.uniform(1, 9):.1f},"
        f"{500 + draw.exponential(4000):.0f},{draw.uniform(0.3, 3.3):.2f}\n"
        for _ in range(IMPACTS)
    )
    path = folder / "impacts.csv"
    path.write_text("ice,thickness_cm,floe_size_m,force_n,speed_m_s\n" + "".join(rows))
    found = measure("report, table of 10,000", "report", path, "--out", folder / "report.html")
    assert found["impacts"] == IMPACTS


def log(folder: Path) -> None:
    """A 50 ms hit every 0.32 s, on six cells at 8 kHz."""
    settings = compile_settings(load_config())
    draw = np.random.default_rng(1)
    quiet = draw.normal(0, 3, (2560, m.CELLS)) + [cell["zero"] for cell in settings["cells"]]
    rig = Rig(settings, str(folder / "log"), lambda *_: None)
    for hit in range(IMPACTS):
        if hit % 3 == 0:
            now_s = hit * len(quiet) / RATE_HZ
            fix = rmc(now_s, draw.uniform(0.5, 2.5), now_s, 300 * math.sin(now_s / 400))
            rig.apply(stimulus.NMEA, fix)
        counts = quiet.copy()
        peak_n = 600 + draw.exponential(4000)
        counts[100 : 100 + len(PULSE), m.FIRST_Y :] += PULSE[:, None] * peak_n / 3 / 1.48
        for block in np.split(counts.round().astype(np.uint16), 10):
            rig.apply(stimulus.FRAMES, block.tobytes())
    rig.node.shut_down()
    command = ("report", folder / "log", "--out", folder / "report.html")
    unverified = measure("report --no-verify, log of 10,000", *command, "--no-verify")
    verified = measure("report, log of 10,000", *command)
    assert unverified["impacts"] == verified["impacts"] == IMPACTS and verified["verified"]


def main() -> None:
    parts = {part.__name__: part for part in (table, detect, log)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
