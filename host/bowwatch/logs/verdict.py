"""What a verification found."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bowwatch.logs.archive import Run
from bowwatch.logs.gaps import Gap, account_for
from bowwatch.logs.reader import Problem
from bowwatch_node.formats import names

_MOST_PROBLEMS = 200  # that are kept; all are counted
_FileKey = tuple[str, int, str]  # run, number, kind


def _key(parts: tuple[int, str, int, str, int]) -> _FileKey:
    return parts[names.RUN], parts[names.NUMBER], parts[names.KIND]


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
    slight_impacts: int = 0  # whose samples the node gave up, by its ration for waves
    shocks: int = 0
    replayed_shocks: int = 0
    gaps: list[Gap] = field(default_factory=list)  # in which a hit could have gone unrecorded
    watched_s: float = 0
    off_s: float = 0  # between runs, as far as the GPS dated them
    sailed_m: float = 0

    @property
    def ok(self) -> bool:
        """What is here can be trusted. Whether it is the whole story is told by `record`."""
        return not (self.mismatches or self.damaged)

    @property
    def record(self) -> Literal["unbroken", "unknown"]:
        return "unbroken" if self.ok and not self.gaps else "unknown"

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
        self.progress = progress
        self.bytes_done = 0
        self._removed: dict[_FileKey, str] = {}
        self._segments: set[tuple[str, int]] = set()  # that are there to be read
        self._removed_segments: dict[tuple[str, int], tuple[Path, str]] = {}
        self._unannounced: dict[Path | None, str] = {}  # the newest run that may have lost notices
        self._suspect: list[tuple[_FileKey, Problem, Path | None]] = []

    def present(self, run: Run) -> None:
        self._segments.update((run.id, number) for number in run.segments)

    def removed(self, run: Run, file: str, reason: str) -> None:
        if parts := names.parse(file):
            self._removed[_key(parts)] = reason
            if parts[names.KIND] in (names.SEGMENT, names.SUMMARY):
                self._removed_segments[parts[names.RUN], parts[names.NUMBER]] = run.folder, file

    def cut_while_full(self, run: Run) -> None:
        """A disk too full for the notice has its files removed first, and the power may fail."""
        self._unannounced[run.folder] = max(run.name, self._unannounced.get(run.folder, ""))

    def unsound(self, key: _FileKey, problem: Problem) -> None:
        """Damage, unless the node turns out to have logged that the file is incomplete."""
        self._suspect.append((key, problem, None))

    def missing(self, key: _FileKey, problem: Problem, run: Run) -> None:
        """Likewise for a file that is not there; `problem.file` is the segment that needs it."""
        self._suspect.append((key, problem, run.folder))

    def account(self, runs: list[Run]) -> None:
        """Name the gaps. One that shows a file to be missing is damage as well."""
        verdict, ledger = self.verdict, account_for(runs)
        verdict.gaps = ledger.gaps
        verdict.watched_s = round(ledger.watched_s, 3)
        verdict.off_s = round(ledger.off_s, 3)
        verdict.sailed_m = round(ledger.sailed_m, 1)
        by_name = {run.name: run for run in runs}
        for gap in ledger.gaps:
            problem = Problem("damage", gap.file, 0, gap.message)
            if gap.run and (parts := names.parse(gap.file)):
                self.missing(_key(parts), problem, by_name[gap.run])
            elif gap.file:
                verdict.add(problem)

    def conclude(self) -> Verdict:
        # A notice of removal can itself have gone, with a later segment that the node removed.
        newest_gone: dict[Path | None, str] = {}
        for segment, (home, file) in self._removed_segments.items():
            if segment not in self._segments:
                newest_gone[home] = max(file, newest_gone.get(home, ""))
        excused: Counter[tuple[str, str]] = Counter()
        for key, problem, folder in self._suspect:
            what = "waveforms" if names.WAVEFORM in key else "files"
            if key in self._removed:
                excused[what, f"logged as removed or incomplete ({self._removed[key]})"] += 1
            elif problem.file < newest_gone.get(folder, ""):
                excused[what, "may have logged as removed, in segments that it removed later"] += 1
            elif names.run_of(problem.file) <= self._unannounced.get(folder, ""):
                excused[what, "may have removed when its disk was too full to log that"] += 1
            else:
                self.verdict.add(problem)
        for (what, excuse), count in excused.items():
            self.verdict.add(Problem("note", "log", 0, f"{what} that the node {excuse}: {count}"))
        self.verdict.digest = self.digest.hexdigest()
        if not self.verdict.ok:
            message = "The log failed to verify, so hits may be missing or wrong."
            self.verdict.gaps.append(Gap("failed_verification", message))
        return self.verdict
