"""The raw samples of one event."""

import os
import struct
from array import array
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bowwatch.logs.reader import Problem, Record, read_file, record_at, sound_payloads
from bowwatch_node.formats import records as r
from bowwatch_node.formats import waves
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Block = tuple[int, array[int]]  # a stored sample index, and interleaved counts from there

_MOST_BYTES = 1 << 26  # of a file that is read at once; a node writes none so large
_HEAD = struct.Struct("<IB").unpack_from  # of a WAVE payload: its first sample and its frames


@dataclass
class Waveform:
    """`blocks` pairs each stretch of interleaved counts with its stored sample index."""

    opened: Record | None = None
    impact: Record | None = None
    blocks: "list[Block]" = field(default_factory=list)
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


def read_samples(path: Path | str) -> "Iterator[Record | Problem | Block]":
    """Like `read_file`, with each WAVE record as its first sample and its counts."""
    yield from _read(Path(path), False)[0]


def read_waveform(path: Path | str, compiled: bool = False) -> Waveform:
    """`compiled` is for a caller that has Numba loaded already."""
    items, cells = _read(path if isinstance(path, Path) else Path(path), compiled)
    waveform = Waveform(cells=cells or m.CELLS)
    for item in items:
        if isinstance(item, tuple):
            waveform.blocks.append(item)
        elif isinstance(item, Problem):
            waveform.problems.append(item)
        elif item.kind == m.OPEN:
            waveform.opened, item.cell_count = item, cells or None
        elif item.kind == m.IMPACT:
            waveform.impact, item.cell_count = item, cells or None
    return waveform


def _read(path: Path, compiled: bool) -> "tuple[list[Record | Problem | Block], int]":
    """A file's items, and the width of a frame, which its first sound WAVE record tells."""
    with suppress(ValueError):
        return _read_sound(path, compiled)
    cells = 0
    items: list[Record | Problem | Block] = []
    for item in read_file(path):
        if isinstance(item, Record) and item.kind == r.WAVE:
            try:
                blocks, cells = _unpack(item.payload, [0], [len(item.payload)], cells, compiled)
                items += blocks
            except ValueError as error:
                items.append(Problem("damage", item.file, item.offset, str(error)))
        else:
            items.append(item)
    return items, cells


def _read_sound(path: Path, compiled: bool) -> "tuple[list[Record | Problem | Block], int]":
    """All the samples in one go. Raises ValueError at anything amiss, without saying what."""
    with open(path, "rb", buffering=0) as file:
        if os.fstat(file.fileno()).st_size > _MOST_BYTES:
            raise ValueError
        data = file.read()
    starts, ends = [], []
    others = []
    for index, (kind, start, end) in enumerate(sound_payloads(data)):
        if kind == r.WAVE:
            starts.append(start)
            ends.append(end)
        else:
            others.append((index, record_at(path, start - r.HEAD, kind, data[start:end])))
    blocks, cells = _unpack(data, starts, ends, 0, compiled) if starts else ([], 0)
    items: list[Record | Problem | Block] = [*blocks]
    for index, record in others:
        items.insert(index, record)
    return items, cells


def _unpack(
    data: bytes, starts: list[int], ends: list[int], cells: int, compiled: bool
) -> "tuple[list[Block], int]":
    from bowwatch.logs.unpacking import cells_in, unpack_all

    cells = cells or cells_in(data[starts[0] : ends[0]])
    counts = unpack_all(data, starts, ends, cells, compiled)
    blocks = []
    at = 0
    for start in starts:
        sample, frames = _HEAD(data, start)
        blocks.append((sample, counts[at : at + frames * cells]))
        at += waves.MOST_FRAMES * cells
    return blocks, cells
