"""ST's LSM6DSO32 accelerometer and gyro, read through its FIFO.

Registers are as in ST's register-level driver (lsm6dso32-pid), and the self-test's limits as in
ST's examples for the family. `poll` never sleeps: starting up is a series of steps in time.
"""

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import (
    TYPE_CHECKING,
    Settings,
    const,
    frame_buffer,
    ints,
    micropython,
    ptr8,
    ptr16,
    ptr32,
)
from bowwatch_node.motion_ring import RATE_HZ, ZERO, MotionRing

if TYPE_CHECKING:
    from typing import Any, Protocol

    class Bus(Protocol):
        """Both methods raise OSError."""

        def read(self, register: int, buffer: "bytearray | memoryview") -> None: ...
        def write(self, register: int, value: int) -> None: ...


_FIFO_CTRL3 = const(0x09)
_FIFO_CTRL4 = const(0x0A)
_WHO_AM_I = const(0x0F)
_CTRL1_XL = const(0x10)
_CTRL2_G = const(0x11)
_CTRL3_C = const(0x12)
_CTRL5_C = const(0x14)
_CTRL9_XL = const(0x18)
_FIFO_STATUS1 = const(0x3A)
_FIFO_DATA_OUT_TAG = const(0x78)

_IDENTITY = const(0x6C)
_BYPASS = const(0)  # which also empties the FIFO
_CONTINUOUS = const(6)
_OVERRUN = const(0x48)  # now, or since the status was last read
_XL_32_G = const(0x74)  # at 833 Hz
_G_500_DPS = const(0x54)  # at 208 Hz
_GYRO_TAG = const(1)
_ACCELEROMETER_TAG = const(2)
_WORD = const(7)  # bytes
_BURST = const(32)  # words

# Each step writes its registers, waits for the outputs to settle, and then gathers samples.
_RESET = const(0)
_UNTESTED = const(1)
_TESTED = const(2)
_GRAVITY = const(3)
_RUNNING = const(4)
_WRITES = (
    ((_CTRL3_C, 0x01),),
    # Block update and auto-increment; no I3C; 4 g and 2000 deg/s, as the self-test's limits need
    ((_CTRL3_C, 0x44), (_CTRL9_XL, 0xE2), (_CTRL1_XL, 0x70), (_CTRL2_G, 0x5C), (_FIFO_CTRL3, 0x57)),
    ((_CTRL5_C, 0x05),),
    ((_CTRL5_C, 0), (_CTRL1_XL, _XL_32_G), (_CTRL2_G, _G_500_DPS)),
)
_SETTLE_MS = const(100)
_GATHER_MS = const(80)
_RETRY_MS = const(1000)
_CHECK_MS = const(1000)  # between two checks of a running sensor
_GRAVITY_CHECKS = const(10)  # gravity is the mean over this many, so that waves average out
_SILENT_MS = const(250)
_OVERRUN_MS = const(2000)  # for which an overrun shows as a fault

_SELF_TEST = 3 * ((410, 13_934),) + 3 * ((2143, 10_000),)  # 50 to 1700 mg; 150 to 700 deg/s
_LEAST_G = const(717)  # counts: 0.7 g
_MOST_G = const(1383)  # 1.35 g

# State slots, each but the last for the six axes of the boat
_AT = const(0)  # the axis's place in a FIFO word
_FLIP = const(6)
_LAST = const(12)
_SUM = const(18)
_MOVED = const(24)
_COUNT = const(30)
_SLOTS = const(31)


@micropython.viper
def _unpack(words: ptr8, count: int, s: ptr32, out: ptr16) -> int:
    """Each accelerometer word makes a sample, with the gyro's last. -1 for an unknown tag."""
    made = 0
    at = 0
    while at < count * _WORD:
        tag = words[at] >> 3
        axis = 0
        if tag == _GYRO_TAG:
            axis = 3
        elif tag != _ACCELEROMETER_TAG:
            return -1
        end = axis + 3
        while axis < end:
            low = at + s[_AT + axis]
            value = (words[low] | words[low + 1] << 8) ^ s[_FLIP + axis]
            if value == 0:
                value = 1  # 0 would mark a loss
            s[_MOVED + axis] = s[_MOVED + axis] | (value ^ s[_LAST + axis])
            s[_LAST + axis] = value
            axis += 1
        if tag == _ACCELEROMETER_TAG:
            axis = 0
            while axis < 6:
                out[6 * made + axis] = s[_LAST + axis]
                s[_SUM + axis] = s[_SUM + axis] + s[_LAST + axis]
                axis += 1
            made += 1
        at += _WORD
    s[_COUNT] = s[_COUNT] + made
    return made


class I2cBus:
    """For an object with the memory methods of `machine.I2C`."""

    def __init__(self, i2c: "Any", address: int) -> None:
        self._i2c = i2c
        self._address = address

    def read(self, register: int, buffer: "bytearray | memoryview") -> None:
        self._i2c.readfrom_mem_into(self._address, register, buffer)

    def write(self, register: int, value: int) -> None:
        self._i2c.writeto_mem(self._address, register, bytes((value,)))


class _Fault(Exception):
    pass


