"""Debounces the two buttons and turns presses into commands."""

from bowwatch_node.compat import const
from bowwatch_node.kernels import messages as m

ACKNOWLEDGE = const(1)
ICE = const(2)
RESET_HOLD_MS = const(3000)
REZERO_HOLD_MS = const(5000)
_BOTH = const(3)
_DEBOUNCE_MS = const(30)


class Buttons:
    """Acknowledge acts when pressed, and ice when released. Ice held re-zeroes the cells,
    and both held reset the hull mark.

    A button that is down at power-up, or jammed, does nothing until it is released.
    """

    def __init__(self) -> None:
        self._raw = -1
        self._steady_ms = 0
        self._down = -1
        self._ice_armed = False
        self._reset_armed = False

    def update(self, raw: int, elapsed_ms: int) -> int:
        """Take the mask of buttons that are down; return a COMMAND action, or 0."""
        if raw != self._raw:
            self._raw = raw
            self._steady_ms = 0
            return 0
        if self._steady_ms >= REZERO_HOLD_MS:
            return 0
        self._steady_ms += elapsed_ms
        if self._steady_ms < _DEBOUNCE_MS:
            return 0
        if raw == self._down:
            if self._reset_armed and self._steady_ms >= RESET_HOLD_MS:
                self._reset_armed = False
                return m.RESET_MARK
            if self._ice_armed and self._steady_ms >= REZERO_HOLD_MS:
                self._ice_armed = False
                return m.REZERO
            return 0

        pressed = raw & ~self._down
        step_ice = self._ice_armed and not raw & ICE
        self._down = raw
        self._ice_armed = pressed == ICE and raw == ICE
        self._reset_armed = raw == _BOTH and pressed != 0
        if pressed & ACKNOWLEDGE:
            return m.ACKNOWLEDGE
        return m.NEXT_ICE if step_ice else 0
