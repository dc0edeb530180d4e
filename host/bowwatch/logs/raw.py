"""The every-sample files of a run."""

from array import array
from collections import deque
from collections.abc import Iterator

from bowwatch.logs.archive import Run
from bowwatch.logs.reader import Problem, Record
from bowwatch.logs.verdict import Findings
from bowwatch.logs.waveform import read_samples
from bowwatch_node.formats import names
from bowwatch_node.kernels import messages as m


class RawSamples:
    """Walks the every-sample files in step with the journal."""

    def __init__(self, run: Run, findings: Findings) -> None:
        self._blocks = iter(()) if run.partial else self._read(run, findings)
        self._ahead: deque[tuple[int, array[int]]] = deque()
        self._rate_hz = run.rate_hz
        self._run = run

    @staticmethod
    def _read(run: Run, findings: Findings) -> "Iterator[tuple[int, array[int]]]":
        for number, path in sorted(run.raw.items()):
            for item in read_samples(path):
                if isinstance(item, Problem):
                    findings.unsound((run.id, number, names.RAW), item)
                elif isinstance(item, tuple):
                    yield item

    def second(self, record: Record) -> "list[array[int]]":
        """The samples of a SECOND, or none if any are missing."""
        end = record.values[0]
        found = []
        while block := (self._ahead.popleft() if self._ahead else next(self._blocks, None)):
            distance = m.since(end, block[0])
            if distance <= 0:
                self._ahead.appendleft(block)
                break
            if distance <= self._rate_hz:
                found.append(block[1])
        frames = sum(len(counts) for counts in found) // len(self._run.settings["cells"])
        return found if frames == record["frames"] == self._rate_hz else []

    def drain(self) -> None:
        for _ in self._blocks:
            pass
