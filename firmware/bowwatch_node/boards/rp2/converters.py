"""ADS1x15 chips on the pins. They keep one result each, so their interrupts come first."""

from time import ticks_us

import machine
from machine import Pin
from micropython import stack_use

from bowwatch_node.boards.rp2.registers import STACK_BYTES
from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const
from bowwatch_node.drivers.ads1x15 import ADDRESSES, Ads1x15
from bowwatch_node.drivers.ads1x15_bank import Bank

if TYPE_CHECKING:
    from typing import Any

_BUS_HZ = const(400_000)
_TIMEOUT_US = const(1000)
_READY_STACK = const(1000)
_AT_ONCE = const(2)  # frames aligned with the pins' interrupts held off


class Converters:
    """The bank's methods must not interrupt each other, and those of the pins cannot."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        own = self._own = settings["rp2"]["ads1x15"]
        self._pins = [Pin(pin, Pin.IN, Pin.PULL_UP) for pin in own["ready"]]
        self._bank: Any = None
        self._lost = 0
        self._deepest = STACK_BYTES - _READY_STACK

    def maintain(self) -> None:
        """Start the chips. From then on the bank restarts any that fail."""
        if self._bank:
            return
        own = self._own
        sda, scl = Pin(own["sda"]), Pin(own["scl"])
        i2c: Any = machine.I2C(  # type: ignore[call-overload]
            own["sda"] >> 1 & 1, sda=sda, scl=scl, freq=_BUS_HZ, timeout=_TIMEOUT_US
        )
        chips = [Ads1x15(i2c, address, own["setup"]) for address in ADDRESSES]
        pilot: Any = Pin(own["pilot"], Pin.OUT).value if "pilot" in own else None
        handlers = [self._handler(chip) for chip in range(len(chips))]
        state = machine.disable_irq()
        try:
            for pin, handler in zip(self._pins, handlers):
                pin.irq(handler, Pin.IRQ_FALLING, hard=True)
            self._bank = Bank(chips, self._settings, own, ticks_us(), pilot)
        finally:
            machine.enable_irq(state)

    def read(self, frames: Ints, first: int, most: int) -> int:
        bank = self._bank
        lost = self._lost
        if lost:
            self._lost = 0
            return -lost
        state = machine.disable_irq()
        bank.tend(ticks_us())
        machine.enable_irq(state)
        done = 0
        while done < most:
            step = min(_AT_ONCE, most - done)
            state = machine.disable_irq()
            count: int = bank.read(frames, first + done, step, ticks_us())
            machine.enable_irq(state)
            if count < 0:
                if not done:
                    return count
                self._lost = -count  # told at the next call, after the frames before it
                break
            done += count
            if count < step:
                break
        return done

    def faults(self) -> int:
        faults: int = self._bank.faults
        return faults

    def stop(self) -> None:
        for pin in self._pins:
            pin.irq(None)

    def _handler(self, chip: int) -> "Any":
        def on_ready(_: object) -> None:
            if stack_use() < self._deepest:  # or else the bank finds the result missed
                self._bank.ready(chip, ticks_us())

        return on_ready
