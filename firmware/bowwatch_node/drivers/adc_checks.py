"""What an ADS131M08 cannot report itself: a failed excitation, and a wrong clock.

Without excitation every cell reads a small, steady load. On any clock from 0.3 to 8.2 MHz the chip
converts as usual, and the node's time, which is the sample index, would run at the wrong speed.
"""

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.compat import TYPE_CHECKING, const
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    from collections.abc import Callable

_WINDOW_MS = const(500)
_RATE_PERCENT = const(1)  # an 8 MHz crystal in place of 8.192 MHz is 2.3 % slow
_HOLD_MS = const(1000)  # a fault stands this long after its last sign, so that it cannot chatter


class RateCheck:
    """Counts frames against the processor's clock. `size` is the capture ring's, in frames."""

    def __init__(self, rate_hz: int, size: int) -> None:
        self._rate_hz = rate_hz
        self._size = size
        self._longest_ms = size * 500 // rate_hz  # beyond it, the ring may have come round
        self.fault = 0
        self.restart()

    def restart(self) -> None:
        """Call while the capture is stopped. A fault stands until the rate is seen to be right."""
        self._head = m.UNKNOWN
        self._looked_ms = self._frames = self._window_ms = 0
        self._was_wrong = False

    def look(self, head: int, now_ms: int) -> None:
        """`head` is the frame of the ring that is written next, as it stood at `now_ms`."""
        step_ms = (now_ms - self._looked_ms) & TICKS_MASK
        if self._head != m.UNKNOWN and step_ms < self._longest_ms:
            self._frames += (head - self._head) % self._size
            self._window_ms += step_ms
        self._head = head
        self._looked_ms = now_ms
        if self._window_ms >= _WINDOW_MS:
            due = self._window_ms * self._rate_hz // 1000
            wrong = abs(self._frames - due) > due * _RATE_PERCENT // 100 + 1
            # Two windows must agree, since a chip that falls silent cuts one short.
            if wrong == self._was_wrong:
                self.fault = m.ADC_RATE if wrong else 0
            self._was_wrong = wrong
            self._frames = self._window_ms = 0


class ExcitationCheck:
    """`read` gives the divided excitation, in the counts of `low` and `high`, or UNKNOWN."""

    def __init__(self, read: "Callable[[], int]", low: int, high: int) -> None:
        self._read = read
        self._low = low
        self._high = high
        self._seen_ms = 0
        self.fault = 0

    def look(self, now_ms: int) -> None:
        count = self._read()
        if count != m.UNKNOWN and not self._low <= count <= self._high:
            self.fault = m.ADC_EXCITATION
            self._seen_ms = now_ms
        elif (now_ms - self._seen_ms) & TICKS_MASK >= _HOLD_MS:
            self.fault = 0
