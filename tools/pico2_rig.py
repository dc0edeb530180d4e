"""The deployed firmware on an emulated Pico 2, with the models of its chips on the pins.

The processor runs in Node.js, on rp2350js; see rp2350/chip.js and rp2350/pins.js.
"""

import json
import mmap
import shutil
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bowwatch.config import Config, compile_settings
from bowwatch.deploy.bundle import build_bundle
from bowwatch.emulator.ads131m08 import RESET_PULSE_S, Ads131m08, volts_of
from bowwatch.emulator.files import with_files
from bowwatch.emulator.lsm6dso32 import Lsm6dso32Model
from bowwatch.emulator.node import KEY
from bowwatch.emulator.pico import check_image
from bowwatch.emulator.sd_card import CardModel
from bowwatch.errors import InputError
from bowwatch_node.motion_ring import RATE_HZ

FILES = range(0x100000, 0x400000)  # MicroPython's file system, in the flash
SCRIPT = Path(__file__).with_name("rp2350") / "pins.js"
_FRAMES_AHEAD = 80
_FIFO, _FIFO_WORD = 0x78, 7  # the motion sensor's


def _check_emulator() -> None:
    probe = ["node", "-e", "require.resolve('rp2350js')"]
    if (
        not shutil.which("node")
        or subprocess.run(probe, cwd=SCRIPT.parent, capture_output=True).returncode
    ):
        raise InputError(
            "needs Node.js and its package rp2350js; run `npm install --prefix FOLDER "
            "rp2350js@2.0.1`, and set NODE_PATH to FOLDER/node_modules"
        )


class Pico2Rig:
    """`counts(seconds)` gives the cells' inputs, that long after the capture first began.

    Each method named `on_NAME` answers a call from pins.js. Use it in a `with` statement.
    """

    def __init__(
        self,
        config: Config,
        uf2: Path,
        card: Path,
        counts: Callable[[float], Sequence[int]],
        files: dict[str, bytes],
    ) -> None:
        assert config.rp2 and config.rp2.ads131m08
        check_image(uf2, "RPI_PICO2", FILES.start)
        _check_emulator()
        self.now_s = 0.0
        self.started_s: float | None = None
        self.slept_s = 0.0
        self.erases = self.watchdog_resets = 0
        self.usb, self.serial = bytearray(), bytearray()
        self.lamps: list[tuple[float, int]] = []  # each change, as the time and a mask
        self.adc = Ads131m08()
        self.motion = Lsm6dso32Model()
        with card.open("r+b") as file:
            self.card = CardModel(mmap.mmap(file.fileno(), 0), lambda: self.now_s)
        self._wires = wires = config.rp2.ads131m08
        self._counts = counts
        self._motion_s = 0.0
        self._register = self._played = 0
        flash = card.with_name("flash.img")
        flash.write_bytes(with_files(b"\xff" * len(FILES), build_bundle(config, KEY) | files))
        self._setup = {
            "image": str(uf2),
            "files": str(flash),
            "files_at": FILES.start,
            "rp2": compile_settings(config)["rp2"],
            "pin_levels": [(wires.sense_pin, wires.excitation_divided / 3.3)]
            * bool(wires.sense_pin),
        }
        self._node = subprocess.Popen(
            ["node", SCRIPT], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._serve()

    def __enter__(self) -> "Pico2Rig":
        return self

    def __exit__(self, *_: object) -> None:
        self._node.kill()
        self._node.communicate()

    def play_motion(self, rows: NDArray[np.float64]) -> None:
        """Give the sensor these samples, the first at the time that the capture began."""

        def signal(count: int) -> NDArray[np.float64]:
            now = round((self.now_s - (self.started_s or 0)) * RATE_HZ)
            self._played = max(self._played, now - count) + count
            return rows.take(range(self._played - count, self._played), axis=0, mode="wrap")

        self.motion.signal = signal

    def run(self, seconds: float, gps: bytes = b"", usb: bytes = b"") -> None:
        """Start sending these bytes, and run for that long."""
        self._answer({"seconds": seconds, "gps": gps.hex(), "usb": usb.hex()})
        self._serve()

    def run_until(self, words: str, longest_s: float, usb: bytes = b"") -> None:
        end_s, said = self.now_s + longest_s, len(self.usb)
        self.run(0, usb=usb)
        while words.encode() not in self.usb[said:]:
            if self.now_s > end_s:
                raise RuntimeError(f"the node did not say {words!r}: {bytes(self.usb[-600:])!r}")
            self.run(0.01)

    def _answer(self, answer: Any) -> None:
        assert self._node.stdin
        print(json.dumps(answer), file=self._node.stdin, flush=True)

    def _serve(self) -> None:
        """Answer calls until the emulator waits to be run again."""
        assert self._node.stdout
        for line in self._node.stdout:
            name, self.now_s, *arguments = json.loads(line)
            answer = getattr(self, f"on_{name}")(*arguments)
            if name == "idle":
                return
            if answer is not None:
                self._answer(answer)
        raise RuntimeError("the emulator stopped; its message is above")

    def on_setup(self) -> dict[str, Any]:
        return self._setup

    def on_idle(self, state: dict[str, Any]) -> None:
        self.slept_s, self.erases = state["slept_s"], state["erases"]
        self.watchdog_resets = state["watchdog_resets"]
        self.usb += bytes.fromhex(state["usb"])
        self.serial += bytes.fromhex(state["serial"])

    def on_lamp(self, lamp: int, lit: bool) -> None:
        mask = self.lamps[-1][1] if self.lamps else 0
        self.lamps.append((self.now_s, mask & ~(1 << lamp) | lit << lamp))

    def on_adc_pulse(self, length_s: float) -> float:
        if length_s >= RESET_PULSE_S:
            self.adc.reset()
        elif self.started_s is None:  # the short pulse with which the capture begins
            self.started_s = self.now_s + self.adc.period_s
        self.adc.synchronise()
        return self.adc.period_s

    def on_adc_select(self) -> str:
        return self.adc.select().hex()

    def on_adc_deselect(self, received: str) -> None:
        self.adc.deselect(bytes.fromhex(received))

    def on_adc_frames(self) -> list[str]:
        """The next conversions, each as it is sent in answer to NULL."""
        since_s = self.now_s - (self.started_s or self.now_s)
        spare_v = [self._wires.excitation_divided] * self._wires.has_spare
        frames = []
        for ahead in range(_FRAMES_AHEAD):
            counts = self._counts(since_s + ahead * self.adc.period_s)
            self.adc.convert([volts_of(count, self._wires.gain) for count in counts] + spare_v)
            frames.append(self.adc.select())
            self.adc.deselect(bytes(len(frames[-1])))
        return [frame.hex() for frame in frames]

    def on_card_select(self, heard: str, level: bool) -> None:
        self.on_card_exchange(heard)
        self.card.select(level)

    def on_card_exchange(self, heard: str) -> str:
        sent = bytes(map(self.card.exchange, bytes.fromhex(heard)))
        return (sent[-1:] + self.card.coming()).hex()

    def on_motion_write(self, written: str) -> None:
        self.motion.advance(self.now_s - self._motion_s)
        self._motion_s = self.now_s
        self._register, *data = bytes.fromhex(written)
        if data:
            self.motion.write(self._register, bytes(data))

    def on_motion_read(self) -> str:
        if self._register == _FIFO:
            return self.motion.read(_FIFO, _FIFO_WORD).hex()
        self._register += 1
        return self.motion.read(self._register - 1, 1).hex()
