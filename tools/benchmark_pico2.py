"""The deployed firmware on an emulated RP2350 at 150 MHz, with all that a Pico 2 can carry.

    npm install --prefix /tmp/emulator rp2350js@2.0.1
    NODE_PATH=/tmp/emulator/node_modules python -m tools.benchmark_pico2 RPI_PICO2.uf2 [--check]

Eight cells in three panels, the motion sensor, a GPS, the link, NMEA out, and a 32 GB card that
stores no count of its free space. Every time is emulated; the wait is two or three minutes.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bowwatch.bench import load_scenario, stimuli
from bowwatch.bench.targets import find_micropython
from bowwatch.config import Config, load_config
from bowwatch.emulator.card_image import copy_log, format_card
from bowwatch.emulator.node import KEY
from bowwatch.errors import InputError
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch_node import motion_ring
from bowwatch_node.boards.rp2 import STARTED, STOPPED, stop_phrase
from bowwatch_node.drivers.ads131m08 import UNSETTLED
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import lamps
from tools.benchmark_pico import Figure, command_line, conclude, show
from tools.pico2_rig import Pico2Rig

CARD_BYTES = 31_914_983_424
PANELS = {  # y in metres, waterline angle in degrees, normal cells, other cells
    "port": (0.8, 20, ["p1", "p2", "p3"], ["px"]),
    "starboard": (-0.8, 20, ["s1", "s2"], []),
    "shoulder": (0.6, 30, ["b1", "b2"], []),
}
# The divider takes GP28, so the motion sensor has the radio's pins, and the link is on USB.
BOARD = """
include = ["pico2-imu.toml"]
marine.baud = 9600
[rp2]
ads131m08.excitation_sense = "GP28"
motion = { sda = 4, scl = 5 }
buttons.ice = 27
marine.tx = 0
"""
SCENARIO = """
duration = "7 s"
noise_counts = 6
gps_rate = "5 Hz"
timeline = [
  { at = "0 s", speed = "0.4 m/s" },
  { at = "3 s", speed = "1.2 m/s", over = "1 s" },
  { at = "4.2 s", impact = "82 kN" },
  { at = "5.2 s", shock = "40 kN" },
]
"""
COLLECTOR = b"""
import gc, machine
def collect(timer):
    gc.collect()
    print("<heap %d>" % gc.mem_free())
timer = machine.Timer(period=7000, callback=collect)
"""
MOTION_COUNT = (0.976e-3 * 9.80665,) * 3 + (17.5e-3,) * 3  # in m/s² and deg/s


def boat(folder: Path) -> Config:
    text = BOARD
    for name, (y_m, angle, normal, others) in PANELS.items():
        text += (
            f'[panels.{name}]\ncontact_x = "1.8 m"\ncontact_y = "{y_m} m"\n'
            f'waterline_angle = "{angle} deg"\nframe_angle = "20 deg"\n'
            f"normal_cells = {normal}\nother_cells = {others}\n"
        )
        for cell in normal + others:
            text += f'[cells.{cell}]\ncapacity = "50 kN"\nsensitivity = "2 mV/V"\n'
    (folder / "boat.toml").write_text(text)
    return load_config(folder / "boat.toml")


class Signals:
    """The scenario's inputs, by the time since its start."""

    def __init__(self, config: Config, folder: Path) -> None:
        (folder / "scenario.toml").write_text(SCENARIO)
        self.rate_hz = round(config.sampling.rate)
        self.frames: list[tuple[int, ...]] = []
        self.fixes: list[tuple[float, bytes]] = []
        motion = bytearray()
        for kind, payload in stimuli(load_scenario(folder / "scenario.toml"), config):
            if kind == stimulus.FRAMES:
                self.frames += struct.iter_unpack(f"<{len(config.cell_names)}H", payload)
            elif kind == stimulus.NMEA:
                self.fixes.append((len(self.frames) / self.rate_hz, payload))
            elif kind == stimulus.MOTION:
                motion += payload
        counts = np.frombuffer(motion, "<u2").reshape(-1, motion_ring.AXES)
        self.motion = (counts.astype(float) - motion_ring.ZERO) * MOTION_COUNT
        self.duration_s = len(self.frames) / self.rate_hz

    def counts(self, time_s: float) -> tuple[int, ...]:
        return self.frames[(round(time_s * self.rate_hz) - UNSETTLED) % len(self.frames)]


