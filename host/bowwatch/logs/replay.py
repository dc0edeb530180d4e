"""Reruns the node's own kernels on logged inputs, and says how the log differs."""

from array import array
from collections import deque
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING, Any

from bowwatch.logs.kernel1.advisor import Advisor as Advisor1
from bowwatch.logs.reader import Record
from bowwatch.logs.waveform import Waveform
from bowwatch_node.compat import Ints, ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import health, layout
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import Advisor
from bowwatch_node.kernels.detector import Detector
from bowwatch_node.mailbox import Mailbox

if TYPE_CHECKING:
    from bowwatch_node.kernels.messages import Sink

# What a kernel may raise when a record with a sound CRC holds values that no node could write
IMPOSSIBLE = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)

_OUTPUTS = (m.FORECAST, m.ALERT, m.HEALTH, m.CHECKPOINT, m.ZEROED)
_EVENT_KINDS = (m.OPEN, m.LIMIT, m.IMPACT)
_MOST_PENDING = 4096
# Places in a record's values, which start with the sample
_FRAME = (1 + f.OPEN_FRAME,)
_CONTEXT = range(1 + f.IMPACT_SPEED_MM_S, 1 + f.IMPACT_PANEL)
_NOT_FROM_SAMPLES = {m.OPEN: _FRAME, m.LIMIT: (), m.IMPACT: _CONTEXT}
_STATE_OF_SECOND = (1 + f.SECOND_LOADED, 1 + f.SECOND_SETTLING)
_FORCES_OF_SECOND = (
    1 + f.SECOND_FORCE_MIN_N,
    1 + f.SECOND_FORCE_MAX_N,
    *range(1 + f.SECOND_PANEL_MIN_N, 1 + f.SECOND_SETTLING),
)


class Mismatch(Exception):
    """The replay and the log disagree."""


class _Collector:
    def __init__(self) -> None:
        self.records: deque[Record] = deque()

    def take(self, kind: int, sample: int, values: Ints, count: int) -> None:
        if len(self.records) >= _MOST_PENDING:
            raise ValueError("the kernels make no progress")
        self.records.append(Record(kind, [sample, *values[:count]]))


def _compare(logged: Record, replayed: Record, skip: Container[int] = ()) -> None:
    if logged.kind == replayed.kind and logged.values == replayed.values:
        return
    if logged.kind != replayed.kind:
        raise Mismatch(
            f"the log has {_describe(logged)} where the replay gives {_describe(replayed)}"
        )
    for index, (theirs, ours) in enumerate(zip(logged.values, replayed.values, strict=False)):
        if theirs != ours and index not in skip:
            what = (
                f"{logged.name} {logged['event']}" if logged.kind in _EVENT_KINDS else logged.name
            )
            raise Mismatch(
                f"{what}: {logged.label_of(index)} is {theirs} in the log, {ours} in the replay"
            )


def _describe(record: Record) -> str:
    shown = ", ".join(f"{record.label_of(i)} {value}" for i, value in enumerate(record.values[:4]))
    return f"{record.name} ({shown})"


def advisor_for(
    settings: dict[str, Any], kernel: int = 0, journal: "Sink | None" = None
) -> Advisor | Advisor1:
    """The advisor of a log's kernel version. Without a journal, what it says is dropped."""
    # Settings have listed their panels since kernel 2.
    old = kernel == 1 if kernel else "panels" not in settings
    return (Advisor1 if old else Advisor)(settings, journal or Mailbox(2))


