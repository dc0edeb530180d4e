"""Proves a log: every event, forecast and alert in it is worked out again from its inputs."""

import math
from collections.abc import Callable, Sequence
from itertools import chain
from pathlib import Path
from typing import Literal

from bowwatch import fast
from bowwatch.errors import InputError
from bowwatch.logs.archive import Run, config_matches, find_runs, read_preamble
from bowwatch.logs.events import Events
from bowwatch.logs.raw import RawSamples
from bowwatch.logs.reader import Problem, Record, is_known, read_file
from bowwatch.logs.replay import IMPOSSIBLE, AdvisorReplay, Mismatch, replay_event, replay_second
from bowwatch.logs.verdict import Findings, Verdict
from bowwatch.logs.waveform import read_waveform
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import KERNEL_VERSION
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.logbook import FULL

_UNFINISHED_BYTES = bytes(range(128, 256))  # all but the last of each number in a payload
_BYTES_A_FRAME = 3  # of quiet cells, packed; enough to tell a large job from a small one


def verify(
    path: Path | str, progress: Callable[[float, float], None] | None = None, plain: bool = False
) -> Verdict:
    """Verify a folder of logs, or one segment. Raises InputError if there is no log to read."""
    return verify_runs(find_runs(path), progress, plain=plain)


def verify_runs(
    runs: list[Run],
    progress: Callable[[float, float], None] | None = None,
    earlier: Sequence[Run] = (),
    plain: bool = False,
) -> Verdict:
    """Pass every run from the oldest of interest on, since later ones log removals.

    Runs in `earlier` are not verified again, but the record must be unbroken from them on.
    With `plain`, the kernels run in CPython even if the `fast` extra is installed.
    """
    total = sum(file.stat().st_size for run in runs for file in run.segments.values())
    findings = Findings(lambda done: progress(done, total) if progress else None)
    with fast.compiled(_frames_in(runs), plain) as compiled:
        for run in runs:
            RunCheck(run, findings, compiled).check()
    findings.account([*earlier, *runs])
    return findings.conclude()


def _frames_in(runs: list[Run]) -> int:
    """Roughly, and only as far as it matters."""
    frames = 0
    for run in runs:
        for path in chain(run.raw.values(), run.waveforms.values(), run.shocks.values()):
            frames += path.stat().st_size // _BYTES_A_FRAME
            if frames >= fast.WORTHWHILE_FRAMES:
                return frames
    return frames


