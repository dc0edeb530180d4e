"""Copies frames from the node's ring into one file of WAVE records."""

from bowwatch_node.compat import TYPE_CHECKING
from bowwatch_node.formats import records as r
from bowwatch_node.formats import waves
from bowwatch_node.kernels.messages import SAMPLE_MASK, since
from bowwatch_node.log.spool import Spool

if TYPE_CHECKING:
    from bowwatch_node.boards.base import Board
    from bowwatch_node.kernels.detector import Detector


class History:
    """The ring of recent frames. The board may be filling a block of frames beyond the detector."""

    def __init__(self, board: "Board", detector: "Detector", cells: int = 6) -> None:
        self._board = board
        self._cells = cells
        self.size = len(board.history) // cells
        self.most_frames = waves.most_frames(cells)  # in one record
        self.detector = detector
        self._reach = self.size - board.block_frames
        self._scratch = bytearray(waves.longest(cells))

    def packed(self, sample: int, frame: int, count: int) -> "memoryview | None":
        """A WAVE payload, or None if the ring was overwritten first."""
        if since(self.detector.frame(), frame) <= self._reach:
            ring = self._board.history
            first = frame & self.size - 1
            payload = waves.pack(sample, ring, first, count, self._scratch, self._cells)
            if since(self.detector.frame(), frame) <= self._reach:
                return payload
        frames = self._board.recall(frame, count)
        return waves.pack(sample, frames, 0, count, self._scratch, self._cells) if frames else None


class Tap:
    def __init__(self, name: str, spool: Spool, history: History, sample: int, frame: int) -> None:
        self.name = name
        self.sample = sample
        self.frame = frame
        self.lost = ""  # why the file is incomplete, once it is
        self.size = 0  # bytes spooled
        self._spool = spool
        self._history = history
        self._sequence = 0

    def add(self, kind: int, payload: "bytes | memoryview") -> None:
        if self.lost:
            return
        if self._spool.add(self.name, kind, self._sequence, payload, 0, self.size):
            self.size += r.OVERHEAD + len(payload)
            self._sequence += 1
        else:
            self.lost = "buffer full"

    def copy(self, count: int, whole_records: bool = False) -> None:
        """Copy the next `count` frames, or as many of them as fill whole records."""
        size = self._history.size
        while count > 0:
            step = min(self._history.most_frames, size - (self.frame & size - 1))
            if whole_records and step > count:
                return
            step = min(step, count)
            if not self.lost:
                payload = self._history.packed(self.sample, self.frame, step)
                if payload is None:
                    self.lost = "overrun"
                else:
                    self.add(r.WAVE, payload)
            self.sample = (self.sample + step) & SAMPLE_MASK
            self.frame = (self.frame + step) & SAMPLE_MASK
            count -= step
