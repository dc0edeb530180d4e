"""What many tests share: the shared data, a real MicroPython, and a node on the bench."""

import json
import os
import struct
import subprocess
import tempfile
from array import array
from functools import cache, reduce
from operator import xor
from pathlib import Path

import pytest

from bowwatch.bench import find_micropython
from bowwatch.cli.main import main
from bowwatch.config import compile_settings, load_config
from bowwatch.deploy.folding import fold_constants
from bowwatch.logs import Record
from bowwatch_node.boards.bench.rig import LAMPS, Rig
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts, lamps
from bowwatch_node.kernels import messages as m

ROOT = Path(__file__).resolve().parents[1]
ZERO = 32768  # counts, of every cell in `unit_settings`


def needed(what, found):
    """Skip for want of `what`, except in CI, which must have it."""
    if not found:
        if os.environ.get("CI"):
            pytest.fail(f"CI must provide {what}")
        pytest.skip(f"needs {what}")
    return found


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    needed(f"../shared/data/{name}", path.exists())
    return path


def micropython():
    return needed("a micropython command", find_micropython())


def _fold_into(folder, script):
    firmware = ROOT / "firmware"
    files = {file.relative_to(firmware): file for file in firmware.glob("bowwatch_node/**/*.py")}
    files[Path("script.py")] = script
    modules = {
        ".".join(name.with_suffix("").parts).removesuffix(".__init__"): name for name in files
    }
    sources = {module: files[name].read_text() for module, name in modules.items()}
    for module, source in fold_constants(sources).items():
        (folder / modules[module]).parent.mkdir(parents=True, exist_ok=True)
        (folder / modules[module]).write_text(source)
    return folder / "script.py"


def run_micropython(script, *arguments, heap="2M", timeout=120, folded=False):
    """Run a script file, with the firmware importable, and return what it printed.

    With `folded`, both have their constants folded, as on a deployed Pico.
    """
    with tempfile.TemporaryDirectory() as scratch:
        if folded:
            script = _fold_into(Path(scratch), Path(script))
        done = subprocess.run(
            [micropython(), "-X", f"heapsize={heap}", str(script), *map(str, arguments)],
            env=os.environ | {"MICROPYPATH": scratch if folded else str(ROOT / "firmware")},
            capture_output=True,
            text=True,
            timeout=timeout,
        )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


class Outcome:
    def __init__(self, code, out, err):
        self.code, self.out, self.err = code, out, err

    @property
    def json(self):
        return json.loads(self.out)


def run_cli(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return Outcome(stop.value.code, *capsys.readouterr())


@cache
def _trial_json():
    return json.dumps(compile_settings(load_config()))


def trial_settings():
    return json.loads(_trial_json())


def unit_settings(rate_hz=1000, **storage):
    """The trial boat with cells of 1 N a count, so that a test can hit a limit exactly."""
    config = load_config()
    cell = config.cells.fy1.model_copy(update={"slope": 1.0, "offset": -float(ZERO)})
    return compile_settings(
        config.model_copy(
            update={
                "cells": config.cells.model_copy(update=dict.fromkeys(dict(config.cells), cell)),
                "sampling": config.sampling.model_copy(update={"rate": rate_hz}),
                "storage": config.storage.model_copy(update=storage),
            }
        )
    )


def frames_of(forces, start=0):
    """Unit-cell frames that add up to each force, with a ripple so that no cell is stuck."""
    counts = array("H")
    for i, force in enumerate(forces, start):
        third, ripple = force // 3, i % 3 - 1
        y = (third + ripple, third + ripple, force - 2 * third - 2 * ripple)
        counts.extend([ZERO + ripple] * 3 + [ZERO + share for share in y])
    return counts


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def rmc(second, speed_m_s, date="010326", start=12 * 3600):
    second = (start + second) % 86400
    time = f"{second // 3600:02d}{second // 60 % 60:02d}{second % 60:02d}.00"
    knots = speed_m_s * 3600 / 1852
    return sentence(f"GPRMC,{time},A,4931.2000,N,05537.8000,W,{knots:.3f},90.0,{date},,,D")


class Sea:
    """The whole node in this process, on unit cells, with a GPS that speaks once a second."""

    def __init__(self, folder, settings=None, block=10, **counters):
        self.settings = settings or unit_settings()
        self.folder = Path(folder)
        self.rate_hz = self.settings["rate_hz"]
        self.block = block
        self.speed_m_s = 1.0  # None for a silent receiver
        self.gps = rmc
        self.records = []
        self.lamp_changes = []
        self._spoke = -1
        self.rig = Rig(self.settings, str(folder), self._observe, **counters)

    def _observe(self, clock, kind, values):
        if kind == LAMPS:
            self.lamp_changes.append((clock / self.rate_hz, values[0]))
        else:
            self.records.append(Record(kind, values, sample=values[0]))

    @property
    def now_s(self):
        return self.rig.board.clock / self.rate_hz

    def send(self, kind, value):
        self.rig.apply(kind, struct.pack("<I", value))

    def counts(self, counts):
        for at in range(0, len(counts), 6 * self.block):
            if self.speed_m_s is not None and int(self.now_s) != self._spoke:
                self._spoke = int(self.now_s)
                self.rig.apply(stimulus.NMEA, self.gps(self._spoke, self.speed_m_s))
            self.rig.apply(stimulus.FRAMES, counts[at : at + 6 * self.block].tobytes())

    def load(self, forces):
        self.counts(frames_of(forces, self.rig.board.clock))

    def wait(self, seconds, force=0):
        self.load([force] * round(seconds * self.rate_hz))

    def hit(self, peak_n):
        self.load([peak_n // 2, peak_n, peak_n // 2])
        self.wait(0.3)

    def press(self, buttons, seconds=0.1):
        self.send(stimulus.BUTTONS, buttons)
        self.wait(seconds)
        self.send(stimulus.BUTTONS, 0)
        self.wait(0.1)

    def command(self, action, argument=0):
        self.rig.node.command(action, argument, m.FROM_LINK)
        self.wait(0.05)

    def of(self, kind):
        return [record for record in self.records if record.kind == kind]

    def state(self, alert):
        return chr(self.rig.node.monitor.advisor.alerts.state_of(1 << alerts.NAMES.index(alert)))

    def active(self):
        return {alert for alert in alerts.NAMES if self.state(alert) in "VSA"}

    def lit(self, seconds, force=0):
        """Let time pass; return the share of it for which each lamp that came on was lit."""
        totals = dict.fromkeys(lamps.NAMES, 0)
        steps = round(seconds * self.rate_hz / self.block)
        for _ in range(steps):
            self.load([force] * self.block)
            for bit, name in enumerate(lamps.NAMES):
                totals[name] += self.rig.node.lamps >> bit & 1
        return {name: total / steps for name, total in totals.items() if total}

    def close(self):
        self.rig.node.shut_down()
        return self.folder
