"""The motion sensor's recent samples, between one writer and the node, without locks.

A sample is ax ay az gx gy gz in the boat's axes, as offset-binary counts. A sample whose
first word is BREAK stands where samples were lost.
"""

from array import array

from bowwatch_node.compat import Ints, const, frame_buffer
from bowwatch_node.kernels.messages import SAMPLE_MASK

RATE_HZ = const(833)
AXES = const(6)
ZERO = const(0x8000)
BREAK = const(0)
SIZE = const(2048)  # samples
LONGEST_WRITE = const(256)  # samples that may be in the making beyond `written`
_LOSS = const(144)  # samples: more than the kernel looks ahead


class MotionRing:
    def __init__(self) -> None:
        self.samples = frame_buffer(SIZE)
        self.written = 0  # counts samples, and wraps at SAMPLE_MASK
        self.failed = False  # the sensor is at fault

    def put(self, samples: Ints, count: int) -> None:
        """Add the first `count` of `samples`, at most LONGEST_WRITE."""
        at = self.written & SIZE - 1
        fits = min(count, SIZE - at)
        ring, new = memoryview(self.samples), memoryview(samples)
        ring[AXES * at : AXES * (at + fits)] = new[: AXES * fits]
        ring[: AXES * (count - fits)] = new[AXES * fits : AXES * count]
        self.written = (self.written + count) & SAMPLE_MASK

    def extend(self, payload: bytes) -> None:
        """Add samples that are packed as little-endian words."""
        self.put(array("H", payload), len(payload) // (2 * AXES))

    def lose(self) -> None:
        """Mark a loss, at such length that a shock which it cuts short is found at once."""
        self.extend(bytes(2 * AXES * _LOSS))