def measure(uf2: Path, folder: Path) -> Iterator[Figure]:
    micropython = find_micropython()
    if not micropython:
        raise InputError(
            'the card is formatted by desktop MicroPython; run: pip install ".[bench]"'
        )
    config = boat(folder)
    signals = Signals(config, folder)
    card = folder / "card.img"
    format_card(micropython, card, CARD_BYTES, stores_count=False)
    with Pico2Rig(config, uf2, card, signals.counts, {"/boot.py": COLLECTOR}) as rig:
        rig.play_motion(signals.motion)
        rig.run_until(STARTED, 10)
        assert rig.started_s
        yield Figure("Power-up to first sample", f"{rig.started_s:.2f} s")
        began_s, slept_s = rig.now_s, rig.slept_s
        for at_s, sentences in [*signals.fixes, (signals.duration_s, b"")]:
            rig.run(max(0, rig.started_s + at_s - rig.now_s))
            rig.run(0, gps=sentences)
        busy = 1 - (rig.slept_s - slept_s) / (rig.now_s - began_s)
        changes = [(at_s - rig.started_s, lit) for at_s, lit in rig.lamps]
        rig.run_until(STOPPED, 5, usb=stop_phrase(KEY))
    yield Figure("Busy", f"{busy:.1%}", busy <= 0.5)
    heap = min(map(int, re.findall(rb"<heap (\d+)>", rig.usb)))
    yield Figure("Heap free", f"{heap / 1024:.1f} kB", heap >= 40 * 1024)
    yield Figure("Resets", str(rig.watchdog_resets), not rig.watchdog_resets)
    yield Figure("Sectors read from the card", str(rig.card.reads))
    sentences_out = len(re.findall(rb"\$II...,", rig.serial))
    yield Figure("NMEA sentences sent", str(sentences_out), sentences_out > 0)

    copy_log(micropython, card, folder / "log")
    verdict = verify(folder / "log")
    voyage = read_voyage(find_runs(folder / "log")[0])
    lost = round(sum(length for _, length in voyage.gaps) * signals.rate_hz)
    yield Figure("Frames lost", str(lost), lost == 0)
    faults = sorted({alert.id for alert in voyage.alerts if alert.id.endswith("fault")})
    faults += sorted({str(note) for note in voyage.notes if "reset" not in note})
    yield Figure("Faults", ", ".join(faults) or "none", not faults)
    green = any(lit & lamps.OK for at_s, lit in changes if at_s > 1.1)  # after the lamps' test
    yield Figure("Green lamp before the hit", str(green), green)
    crossed_s = [alert.time_s for alert in voyage.alerts if alert.id == "hull_ultimate"]
    red_s = [at_s for at_s, lit in changes if lit & lamps.HULL_RED and at_s > 1.1]
    late_s = red_s[0] - crossed_s[0] - UNSETTLED / signals.rate_hz if red_s and crossed_s else -1
    yield Figure("Red lamp, after the limit is crossed", f"{late_s * 1e3:.1f} ms", late_s > 0)
    found = verdict.replayed_impacts, len(voyage.shocks)
    yield Figure("Impacts replayed, and shocks logged", str(found), found == (1, 1))
    yield Figure("Log verifies", str(verdict.ok), verdict.ok)


if __name__ == "__main__":
    given = command_line(__doc__, "PICO2_UF2").parse_args()
    conclude(lambda folder: show(measure(given.image, folder)), given.check)
