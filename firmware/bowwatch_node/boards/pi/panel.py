"""The coxswain's lamps, buzzer and buttons."""

from gpiod import LineSettings
from gpiod.line import Bias, Direction, Value

from bowwatch_node import buttons
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.compat import Settings
from bowwatch_node.kernels import lamps


class Panel:
    """Lamps light on a high pin, and buttons pull their pins to ground."""

    def __init__(self, hardware: Hardware, pins: Settings) -> None:
        self._lamps: list[int] = [pins[name] for name in lamps.NAMES]
        self._buttons: list[int] = [pins["acknowledge_button"], pins["ice_button"]]
        self._stopped = False
        self._lines = hardware.lines(
            {
                tuple(self._lamps): LineSettings(Direction.OUTPUT),
                tuple(self._buttons): LineSettings(
                    Direction.INPUT, bias=Bias.PULL_UP, active_low=True
                ),
            }
        )

    def buttons(self) -> int:
        acknowledge, ice = self._lines.get_values(self._buttons)
        return acknowledge.value * buttons.ACKNOWLEDGE | ice.value * buttons.ICE

    def show(self, lit: int) -> None:
        if not self._stopped:
            self._set(lit)
        if self._stopped:  # perhaps by another thread, just now
            self._set(lamps.FAULT)

    def show_stopped(self) -> None:
        """The fault lamp alone, from now on, whatever any thread asks for."""
        self._stopped = True
        self._set(lamps.FAULT)

    def _set(self, lit: int) -> None:
        self._lines.set_values({pin: Value(lit >> i & 1) for i, pin in enumerate(self._lamps)})
