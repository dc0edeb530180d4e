"""One ADS1015 or ADS1115 on a `machine.I2C` bus (TI datasheets SBAS473 and SBAS444).

No method waits for a conversion or allocates. Each raises OSError if the chip does not answer.
"""

from bowwatch_node.compat import TYPE_CHECKING, Settings, const

if TYPE_CHECKING:
    from machine import I2C

ADDRESSES = (0x48, 0x49, 0x4A, 0x4B)  # for each normal cell in turn; the other cells share the last

# Bits of the Config register
START = const(0x8000)
MUX_SHIFT = const(12)
SINGLE_SHOT = const(0x0100)

_CONVERSION = const(0)
_CONFIG = const(1)
_LOW_THRESHOLD = const(2)
_HIGH_THRESHOLD = const(3)


def wiring(settings: Settings) -> "tuple[list[int], list[int]]":
    """The cells that have a chip each, by chip; and those that share the last one, by input."""
    panels = settings.get("panels") or ({"normal": 3, "end": 6},)
    normal = [cell for panel in panels for cell in range(panel["normal"], panel["end"])]
    return normal, [cell for cell in range(len(settings["cells"])) if cell not in normal]


class Ads1x15:
    """`setup` is the gain and rate bits of the Config register."""

    def __init__(self, i2c: "I2C", address: int, setup: int) -> None:
        self._i2c = i2c
        self._address = address
        self._setup = setup
        self._mux = 0
        self._word = bytearray(2)
        self._command = bytearray(3)
        self._at_result = False  # the chip's pointer is known to be at the Conversion register

    def prepare(self) -> None:
        """Make ALERT/RDY a ready pin."""
        self._write(_LOW_THRESHOLD, 0)
        self._write(_HIGH_THRESHOLD, 0x8000)

    def start(self, mux: int) -> None:
        """Begin one conversion."""
        self._mux = mux
        self._write(_CONFIG, START | mux << MUX_SHIFT | SINGLE_SHOT | self._setup)

    def free_run(self) -> None:
        """Convert continuously on the input last started."""
        self._write(_CONFIG, self._mux << MUX_SHIFT | self._setup)

    def result(self) -> int:
        """The newest result, as an offset-binary count."""
        word = self._word
        if self._at_result:
            self._i2c.readfrom_into(self._address, word)
        else:
            self._i2c.readfrom_mem_into(self._address, _CONVERSION, word)
            self._at_result = True
        return (word[0] ^ 0x80) << 8 | word[1]

    def config(self) -> int:
        self._at_result = False
        self._i2c.readfrom_mem_into(self._address, _CONFIG, self._word)
        return self._word[0] << 8 | self._word[1]

    def _write(self, register: int, value: int) -> None:
        self._at_result = False
        command = self._command
        command[0] = register
        command[1] = value >> 8
        command[2] = value & 0xFF
        self._i2c.writeto(self._address, command)  # `writeto_mem` allocates on a Pico
