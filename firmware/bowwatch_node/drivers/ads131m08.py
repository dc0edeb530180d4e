"""The ADS131M08 (TI SBAS950): set-up over SPI, and the checking of frames that DMA has captured.

The chip sends ten 16-bit words: status, eight channels, CRC. Channels 6 and 7
are made to read zero, so the capture leaves them out and the CRC assumes them.
"""

from array import array

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import TYPE_CHECKING, Ints, const, micropython, ptr16
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    from collections.abc import Callable

WORDS = const(8)  # of a captured frame: status, six cells, CRC
RATES_HZ = (32000, 16000, 8000, 4000, 2000, 1000, 500, 250)  # by OSR code, at 8.192 MHz
GAINS = (1, 2, 4, 8, 16, 32, 64, 128)

_ID = const(0)
_MODE = const(2)
_CLOCK = const(3)
_GAIN1 = const(4)
_GAIN2 = const(5)
_CH6_GCAL = const(42)
_CH7_GCAL = const(47)
_RREG = const(0xA000)
_WREG = const(0x6000)
_SIX_CHANNELS = const(0x3F02)  # crystal, high resolution
_SHORT_WORDS = const(0x2010)  # with the register map watched, the SPI timeout on, RESET cleared

_ALTERED = const(0xA700)  # status: LOCK, REG_MAP, RESET and WLENGTH
_FRESH = const(0x003F)  # status: each cell has a new result
UNSETTLED = const(8)  # frames dropped after a start: four for the filter, the rest for margin
_LOOK_AHEAD = const(32)  # bad frames this close are one gap, which bounds the cost of noise
_MOST_BAD = const(64)  # in a row, before the chip is set up again
_SILENT_MS = const(100)
_LONGEST_MS = const(60_000)


def configure(transfer: "Callable[[bytearray], None]", rate_hz: int, gain: int) -> bool:
    """Set up a chip that has just been reset; False if it does not answer as it should.

    `transfer` exchanges one frame in place.
    """

    def send(size: int, command: int, data: int = 0) -> int:
        frame = bytearray(10 * size)
        frame[0], frame[1] = command >> 8, command & 0xFF
        frame[size], frame[size + 1] = data >> 8, data & 0xFF
        transfer(frame)
        return frame[0] << 8 | frame[1]

    def read(size: int, register: int) -> int:
        send(size, _RREG | register << 7)
        return send(size, 0)

    if read(3, _ID) >> 8 != 0x28:
        return False
    code = GAINS.index(gain)
    values = (
        (_CLOCK, _SIX_CHANNELS | RATES_HZ.index(rate_hz) << 2),
        (_GAIN1, code * 0x1111),
        (_GAIN2, code * 0x0011),
        (_CH6_GCAL, 0),
        (_CH7_GCAL, 0),
        (_MODE, _SHORT_WORDS),  # last, because it shortens the frames
    )
    for register, value in values:
        send(3, _WREG | register << 7, value)
    return all(read(2, register) == value for register, value in values)


def _crc_table() -> Ints:
    """What 16 steps of CRC-16-CCITT make of each high byte, then of each low byte."""
    table = array("H", range(512))
    for i in range(256):
        crc = i << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
        table[256 + i] = crc
    for i in range(256):
        crc = table[256 + i]
        table[i] = (crc << 8 & 0xFFFF) ^ table[256 + (crc >> 8)]
    return table


# Copies frames as offset binary up to the first that is bad, and returns how many. `x` is the
# CRC so far XORed with the next word. The loop is unrolled, and the locals that it uses most
# come first, because viper keeps only the first three in registers.
@micropython.viper
def _decode(ring: ptr16, table: ptr16, at: int, frames: ptr16, to: int, count: int) -> int:
    done = 0
    while done < count:
        x = ring[at]
        if x & (_ALTERED | _FRESH) != _FRESH:
            break
        x ^= 0xFFFF
        end = at + 6
        while at < end:
            at += 1
            word = ring[at]
            frames[to] = word ^ 0x8000
            to += 1
            x = table[x >> 8] ^ table[256 + (x & 0xFF)] ^ word
        x = table[x >> 8] ^ table[256 + (x & 0xFF)]
        x = table[x >> 8] ^ table[256 + (x & 0xFF)]
        if table[x >> 8] ^ table[256 + (x & 0xFF)] != ring[at + 1]:
            break
        at += 2
        done += 1
    return done