class Lsm6dso32:
    """Fills `ring` once the chip has passed its checks. `problem` names a fault, or is empty."""

    def __init__(self, bus: "Bus", motion: Settings) -> None:
        self.ring = MotionRing()
        self.problem = ""
        self._bus = bus
        self._words = memoryview(bytearray(_WORD * _BURST))
        self._samples = frame_buffer(_BURST)
        self._s = ints(_SLOTS)
        for axis, chip_axis in enumerate(2 * motion["axes"]):
            self._s[_AT + axis] = 2 * abs(chip_axis) - 1
            self._s[_FLIP + axis] = ZERO if chip_axis > 0 else ZERO - 1
        self._step = _RESET - 1
        self._gathering = False
        self._untested: list[int] = []
        self._gravity: list[list[int]] = []
        self._polled_ms: int | None = None
        self._wait_ms = self._gathered_ms = self._silent_ms = self._overrun_ms = 0

    def poll(self, now_ms: int) -> None:
        """Call every 20 to 60 ms; the FIFO overflows in 400."""
        elapsed_ms = 0 if self._polled_ms is None else (now_ms - self._polled_ms) & TICKS_MASK
        self._polled_ms = now_ms
        try:
            if self._gathering:
                self._gather(elapsed_ms)
            else:
                self._wait_ms -= elapsed_ms
                if self._wait_ms <= 0 and self._step <= _RESET:
                    self._next_step()
                elif self._wait_ms <= 0:
                    self._empty_fifo()
        except (OSError, _Fault) as error:
            if self._step == _RUNNING:
                self.ring.lose()
            self.problem = str(error) if isinstance(error, _Fault) else "does not answer"
            self._step = _RESET - 1
            self._gathering = False
            self._wait_ms = _RETRY_MS
        self.ring.failed = self.problem != ""

    def _byte(self, register: int) -> int:
        self._bus.read(register, self._words[:1])
        return self._words[0]

    def _next_step(self) -> None:
        self._step += 1
        if self._step == _RESET and self._byte(_WHO_AM_I) != _IDENTITY:
            raise _Fault("is no LSM6DSO32: WHO_AM_I reads 0x%02X" % self._words[0])
        for register, value in _WRITES[self._step]:
            self._bus.write(register, value)
        self._gathering = False
        self._wait_ms = _SETTLE_MS

    def _empty_fifo(self) -> None:
        self._bus.write(_FIFO_CTRL4, _BYPASS)
        self._bus.write(_FIFO_CTRL4, _CONTINUOUS)
        self._gathering = True
        self._silent_ms = 0
        self._forget()

    def _forget(self) -> None:
        self._gathered_ms = 0
        for slot in range(_SUM, _SLOTS):
            self._s[slot] = 0

    def _gather(self, elapsed_ms: int) -> None:
        running = self._step == _RUNNING
        # A chip that lost power for a moment comes back idle, and a dead SPI bus reads 0 or 255.
        if running and self._byte(_CTRL1_XL) != _XL_32_G:
            raise _Fault("has lost its settings")
        self._bus.read(_FIFO_STATUS1, self._words[:2])
        waiting = self._words[0] | (self._words[1] & 3) << 8
        overrun = self._words[1] & _OVERRUN
        self._silent_ms = 0 if waiting else self._silent_ms + elapsed_ms
        if self._silent_ms >= _SILENT_MS:
            raise _Fault("gives no samples")
        if running and overrun:
            self.ring.lose()
            self.problem = "was read too late, and lost samples"
            self._overrun_ms = _OVERRUN_MS
        elif running:
            self._overrun_ms = max(0, self._overrun_ms - elapsed_ms)
            if not self._overrun_ms:
                self.problem = ""
        while waiting:
            count = min(waiting, _BURST)
            waiting -= count
            self._bus.read(_FIFO_DATA_OUT_TAG, self._words[: _WORD * count])
            made = _unpack(self._words, count, self._s, self._samples)
            if made < 0:
                raise _Fault("gives garbled samples")
            if running:
                self.ring.put(self._samples, made)
        self._gathered_ms += elapsed_ms
        if overrun and running:
            self._forget()
        elif self._s[_COUNT] and self._gathered_ms >= (_CHECK_MS if running else _GATHER_MS):
            self._review()
            self._forget()

    def _review(self) -> None:
        s = self._s
        means = [s[_SUM + axis] // s[_COUNT] - ZERO for axis in range(3)]
        # Not the gyro's mean: its first samples may repeat a reading from the step before.
        means += [s[_LAST + axis] - ZERO for axis in range(3, 6)]
        if self._step == _UNTESTED:
            self._untested = means
            self._next_step()
        elif self._step == _TESTED:
            for axis, (least, most) in enumerate(_SELF_TEST):
                if not least <= abs(means[axis] - self._untested[axis]) <= most:
                    raise _Fault("fails its self-test")
            self._next_step()
        elif self._step == _GRAVITY:
            _check_gravity([means])
            self._gravity = []
            self._step = _RUNNING
        else:
            if not all(s[_MOVED + axis] for axis in range(6)):
                raise _Fault("has an axis that never changes")
            rate_hz = s[_COUNT] * 1000 // self._gathered_ms
            if abs(rate_hz - RATE_HZ) > RATE_HZ // 8:
                raise _Fault("gives %d samples a second, not %d" % (rate_hz, RATE_HZ))
            self._gravity.append(means)
            if len(self._gravity) == _GRAVITY_CHECKS:
                _check_gravity(self._gravity)
                self._gravity = []


def _check_gravity(means: "list[list[int]]") -> None:
    ahead, to_port, up = (sum(row[axis] for row in means) // len(means) for axis in range(3))
    level = ahead * ahead + to_port * to_port
    if not _LEAST_G**2 <= level + up * up <= _MOST_G**2:
        raise _Fault("does not read 1 g at rest, so its scale is wrong")
    if up < 0 or up * up < level:
        raise _Fault("is over 45 degrees from upright; check motion.up")
