"""The raw samples of one event."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bowwatch.logs.reader import Problem, Record, read_file
from bowwatch_node.compat import frame_buffer
from bowwatch_node.formats import records as r
from bowwatch_node.formats import waves
from bowwatch_node.kernels import messages as m

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass
class Waveform:
    """`blocks` pairs each stretch of interleaved counts with its stored sample index."""

    opened: Record | None = None
    impact: Record | None = None
    blocks: "list[tuple[int, array[int]]]" = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def frames(self) -> int:
        return sum(len(counts) for _, counts in self.blocks) // m.CELLS

    def offsets(self) -> "NDArray[np.int64]":
        """Each frame's distance in samples from the trigger, which shows any hole."""
        import numpy as np

        origin = self.opened.values[0] if self.opened else self.blocks[0][0] if self.blocks else 0
        stretches = [
            m.since(sample, origin) + np.arange(len(counts) // m.CELLS)
            for sample, counts in self.blocks
        ]
        return np.concatenate(stretches or [np.zeros(0, np.int64)])

    def counts(self) -> "NDArray[np.uint16]":
        """One row a frame, one column a cell, as the converter gave them."""
        import numpy as np

        data = b"".join(counts.tobytes() for _, counts in self.blocks)
        return np.frombuffer(data, np.uint16).reshape(-1, m.CELLS)

    def forces(self, settings: dict[str, Any]) -> "NDArray[np.float64]":
        """Like `counts`, in newtons. Panel force is the sum of the last three columns."""
        import numpy as np

        cells = settings["cells"]
        zeros = self.opened.cells("zero") if self.opened else [cell["zero"] for cell in cells]
        counts = self.counts().astype(np.int64) ^ np.array([cell["flip"] for cell in cells])
        slopes = np.array([cell["gain"] / 2 ** cell["shift"] for cell in cells])
        return np.asarray((counts - np.array(zeros)) * slopes, np.float64)


def read_samples(path: Path) -> "Iterator[Record | Problem | tuple[int, array[int]]]":
    """Like `read_file`, with each WAVE record as its first sample and its counts."""
    scratch = frame_buffer(waves.MOST_FRAMES)
    for item in read_file(path):
        if isinstance(item, Record) and item.kind == r.WAVE:
            try:
                sample, count = waves.unpack(item.payload, scratch)
            except ValueError as error:
                yield Problem("damage", item.file, item.offset, str(error))
            else:
                yield sample, scratch[: count * m.CELLS]
        else:
            yield item


def read_waveform(path: Path) -> Waveform:
    waveform = Waveform()
    for item in read_samples(path):
        if isinstance(item, tuple):
            waveform.blocks.append(item)
        elif isinstance(item, Problem):
            waveform.problems.append(item)
        elif item.kind == m.OPEN:
            waveform.opened = item
        elif item.kind == m.IMPACT:
            waveform.impact = item
    return waveform
