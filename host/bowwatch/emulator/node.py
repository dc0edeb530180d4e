"""The deployed firmware on an emulated Pico, with the ADC, GPS, buttons and lamps on its pins."""

import struct
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from bowwatch.config import Config, load_config
from bowwatch.deploy.bundle import build_bundle
from bowwatch.emulator.ads131m08 import CLOCK_HZ
from bowwatch.emulator.files import read_files, write_files
from bowwatch.emulator.front_end import FrontEnd
from bowwatch.emulator.pico import Pico
from bowwatch.errors import InputError
from bowwatch_node import buttons
from bowwatch_node.boards.rp2 import FLASH_LOG, STOPPED, stop_phrase
from bowwatch_node.drivers.ads131m08 import CHANNELS, UNSETTLED
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m

KEY = bytes(range(32))  # the emulated boat's; it guards nothing
_HIGH = 1
_LONGEST_BOOT_S = 20
_LONGEST_STOP_S = 10
_PRESS_S = 0.1
_WRONG_CLOCK_HZ = 8e6


def for_emulation(config: Config) -> Config:
    """A config for no board, or for a Pi, gets the shipped Pico's tables."""
    if config.rp2 is None:
        pico = load_config("pico")
        rp2 = pico.rp2
        assert rp2 and rp2.ads131m08
        if len(config.cell_names) == CHANNELS:
            wires = rp2.ads131m08.model_copy(update={"excitation_sense": "GP28"})
            rp2 = rp2.model_copy(update={"ads131m08": wires})
        tables = {"rp2": rp2, "storage": pico.storage, "pi": None, "marine": None}
        config = config.model_copy(update=tables)
    own = config.rp2
    assert own
    if own.board != "pico" or own.sd or not own.ads131m08:
        raise InputError(
            "the emulator is a Pico with an ADS131M08 that logs to flash; use --config pico"
        )
    if config.bench and config.bench.injection:
        raise InputError("bench.injection is for a real board; the emulator needs it false")
    try:
        own.check(config)
    except ValueError as error:
        raise InputError(f"this config cannot run on a Pico: {error}") from None
    return config