class Stream:
    """Turns a ring of captured frames into what `Board.read` gives, without allocating.

    `position` tells the word that will be written next. Once `stopped`, nothing is
    delivered until the owner has set the chip up again and called `start`.
    """

    def __init__(
        self, ring: Ints, position: "Callable[[], int]", ticks_ms: "Callable[[], int]", rate_hz: int
    ) -> None:
        self._ring = ring
        self._size = len(ring) // WORDS
        self._position = position
        self._ticks_ms = ticks_ms
        self._rate_hz = rate_hz
        self._table = _crc_table()
        self._spare = array("H", range(6))
        self._head = self._next = self._waiting = self._bad = 0
        self._heard_ms = self._started_ms = ticks_ms()
        self._settling = self._began = False
        self.stopped = True
        self.faults = 0

    def start(self) -> None:
        """Call when the capture has begun again at the start of the ring."""
        self._head = self._next = self._waiting = self._bad = 0
        self._started_ms = self._ticks_ms()
        self._settling = True
        self.stopped = False

    def read(self, frames: Ints, first: int, most: int) -> int:
        if self.stopped:
            return 0
        lost = self._look()
        if lost:
            return -lost
        count = min(most, self._waiting, self._size - self._next)
        done = _decode(self._ring, self._table, WORDS * self._next, frames, 6 * first, count)
        if count and not done:
            return -self._pass_bad()
        if done:
            self._bad = self.faults = 0
            self._take(done)
        return done

    def _look(self) -> int:
        """Count in the new frames. Returns the number lost to an overrun or a restart."""
        now = self._ticks_ms()
        size = self._size
        head = self._position() // WORDS % size
        fresh = (head - self._head) % size
        quiet_ms = min((now - self._heard_ms) & TICKS_MASK, _LONGEST_MS)
        due = quiet_ms * self._rate_hz // 1000
        if self._settling:
            if fresh <= UNSETTLED:
                self.stopped = (now - self._started_ms) & TICKS_MASK >= _SILENT_MS
                return 0
            self._settling = False
            self._head = head
            self._next = UNSETTLED
            self._waiting = fresh - UNSETTLED
            self._heard_ms = now
            began = self._began
            self._began = True
            return max(1, due - self._waiting) if began else 0
        if not fresh and due < size >> 1:
            self.stopped = quiet_ms >= _SILENT_MS and not self._waiting
            return 0

        # The position cannot show whole laps of the ring, but the clock can.
        self._head = head
        self._heard_ms = now
        self._waiting += fresh + max(0, due - fresh + (size >> 1)) // size * size
        if self._waiting <= size - _LOOK_AHEAD:
            return 0
        lost = self._waiting - (size - (size >> 3))  # leaves room to get ahead of the DMA
        self._take(lost)
        return lost

    def _take(self, count: int) -> None:
        self._next = (self._next + count) % self._size
        self._waiting -= count

    def _pass_bad(self) -> int:
        """Pass over a bad frame and any close behind it; stop if the chip needs setting up."""
        ring = self._ring
        lost = 0
        self.faults = m.ADC_CRC
        for ahead in range(min(self._waiting, _LOOK_AHEAD)):
            at = WORDS * ((self._next + ahead) % self._size)
            if not _decode(ring, self._table, at, self._spare, 0, 1):
                lost = ahead + 1
                if ring[at] == 0 or ring[at] == 0xFFFF:
                    self.faults = m.ADC_BUS
                elif ring[at] & _ALTERED:
                    # REG_MAP shows for one frame only, so this cannot wait for a second opinion.
                    self.faults = m.ADC_RESET
                    self.stopped = True
                    break
        self._take(lost)
        self._bad += lost
        if self._bad >= _MOST_BAD:
            self.stopped = True
        return lost
