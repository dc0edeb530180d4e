"""The board as the node sees it: lamps, buttons, the ADC and the GPS."""

import sys
from time import ticks_ms

from machine import Pin

from bowwatch_node.boards.base import Board
from bowwatch_node.compat import TYPE_CHECKING, Settings, const, frame_buffer

if TYPE_CHECKING:
    from typing import Any

# As in kernels.lamps, which is slow to load and may be what is broken
_HULL_LAMPS = const(24)
_FAULT_LAMP = const(32)


class Panel(Board):
    """Lamps and buttons work at once. The rest comes later, so that a fault can be shown first."""

    def __init__(self, own: Settings) -> None:
        self._lamps = [Pin(pin, Pin.OUT, value=0) for pin in own["lamps"]]
        self._acknowledge, self._ice = (Pin(pin, Pin.IN, Pin.PULL_UP) for pin in own["buttons"])
        self._lit = 0
        self.ticks_ms = ticks_ms  # type: ignore[method-assign]
        self.platform = "%s/micropython-%d.%d" % ((own["board"],) + sys.implementation.version[:2])

    def allocate(self, own: Settings, cells: int = 6) -> None:
        self.block_frames = own["block_frames"]
        self.history = frame_buffer(own["history_frames"], cells)

    def attach(self, adc: "Any", gps: "Any") -> None:
        # Bound directly, which saves a call in every interrupt
        self.read = adc.read  # type: ignore[method-assign]
        self.recall = getattr(adc, "recall", self.recall)  # type: ignore[method-assign]
        self.adc_faults = adc.faults  # type: ignore[method-assign]
        self.read_gps = gps.read  # type: ignore[method-assign]

    def buttons(self) -> int:
        return 3 ^ (self._acknowledge.value() | self._ice.value() << 1)

    def show(self, lamps: int) -> None:
        changed = lamps ^ self._lit
        self._lit = lamps
        for pin in self._lamps:
            if changed & 1:
                pin.value(lamps & 1)
            changed >>= 1
            lamps >>= 1

    def show_blind(self) -> None:
        """For whenever the node is not running: the fault lamp, and any hull lamp that is lit."""
        self.show(self._lit & _HULL_LAMPS | _FAULT_LAMP)
