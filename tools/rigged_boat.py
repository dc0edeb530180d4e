"""A boat that outlives its node's power cuts: it has a place, a clock, cards and perhaps a memo.

The unmodified node runs in this process at a low sample rate, so a voyage takes milliseconds.
"""

import json
import random
import struct
import tempfile
from array import array
from functools import cache
from pathlib import Path
from typing import Any

from bowwatch.config import compile_settings, load_config
from bowwatch_node.boards.bench.board import BenchBoard, BenchDisk
from bowwatch_node.compat import frame_buffer
from bowwatch_node.formats import stimulus
from bowwatch_node.formats.nmea import checksum
from bowwatch_node.kernels import alerts, lamps, layout
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.memo import Memo
from bowwatch_node.node import Node

RATE_HZ = 50
BLOCK = 13  # frames; out of step with every lamp's rhythm
MINUTE_M = 1852

TWO_PANELS = """
[panels.port]
contact_x = "1.8 m"
contact_y = "0.8 m"
waterline_angle = "20 deg"
frame_angle = "20 deg"
normal_cells = ["p"]
[panels.starboard]
contact_x = "1.8 m"
contact_y = "-0.8 m"
waterline_angle = "20 deg"
frame_angle = "20 deg"
normal_cells = ["s"]
[cells]
p = { slope = "4 N/count", offset = "-80000 N" }
s = { slope = "4 N/count", offset = "-80000 N" }
"""


