"""Proves a log: every event, forecast and alert in it is worked out again from its inputs."""

from collections.abc import Callable
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.logs.archive import Run, config_matches, find_runs, read_preamble
from bowwatch.logs.raw import RawSamples
from bowwatch.logs.reader import Problem, Record, is_known
from bowwatch.logs.replay import IMPOSSIBLE, AdvisorReplay, Mismatch, replay_event, replay_second
from bowwatch.logs.verdict import Findings, Verdict
from bowwatch.logs.waveform import read_samples, read_waveform
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import KERNEL_VERSION
from bowwatch_node.kernels import messages as m


def verify(path: Path, progress: Callable[[float, float], None] | None = None) -> Verdict:
    """Verify a folder of logs, or one segment. Raises InputError if there is no log to read."""
    return verify_runs(find_runs(path), progress)


def verify_runs(runs: list[Run], progress: Callable[[float, float], None] | None = None) -> Verdict:
    """Pass every run from the oldest of interest on, since later ones log removals."""
    total = sum(file.stat().st_size for run in runs for file in run.segments.values())
    findings = Findings(lambda done: progress(done, total) if progress else None)
    for run in runs:
        RunCheck(run, findings).check()
    return findings.conclude()


class RunCheck:
    def __init__(self, run: Run, findings: Findings) -> None:
        self._run = run
        self._findings = findings
        self._verdict = findings.verdict
        self._advisor = AdvisorReplay(run.settings)
        self._raw = RawSamples(run, findings)
        self._unseen = set(run.waveforms)
        self._whole = not run.partial and 0 in run.segments  # nothing is missing so far
        self._event: list[Record] = []
        self._last_event: int | None = None
        self._newest_event = 0
        self._watching = False  # every event since the last SECOND was seen
        self._closed_peak_n = 0
        self._owed_n = 0
        self._file = ""
        self._ended = False

    def check(self) -> None:
        run = self._run
        self._verdict.runs += 1
        self._findings.present(run)
        self._check_files()
        first = last = None
        for item in run.records():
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
        self._raw.drain()
        self._check_unseen()

    def _check_files(self) -> None:
        run = self._run
        kernel = run.header.get("kernel", KERNEL_VERSION)
        if kernel != KERNEL_VERSION:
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

    def _next_file(self, name: str) -> None:
        before, now = names.parse(self._file), names.parse(name)
        if before and now:
            if not self._ended:
                self._verdict.add(Problem("damage", self._file, 0, "is cut short"))
            if not self._ended or now[2] != before[2] + 1 or names.SUMMARY in (before[3], now[3]):
                self._lose_track()
        if name.endswith(names.SUMMARY):
            self._whole = False
        self._file = name
        self._ended = False

    def _lose_track(self) -> None:
        self._advisor.lose_track()
        self._event = []
        self._last_event = None
        self._watching = self._whole = False
        self._owed_n = 0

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
            self._findings.removed(
                self._run, str(record.facts["file"]), str(record.facts["reason"])
            )
        elif kind == r.LOST:
            message = f"the node could not store {record['records']} records"
            self._verdict.add(Problem("damage", record.file, record.offset, message))
            self._lose_track()
        elif kind == r.END:
            self._ended = True
            if record["reason"] == r.SHUTDOWN:
                self._advisor.finish(record.values[0])
        elif kind >= m.BOOT:
            self._take_message(record)

    def _take_message(self, record: Record) -> None:
        verdict = self._verdict
        verdict.records += 1
        verdict.impacts += record.kind == m.IMPACT
        self._findings.digest.update(bytes([record.kind]) + r.pack_ints(record.values))
        if not self._run.settings or record.file.endswith(names.SUMMARY):
            verdict.unchecked_records += 1
            if record.kind == m.IMPACT:
                self._replay(record)
            return
        if record.kind == m.BOOT:
            self._watching, self._last_event = True, 0
        elif record.kind == m.OPEN:
            self._open(record)
        elif record.kind == m.LIMIT and self._event:
            self._event.append(record)
        elif record.kind == m.IMPACT:
            self._close(record)
        elif record.kind == m.SECOND:
            self._second(record)
        if not self._advisor.check(record):
            verdict.unchecked_records += 1
            if self._whole:
                raise Mismatch("the run's boot record is missing")

    def _open(self, record: Record) -> None:
        last, unclosed = self._last_event, self._event
        self._event, self._last_event = [record], record["event"]
        if unclosed or (last is not None and record["event"] != last + 1):
            raise Mismatch(f"impact {last if unclosed else (last or 0) + 1} is missing")
        if self._advisor.zeros() not in (None, record.cells("zero")):
            raise Mismatch(f"impact {record['event']} starts from zeros that the replay does not")

    def _close(self, record: Record) -> None:
        owed_n, self._owed_n = self._owed_n, 0
        self._closed_peak_n = max(self._closed_peak_n, record["peak_n"])
        unopened = not self._event and self._last_event is not None
        self._replay(record)
        if unopened:
            raise Mismatch(f"impact {record['event']} never opened")
        if owed_n > record["peak_n"]:
            raise Mismatch(f"impact {record['event']} peaks below the {owed_n} N that was measured")

    def _replay(self, impact: Record) -> None:
        number = impact["event"]
        logged, self._event = self._event, []
        self._newest_event = number
        self._unseen.discard(number)
        key = (self._run.id, number, names.WAVEFORM)
        path = self._run.waveforms.get(number)
        if path is None:
            problem = Problem(
                "damage", impact.file, impact.offset, f"impact {number} has no waveform"
            )
            self._findings.missing(key, problem, self._run)
            return
        waveform = read_waveform(path)
        if waveform.problems or not (waveform.opened and waveform.impact):
            problems = waveform.problems or [Problem("damage", path.name, 0, "is cut short")]
            for problem in problems:
                self._findings.unsound(key, problem)
        elif self._run.settings:
            replay_event(
                self._run.settings, [*(logged or [waveform.opened]), impact], waveform, bool(logged)
            )
            self._verdict.replayed_impacts += 1

    def _second(self, record: Record) -> None:
        """A force above the trigger must belong to an impact at least as large."""
        highest_n, closed_n, watching = record["force_max_n"], self._closed_peak_n, self._watching
        self._closed_peak_n = 0
        self._watching = bool(self._event) or not record["loaded"] or watching
        if (
            watching
            and highest_n >= self._run.settings["detector"]["trigger_n"]
            and highest_n > closed_n
        ):
            if not self._event:
                raise Mismatch(f"the force reached {highest_n} N, and no impact accounts for it")
            self._owed_n = max(self._owed_n, highest_n)
        zeros = self._advisor.zeros()
        blocks = self._raw.second(record)
        if blocks and zeros:
            replay_second(self._run.settings, record, zeros, blocks)

    def _check_unseen(self) -> None:
        if self._run.partial:
            return
        for number in sorted(self._unseen):
            path = self._run.waveforms[number]
            waveform = read_waveform(path)
            for problem in waveform.problems:
                self._findings.unsound((self._run.id, number, names.WAVEFORM), problem)
            peak = f", peak {waveform.impact['peak_n']} N," if waveform.impact else ""
            message = f"impact {number}{peak} has samples but no record in the journal"
            removed = self._whole and (self._ended or number < self._newest_event)
            self._verdict.add(Problem("mismatch" if removed else "note", path.name, 0, message))


def _is_damaged_or_cut(path: Path) -> bool:
    """Whether the preamble is unsound, as opposed to rewritten."""
    for item in read_samples(path):
        if isinstance(item, Problem):
            return True
        if isinstance(item, Record) and item.kind not in (r.HEADER, r.SCHEMA, r.CONFIG):
            return False
    return True
