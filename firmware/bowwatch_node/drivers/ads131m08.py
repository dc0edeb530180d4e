"""The ADS131M08 (TI SBAS950): set-up over SPI, and the checking of frames that DMA has captured.

The chip sends ten 16-bit words: status, eight channels, CRC. The cells are on the first channels,
and the next may be a spare that reads their excitation. The rest are made to read zero, so the
capture leaves them out and the CRC assumes them.
"""

from array import array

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

CHANNELS = const(8)
WORDS = const(8)  # of a captured frame of six cells and no spare: see `frame_words`
RATES_HZ = (32000, 16000, 8000, 4000, 2000, 1000, 500, 250)  # by OSR code, at 8.192 MHz
GAINS = (1, 2, 4, 8, 16, 32, 64, 128)

_ID = const(0)
_MODE = const(2)
_CLOCK = const(3)
_GAIN1 = const(4)
_GAIN2 = const(5)
_CH0_GCAL = const(12)
_CHANNEL_REGISTERS = const(5)
_RREG = const(0xA000)
_WREG = const(0x6000)
_HIGH_RESOLUTION = const(0x0002)  # on the crystal, with the internal reference
_SHORT_WORDS = const(0x2010)  # with the register map watched, the SPI timeout on, RESET cleared

_ALTERED = const(0xA700)  # status: LOCK, REG_MAP, RESET and WLENGTH
UNSETTLED = const(8)  # frames dropped after a start: four for the filter, the rest for margin
_LOOK_AHEAD = const(32)  # bad frames this close are one gap, which bounds the cost of noise
_MOST_BAD = const(64)  # in a row, before the chip is set up again
_SILENT_MS = const(100)
_LONGEST_MS = const(60_000)
_MOST_RECALLED = const(128)
_TICKS = const(0x3FFFFFFF)  # as boards.base.TICKS_MASK, which viper needs in this module
_NUMBERED = const(0x8000)  # LOCK, which no accepted status has; so a ring holds under 2**15 frames

# State slots. First those that `decode` reads.
CELLS = const(0)
SPARE = const(1)  # 1 if a spare channel is captured
CHECKED = const(2)  # the status bits that matter
FRESH = const(3)  # those of them that must be set: each channel in use has a new result
FROM = const(4)  # the word of the ring to start at
TO = const(5)  # the word of the frames
LEFT = const(6)  # frames to decode; afterwards, those that were not
_WORDS = const(7)  # in a frame
_SIZE = const(8)  # this and the next four count frames
_HEAD = const(9)  # where the DMA stood at _HEARD_MS
_NEXT = const(10)
_WAITING = const(11)
_DELIVERED = const(12)
_HEARD_MS = const(13)
_HALF_LAP_MS = const(14)
_LAST_WORD = const(15)  # of the last channel in use, in the newest frame that was delivered
_SLOTS = const(16)


def frame_words(cells: int, spare: bool) -> int:
    """The length of a captured frame: status, the channels in use, CRC."""
    return cells + spare + 2


