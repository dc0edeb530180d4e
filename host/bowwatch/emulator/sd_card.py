"""An SDHC card on SPI, after the SD Association's simplified physical layer specification."""

from binascii import crc_hqx
from collections import deque
from collections.abc import Callable
from mmap import mmap

_WRITTEN = 515  # bytes of a block that is written: token, data and CRC


def crc7(data: bytes | bytearray) -> int:
    """By long division, unlike the driver."""
    rest = int.from_bytes(data) << 7
    for bit in range(rest.bit_length() - 1, 6, -1):
        if rest >> bit & 1:
            rest ^= 0x89 << bit - 7
    return rest


class CardModel:
    """`exchange` is one byte each way. `now_s` tells the time, for how long a write is busy."""

    def __init__(self, image: bytes | mmap, now_s: Callable[[], float]) -> None:
        self.image = image if isinstance(image, mmap) else bytearray(image)
        self.now_s = now_s
        self.present = True
        self.selected = False
        self.write_s = 0.001
        self.refuses: str | None = None  # "data" at once, or "status" afterwards
        self.garbles = False
        self.reads = 0  # of blocks
        self._out: deque[int] = deque()
        self._in = bytearray()
        self._writing: int | None = None
        self.busy_until_s = 0.0
        self._polls = self._status = 0

    def select(self, level: int) -> None:
        self.selected = not level
        self._in.clear()

    def coming(self) -> bytes:
        """What the next exchanges will give, whatever is sent."""
        if not (self.present and self.selected):
            return b""
        within_block = self._writing is not None and self._in
        return b"\xff" * (_WRITTEN - len(self._in)) if within_block else bytes(self._out)

    def exchange(self, byte: int) -> int:
        if not (self.present and self.selected):
            return 0xFF
        if self._out:
            return self._out.popleft()
        if self.now_s() < self.busy_until_s:
            return 0
        if self._in or byte != 0xFF:
            self._in.append(byte)
        if self._writing is not None and len(self._in) == _WRITTEN:
            self._write(self._writing, self._in[1:513], int.from_bytes(self._in[513:]))
            self._in.clear()
        elif self._writing is None and len(self._in) == 6:
            sound = self._in[5] == crc7(self._in[:5]) << 1 | 1
            answer = self._obey(self._in[0] & 63, int.from_bytes(self._in[1:5])) if sound else [8]
            self._out.extend([0xFF, *answer])
            self._in.clear()
        return 0xFF

    def _obey(self, command: int, argument: int) -> list[int]:
        if command == 0:
            self._polls = 0
        self._polls += command == 41
        idle = int(self._polls < 3)
        at = 512 * argument
        if command == 8:
            return [idle, 0, 0, 1, argument & 0xFF]
        if command == 58:
            return [idle, 0xC0, 0xFF, 0x80, 0]
        if command == 9:
            return self._block((1 << 126 | len(self.image) // 2**19 - 1 << 48).to_bytes(16))
        if command == 13:
            status, self._status = self._status, 0
            return [0, status]
        if command in (17, 24) and at >= len(self.image):
            return [0x40]
        if command == 17:
            self.reads += 1
            return self._block(self.image[at : at + 512])
        if command == 24:
            self._writing = at
        return [idle]

    def _block(self, data: bytes | bytearray) -> list[int]:
        return [0, 0xFF, 0xFE, data[0] ^ self.garbles, *data[1:], *crc_hqx(data, 0).to_bytes(2)]

    def _write(self, at: int, data: bytearray, crc: int) -> None:
        sound = crc == crc_hqx(data, 0) and self.refuses != "data"
        self._out.append(0xE5 if sound else 0xEB)
        self._status = 4 if self.refuses == "status" else 0
        if sound and not self._status:
            self.image[at : at + 512] = data
        self._writing = None
        self.busy_until_s = self.now_s() + self.write_s
