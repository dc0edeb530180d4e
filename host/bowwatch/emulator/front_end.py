"""The ADS131M08 model on an emulated Pico's pins, bit by bit."""

from collections.abc import Callable, Sequence
from typing import Any

from bowwatch.config.rp2 import Ads131m08 as Wires
from bowwatch.emulator.ads131m08 import RESET_PULSE_S, Ads131m08, volts_of
from bowwatch.emulator.pico import Pico

_LOW, _HIGH = 0, 1  # of rp2040py's pin states
_PIO0 = 6
_FIRST_ANALOGUE = 26


class FrontEnd:
    """`counts()` gives the cells' inputs of each conversion, as counts at the wired gain."""

    def __init__(self, pico: Pico, wires: Wires, counts: Callable[[], Sequence[int]]) -> None:
        self.chip = Ads131m08()
        self.connected = True
        self.captured = 0  # frames that PIO has begun to clock out
        self.noisy = False  # each captured frame has a bit flipped on the wire
        # On the channel after the cells
        self.spare_v = [wires.excitation_divided] if wires.has_spare else []
        self._pico = pico
        self._gain = wires.gain
        self.counts = counts
        pins = pico.rp2040.gpio
        self._din, self._dout, self._drdy = pins[wires.din], pins[wires.dout], pins[wires.drdy]
        self._sclk = pins[wires.sclk]
        self._dout_bit = wires.dout
        self._selected = False
        self._outgoing = self._incoming = self._clocks = self._length = 0
        self._pulled_at_s = 0.0
        self._in_reset = False
        self._sclk.add_listener(self._on_clock)
        pins[wires.cs].add_listener(self._on_select)
        pins[wires.reset].add_listener(self._on_reset)
        self._drdy.set_input_value(True)
        if wires.sense_pin:
            level = round(wires.excitation_divided / 3.3 * 0xFFF)
            pico.rp2040.adc.channel_values[wires.sense_pin - _FIRST_ANALOGUE] = level
        self._alarm = pico.clock.create_alarm(self._convert)
        self._alarm.schedule(0)

    @property
    def streaming(self) -> bool:
        """Whether the firmware has handed the pins to PIO."""
        return bool(self._sclk.function_select == _PIO0)

    def _convert(self) -> None:
        self._alarm.schedule(self.chip.period_s * 1e9)
        volts = [volts_of(count, self._gain) for count in self.counts()] + self.spare_v
        if self.connected and not self._in_reset and self.chip.convert(volts):
            self._drdy.set_input_value(True)
            self._pico.wake_pio()
            self._pico.clock.create_alarm(self._ready).schedule(500)

    def _ready(self) -> None:
        self._drdy.set_input_value(False)
        self._pico.wake_pio()

    def _on_reset(self, state: Any, was: Any) -> None:
        self._in_reset = state == _LOW
        if self._in_reset:
            self._pulled_at_s = self._pico.now_s
        elif was == _LOW:
            if self._pico.now_s - self._pulled_at_s >= RESET_PULSE_S:
                self.chip.reset()
            self.chip.synchronise()
            self._alarm.schedule(self.chip.period_s * 1e9)

    def _on_select(self, state: Any, was: Any) -> None:
        if state == _LOW and self.connected:
            frame = self.chip.select()
            self._selected = True
            self._outgoing, self._length = int.from_bytes(frame), 8 * len(frame)
            self._incoming = self._clocks = 0
            self._by_pio = self.streaming
            self.captured += self._by_pio
            self._held_din = self._din.output_value
            if self.noisy and self._by_pio:
                self._outgoing ^= 1 << self._length - 18  # the second bit of channel 0
        elif self._selected:
            self._selected = False
            self._pico.rp2040.levels = None
            self._dout.set_input_value(False)
            self._drdy.set_input_value(True)
            if self._by_pio:  # the processor does not run within a burst, so DIN stood still
                self._incoming = (1 << self._clocks) - 1 if self._held_din else 0
            whole, odd = divmod(self._clocks, 8)
            self.chip.deselect((self._incoming >> odd).to_bytes(whole))

    def _on_clock(self, state: Any, was: Any) -> None:
        """Mode 1: a bit goes out on the rising edge, and one comes in on the falling edge."""
        if not self._selected:
            return
        if state == _HIGH:
            self._clocks += 1
            bit = self._outgoing << self._clocks >> self._length & 1
            if self._by_pio:
                self._pico.rp2040.levels = bit << self._dout_bit
            else:
                self._dout.set_input_value(bit)
        elif not self._by_pio:
            self._incoming = self._incoming << 1 | self._din.output_value
