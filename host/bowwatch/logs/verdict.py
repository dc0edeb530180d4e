"""What a verification found."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field

from bowwatch.logs.reader import Problem
from bowwatch_node.formats import names

_MOST_PROBLEMS = 200  # that are kept; all are counted
_FileKey = tuple[str, int, str]  # run, number, kind


@dataclass
class Verdict:
    runs: int = 0
    seconds: float = 0
    impacts: int = 0
    replayed_impacts: int = 0  # from their raw samples; the rest have only a summary
    records: int = 0
    unchecked_records: int = 0  # between a loss and the next checkpoint, or in a summary
    mismatches: int = 0
    damaged: int = 0
    digest: str = ""  # SHA-256 of every kernel message, the same on every interpreter
    problems: list[Problem] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not (self.mismatches or self.damaged)

    def first(self) -> Problem | None:
        """The first mismatch or damage."""
        return next((problem for problem in self.problems if problem.severity != "note"), None)

    def add(self, problem: Problem) -> None:
        self.mismatches += problem.severity == "mismatch"
        self.damaged += problem.severity == "damage"
        if len(self.problems) < _MOST_PROBLEMS or (problem.severity != "note" and not self.first()):
            self.problems.append(problem)


class Findings:
    """What spans runs: a file may be removed, and the removal logged, many boots later."""

    def __init__(self, progress: Callable[[int], None]) -> None:
        self.verdict = Verdict()
        self.digest = hashlib.sha256()
        self.removed: dict[_FileKey, str] = {}
        self.absent: list[tuple[_FileKey, Problem]] = []
        self.progress = progress
        self.bytes_done = 0

    def conclude(self) -> Verdict:
        excused: dict[tuple[str, str], int] = {}
        for key, problem in self.absent:
            if key in self.removed:
                cause = ("waveforms" if key[2] == names.WAVEFORM else "files", self.removed[key])
                excused[cause] = excused.get(cause, 0) + 1
            else:
                self.verdict.add(problem)
        for (what, reason), count in excused.items():
            message = f"{what} that the node logged as removed or incomplete ({reason}): {count}"
            self.verdict.add(Problem("note", "log", 0, message))
        self.verdict.digest = self.digest.hexdigest()
        return self.verdict
