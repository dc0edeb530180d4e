"""An ADS131M08 on the pins: set up by software SPI, then read by PIO and DMA alone."""

from time import sleep_ms, ticks_diff, ticks_ms

import machine
import rp2
from machine import Pin

from bowwatch_node.boards.rp2 import programs
from bowwatch_node.boards.rp2.ring import Ring
from bowwatch_node.boards.rp2.thumb import any_loud_thumb, decode_thumb
from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const
from bowwatch_node.drivers import ads131m08
from bowwatch_node.drivers.adc_checks import ExcitationCheck, RateCheck
from bowwatch_node.drivers.wake import Wake
from bowwatch_node.kernels.messages import ADC_BUS

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MACHINE = const(0)
_DREQ = const(4)  # PIO0's first receive FIFO
_RETRY_MS = const(250)


class Capture:
    def __init__(self, settings: Settings, buffer: Ints) -> None:
        own = self._own = settings["rp2"]["ads131m08"]
        self._rate_hz: int = settings["rate_hz"]
        self._reset = Pin(own["reset"], Pin.OUT, value=1)
        Pin(own["drdy"], Pin.IN, Pin.PULL_UP)
        self._cells = len(settings["cells"])
        sense = own.get("excitation")
        self._spare = bool(sense) and "pin" not in sense
        self._program: Any = programs.capture(own["drdy"], self._cells + self._spare)
        self._machine: Any = rp2.StateMachine(_MACHINE)  # type: ignore[call-arg]
        self._buffer = buffer
        self._ring = Ring(buffer, self._machine, 1, _DREQ)
        stream = self._stream = ads131m08.Stream(
            buffer,
            self._ring.position,
            ticks_ms,
            self._rate_hz,
            self._cells,
            self._spare,
            decode_thumb,
        )
        self._rate = RateCheck(self._rate_hz, stream.size)
        self._excitation = None
        if sense:
            read = stream.spare_count if self._spare else machine.ADC(Pin(sense["pin"])).read_u16
            self._excitation = ExcitationCheck(read, sense["low"], sense["high"])
        self._checked = 0  # the faults that `maintain` has found
        self._tried_ms = -1
        self.read = self._stream.read
        self.is_behind = stream.is_behind
        self.recall = self._stream.recall

    def wake(self, settings: Settings, sense: "Callable[[object], int]") -> Wake:
        ring = self._ring
        words = self._stream.words
        return Wake(settings, self._buffer, words, ring.base, ring.registers, sense, any_loud_thumb)

    def faults(self) -> int:
        return self._stream.faults | self._checked

    def maintain(self) -> None:
        """Check the chip; or set it up, if it has not been or has stopped making sense."""
        if not self._stream.stopped:
            self._check()
            return
        self._rate.restart()
        self._checked |= self._stream.faults  # or a quick restart could clear it unseen
        if self._tried_ms >= 0 and 0 <= ticks_diff(ticks_ms(), self._tried_ms) < _RETRY_MS:
            return
        self._tried_ms = ticks_ms()
        self.stop()
        if self._configure():
            self._start()
        else:
            self._stream.faults = ADC_BUS

    def stop(self) -> None:
        self._machine.active(0)
        self._ring.stop()

    def _check(self) -> None:
        state = machine.disable_irq()
        position = self._ring.position()
        now = ticks_ms()
        machine.enable_irq(state)
        self._rate.look(position // self._stream.words, now)
        excitation = self._excitation
        if excitation:
            excitation.look(now)
        self._checked = self._rate.fault | (excitation.fault if excitation else 0)

    def _configure(self) -> bool:
        own = self._own
        select = Pin(own["cs"], Pin.OUT, value=1)
        spi = machine.SoftSPI(
            polarity=0, phase=1, sck=Pin(own["sclk"]), mosi=Pin(own["din"]), miso=Pin(own["dout"])
        )

        def transfer(frame: bytearray) -> None:
            select(0)
            spi.write_readinto(frame, frame)
            select(1)

        self._reset(0)
        sleep_ms(2)
        self._reset(1)
        sleep_ms(2)
        return ads131m08.configure(transfer, self._rate_hz, own["gain"], self._cells, self._spare)

    def _start(self) -> None:
        own = self._own
        Pin(own["din"], Pin.OUT, value=0)  # NULL commands from here on
        self._machine.init(
            self._program,
            programs.CAPTURE_HZ,
            in_base=Pin(own["dout"]),
            set_base=Pin(own["cs"]),
            sideset_base=Pin(own["sclk"]),
        )
        self._ring.start()
        # A short pulse empties the chip's FIFO; stretched past 250 us it would be a reset.
        state = machine.disable_irq()
        self._reset(0)
        self._reset(1)
        self._machine.active(1)
        self._stream.start()
        machine.enable_irq(state)
