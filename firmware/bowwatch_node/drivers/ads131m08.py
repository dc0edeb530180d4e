"""The ADS131M08 (TI SBAS950): set-up over SPI, and the checking of frames that DMA has captured.

The chip sends ten 16-bit words: status, eight channels, CRC. Channels 6 and 7
are made to read zero, so the capture leaves them out and the CRC assumes them.
"""

from array import array

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import (
    TYPE_CHECKING,
    Ints,
    const,
    frame_buffer,
    ints,
    micropython,
    ptr16,
    ptr32,
)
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
_MOST_RECALLED = const(128)
_NUMBERED = const(0x8000)  # LOCK, which no accepted status has; so a ring holds under 2**15 frames

# State slots, in frames
_SIZE = const(0)
_NEXT = const(1)
_WAITING = const(2)
_DELIVERED = const(3)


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
# CRC so far XORed with the next word. The arguments that are used most come first, because
# viper keeps only three locals in registers. 7 us a frame on an emulated RP2040.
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


@micropython.viper
def _take(ring: ptr16, s: ptr32, count: int, delivered: int):  # type: ignore[no-untyped-def]
    """Move past `count` frames. Each that was delivered gets its number in place of its status."""
    at = s[_NEXT]
    s[_NEXT] = (at + count) % s[_SIZE]
    s[_WAITING] = s[_WAITING] - count
    if delivered:
        number = s[_DELIVERED]
        end = number + count
        while number < end:
            ring[at * WORDS] = number | _NUMBERED
            at += 1
            number += 1
        s[_DELIVERED] = end & (_NUMBERED - 1)


@micropython.viper
def _recall(ring: ptr16, s: ptr32, frame: int, count: int, frames: ptr16) -> int:
    """Copy frames from the last back, by their numbers. The DMA writes over a frame's number
    before its counts, so a number that is still there afterwards vouches for the copy."""
    at = s[_NEXT]
    left = s[_SIZE]
    while count and left:
        left -= 1
        if at == 0:
            at = s[_SIZE]
        at -= 1
        wanted = (frame + count - 1) & 0xFFFF | _NUMBERED
        word = at * WORDS
        if ring[word] == wanted:
            count -= 1
            to = 6 * count
            end = to + 6
            while to < end:
                word += 1
                frames[to] = ring[word] ^ 0x8000
                to += 1
            if ring[at * WORDS] != wanted:
                return 0
    return int(count == 0)


class Stream:
    """Turns a ring of captured frames into what `Board.read` gives, without allocating.

    `position` tells the word that will be written next. Once `stopped`, nothing is
    delivered until the owner has set the chip up again and called `start`.
    """

    def __init__(
        self, ring: Ints, position: "Callable[[], int]", ticks_ms: "Callable[[], int]", rate_hz: int
    ) -> None:
        self._ring = ring
        self._s = ints(4)
        self._size = self._s[_SIZE] = len(ring) // WORDS
        self._half_lap_ms = self._size * 500 // rate_hz
        self._position = position
        self._ticks_ms = ticks_ms
        self._rate_hz = rate_hz
        self._table = _crc_table()
        self._spare = frame_buffer(1)
        self._recalled = frame_buffer(_MOST_RECALLED)
        self._head = self._bad = 0
        self._heard_ms = self._started_ms = ticks_ms()
        self._settling = self._began = False
        self.stopped = True
        self.faults = 0

    def start(self) -> None:
        """Call when the capture has begun again at the start of the ring."""
        self._head = self._bad = self._s[_NEXT] = self._s[_WAITING] = 0
        self._started_ms = self._ticks_ms()
        self._settling = True
        self.stopped = False

    def read(self, frames: Ints, first: int, most: int) -> int:
        if self.stopped:
            return 0
        s = self._s
        size = self._size
        now = self._ticks_ms()
        head = self._position() // WORDS
        fresh = (head - self._head) % size
        quiet_ms = (now - self._heard_ms) & TICKS_MASK
        if self._settling or not fresh or quiet_ms >= self._half_lap_ms:
            lost = self._reckon(now, head, fresh, min(quiet_ms, _LONGEST_MS))
            if lost:
                return -lost
        else:
            self._head = head
            self._heard_ms = now
            s[_WAITING] += fresh

        count = s[_WAITING]
        if count > size - _LOOK_AHEAD:
            count -= size - (size >> 3)  # what is left gives a start on the DMA
            _take(self._ring, s, count, 0)
            return -count
        at = s[_NEXT]
        if count > most:
            count = most
        if count > size - at:
            count = size - at
        done = _decode(self._ring, self._table, WORDS * at, frames, 6 * first, count)
        if done:
            self._bad = self.faults = 0
            _take(self._ring, s, done, 1)
        elif count:
            return -self._pass_bad()
        return done

    def recall(self, frame: int, count: int) -> "Ints | None":
        """As `Board.recall`, counting delivered frames from 0."""
        found = _recall(self._ring, self._s, frame, count, self._recalled)
        return self._recalled if found else None

    def _reckon(self, now: int, head: int, fresh: int, quiet_ms: int) -> int:
        """After a start, a silence or a long absence. Returns the frames lost to a restart."""
        s = self._s
        size = self._size
        due = quiet_ms * self._rate_hz // 1000
        lost = 0
        if self._settling:
            if fresh <= UNSETTLED:
                self.stopped = (now - self._started_ms) & TICKS_MASK >= _SILENT_MS
                return 0
            self._settling = False
            s[_NEXT] = UNSETTLED
            s[_WAITING] = fresh - UNSETTLED
            lost = max(1, due - s[_WAITING]) if self._began else 0
            self._began = True
        elif fresh:
            # The position cannot show whole laps of the ring, but the clock can.
            s[_WAITING] += fresh + max(0, due - fresh + (size >> 1)) // size * size
        else:
            self.stopped = quiet_ms >= _SILENT_MS and not s[_WAITING]
            return 0
        self._head = head
        self._heard_ms = now
        return lost

    def _pass_bad(self) -> int:
        """Pass over a bad frame and any close behind it; stop if the chip needs setting up."""
        ring = self._ring
        lost = 1
        self.faults = m.ADC_CRC
        for ahead in range(min(self._s[_WAITING], _LOOK_AHEAD)):
            at = WORDS * ((self._s[_NEXT] + ahead) % self._size)
            if not _decode(ring, self._table, at, self._spare, 0, 1):
                lost = ahead + 1
                if ring[at] == 0 or ring[at] == 0xFFFF:
                    self.faults = m.ADC_BUS
                elif ring[at] & _ALTERED:
                    # REG_MAP shows for one frame only, so this cannot wait for a second opinion.
                    self.faults = m.ADC_RESET
                    self.stopped = True
                    break
        _take(ring, self._s, lost, 0)
        self._bad += lost
        if self._bad >= _MOST_BAD:
            self.stopped = True
        if self.stopped:  # the frames still waiting will be lost with the restart
            waiting_ms = self._s[_WAITING] * 1000 // self._rate_hz
            self._heard_ms = (self._heard_ms - waiting_ms) & TICKS_MASK
        return lost
