"""A register-level model of the ADS131M08, after TI's datasheet SBAS950B.

It has the commands, word lengths, CRCs, two-deep FIFO, gains and calibration
registers. It has no filter: each result is the voltage that it is given.
"""

from binascii import crc_hqx
from collections import deque
from collections.abc import Sequence

CHANNELS = 8
CLOCK_HZ = 8_192_000
FULL_SCALE_V = 1.2
RESET_PULSE_S = 2048 / CLOCK_HZ

ID, STATUS, MODE, CLOCK, GAIN1, GAIN2 = range(6)
_DEFAULTS = {ID: 0x2803, MODE: 0x0510, CLOCK: 0xFF0E, 6: 0x0600} | {
    12 + 5 * channel: 0x8000 for channel in range(CHANNELS)
}
_WRITABLE = range(MODE, 0x31)
_RESET, _STANDBY, _WAKEUP, _LOCK, _UNLOCK = 0x0011, 0x0022, 0x0033, 0x0555, 0x0655


class Ads131m08:
    """`select` gives the bytes that a frame would send, and `deselect` takes what came in."""

    def __init__(self) -> None:
        self.clock_hz: float = CLOCK_HZ
        self.reset()

    def reset(self) -> None:
        self.registers = [_DEFAULTS.get(address, 0) for address in range(64)]
        self._fifo: deque[list[int]] = deque(maxlen=2)
        self._codes = [0] * CHANNELS
        self._response: list[int] | None = [0xFF28]
        self._locked = self._standby = self._map_changed = self._crc_error = False

    def synchronise(self) -> None:
        self._fifo.clear()

    @property
    def period_s(self) -> float:
        return 2 * (128 << (self.registers[CLOCK] >> 2 & 7)) / self.clock_hz

    @property
    def word_bytes(self) -> int:
        return (2, 3, 4, 4)[self.registers[MODE] >> 8 & 3]

    def write(self, address: int, value: int) -> None:
        """Change a register, as a command or a glitch does."""
        if address in _WRITABLE and value != self.registers[address]:
            self.registers[address] = value
            self._map_changed |= bool(self.registers[MODE] & 0x2000)

    def convert(self, volts: Sequence[float]) -> bool:
        """End a conversion of these inputs, or of 0 V. Returns whether DRDY falls."""
        if self._standby:
            return False
        inputs = [*volts, *[0.0] * (CHANNELS - len(volts))]
        self._fifo.append([self._code(channel, volt) for channel, volt in enumerate(inputs)])
        return True

    def select(self) -> bytes:
        size = self.word_bytes
        words = [word << 8 * size - 16 for word in self._response or [self._status()]]
        if len(words) == 1:
            words += map(self._word, self._fifo[0] if self._fifo else self._codes)
        body = b"".join([word.to_bytes(size) for word in words])
        return body + (crc_hqx(body, 0xFFFF) << 8 * size - 16).to_bytes(size)

    def deselect(self, received: bytes) -> None:
        size = self.word_bytes
        words = [int.from_bytes(received[at : at + 2]) for at in range(0, len(received), size)]
        if len(received) < size:
            return
        if self._response is None:
            self._map_changed = self._crc_error = False
        if self._fifo and len(words) > CHANNELS:
            self._codes = self._fifo.popleft()
        self._response = None
        command = words[0]
        address, count = command >> 7 & 0x3F, (command & 0x7F) + 1
        writes = command >> 13 == 3
        if self.registers[MODE] & 0x1000:
            checked = 1 + count if writes else 1
            crc = crc_hqx(received[: checked * size], 0xFFFF)
            self._crc_error = words[checked : checked + 1] != [crc]
        if writes and not self._locked:
            values = words[1 : 1 + count]
            for offset, value in enumerate(values):
                self.write(address + offset, value)
            self._response = [0x4000 | address << 7 | len(values) - 1 & 0x7F]
        if self._crc_error:
            self._response = None
        elif command >> 13 == 5:
            values = [self._read(address + offset & 0x3F) for offset in range(count)]
            self._response = values if count == 1 else [command | 0x4000, *values]
        elif command == _UNLOCK or not self._locked:
            self._obey(command, len(words) >= CHANNELS + 2)

    def _obey(self, command: int, whole_frame: bool) -> None:
        if command == _RESET and whole_frame:
            self.reset()
        elif command in (_RESET, _STANDBY, _WAKEUP, _LOCK, _UNLOCK):
            self._response = [command]
            self._locked = command == _LOCK
            if command in (_STANDBY, _WAKEUP):
                self._standby = command == _STANDBY

    def _read(self, address: int) -> int:
        return self._status() if address == STATUS else self.registers[address]

    def _status(self) -> int:
        flags = self._locked << 15 | self._map_changed << 13 | self._crc_error << 12
        ready = self.registers[CLOCK] >> 8 if self._fifo else 0
        return flags | self.registers[MODE] & 0x0F00 | ready

    def _code(self, channel: int, volts: float) -> int:
        registers = self.registers
        if not registers[CLOCK] >> 8 + channel & 1:
            return 0
        gain = 1 << (registers[GAIN1 + channel // 4] >> 4 * (channel % 4) & 7)
        setup, offset_high, offset_low, scale_high, scale_low = registers[9 + 5 * channel :][:5]
        share = (volts * gain / FULL_SCALE_V, 0, 2 / 15, -2 / 15)[setup & 3]
        offset = ((offset_high << 8 | offset_low >> 8) ^ 0x800000) - 0x800000
        code = (round(share * 0x800000) - offset) * (scale_high << 8 | scale_low >> 8) >> 23
        return max(-0x800000, min(0x7FFFFF, code))

    def _word(self, code: int) -> int:
        length = self.registers[MODE] >> 8 & 3
        if length == 0:
            return code >> 8 & 0xFFFF
        return (code & 0xFFFFFF, (code & 0xFFFFFF) << 8, code & 0xFFFFFFFF)[length - 1]


def volts_of(count: int, gain: int) -> float:
    """The input in the middle of an offset-binary count's range, at a gain."""
    return (count - 0x8000 + 0.5) / 0x8000 * FULL_SCALE_V / gain
