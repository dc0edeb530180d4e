"""Accounts for all time and distance from the first record to the last, and names what it cannot.

"All clear" needs no gap at all. The monitor may be off between two runs, provided that the later
names the earlier, and that the boat lay at rest in one place at both ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bowwatch.logs.archive import Run, by_age
from bowwatch.logs.coverage import Stretches, distance_m
from bowwatch.logs.pending import PARTIAL, Pending
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import messages as m

BERTH_M = 50  # a boat's swing on its lines, and the error of two plain GPS fixes

Kind = Literal[
    "starts_under_way",
    "ends_under_way",
    "ends_without_speed",
    "moved",
    "position_unknown",
    "missing_run",
    "missing_tail",
    "card_changed",
    "unrecorded",
    "blind",
    "unlisted_hit",
    "crash",
    "missed_hit",
    "unfinished_sync",
    "failed_verification",
]


@dataclass(frozen=True, slots=True)
class Gap:
    """A stretch in which a hit could have gone unrecorded."""

    kind: Kind
    message: str  # a whole sentence
    run: str = ""  # its name; of two runs, the later
    seconds: float | None = None
    metres: float | None = None
    file: str = ""  # one that is known to have been written, and is not all here


@dataclass
class Ledger:
    """The time from each boat's first record to its last, and the distance sailed in it."""

    gaps: list[Gap] = field(default_factory=list)
    watched_s: float = 0
    off_s: float = 0  # between runs, as far as the GPS dated them
    sailed_m: float = 0


def find_gaps(runs: list[Run]) -> list[Gap]:
    """Oldest first, for runs in the order of `find_runs`. With none, the record is unbroken."""
    return account_for(runs).gaps


def account_for(runs: list[Run]) -> Ledger:
    ledger = Ledger()
    for folder in dict.fromkeys(run.folder for run in runs):
        ledger.gaps += _unfinished_sync(folder)
    for series in _series(runs):
        _account(series, ledger)
    return ledger


def _unfinished_sync(folder: Path) -> Iterator[Gap]:
    pending = Pending(folder)
    if lacking := pending.lacking():
        more = f" and {len(lacking) - 1:,} more" * (len(lacking) > 1)
        message = f"A sync into {folder.name} is unfinished: it lacks {lacking[0]}{more}."
        yield Gap("unfinished_sync", message, file=lacking[0])
    elif pending.unlisted:
        message = f"A sync into {folder.name} is unfinished: the boat may have more to give."
        yield Gap("unfinished_sync", message, file=PARTIAL)


def _series(runs: list[Run]) -> Iterator[list[Run]]:
    """Each boat's runs by age, from however many folders. A bench's folder stands alone."""
    folders: dict[Path, list[Run]] = {}
    for run in runs:
        folders.setdefault(run.folder, []).append(run)
    boats: dict[Path | str, list[Run]] = {}
    for folder, own in folders.items():
        boat = next((run.header["boat"] for run in own[::-1] if "boat" in run.header), "")
        boats.setdefault(boat if _at_sea(own) else folder, []).extend(own)
    for own in boats.values():
        fullest = {run.name: run for run in sorted(own, key=lambda run: run.coverage.records)}
        yield by_age(list(fullest.values()))


def _at_sea(runs: list[Run]) -> bool:
    return any(run.coverage.duration_s and not run.coverage.injected for run in runs)


def _account(runs: list[Run], ledger: Ledger) -> None:
    at_sea = _at_sea(runs)
    watched: Run | None = None  # the last that counts
    placed: Run | None = None  # the last that had a position
    unplaced: list[Gap] = []  # since then
    troubled = False  # the run before has a gap, which explains a doubt at the next power-up
    for before, run, after in zip([None, *runs], runs, [*runs[1:], None], strict=False):
        seen = run.coverage
        links = list(_link(before, run)) if before else []
        own = list(_within(run, after))
        ledger.gaps += links
        # What a bench fed to a boat's node says nothing of the boat.
        if not (at_sea and seen.injected):
            if seen.doubt and not (links or troubled):
                from bowwatch import words  # here, since it loads the whole config package

                why = "; ".join(words.doubts(seen.doubt))
                message = f"At power-up, run {run.boot} warned of a missed hit: {why}."
                ledger.gaps.append(Gap("missed_hit", message, run.name))
            off_s = _off_s(watched, run) if watched else None
            if watched and not (placed and seen.first_fix):
                message = (
                    f"No GPS position shows that the boat lay still between runs {watched.boot} "
                    f"and {run.boot}, while the monitor was off{_for(off_s)}."
                )
                unplaced.append(Gap("position_unknown", message, run.name, off_s))
            elif placed:
                unplaced = []
                ledger.gaps += _moved(placed, run)
            if seen.first_fix:
                ledger.gaps += unplaced
                placed, unplaced = run, []
            watched = run
            ledger.gaps += own
            ledger.off_s += off_s or 0
            ledger.watched_s += max(
                0, seen.duration_s - seen.unrecorded.seconds - seen.blind.seconds
            )
            ledger.sailed_m += seen.sailed_m
        troubled = bool(own)
    ledger.gaps += unplaced


