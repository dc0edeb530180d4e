"""Decides at each tick whether the node must look at its samples now.

A call of `Node.sense` costs an RP2040 far more than the frames of one tick do. So while every
normal cell stays too low for any limit to be crossed, frames wait in their ring for a few ticks.
The detector sees all of them either way, and its results do not depend on when.
"""

from bowwatch_node.compat import (
    TYPE_CHECKING,
    Ints,
    Settings,
    const,
    ints,
    micropython,
    ptr16,
    ptr32,
)
from bowwatch_node.kernels import layout

if TYPE_CHECKING:
    from collections.abc import Callable

# State slots. Places in the ring are in words.
_LEFT = const(0)  # ticks until the node looks anyway
_SEEN = const(1)  # the first frame that has not been checked
_WORDS = const(2)
_BASE = const(3)  # the ring's address
_LANES_END = const(4)
_LANES = const(5)  # one for each normal cell
_PLACE = const(0)
_FLIP = const(1)
_HIGHEST = const(2)
_LANE = const(3)

_WRITE_ADDRESS = const(1)  # among a DMA channel's registers
_LONG_ABSENCE = const(64)  # frames, as after a flash erase


def quiet_count(cell: Settings, share_n: int) -> int:
    """The highest count, flipped, at which a cell neither clips nor can carry `share_n`,
    wherever drift and re-zeroing have taken its zero."""
    lowest_zero = cell["zero"] - cell["drift_band"] - cell["rezero_limit"]
    count: int = min(lowest_zero + (share_n << cell["shift"]) // cell["gain"], cell["clip_high"])
    return max(0, count - 1)


@micropython.viper
def _any_loud(at: int, signs: int, ring: ptr16, s: ptr32, end: int) -> int:
    """Not 0 if a normal cell is above its quiet count in the words from `at` to `end`.

    `signs` starts as 0. It is an argument because only the first two locals get registers.
    """
    start = at
    words = s[_WORDS]
    lane = _LANES
    while lane < s[_LANES_END]:
        flip = s[lane + _FLIP]
        highest = s[lane + _HIGHEST]
        at = start + s[lane + _PLACE]
        while at < end:
            signs |= highest - (ring[at] ^ flip)
            at += words
        lane += _LANE
    return signs >> 16


class Wake:
    """Calls `sense`, which returns the most ticks that may pass before it is called again.

    `ring` holds frames of `words` words as an ADS131M08 sends them, at the address `base`.
    `registers` are those of the DMA channel that fills it.
    """

    def __init__(
        self,
        settings: Settings,
        ring: Ints,
        words: int,
        base: int,
        registers: Ints,
        sense: "Callable[[object], int]",
    ) -> None:
        self._ring = ring
        self._registers = registers
        self._sense = sense
        s = self._s = ints(_LANES + _LANE * len(settings["cells"]))
        s[_WORDS] = words
        s[_BASE] = base
        lane = _LANES
        for panel in layout.panels(settings):
            # Half of the lowest limit, so that the node is following a hit well before it matters
            share_n = panel["limits"]["near_n"] // (2 * (panel["end"] - panel["normal"]))
            for place in range(panel["normal"], panel["end"]):
                cell = settings["cells"][place]
                s[lane + _PLACE] = 1 + place
                s[lane + _FLIP] = cell["flip"] ^ 0x8000
                s[lane + _HIGHEST] = quiet_count(cell, share_n)
                lane += _LANE
        s[_LANES_END] = lane

    def hurry(self) -> None:
        """Call `sense` at the next tick."""
        self._s[_LEFT] = 0

    @micropython.viper
    def tick(self, source):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
        s = ptr32(self._s)
        words = s[_WORDS]
        start = s[_SEEN]
        end = (ptr32(self._registers)[_WRITE_ADDRESS] - s[_BASE] >> 1) // words * words
        s[_SEEN] = end
        left = s[_LEFT] - 1
        if end < start or end - start > _LONG_ABSENCE * words:
            left = 0
        if left <= 0 or _any_loud(start, 0, self._ring, self._s, end):
            left = int(self._sense(source))
        s[_LEFT] = left