def configure(
    transfer: "Callable[[bytearray], None]",
    rate_hz: int,
    gain: int,
    cells: int = 6,
    spare: bool = False,
) -> bool:
    """Set up a chip that has just been reset; False if it does not answer as it should.

    `transfer` exchanges one frame in place. The spare channel has a gain of 1.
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
    used = cells + spare
    gains = [0, 0]
    for cell in range(cells):
        gains[cell >> 2] |= GAINS.index(gain) << 4 * (cell & 3)
    # A channel is scaled to zero while it still converts, in case it holds its last result.
    values = [(_CH0_GCAL + _CHANNEL_REGISTERS * unused, 0) for unused in range(used, CHANNELS)]
    values += (
        (_GAIN1, gains[0]),
        (_GAIN2, gains[1]),
        (_CLOCK, (1 << used) - 1 << 8 | RATES_HZ.index(rate_hz) << 2 | _HIGH_RESOLUTION),
        (_MODE, _SHORT_WORDS),  # last, because it shortens the frames
    )
    for register, value in values:
        send(3, _WREG | register << 7, value)
    return all(read(2, register) == value for register, value in values)


def _crc_table() -> Ints:
    """For each byte, what 16 steps of CRC-16-CCITT make of it as a high byte, and as a low one."""
    table = array("H", bytearray(1024))
    for i in range(256):
        crc = i << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
        table[2 * i + 1] = crc
    for i in range(256):
        crc = table[2 * i + 1]
        table[2 * i] = (crc << 8 & 0xFFFF) ^ table[2 * (crc >> 8) + 1]
    return table


def decode(ring: Ints, table: Ints, frames: Ints, s: Ints) -> None:
    """Copy the cells of frames as offset binary, up to the first frame that is bad.

    This is the reference for boards/rp2/thumb.py, which is what a Pico runs.
    """
    at = s[FROM]
    to = s[TO]
    while s[LEFT] and ring[at] & s[CHECKED] == s[FRESH]:
        x = ring[at] ^ 0xFFFF  # the CRC so far, XORed with the next word
        for channel in range(CHANNELS + 1):
            x = table[2 * (x >> 8)] ^ table[2 * (x & 0xFF) + 1]
            if channel < s[CELLS] + s[SPARE]:
                at += 1
                x ^= ring[at]
            if channel < s[CELLS]:
                frames[to] = ring[at] ^ 0x8000
                to += 1
        if x != ring[at + 1]:
            return
        at += 2
        s[LEFT] -= 1


@micropython.viper
def _arrive(s: ptr32, position: int, now: int) -> int:
    """Count the frames that have come. Returns 0 if none have, or the ring may have lapped."""
    head = position // s[_WORDS]
    fresh = (head - s[_HEAD]) % s[_SIZE]
    if fresh == 0 or (now - s[_HEARD_MS]) & _TICKS >= s[_HALF_LAP_MS]:
        return 0
    s[_HEAD] = head
    s[_HEARD_MS] = now
    s[_WAITING] = s[_WAITING] + fresh
    return 1


@micropython.viper
def _plan(s: ptr32, first: int, count: int) -> int:
    """Set `decode` up for at most `count` frames, and return how many; or -1 after an overrun."""
    if s[_WAITING] > s[_SIZE] - _LOOK_AHEAD:
        return -1
    if count > s[_WAITING]:
        count = s[_WAITING]
    if count > s[_SIZE] - s[_NEXT]:
        count = s[_SIZE] - s[_NEXT]
    s[FROM] = s[_NEXT] * s[_WORDS]
    s[TO] = first * s[CELLS]
    s[LEFT] = count
    return count


@micropython.viper
def _take(ring: ptr16, s: ptr32, count: int, delivered: int):  # type: ignore[no-untyped-def]
    """Move past `count` frames. Each that was delivered gets its number in place of its status."""
    at = s[_NEXT]
    s[_NEXT] = (at + count) % s[_SIZE]
    s[_WAITING] = s[_WAITING] - count
    if delivered:
        words = s[_WORDS]
        at *= words
        number = s[_DELIVERED]
        end = number + count
        while end - number:
            ring[at] = number | _NUMBERED
            at += words
            number += 1
        s[_DELIVERED] = end & (_NUMBERED - 1)
        s[_LAST_WORD] = ring[at - 2] ^ 0x8000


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
        word = at * s[_WORDS]
        if ring[word] == wanted:
            end = s[CELLS] * count
            count -= 1
            to = s[CELLS] * count
            while to < end:
                word += 1
                frames[to] = ring[word] ^ 0x8000
                to += 1
            if ring[at * s[_WORDS]] != wanted:
                return 0
    return int(count == 0)


class Stream:
    """Turns a ring of captured frames into what `Board.read` gives, without allocating.

    `position` tells the word that will be written next. Once `stopped`, nothing is
    delivered until the owner has set the chip up again and called `start`.
    """

    def __init__(
        self,
        ring: Ints,
        position: "Callable[[], int]",
        ticks_ms: "Callable[[], int]",
        rate_hz: int,
        cells: int = 6,
        spare: bool = False,
        decoder: "Callable[[Ints, Ints, Ints, Ints], object]" = decode,
    ) -> None:
        self._ring = ring
        s = self._s = ints(_SLOTS)
        s[CELLS] = cells
        s[SPARE] = int(spare)
        s[FRESH] = (1 << cells + spare) - 1
        s[CHECKED] = _ALTERED | s[FRESH]
        s[_LAST_WORD] = m.UNKNOWN
        self.words = s[_WORDS] = frame_words(cells, spare)
        self.size = s[_SIZE] = len(ring) // self.words
        s[_HALF_LAP_MS] = self.size * 500 // rate_hz
        self._position = position
        self._ticks_ms = ticks_ms
        self._rate_hz = rate_hz
        self._decode = decoder
        self._table = _crc_table()
        self._discarded = frame_buffer(1, cells)
        self._recalled = frame_buffer(_MOST_RECALLED, cells)
        self._bad = 0
        s[_HEARD_MS] = self._started_ms = ticks_ms()
        self._settling = self._began = False
        self.stopped = True
        self.faults = 0

    def start(self) -> None:
        """Call when the capture has begun again at the start of the ring."""
        self._bad = self._s[_HEAD] = self._s[_NEXT] = self._s[_WAITING] = 0
        self._started_ms = self._ticks_ms()
        self._settling = True
        self.stopped = False

    def read(self, frames: Ints, first: int, most: int) -> int:
        if self.stopped:
            return 0
        s = self._s
        now = self._ticks_ms()
        position = self._position()
        if self._settling or not _arrive(s, position, now):
            lost = self._reckon(now, position // self.words)
            if lost:
                return -lost
        count = _plan(s, first, most)
        if count < 0:
            count = s[_WAITING] - self.size + (self.size >> 3)  # the rest gives a start on the DMA
            _take(self._ring, s, count, 0)
            return -count
        self._decode(self._ring, self._table, frames, s)
        done = count - s[LEFT]
        if done:
            self._bad = self.faults = 0
            _take(self._ring, s, done, 1)
        elif count:
            return -self._pass_bad()
        return done

    def is_behind(self) -> bool:
        """Whether frames were left waiting, as at the end of the ring or behind a bad one."""
        return self._s[_WAITING] > 0 and not self.stopped

    def spare_count(self) -> int:
        """The spare channel in the newest frame that was delivered; UNKNOWN before the first."""
        return self._s[_LAST_WORD]

    def recall(self, frame: int, count: int) -> "Ints | None":
        """As `Board.recall`, counting delivered frames from 0."""
        found = _recall(self._ring, self._s, frame, count, self._recalled)
        return self._recalled if found else None

    def _reckon(self, now: int, head: int) -> int:
        """After a start, a silence or a long absence. Returns the frames lost to a restart."""
        s = self._s
        size = self.size
        fresh = (head - s[_HEAD]) % size
        quiet_ms = min((now - s[_HEARD_MS]) & _TICKS, _LONGEST_MS)
        due = quiet_ms * self._rate_hz // 1000
        lost = 0
        if self._settling:
            if fresh <= UNSETTLED:
                self.stopped = (now - self._started_ms) & _TICKS >= _SILENT_MS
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
        s[_HEAD] = head
        s[_HEARD_MS] = now
        return lost

    def _pass_bad(self) -> int:
        """Pass over a bad frame and any close behind it; stop if the chip needs setting up."""
        ring = self._ring
        s = self._s
        lost = 1
        self.faults = m.ADC_CRC
        for ahead in range(min(s[_WAITING], _LOOK_AHEAD)):
            at = s[FROM] = self.words * ((s[_NEXT] + ahead) % self.size)
            s[TO] = 0
            s[LEFT] = 1
            self._decode(ring, self._table, self._discarded, s)
            if s[LEFT]:
                lost = ahead + 1
                if ring[at] == 0 or ring[at] == 0xFFFF:
                    self.faults = m.ADC_BUS
                elif ring[at] & _ALTERED:
                    # REG_MAP shows for one frame only, so this cannot wait for a second opinion.
                    self.faults = m.ADC_RESET
                    self.stopped = True
                    break
        _take(ring, s, lost, 0)
        self._bad += lost
        if self._bad >= _MOST_BAD:
            self.stopped = True
        if self.stopped:  # the frames still waiting will be lost with the restart
            waiting_ms = s[_WAITING] * 1000 // self._rate_hz
            s[_HEARD_MS] = (s[_HEARD_MS] - waiting_ms) & _TICKS
        return lost
