"""The raw samples of one event."""

import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bowwatch.logs.reader import Problem, Record, read_file
from bowwatch_node.formats import records as r
from bowwatch_node.formats import waves
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_BATCH = 32  # records; more would leave the processor's cache
_HEAD = struct.Struct("<IB").unpack_from  # of a WAVE payload: its first sample and its frames


@dataclass
class Waveform:
    """`blocks` pairs each stretch of interleaved counts with its stored sample index."""

    opened: Record | None = None
    impact: Record | None = None
    blocks: "list[tuple[int, array[int]]]" = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    cells: int = m.CELLS  # in a frame: all the boat's, whichever panel was hit

    def frames(self) -> int:
        return sum(len(counts) for _, counts in self.blocks) // self.cells

    def offsets(self) -> "NDArray[np.int64]":
        """Each frame's distance in samples from the trigger, which shows any hole."""
        import numpy as np

        origin = self.opened.values[0] if self.opened else self.blocks[0][0] if self.blocks else 0
        stretches = [
            m.since(sample, origin) + np.arange(len(counts) // self.cells)
            for sample, counts in self.blocks
        ]
        return np.concatenate(stretches or [np.zeros(0, np.int64)])

    def counts(self) -> "NDArray[np.uint16]":
        """One row a frame, one column a cell, as the converter gave them."""
        import numpy as np

        data = b"".join(counts.tobytes() for _, counts in self.blocks)
        return np.frombuffer(data, np.uint16).reshape(-1, self.cells)

    def forces(self, settings: dict[str, Any]) -> "NDArray[np.float64]":
        """Like `counts`, in newtons. A panel's force is the sum of its normal cells."""
        import numpy as np

        cells = settings["cells"]
        zeros = self.opened.cells("zero") if self.opened else [cell["zero"] for cell in cells]
        zeros = zeros[: len(cells)]
        counts = self.counts().astype(np.int64).reshape(self.frames(), len(cells))
        counts ^= np.array([cell["flip"] for cell in cells])
        slopes = np.array([cell["gain"] / 2 ** cell["shift"] for cell in cells])
        return np.asarray((counts - np.array(zeros)) * slopes, np.float64)


def read_samples(path: Path | str) -> "Iterator[Record | Problem | tuple[int, array[int]]]":
    """Like `read_file`, with each WAVE record as its first sample and its counts."""
    return _Unpacker().read(path)


def read_waveform(path: Path | str) -> Waveform:
    waveform = Waveform()
    unpacker = _Unpacker()
    for item in unpacker.read(path):
        if isinstance(item, tuple):
            waveform.blocks.append(item)
        elif isinstance(item, Problem):
            waveform.problems.append(item)
        elif item.kind == m.OPEN:
            waveform.opened = item
        elif item.kind == m.IMPACT:
            waveform.impact = item
    waveform.cells = unpacker.cells or waveform.cells
    for record in filter(None, (waveform.opened, waveform.impact)):
        record.cell_count = unpacker.cells or None
    return waveform


class _Unpacker:
    """Unpacks a file's WAVE records in batches. The first sound one tells the width of a frame."""

    def __init__(self) -> None:
        self.cells = 0

    def read(self, path: Path | str) -> "Iterator[Record | Problem | tuple[int, array[int]]]":
        batch: list[Record] = []
        for item in read_file(path):
            is_wave = isinstance(item, Record) and item.kind == r.WAVE
            if batch and (not is_wave or len(batch) == _BATCH):
                yield from self._unpack(batch)
                batch = []
            if isinstance(item, Record) and is_wave:
                batch.append(item)
            else:
                yield item
        if batch:
            yield from self._unpack(batch)

    def _unpack(self, batch: list[Record]) -> "list[Problem | tuple[int, array[int]]]":
        from bowwatch.logs.unpacking import cells_in, unpack_all

        payloads = [record.payload for record in batch]
        try:
            self.cells = self.cells or cells_in(payloads[0])
            counts = array("H", unpack_all(payloads, self.cells).tobytes())
        except ValueError as error:
            if len(batch) == 1:
                return [Problem("damage", batch[0].file, batch[0].offset, str(error))]
            return [item for record in batch for item in self._unpack([record])]
        starts = range(0, len(counts), waves.MOST_FRAMES * self.cells)
        return [
            (sample, counts[start : start + frames * self.cells])
            for start, (sample, frames) in zip(starts, map(_HEAD, payloads), strict=True)
        ]
