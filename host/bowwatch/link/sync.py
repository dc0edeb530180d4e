"""Brings a boat's folder in an archive up to date with its node or its card."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from bowwatch.link.archive import Archive
from bowwatch.link.commands import CommandError
from bowwatch.link.remote import Entry
from bowwatch.link.requests import Missing, Silent, Task, Unavailable
from bowwatch.link.sources import Source
from bowwatch.logs import Verdict, verify_runs
from bowwatch_node.formats import names
from bowwatch_node.log.logbook import FAILING, STALLED

Progress = Callable[[float, float], None]

_FETCH_ORDER = {names.SEGMENT: 0, names.SUMMARY: 1, names.WAVEFORM: 2, names.SHOCK: 2, names.RAW: 3}
_AT_ONCE = 3  # files, so that the line is busy with one while another is checked
_CONFIRMED_AT_ONCE = 3  # the longest names still fit one request
_ROUNDS = 3  # should the node remove files while they are being fetched


@dataclass
class Outcome:
    boat: str
    folder: Path
    files: int = 0  # that the source has
    fetched: int = 0  # of them, new or grown
    fetched_bytes: int = 0
    confirmed: int = 0
    failures: list[str] = field(default_factory=list)  # each leaves the copy incomplete
    warnings: list[str] = field(default_factory=list)
    verdict: Verdict | None = None  # None if all had verified before, or the copy is incomplete

    @property
    def ok(self) -> bool:
        return not self.failures and (self.verdict is None or self.verdict.ok)


def _worth(entry: Entry) -> tuple[int, int]:
    """The journal first, then the hardest hits, in case the link does not last."""
    parts = names.parse(entry.name)
    assert parts
    return _FETCH_ORDER[parts[names.KIND]], -parts[names.PEAK]


def _is_unfinished(entry: Entry) -> bool:
    """An event that is still open, whose file is about to gain its peak in its name."""
    return entry.active and entry.name.endswith(names.WAVEFORM) and "N." not in entry.name


class Sync:
    def __init__(self, source: Source, root: Path, raw: bool = True) -> None:
        self._source = source
        self._kinds = [kind for kind in names.KINDS if raw or kind != names.RAW]
        self._archive = Archive(root / source.boat)
        self._progress: Progress = lambda done, total: None
        self._total_bytes = 0
        self._handled: dict[str, int] = {}
        self._fetched: set[str] = set()
        self._to_confirm: list[Entry] = []
        self._may_confirm = True
        self._vanished: list[str] = []
        self.outcome = Outcome(source.boat, self._archive.folder)

    def fetch(self, progress: Progress | None = None) -> Outcome:
        self._progress = progress or self._progress
        outcome = self.outcome
        self._archive.pending.begin()
        try:
            self._source.run(self._rounds())
        except Unavailable as error:
            outcome.failures.append(str(error))
        log_faults = getattr(self._source, "log_faults", 0)  # only a node tells of them
        if log_faults & (FAILING | STALLED) and not outcome.failures:
            outcome.failures.append("the node cannot write to its log, so the latest is not in it")
            self._archive.pending.begin()
        self._archive.pending.save()
        outcome.warnings += [
            f"an earlier copy differed from the boat's, and is kept as {name}"
            for name in self._archive.set_aside
        ]
        return outcome

    def verify(self, progress: Progress | None = None, plain: bool = False) -> Outcome:
        """An incomplete copy would only show its own holes, so it waits for the next sync."""
        if self.outcome.failures:
            return self.outcome
        verified, runs = self._archive.split()
        if runs:
            self.outcome.verdict = verify_runs(runs, progress, verified[-1:], plain)
            if self.outcome.verdict.ok:
                self._archive.verified()
        elif lacking := self._archive.pending.lacking():
            self.outcome.failures.append(
                f"an earlier sync left {len(lacking)} files unfetched that this card does not "
                f"have, from {lacking[0]} on"
            )
        return self.outcome

    def _rounds(self) -> Task[None]:
        for _ in range(_ROUNDS):
            self._vanished.clear()
            entries = yield from self._source.files("", self._kinds)
            self.outcome.files = len(entries)
            self._archive.pending.listed(
                {entry.name: entry.size for entry in entries if not _is_unfinished(entry)}
            )
            yield from self._fetch_all(entries)
            # The journal may cite samples that were written while the list was being made.
            samples = [kind for kind in self._kinds if kind not in (names.SEGMENT, names.SUMMARY)]
            running = {names.run_of(entry.name) for entry in entries if entry.active}
            if entries and not any(e.active and e.name.endswith(names.SEGMENT) for e in entries):
                # A segment may have closed meanwhile, and the list then lacks the next.
                running.add(names.run_of(entries[-1].name))
                samples.append(names.SEGMENT)
            for run in running:
                yield from self._fetch_all((yield from self._source.files(run, samples)))
            if not self._vanished:
                break
        self.outcome.failures += self._vanished
        yield from self._confirm(1)

    def _fetch_all(self, entries: list[Entry]) -> Task[None]:
        queue = deque(
            entry
            for entry in sorted(entries, key=_worth)
            if self._handled.get(entry.name) != entry.size
            and not _is_unfinished(entry)
            and not (entry.confirmed and self._archive.holds(entry))
        )
        self._total_bytes += sum(map(self._archive.lacks, queue))
        workers = [self._work(queue) for _ in range(_AT_ONCE)]
        try:
            while workers := [worker for worker in workers if next(worker, True) is None]:
                yield
        finally:
            for worker in workers:
                worker.close()

    def _work(self, queue: deque[Entry]) -> Task[None]:
        while queue:
            entry = queue.popleft()
            self._handled[entry.name] = entry.size
            try:
                if (yield from self._archive.fetch(self._source, entry, self._count)):
                    self._fetched.add(entry.name)
                    self.outcome.fetched = len(self._fetched)
            except Silent:
                raise
            except Missing as error:
                del self._handled[entry.name]
                self._vanished.append(str(error))
            except Unavailable as error:
                self.outcome.failures.append(str(error))
            else:
                if not (entry.active or entry.confirmed):
                    self._to_confirm.append(entry)
                yield from self._confirm(_CONFIRMED_AT_ONCE)

    def _confirm(self, least: int) -> Task[None]:
        if self._may_confirm and len(self._to_confirm) >= least:
            entries, self._to_confirm = self._to_confirm, []
            try:
                count = yield from self._source.confirm(entries)
                self.outcome.confirmed += count
            except CommandError as error:
                if self._may_confirm:
                    self.outcome.warnings.append(f"the node was not told of the copies: {error}")
                self._may_confirm = False

    def _count(self, size: int) -> None:
        self.outcome.fetched_bytes += size
        self._total_bytes = max(self._total_bytes, self.outcome.fetched_bytes)
        self._progress(self.outcome.fetched_bytes, self._total_bytes)