def _link(before: Run, run: Run) -> Iterator[Gap]:
    """Whether `run` follows `before` directly."""
    named = run.previous
    if named and named.id == before.id:
        if named.segment is None and before.coverage.end != r.SHUTDOWN:
            message = (
                f"Run {run.boot} did not find run {before.boot} on its card, so that run may have "
                "gone on for longer than this copy of it."
            )
            yield Gap("card_changed", message, run.name)
    elif named:
        what = f"Run {named.boot}" if named.boot else "A run that was never written"
        message = f"{what} ({named.id}), which came before run {run.boot}, is missing."
        yield Gap("missing_run", message, run.name, _off_s(before, run), file=named.file)
    elif run.header.get("previous") == "" or run.boot <= before.boot:
        message = (
            f"Run {run.boot} ({run.id}) is on another card than run {before.boot} ({before.id}), "
            "and nothing shows that no run came between them."
        )
        yield Gap("card_changed", message, run.name, _off_s(before, run))
    elif run.boot > before.boot + 1:
        message = f"The runs between {before.boot} and {run.boot} are missing."
        yield Gap("missing_run", message, run.name, _off_s(before, run))


def _moved(before: Run, run: Run) -> Iterator[Gap]:
    assert before.coverage.last_fix and run.coverage.first_fix
    metres = distance_m(before.coverage.last_fix, run.coverage.first_fix)
    if metres > BERTH_M:
        off_s = _off_s(before, run)
        distance = f"{metres:,.0f} m" if metres < 1852 else f"{metres / 1852:,.1f} nautical miles"
        message = (
            f"The boat moved {distance} between runs {before.boot} and {run.boot}, with no "
            f"record{_for(off_s)}."
        )
        yield Gap("moved", message, run.name, off_s, round(metres, 1))


def _within(run: Run, after: Run | None) -> Iterator[Gap]:
    seen, name = run.coverage, f"Run {run.boot}"
    if not seen.records:
        yield Gap("missing_run", f"{name} has files, but no journal that can be read.", run.name)
        return
    if run.partial:
        yield Gap("unrecorded", f"Only one segment of run {run.boot} was read.", run.name)
    elif seen.unrecorded.first_s is not None:
        message = f"{name} lacks {_spans(run, seen.unrecorded)}: missing, or thinned to make room."
        yield Gap("unrecorded", message, run.name, round(seen.unrecorded.seconds, 3))
    elif seen.damaged:
        yield Gap("unrecorded", f"{name} has records that are damaged or lost.", run.name)
    if seen.starts_under_way:
        message = f"{name} starts with the boat already under way, at {_moment(run, 0)}."
        yield Gap("starts_under_way", message, run.name)
    if seen.blind.first_s is not None:
        message = f"In run {run.boot} the force could not be trusted for {_spans(run, seen.blind)}."
        yield Gap("blind", message, run.name, round(seen.blind.seconds, 3))
    if seen.crashed:
        yield Gap("crash", f"{name} records a crash or a watchdog restart of the node.", run.name)
    if run.partial:
        return
    unlisted = sum(number not in seen.listed[m.IMPACT] for number in run.waveforms)
    unlisted += sum(number not in seen.listed[m.SHOCK] for number in run.shocks)
    if unlisted:
        message = (
            f"{name} holds samples of {unlisted:,} hit{'s' * (unlisted > 1)} with no record in "
            "the journal, as when the power fails during a hit."
        )
        yield Gap("unlisted_hit", message, run.name)
    yield from _tail(run, after)
    when = _moment(run, seen.duration_s)
    then = "The monitor was then off for a time." if after else "The rest is not here."
    if seen.ends_under_way:
        message = f"{name} ends with the boat under way, at {when}. {then}"
        yield Gap("ends_under_way", message, run.name)
    elif seen.ends_without_speed and (after or seen.end != r.SHUTDOWN):
        message = f"{name} ends with the speed unknown, at {when}, perhaps under way. {then}"
        yield Gap("ends_without_speed", message, run.name)


def _tail(run: Run, after: Run | None) -> Iterator[Gap]:
    """The next run says how long this one was. Without that, only an END can tell."""
    last, path = max(run.segments.items())
    named = after.previous if after else None
    message = (
        f"The end of run {run.boot} is missing, after {_moment(run, run.coverage.duration_s)}."
    )
    if named and named.id == run.id and named.segment is not None:
        size = named.size if path.suffix == names.SUMMARY else path.stat().st_size
        if (last, size) < (named.segment, named.size):
            yield Gap("missing_tail", message, run.name, file=named.file)
            return
    if run.coverage.end == r.CONTINUES:
        # Where another run follows, the power may have failed just as the segment changed.
        file = "" if after else names.name(run.boot, run.id, last + 1, names.SEGMENT)
        yield Gap("missing_tail", message, run.name, file=file)


def _off_s(before: Run, run: Run) -> float | None:
    ended, began = before.coverage.utc(before.coverage.duration_s), run.coverage.utc(0)
    return (began - ended).total_seconds() if ended and began and began >= ended else None


def _moment(run: Run, time_s: float) -> str:
    if utc := run.coverage.utc(time_s):
        return f"{utc:%Y-%m-%d %H:%M:%S} UTC"
    return f"{span_in_words(time_s)} after power-up" if time_s else "power-up"


def _spans(run: Run, stretches: Stretches) -> str:
    return f"{span_in_words(stretches.seconds)}, from {_moment(run, stretches.first_s or 0)}"


def _for(seconds: float | None) -> str:
    return "" if seconds is None else f" for {span_in_words(seconds)}"


def span_in_words(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.{0 if seconds >= 10 else 2}f}".removesuffix(".00") + " s"
