"""A queue of messages between one producer and one consumer, without locks or allocation."""

from bowwatch_node.compat import Ints, const, ints, micropython, ptr32
from bowwatch_node.kernels.messages import LONGEST

DROPPED = const(0)  # the kind that stands where messages found no room; its value counts them

# Control slots. Only the producer writes _HEAD, and only the consumer _TAIL.
_HEAD = const(0)
_TAIL = const(1)
_MASK = const(2)
_KIND = const(3)
_SAMPLE = const(4)


@micropython.viper
def _put(ring: ptr32, control: ptr32, kind: int, sample: int, values: ptr32, count: int) -> int:
    mask = control[_MASK]
    at = control[_HEAD]
    if (control[_TAIL] - at - 1) & mask < count + 2:
        return 0
    ring[at] = kind << 8 | count
    ring[(at + 1) & mask] = sample
    i = 0
    while i < count:
        ring[(at + 2 + i) & mask] = values[i]
        i += 1
    control[_HEAD] = (at + 2 + count) & mask
    return 1


@micropython.viper
def _get(ring: ptr32, control: ptr32, values: ptr32) -> int:
    mask = control[_MASK]
    at = control[_TAIL]
    if at == control[_HEAD]:
        return -1
    count: int = ring[at] & 0xFF
    control[_KIND] = ring[at] >> 8
    control[_SAMPLE] = ring[(at + 1) & mask]
    i = 0
    while i < count:
        values[i] = ring[(at + 2 + i) & mask]
        i += 1
    control[_TAIL] = (at + 2 + count) & mask
    return count


class Mailbox:
    """Either side may run in an interrupt or another thread. `words` is a power of two."""

    def __init__(self, words: int, longest: int = LONGEST) -> None:
        self._ring = ints(words)
        self._control = ints(5)
        self._dropped = ints(1)
        self._control[_MASK] = words - 1
        self.values = ints(longest)

    def put(self, kind: int, sample: int, values: Ints, count: int) -> bool:
        """Returns False if there is no room."""
        return _put(self._ring, self._control, kind, sample, values, count) != 0

    def take(self, kind: int, sample: int, values: Ints, count: int) -> None:
        """Like `put`, but the consumer is told of what found no room."""
        dropped = self._dropped
        if dropped[0] and _put(self._ring, self._control, DROPPED, sample, dropped, 1):
            dropped[0] = 0
        if dropped[0] or not _put(self._ring, self._control, kind, sample, values, count):
            dropped[0] = min(dropped[0] + 1, 0xFFFFFF)

    def get(self) -> int:
        """Move the oldest message to `kind`, `sample` and `values`; return its count, or -1."""
        return _get(self._ring, self._control, self.values)

    def kind(self) -> int:
        return self._control[_KIND]

    def sample(self) -> int:
        return self._control[_SAMPLE]
