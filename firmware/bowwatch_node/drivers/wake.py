"""Decides at each tick whether the node must look at its samples now.

A call of `Node.sense` costs an RP2040 far more than the frames of one tick do. So while every
normal cell stays too low for any limit to be crossed, frames wait in their ring for a few ticks.
The detector sees all of them either way, and its results do not depend on when.
"""

from bowwatch_node.compat import TYPE_CHECKING, Ints, Settings, const, ints, micropython, ptr32
from bowwatch_node.kernels import layout

if TYPE_CHECKING:
    from collections.abc import Callable

# State slots. Places in the ring are in words.
_LEFT = const(0)  # ticks until the node looks anyway
_BASE = const(1)  # the ring's address
START = const(2)  # of this tick's frames
END = const(3)
WORDS = const(4)  # in a frame
LANES_END = const(5)
LANES = const(6)  # one for each normal cell
PLACE = const(0)
FLIP = const(1)
HIGHEST = const(2)
LANE = const(3)

_WRITE_ADDRESS = const(1)  # among a DMA channel's registers
_LONG_ABSENCE = const(64)  # frames, as after a flash erase


def quiet_count(cell: Settings, share_n: int) -> int:
    """The highest count, flipped, at which a cell neither clips nor can carry `share_n`,
    wherever drift and re-zeroing have taken its zero."""
    lowest_zero = cell["zero"] - cell["drift_band"] - cell["rezero_limit"]
    count: int = min(lowest_zero + (share_n << cell["shift"]) // cell["gain"], cell["clip_high"])
    return max(0, count - 1)


def any_loud(ring: Ints, s: Ints) -> int:
    """1 if a normal cell is above its quiet count between START and END, or else 0.

    This is the reference for boards/rp2/thumb.py, which is what a Pico runs.
    """
    for lane in range(LANES, s[LANES_END], LANE):
        at = s[START] + s[lane + PLACE]
        while at < s[END]:
            if ring[at] ^ s[lane + FLIP] > s[lane + HIGHEST]:
                return 1
            at += s[WORDS]
    return 0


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
        checker: "Callable[[Ints, Ints], int]" = any_loud,
    ) -> None:
        self._any_loud = checker
        self._ring = ring
        self._registers = registers
        self._sense = sense
        s = self._s = ints(LANES + LANE * len(settings["cells"]))
        s[WORDS] = words
        s[_BASE] = base
        lane = LANES
        for panel in layout.panels(settings):
            # Half of the lowest limit, so that the node is following a hit well before it matters
            share_n = panel["limits"]["near_n"] // (2 * (panel["end"] - panel["normal"]))
            for place in range(panel["normal"], panel["end"]):
                cell = settings["cells"][place]
                s[lane + PLACE] = 1 + place
                s[lane + FLIP] = cell["flip"] ^ 0x8000
                s[lane + HIGHEST] = quiet_count(cell, share_n)
                lane += LANE
        s[LANES_END] = lane

    def hurry(self) -> None:
        """Call `sense` at the next tick."""
        self._s[_LEFT] = 0

    @micropython.viper
    def tick(self, source):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN201
        s = ptr32(self._s)
        words = s[WORDS]
        start = s[END]
        s[START] = start
        end = (ptr32(self._registers)[_WRITE_ADDRESS] - s[_BASE] >> 1) // words * words
        s[END] = end
        left = s[_LEFT] - 1
        if end < start or end - start > _LONG_ABSENCE * words:
            left = 0
        if left <= 0 or self._any_loud(self._ring, self._s):
            left = int(self._sense(source))
        s[_LEFT] = left
