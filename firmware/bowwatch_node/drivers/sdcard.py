"""An SD card on SPI, as a block device. Every wait ends, and every refusal is an OSError.

Only version 2 cards (all SDHC and SDXC) are taken, with CRCs on in both directions.
"""

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import TYPE_CHECKING, const, micropython, ptr8

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

BLOCK = const(512)
BUSY_MS = const(1000)  # twice the longest write that the standard allows
_START_HZ = const(400_000)
_RUN_HZ = const(8_000_000)
_EIO = const(5)
_ETIMEDOUT = const(110)
_IDLE = const(1)
_TOKEN = const(0xFE)
_ACCEPTED = const(0x05)

_GO_IDLE = const(0)
_SEND_IF_COND = const(8)
_SEND_CSD = const(9)
_SEND_STATUS = const(13)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_SEND_OP_COND = const(41)
_APP_COMMAND = const(55)
_READ_OCR = const(58)
_CRC_ON = const(59)


@micropython.viper
def _crc16(data: ptr8, count: int) -> int:
    crc = 0
    i = 0
    while i < count:
        x = crc >> 8 ^ data[i]
        x ^= x >> 4
        crc = (crc << 8 ^ x << 12 ^ x << 5 ^ x) & 0xFFFF
        i += 1
    return crc


@micropython.viper
def _crc7(data: ptr8) -> int:
    """The last byte of a command, from its first five."""
    crc = 0
    bit = 0
    while bit < 40:
        if bit & 7 == 0:
            crc ^= data[bit >> 3]
        crc = crc << 1 ^ 0x112 * (crc >> 7)
        bit += 1
    return crc | 1


class SdCard:
    """`select(0)` pulls chip select low. Building one starts the card.

    Calls nest only three deep, because an interrupt must find room on the stack while it waits.
    """

    def __init__(
        self, spi: "Any", select: "Callable[[int], object]", ticks_ms: "Callable[[], int]"
    ) -> None:
        self._spi = spi
        self._select = select
        self._ticks_ms = ticks_ms
        self._stride = self._blocks = 0
        self._one = bytearray(1)
        spi.init(baudrate=_START_HZ)
        self._release(10)
        try:
            self._start()
        finally:
            self._release(1)
        spi.init(baudrate=_RUN_HZ)

    def readblocks(self, block: int, buffer: bytearray) -> None:
        try:
            for at in range(0, len(buffer), BLOCK):
                self._command(_READ_BLOCK, (block + at // BLOCK) * self._stride)
                self._receive(memoryview(buffer)[at : at + BLOCK])
        finally:
            self._release(1)

    def writeblocks(self, block: int, buffer: bytearray) -> None:
        spi = self._spi
        try:
            for at in range(0, len(buffer), BLOCK):
                data = memoryview(buffer)[at : at + BLOCK]
                self._command(_WRITE_BLOCK, (block + at // BLOCK) * self._stride)
                spi.write(b"\xff\xfe")
                spi.write(data)
                spi.write(_crc16(data, BLOCK).to_bytes(2, "big"))
                accepted = self._byte() & 0x1F == _ACCEPTED
                self._command(_SEND_STATUS)  # waits out the write, whose failure shows only here
                if self._byte() or not accepted:
                    raise OSError(_EIO)
        finally:
            self._release(1)

    def ioctl(self, operation: int, argument: int) -> int:
        return self._blocks if operation == 4 else BLOCK if operation == 5 else 0

    def _byte(self) -> int:
        """Makes no garbage, since a busy card is asked thousands of times."""
        self._spi.readinto(self._one, 0xFF)
        return self._one[0]

    def _release(self, idle_bytes: int) -> None:
        self._select(1)
        self._spi.write(b"\xff" * idle_bytes)

    def _start(self) -> None:
        for _ in range(3):  # a card that was cut off within a transfer may miss the first
            if self._command(_GO_IDLE, 0, -1) == _IDLE:
                break
        self._command(_SEND_IF_COND, 0x1AA, _IDLE)
        if self._spi.read(4, 0xFF)[3] != 0xAA:
            raise OSError(_EIO)
        self._command(_CRC_ON, 1, _IDLE)
        began = self._ticks_ms()
        while True:
            self._command(_APP_COMMAND, 0, -1)
            if self._command(_SEND_OP_COND, 1 << 30, -1) == 0:
                break
            if (self._ticks_ms() - began) & TICKS_MASK > BUSY_MS:
                raise OSError(_ETIMEDOUT)
        self._command(_READ_OCR, 0, -1)
        self._stride = 1 if self._spi.read(4, 0xFF)[0] & 0x40 else BLOCK
        self._command(_SEND_CSD)
        csd = bytearray(16)
        self._receive(csd)
        bits = int.from_bytes(csd, "big")
        if csd[0] >> 6:
            self._blocks = ((bits >> 48 & 0x3FFFFF) + 1) << 10
        else:
            self._blocks = ((bits >> 62 & 0xFFF) + 1) << (bits >> 47 & 7) + (bits >> 80 & 15) - 7

    def _receive(self, into: "bytearray | memoryview") -> None:
        spi = self._spi
        began = self._ticks_ms()
        while (token := self._byte()) == 0xFF:
            if (self._ticks_ms() - began) & TICKS_MASK > BUSY_MS:
                raise OSError(_ETIMEDOUT)
        spi.readinto(into, 0xFF)
        if token != _TOKEN or int.from_bytes(spi.read(2, 0xFF), "big") != _crc16(into, len(into)):
            raise OSError(_EIO)

    def _command(self, index: int, argument: int = 0, expected: int = 0) -> int:
        """Returns the card's first answer, which must be `expected` unless that is -1."""
        spi = self._spi
        self._select(0)
        began = self._ticks_ms()
        while self._byte() != 0xFF and index != _GO_IDLE:
            if (self._ticks_ms() - began) & TICKS_MASK > BUSY_MS:
                raise OSError(_ETIMEDOUT)
        body = bytes((0x40 | index,)) + argument.to_bytes(4, "big")
        spi.write(body + bytes((_crc7(body),)))
        for _ in range(10):
            answer = self._byte()
            if answer < 0x80:
                break
        if expected >= 0 and answer != expected:
            raise OSError(_EIO)
        return answer