class RunCheck:
    def __init__(self, run: Run, findings: Findings, compiled: bool = False) -> None:
        self._run = run
        self._compiled = compiled
        self._findings = findings
        self._verdict = findings.verdict
        self._advisor: AdvisorReplay | None = None  # without a config, nothing can be replayed
        self._events = Events(run.settings)
        self._raw = RawSamples(run, findings)
        self._whole = not run.partial and 0 in run.segments  # nothing is missing so far
        self._newest = {names.WAVEFORM: 0, names.SHOCK: 0}  # numbers in the journal
        self._slight: int | None = None
        self._file = ""
        self._ended = False

    def check(self) -> None:
        run = self._run
        self._verdict.runs += 1
        self._findings.present(run)
        self._check_files()
        first = last = None
        for item in run.covering():
            if item.file != self._file:
                self._next_file(item.file)
            if isinstance(item, Problem):
                self._verdict.add(item)
                self._lose_track()
                continue
            self._findings.progress(self._findings.bytes_done + item.offset)
            if item.values:
                first, last = item.sample if first is None else first, item.sample
            try:
                self._take(item)
            except Mismatch as mismatch:
                self._mismatch(item, str(mismatch))
            except IMPOSSIBLE as error:
                self._mismatch(item, f"{item.name} cannot be replayed: {error!r}")
        self._verdict.seconds += ((last or 0) - (first or 0)) / run.rate_hz
        self._findings.bytes_done += sum(file.stat().st_size for file in run.segments.values())
        if run.segments and not self._ended:
            self._note(
                self._file or run.name,
                "ends without a shutdown: power cut, still running, or cut short",
            )
        if not run.coverage.records or (run.coverage.log_faults & FULL and not self._ended):
            self._findings.cut_while_full(run)
        self._raw.drain()
        if not run.partial:
            self._check_unlisted(m.IMPACT, names.WAVEFORM)
            self._check_unlisted(m.SHOCK, names.SHOCK)

    def _check_files(self) -> None:
        run = self._run
        kernel = run.header.get("kernel", 0)  # without a header, the settings tell
        if kernel not in range(KERNEL_VERSION + 1):
            raise InputError(
                f"{run.folder / run.name}: was logged with kernel version {kernel}, and this "
                f"Bowwatch replays up to {KERNEL_VERSION}; upgrade Bowwatch"
            )
        configs = set()
        for number, path in sorted(run.segments.items()):
            if number and number - 1 not in run.segments and not run.partial:
                problem = Problem("damage", path.name, 0, "the segment before this one is missing")
                self._findings.missing((run.id, number - 1, names.SEGMENT), problem, run)
            header, config = read_preamble(path)
            if config_matches(header, config):
                configs.add(config)
            elif not path.stat().st_size and number + 1 in run.segments:
                self._verdict.add(Problem("damage", path.name, 0, "is empty"))
            elif not _is_damaged_or_cut(path):
                self._verdict.add(
                    Problem("mismatch", path.name, 0, "the config was changed after it was logged")
                )
        if len(configs) > 1:
            self._verdict.add(Problem("mismatch", run.name, 0, "its segments' configs differ"))
        if run.segments and not run.settings:
            self._note(run.name, "holds no sound copy of its config, so nothing can be replayed")
        elif run.settings:
            try:
                self._advisor = AdvisorReplay(run.settings, kernel)
            except IMPOSSIBLE as error:
                message = f"its config cannot be replayed: {error!r}"
                self._verdict.add(Problem("mismatch", run.name, 0, message))

    def _next_file(self, name: str) -> None:
        before, now = names.parse(self._file), names.parse(name)
        if before and now:
            follows = now[names.NUMBER] == before[names.NUMBER] + 1
            if not self._ended:
                self._verdict.add(Problem("damage", self._file, 0, "is cut short"))
            if (
                not self._ended
                or not follows
                or names.SUMMARY in (before[names.KIND], now[names.KIND])
            ):
                self._lose_track()
        if name.endswith(names.SUMMARY):
            self._whole = False
        self._file = name
        self._ended = False

    def _lose_track(self) -> None:
        if self._advisor:
            self._advisor.lose_track()
        self._events.lose_track()
        self._whole = False

    def _mismatch(self, record: Record, message: str) -> None:
        when = f"at {record.sample / self._run.rate_hz:.3f} s, "
        self._verdict.add(Problem("mismatch", record.file, record.offset, when + message))
        self._lose_track()

    def _note(self, file: str, message: str) -> None:
        self._verdict.add(Problem("note", file, 0, message))

    def _take(self, record: Record) -> None:
        kind = record.kind
        if not is_known(kind):
            self._note(record.file, f"skipped a record of unknown {record.name}")
        elif kind == r.REMOVED:
            self._removed(str(record.facts["file"]), str(record.facts["reason"]))
        elif kind == r.LOST:
            message = f"the node could not store {record['records']} records"
            self._verdict.add(Problem("damage", record.file, record.offset, message))
            self._lose_track()
        elif kind == r.END:
            self._ended = True
            if record["reason"] == r.SHUTDOWN and self._advisor:
                self._advisor.finish(record.values[0])
        elif kind >= m.BOOT:
            self._take_message(record)

    def _take_message(self, record: Record) -> None:
        verdict = self._verdict
        verdict.records += 1
        verdict.impacts += record.kind == m.IMPACT
        payload = record.payload
        if len(payload.translate(None, _UNFINISHED_BYTES)) != len(record.values):
            payload = r.pack_ints(record.values)  # without the fields of a later release
        self._findings.digest.update(bytes([record.kind]) + payload)
        if not self._advisor or record.file.endswith(names.SUMMARY):
            verdict.unchecked_records += 1
            if record.kind == m.IMPACT:
                self._replay_impact([], record)
            elif record.kind == m.SHOCK:
                self._replay_shock(record)
            return
        if record.kind == m.SECOND:
            self._events.second(record)
            if (blocks := self._raw.second(record)) and (zeros := self._advisor.zeros()):
                replay_second(self._run.settings, record, zeros, blocks)
        elif record.kind == m.OPEN:
            self._events.open(record)
        elif record.kind == m.IMPACT:
            self._replay_impact(self._events.records_of(record), record)
            self._events.close(record)
        elif record.kind == m.LIMIT:
            self._events.limit(record)
        elif record.kind == m.SHOCK:
            self._replay_shock(record)
        elif record.kind == m.BOOT:
            self._events.boot()
        if not self._advisor.check(record):
            verdict.unchecked_records += 1
            if self._whole:
                raise Mismatch("the run's boot record is missing")

    def _removed(self, file: str, reason: str) -> None:
        parts = names.parse(file)
        if reason == r.SLIGHT and parts:
            self._slight = parts[names.NUMBER]  # its IMPACT comes next
        else:
            self._findings.removed(self._run, file, reason)

    def _samples_of(self, hit: Record, number: int, kind: str) -> Path | None:
        self._newest[kind] = max(self._newest[kind], number)
        path = self._run.files(kind).get(number)
        if path is None:
            message = f"{hit.name} {number} has no waveform"
            problem = Problem("damage", hit.file, hit.offset, message)
            self._findings.missing((self._run.id, number, kind), problem, self._run)
        return path

    def _replay_impact(self, logged: list[Record], impact: Record) -> None:
        number, settings = impact["event"], self._run.settings
        if number == self._slight:
            self._verdict.slight_impacts += 1
            slight_n = settings["limits"]["yield_n"] // r.SLIGHT_DIVISOR if settings else math.inf
            if impact["level"] or impact["peak_n"] >= slight_n:
                raise Mismatch(f"impact {number} is too hard for its waveform to be given up")
            return
        path = self._samples_of(impact, number, names.WAVEFORM)
        if path is None:
            return
        waveform = read_waveform(path, self._compiled)
        if waveform.problems or not (waveform.opened and waveform.impact):
            for problem in waveform.problems or [Problem("damage", path.name, 0, "is cut short")]:
                self._findings.unsound((self._run.id, number, names.WAVEFORM), problem)
        elif settings:
            replay_event(settings, [*(logged or [waveform.opened]), impact], waveform, bool(logged))
            self._verdict.replayed_impacts += 1

    def _replay_shock(self, shock: Record) -> None:
        number = shock["number"]
        self._verdict.shocks += 1
        path = self._samples_of(shock, number, names.SHOCK)
        if path is None or not self._run.settings:
            return
        from bowwatch.logs.shocks import replay_shock

        problems = [item for item in read_file(path) if isinstance(item, Problem)]
        if not problems:
            differences = replay_shock(self._run.settings, shock, path)
            problems = [Problem("mismatch", path.name, 0, text) for text in differences[:1]]
        for problem in problems:
            self._findings.unsound((self._run.id, number, names.SHOCK), problem)
        self._verdict.replayed_shocks += not problems

    def _check_unlisted(self, message_kind: int, kind: str) -> None:
        """Samples without a record are a power cut's doing, unless the journal goes on past it."""
        run = self._run
        files, listed = run.files(kind), run.coverage.listed[message_kind]
        for number in sorted(number for number in files if number not in listed):
            waveform = read_waveform(files[number])
            for problem in waveform.problems:
                self._findings.unsound((run.id, number, kind), problem)
            peak = f", peak {waveform.impact['peak_n']} N," if waveform.impact else ""
            what = "impact" if kind == names.WAVEFORM else "shock"
            message = f"{what} {number}{peak} has samples but no record in the journal"
            passed = number < self._newest[kind] and not self._events.is_open(number)
            removed = self._whole and (run.coverage.end == r.SHUTDOWN or passed)
            severity: Literal["mismatch", "note"] = "mismatch" if removed else "note"
            self._verdict.add(Problem(severity, files[number].name, 0, message))


def _is_damaged_or_cut(path: Path) -> bool:
    """Whether the preamble is unsound, as opposed to rewritten."""
    for item in read_file(path):
        if isinstance(item, Problem):
            return True
        if isinstance(item, Record) and item.kind not in (r.HEADER, r.SCHEMA, r.CONFIG):
            return False
    return True
