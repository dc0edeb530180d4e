"""What the node needs from a board."""

from bowwatch_node.compat import TYPE_CHECKING, Ints, const

if TYPE_CHECKING:
    from bowwatch_node.motion_ring import MotionRing

TICKS_MASK = const(0x3FFFFFFF)


class Board:
    """The methods down to `show` are called from `Node.sense`: they must not wait,
    and where that runs in an interrupt they must not allocate."""

    platform = ""  # for the log
    # The ring that `read` fills and waveforms are copied from: `compat.frame_buffer` of a power
    # of two. It must hold the pre-trigger, a block, and what arrives while `serve` is held up.
    history: Ints
    block_frames = 256  # the most that one `read` is asked for
    injected = False  # the samples do not come from the boat's own cells
    motion: "MotionRing | None" = None  # the motion sensor's samples, if the board has one

    def ticks_ms(self) -> int:
        """A millisecond counter that wraps at TICKS_MASK."""
        raise NotImplementedError

    def read(self, frames: Ints, first: int, most: int) -> int:
        """Put up to `most` new frames at frame number `first`: an offset-binary count a cell.

        Returns how many; or, negated, the number of frames that were lost at this point.
        """
        raise NotImplementedError

    def adc_faults(self) -> int:
        """The ADC_* bits of kernels.messages that hold now. The node notices silence itself."""
        return 0

    def buttons(self) -> int:
        """The mask of buttons that are down, not debounced."""
        return 0

    def show(self, lamps: int) -> None:
        """Set the lamps and buzzer from a mask of kernels.lamps bits. Called on each change."""
        raise NotImplementedError

    def recall(self, frame: int, count: int) -> "Ints | None":
        """Up to 128 frames that have left `history`, if the board still has them elsewhere."""
        return None

    def read_gps(self) -> "bytes | None":
        """Whatever the receiver has sent since the last call, without waiting."""
        return None