class AdvisorReplay:
    """Checks forecasts, alerts and health. It waits for a BOOT or CHECKPOINT to start from."""

    def __init__(self, settings: dict[str, Any], kernel: int = 0) -> None:
        self._settings = settings
        self._kernel = kernel
        self._panels = layout.panels(settings) if settings else []
        self._pending = _Collector()
        self._advisor: Advisor | Advisor1 | None = None
        self._values = ints(m.LONGEST)

    def lose_track(self) -> None:
        self._advisor = None
        self._pending.records.clear()

    def zeros(self) -> list[int] | None:
        """Where the cells' zeros should now stand, if known."""
        if self._advisor is None:
            return None
        cells = len(self._settings["cells"])
        return list(self._advisor.health.state[health.ZERO : health.ZERO + cells])

    def check(self, record: Record) -> bool:
        """Returns whether the record could be checked. Raises Mismatch."""
        if self._advisor is None:
            if record.kind not in (m.BOOT, m.CHECKPOINT):
                return False
            self._advisor = advisor_for(self._settings, self._kernel, self._pending)
            if record.kind == m.CHECKPOINT:
                self._advisor.restore(record.values[1:])
                return True
        pending = self._pending.records
        if not pending:
            self._advisor.advance(record.values[0])
        if not pending:
            if record.kind in _OUTPUTS:
                raise Mismatch(f"the log has {_describe(record)}, which no input accounts for")
            if record.kind == m.OPEN:
                self._check_zeros(record)
            count = len(record.values) - 1
            self._values[:count] = array("i", record.values[1:])
            self._advisor.take(record.kind, record.values[0], self._values, count)
        _compare(record, pending.popleft())
        return True

    def _check_zeros(self, opened: Record) -> None:
        panel = self._panels[opened["panel"]]
        own = slice(panel["first"], panel["end"])
        if (self.zeros() or [])[own] != opened.cells("zero")[own]:
            raise Mismatch(f"impact {opened['event']} starts from zeros that the replay does not")

    def finish(self, sample: int) -> None:
        """At an orderly end, nothing that the replay gives may be missing from the log."""
        if self._advisor:
            self._advisor.advance(sample)
        if self._pending.records:
            raise Mismatch(f"the log lacks {_describe(self._pending.records[0])}")


def _detector(
    settings: dict[str, Any], zeros: list[int], sample: int, only: int = -1
) -> tuple[Detector, _Collector]:
    cells = [cell | {"zero": zero} for cell, zero in zip(settings["cells"], zeros, strict=False)]
    found = _Collector()
    return Detector(settings | {"cells": cells}, found, sample & m.SAMPLE_MASK, only), found


def replay_event(
    settings: dict[str, Any], logged: list[Record], waveform: Waveform, with_limits: bool
) -> None:
    """Check an event's OPEN, LIMIT and IMPACT records against its samples. Raises Mismatch."""
    opened, impact = logged[0], logged[-1]
    start = opened.values[0] - opened["pre_frames"]
    detector, found = _detector(settings, opened.cells("start_zero"), start, opened["panel"])
    panel = layout.panels(settings)[opened["panel"]]
    trigger_n = opened["trigger_n"]  # 0 in a log of kernel 1
    if trigger_n not in (
        0,
        settings["detector"]["trigger_n"],
        layout.settling_trigger_n(settings, panel),
    ):
        raise Mismatch(
            f"impact {opened['event']} opened at {trigger_n} N, which is not the config's trigger"
        )
    detector.resume(opened["event"], bool(opened["flags"] & m.CONTINUED), trigger_n)
    frames = array("H")
    for sample, counts in waveform.blocks:
        if m.since(sample, start) != len(frames) // detector.width:
            raise Mismatch(f"impact {opened['event']}: its samples do not start where it does")
        frames.extend(counts)
    total = len(frames) // detector.width
    step = max(0, min(opened["step_frames"], total))
    if step:
        detector.feed(frames, 0, step)
        detector.set_zero(array("i", opened.cells("zero")), 0)
    detector.feed(frames, step, total - step)
    detector.finish()

    kinds = _EVENT_KINDS if with_limits else (m.OPEN, m.IMPACT)
    replayed = [record for record in found.records if record.kind in kinds]
    if not replayed:
        raise Mismatch(f"impact {opened['event']}: its samples never reach the trigger")
    for theirs, ours in zip(logged, replayed, strict=False):
        _compare(theirs, ours, _NOT_FROM_SAMPLES.get(ours.kind, ()))
    for original, copy in ((opened, waveform.opened), (impact, waveform.impact)):
        if copy and copy.values != original.values:
            raise Mismatch(f"impact {opened['event']}: the journal and the waveform file differ")


def replay_second(
    settings: dict[str, Any], logged: Record, zeros: list[int], blocks: "Iterable[array[int]]"
) -> None:
    """Check a SECOND against all of its samples. Raises Mismatch."""
    detector, found = _detector(settings, zeros, logged.values[0] - logged["frames"])
    for counts in blocks:
        detector.feed(counts, 0, len(counts) // detector.width)
    # Since kernel 2 the zeros may move as an event ends. Its forces are checked with the event.
    moving = logged["loaded"] and "panels" in settings
    for record in found.records:
        if record.kind == m.SECOND:
            _compare(logged, record, _STATE_OF_SECOND + (_FORCES_OF_SECOND if moving else ()))