class EmulatedNode:
    """Takes the bench's stimuli in real, emulated time. Building one boots it.

    `lamps` holds each change on the pins as (frames since the first, mask).
    `files` are put in the flash beside the firmware.
    """

    def __init__(
        self, config: Config, uf2: str | Path, files: dict[str, bytes] | None = None
    ) -> None:
        self.config = config = for_emulation(config)
        own = config.rp2
        assert own and own.ads131m08
        self.rate_hz = round(config.sampling.rate)
        self.pico = Pico(uf2)
        write_files(self.pico, build_bundle(config, KEY) | (files or {}))
        self.adc = FrontEnd(self.pico, own.ads131m08, self._next_counts)
        self._spare_v = self.adc.spare_v
        self.gps = self.pico.uarts[own.gps.number]
        self.gps.baud = own.gps.baud
        self.lamps: list[tuple[int, int]] = []
        self.started_s: float | None = None  # when frame 0 was converted
        self._frames: deque[tuple[int, Sequence[int]]] = deque()
        self._last: Sequence[int] = [round(cell.zero_counts) for cell in config.cells.in_order()]
        self._lit = self._clock = 0
        self._ice = list(config.ice.presets).index(config.ice.default)
        pins = self.pico.rp2040.gpio
        self._buttons = [pins[pin] for pin in own.buttons.pins().values()]
        for bit, pin in enumerate(own.lamps.pins().values()):
            pins[pin].add_listener(partial(self._on_lamp, bit))
        self.boot()

    def boot(self) -> None:
        """Run until the next conversion is the first that the node will use."""
        self.started_s = None
        self.adc.captured = 0
        self.pico.run(_LONGEST_BOOT_S)
        if self.started_s is None:
            raise RuntimeError(f"the emulated node did not start: {self.console()}")

    def console(self) -> str:
        """The end of what the node has written to USB."""
        return self.pico.usb_received[-600:].decode("ascii", "replace")

    def apply(self, kind: int, payload: bytes) -> None:
        """An erase cannot be paused, so the node is kept that far behind the stimuli."""
        if kind == stimulus.NMEA:
            self._at(self._clock, partial(self.gps.send, payload))
            return
        if kind == stimulus.FRAMES:
            frames = struct.iter_unpack(f"<{len(self._last)}H", payload)
            self._frames.extend(enumerate(frames, self._clock))
        else:
            self._control(kind, struct.unpack("<I", payload)[0])
        self._clock += stimulus.frames_in(kind, payload, len(self._last))
        self.catch_up(self.pico.erase_s)

    def finish(self, folder: Path) -> None:
        """Stop the node as `deploy` does, and copy its log into `folder`."""
        self.catch_up()
        self.pico.usb_received.clear()
        self.pico.usb_send(stop_phrase(KEY))
        lamps = self.lamps[:]
        end_s = self.pico.now_s + _LONGEST_STOP_S
        while STOPPED.encode() not in self.pico.usb_received:
            if self.pico.now_s > end_s:
                raise RuntimeError(f"the emulated node did not stop: {self.console()}")
            self.pico.run(0.01)
        self.lamps[:] = lamps
        self.copy_log(folder)

    def copy_log(self, folder: Path) -> None:
        """What a power cut now would leave."""
        folder.mkdir(parents=True, exist_ok=True)
        for path, data in read_files(self.pico, FLASH_LOG).items():
            (folder / PurePosixPath(path).name).write_bytes(data)

    def _control(self, kind: int, value: int) -> None:
        if kind == stimulus.BUTTONS:
            self._at(self._clock, partial(self._hold, value))
        elif kind in (stimulus.IDLE, stimulus.LOSE):
            fault = m.ADC_SILENT if kind == stimulus.IDLE else m.ADC_CRC
            self._at(self._clock, partial(self._spoil, fault))
            self._at(self._clock + value - 0.1, partial(self._spoil, 0))
        elif kind == stimulus.ADC_FAULTS:
            self._at(self._clock, partial(self._spoil, value))
        elif kind == stimulus.POWER_CUT:
            self.catch_up()
            self.pico.power_cycle()
            self.boot()
        elif kind == stimulus.COMMAND:
            self._command(value & 0xFF, value >> 8)
        else:
            raise InputError("the rp2040 target cannot make its flash fail; use another target")

    def _at(self, clock: float, action: Callable[[], None]) -> None:
        """Act just before that frame is converted."""
        assert self.started_s is not None
        wait_s = self.started_s + (clock - 0.5) / self.rate_hz - self.pico.now_s
        self.pico.clock.create_alarm(action).schedule(max(0, wait_s) * 1e9)

    def _spoil(self, faults: int) -> None:
        self.adc.connected = not faults & (m.ADC_SILENT | m.ADC_BUS)
        self.adc.noisy = bool(faults & m.ADC_CRC)
        self.adc.spare_v = [0.0 if faults & m.ADC_EXCITATION else v for v in self._spare_v]
        self.adc.chip.clock_hz = _WRONG_CLOCK_HZ if faults & m.ADC_RATE else CLOCK_HZ
        if faults & m.ADC_RESET:
            self.adc.chip.reset()

    def _command(self, action: int, argument: int) -> None:
        """By the buttons, which are pressed while the stimuli go on."""
        presets = len(self.config.ice.presets)
        if action == m.SET_ICE:
            presses = [buttons.ICE] * ((argument - self._ice) % presets)
            self._ice = argument
        elif action == m.ACKNOWLEDGE and not argument:
            presses = [buttons.ACKNOWLEDGE]
        else:
            raise InputError("the rp2040 target can only acknowledge all, and set the ice")
        masks = [mask for press in presses for mask in (press, 0)]
        for step, mask in enumerate(masks, 1):
            self._at(self._clock + step * _PRESS_S * self.rate_hz, partial(self._hold, mask))

    def _hold(self, mask: int) -> None:
        for bit, pin in enumerate(self._buttons):
            pin.set_input_value(not mask >> bit & 1)

    def catch_up(self, behind_s: float = 0) -> None:
        """Run until this long before the end of the stimuli so far."""
        assert self.started_s is not None
        end_s = self.started_s + self._clock / self.rate_hz - behind_s
        if end_s > self.pico.now_s:
            self.pico.run(end_s - self.pico.now_s)

    def _next_counts(self) -> Sequence[int]:
        if self.started_s is None:
            if self.adc.captured == UNSETTLED - 1:  # this is the last that the node drops
                self.started_s = self.pico.now_s + (1 - self._clock) / self.rate_hz
                self.pico.halt()
        else:
            clock = round((self.pico.now_s - self.started_s) * self.rate_hz)
            while self._frames and self._frames[0][0] <= clock:
                self._last = self._frames.popleft()[1]
        return self._last

    def _on_lamp(self, bit: int, state: Any, was: Any) -> None:
        lit = self._lit & ~(1 << bit) | (state == _HIGH) << bit
        if lit != self._lit and self.started_s is not None:
            clock = round((self.pico.now_s - self.started_s) * self.rate_hz)
            if self.lamps and clock - self.lamps[-1][0] <= 2:  # the pins change one by one
                self.lamps.pop()
            self.lamps.append((clock, lit))
        self._lit = lit
