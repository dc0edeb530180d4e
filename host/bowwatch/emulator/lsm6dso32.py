"""The LSM6DSO32 as its registers show it, after ST's register-level driver. It is no real chip."""

import errno
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FIFO_WORDS = 3072 // 7
SELF_TEST = (500.0, 500.0, 500.0, 300.0, 300.0, 300.0)  # ASSUMED: mg, then deg/s
TURN_ON_S = 0.035  # for which a sensor that has just been started gives invalid values

_FIFO_CTRL3, _FIFO_CTRL4, _WHO_AM_I = 0x09, 0x0A, 0x0F
_CTRL1_XL, _CTRL2_G, _CTRL3_C, _CTRL5_C, _CTRL9_XL = 0x10, 0x11, 0x12, 0x14, 0x18
_FIFO_STATUS1, _FIFO_STATUS2, _FIFO_TAG, _FIFO_END = 0x3A, 0x3B, 0x78, 0x7E
_GYRO_TAG, _ACCELEROMETER_TAG = 1, 2
_CONTINUOUS = 6
_INVALID = 0x7FFD
_MG = 9.80665e-3
_MG_A_COUNT = (0.122, 0.976, 0.244, 0.488)
_DPS_A_COUNT = {0: 8.75e-3, 4: 17.5e-3, 8: 35e-3, 12: 70e-3}
_DPS_AT_125 = 4.375e-3


class Lsm6dso32Model:
    """`signal(count)` gives the next rows of ax ay az gx gy gz, in the chip's axes, in m/s² and
    deg/s, at the accelerometer's rate. The other public attributes are faults to inject."""

    def __init__(self, seed: int = 0) -> None:
        self.signal: Callable[[int], Floats] = self._at_rest
        self.dead = False  # the bus raises OSError
        self.identity = 0x6C
        self.gain = 1.0  # 2 for the 16 g chip that is sometimes sold as this one
        self.clock_error = 0.0
        self.self_test = list(SELF_TEST)
        self._rng = np.random.default_rng(seed)
        self.reset()

    def reset(self) -> None:
        """As after a loss of power."""
        self.registers = bytearray(0x80)
        self.registers[_CTRL3_C], self.registers[_CTRL9_XL] = 0x04, 0xE0
        self.fifo: deque[bytes] = deque()
        self._word = bytes(7)
        self._overrun = self._latched = False
        self._due = self._on_s = 0.0
        self._slot = 0

    def write(self, register: int, data: bytes) -> None:
        self._answer()
        for value in data:
            self.registers[register] = value
            if register == _CTRL3_C and value & 1:
                self.reset()
            elif register == _FIFO_CTRL4 and not value & 7:
                self.fifo.clear()
                self._overrun = self._latched = False
            register = self._after(register)

    def read(self, register: int, count: int) -> bytes:
        self._answer()
        data = bytearray()
        for _ in range(count):
            data.append(self._read(register))
            register = self._after(register)
        return bytes(data)

    def advance(self, seconds: float) -> None:
        """Let time pass, in which the FIFO fills."""
        code = self.registers[_CTRL1_XL] >> 4
        if not code:
            return
        rate_hz = 833 * 2.0 ** (code - 7) * (1 + self.clock_error)
        count, self._due = divmod(self._due + seconds * rate_hz + 1e-9, 1)
        if not count:
            return
        batched = self.registers[_FIFO_CTRL3]
        sensors = (
            (_GYRO_TAG, min(self.registers[_CTRL2_G] >> 4, batched >> 4), slice(3, 6)),
            (_ACCELEROMETER_TAG, min(code, batched & 15), slice(0, 3)),
        )
        for counts in self._counts(self.signal(int(count))):
            self._on_s += 1 / rate_hz
            if self._on_s < TURN_ON_S:
                counts[:] = _INVALID
            for tag, own_code, axes in sensors:
                if own_code and self._slot % (1 << max(0, code - own_code)) == 0:
                    self._push(tag, counts[axes].tobytes())
            self._slot += 1

    def _at_rest(self, count: int) -> Floats:
        return self._rng.normal((0, 0, 1e3 * _MG, 0, 0, 0), (0.04,) * 3 + (0.05,) * 3, (count, 6))

    def _counts(self, rows: Floats) -> NDArray[np.int16]:
        test, gyro = self.registers[_CTRL5_C], self.registers[_CTRL2_G]
        signs = np.repeat([(0, _MG, -_MG, 0)[test & 3], (0, 1, 0, -1)[test >> 2 & 3]], 3)
        a_count = np.repeat(
            [
                _MG * _MG_A_COUNT[self.registers[_CTRL1_XL] >> 2 & 3] / self.gain,
                _DPS_AT_125 if gyro & 2 else _DPS_A_COUNT[gyro & 12],
            ],
            3,
        )
        counts = np.rint((rows + signs * self.self_test) / a_count)
        return np.asarray(np.clip(counts, -0x8000, _INVALID - 1), "<i2")

    def _push(self, tag: int, data: bytes) -> None:
        if self.registers[_FIFO_CTRL4] & 7 != _CONTINUOUS:
            return
        if len(self.fifo) == FIFO_WORDS:
            self.fifo.popleft()
            self._overrun = self._latched = True
        head = tag << 3 | (self._slot & 3) << 1
        self.fifo.append(bytes([head | head.bit_count() & 1]) + data)

    def _read(self, register: int) -> int:
        if register == _WHO_AM_I:
            return self.identity
        if register == _FIFO_STATUS1:
            return len(self.fifo) & 0xFF
        if register == _FIFO_STATUS2:
            latched, self._latched = self._latched, False
            return len(self.fifo) >> 8 | latched << 3 | self._overrun << 6
        if register == _FIFO_TAG:
            self._word = self.fifo.popleft() if self.fifo else bytes(7)
            self._overrun = False
        if _FIFO_TAG <= register <= _FIFO_END:
            return self._word[register - _FIFO_TAG]
        return self.registers[register]

    def _after(self, register: int) -> int:
        if not self.registers[_CTRL3_C] & 0x04:
            return register
        return _FIFO_TAG if register == _FIFO_END else (register + 1) & 0x7F

    def _answer(self) -> None:
        if self.dead:
            raise OSError(errno.EIO, "no acknowledge")