@cache
def _compiled(base: str, toml: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "boat.toml"
        rate = f'sampling.rate = "{RATE_HZ} Hz"'
        path.write_text(f'include = ["{base}.toml"]\nice.default = "brash"\n{rate}\n{toml}')
        return json.dumps(compile_settings(load_config(path)))


def boat_settings(toml: str = "", base: str = "lifeboat", **storage: int) -> dict[str, Any]:
    """In brash, where a sound node is green at 1.5 m/s. `storage` is as compiled."""
    settings: dict[str, Any] = json.loads(_compiled(base, toml))
    settings["storage"] |= storage
    return settings


class _Board(BenchBoard):
    platform = "rigged"  # not a bench's, so that reports take it for a boat's


class _Card(BenchDisk):
    readable = True

    def prepare(self) -> None:
        if not self.readable:
            raise OSError(5)
        super().prepare()


class Boat:
    """It lies at its berth with the monitor off. It sails due north."""

    def __init__(self, folder: Path, settings: dict[str, Any], memo: bool = False) -> None:
        self.folder = folder
        self.settings = settings
        self.card = folder / "card"
        self.memo = folder / "memo" if memo else None
        self.chance = random.Random(0)
        self.clock_s = 9 * 3600.0
        self.north_m = 0.0
        self.speed_m_s = 0.0
        self.gps_noise_m_s = 0.0
        self.gps_alive = self.adc_alive = True
        self.card_condition = stimulus.DISK_SOUND
        self.card_readable = True
        self.offsets = [0] * layout.MOST_CELLS  # counts, from each cell's calibrated zero
        self.greens = 0  # times that the green lamp has lit, outside the self-test
        self.doubt = 0  # of the last BOOT
        self.on = False

    def switch_on(self) -> None:
        cells = len(self.settings["cells"])
        self._board = _Board(frame_buffer(1024, cells), RATE_HZ, self._see, 0, cells)
        memo = Memo(str(self.memo)) if self.memo else None
        self._disk = _Card(str(self.card), self.settings["storage"]["quota_bytes"], memo)
        self._disk.readable = self.card_readable
        self.node = Node(self.settings, self._board, self._disk)
        self.doubt = self.node.log.carried[f.BOOT_DOUBT]
        self._spoke = -1
        self.on = True

    def switch_off(self, orderly: bool = False) -> None:
        if orderly and self.card_condition != stimulus.DISK_STALLED:
            self.node.shut_down()
        self.on = False

    def restart(self, off_s: float = 600) -> None:
        """By the battery switch."""
        self.switch_off()
        self.wait(off_s)
        self.switch_on()

    def wait(self, seconds: float, force_n: float = 0, panel: int = 0) -> None:
        if not self.on:
            self._pass(seconds)
            return
        for _ in range(max(1, round(seconds * RATE_HZ / BLOCK))):
            self.load([force_n] * BLOCK, panel)

    def sail(self, speed_m_s: float, seconds: float = 3) -> None:
        self.speed_m_s = speed_m_s
        self.wait(seconds)

    def hit(self, peak_n: float, panel: int = 0, then_s: float = 0.5) -> None:
        self.load([peak_n / 2, peak_n * 0.9, peak_n, peak_n * 0.9, peak_n / 2], panel)
        if then_s:
            self.wait(then_s)

    def press(self, buttons: int, seconds: float = 0.5) -> None:
        for down, held_s in ((buttons, seconds), (0, 0.5)):
            self._board.apply(stimulus.BUTTONS, struct.pack("<I", down))
            self.wait(held_s)

    def command(self, action: int, argument: int = 0) -> None:
        self.node.command(action, argument, m.FROM_LINK)
        self.wait(1)

    def alerts(self) -> dict[str, str]:
        """The letter of each that is not normal."""
        state_of = self.node.monitor.advisor.alerts.state_of
        letters = {name: chr(state_of(1 << i)) for i, name in enumerate(alerts.NAMES)}
        return {name: letter for name, letter in letters.items() if letter != "N"}

    def is_green(self) -> bool:
        """Watch the lamp through two of its beats."""
        before = self.greens
        self.wait(3)
        return self.greens > before

    def load(self, forces_n: list[float], panel: int = 0) -> None:
        """One frame for each force, on one panel or, with -1, on all."""
        self._speak()
        if self.adc_alive:
            self._board.apply(stimulus.FRAMES, self._frames(forces_n, panel))
        else:
            self._board.apply(stimulus.IDLE, struct.pack("<I", len(forces_n)))
        self._pass(len(forces_n) / RATE_HZ)
        self._disk.condition, self._disk.readable = self.card_condition, self.card_readable
        self.node.sense()
        self.node.serve()
        if self.card_condition != stimulus.DISK_STALLED:
            self.node.store()
        elif self._disk.memo:
            self._disk.memo.save()  # as a Pi's thread does

    def _frames(self, forces_n: list[float], panel: int) -> bytes:
        cells = self.settings["cells"]
        rest = [cell["zero"] + offset for cell, offset in zip(cells, self.offsets, strict=False)]
        ripple = [count + 1 for count in rest]  # so that no cell is stuck
        counts = ((rest + ripple) * len(forces_n))[: len(forces_n) * len(cells)]
        for index, own in enumerate(layout.panels(self.settings) if any(forces_n) else ()):
            for place in range(own["normal"], own["end"]) if panel in (index, -1) else ():
                cell = cells[place]
                per_n = 2 ** cell["shift"] / cell["gain"] / (own["end"] - own["normal"])
                for frame, force_n in enumerate(forces_n):
                    at = frame * len(cells) + place
                    counts[at] = min(0xFFFF, counts[at] + round(force_n * per_n))
        return array("H", counts).tobytes()

    def _pass(self, seconds: float) -> None:
        self.clock_s += seconds
        self.north_m += self.speed_m_s * seconds

    def _speak(self) -> None:
        second = int(self.clock_s)
        if self.gps_alive and second != self._spoke:
            self._spoke = second
            day, second = divmod(second, 86_400)
            knots = abs(self.chance.gauss(self.speed_m_s, self.gps_noise_m_s)) * 3600 / MINUTE_M
            body = (
                f"GPRMC,{second // 3600:02d}{second // 60 % 60:02d}{second % 60:02d}.00,A,"
                f"49{10 + self.north_m / MINUTE_M:07.4f},N,05537.8000,W,{knots:.3f},0.0,"
                f"{day + 1:02d}0327,,,D"
            ).encode()
            self._board.apply(stimulus.NMEA, b"$%s*%02X\r\n" % (body, checksum(body)))

    def _see(self, lit: int) -> None:
        self.greens += bool(lit & lamps.OK) and lit != 0xFF
