"""Turns a node's log into the events that a link would have given."""

from array import array
from collections.abc import Iterator

from bowwatch.link import Connected, Event, NodeInfo, Status, Telemetry
from bowwatch.link.recording import NONSENSE
from bowwatch.logs import Problem, Record, Run
from bowwatch.logs.kernel1 import health as health_1
from bowwatch.logs.replay import advisor_for
from bowwatch_node.formats import protocol as p
from bowwatch_node.kernels import alerts, health
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import Advisor

Timed = tuple[float, Event] | None  # None stands for damage

_IN_MASKS = {alerts.ACTIVE: b"VSA", alerts.UNACKNOWLEDGED: b"VSU", alerts.QUIET: b"S"}
_TOLD = (m.SECOND, m.LIMIT, *p.HISTORY, *p.MORE_HISTORY)


def log_events(runs: list[Run]) -> Iterator[Timed]:
    """Run after run, with no pause between them."""
    now_s = 0.0
    for run in runs:
        start_s = None
        try:
            for item in _run_events(run):
                if item is None:
                    yield None
                    continue
                run_s = item[0] / run.rate_hz
                start_s = now_s - run_s if start_s is None else start_s
                now_s = start_s + run_s
                yield now_s, item[1]
        except NONSENSE:
            yield None


def _run_events(run: Run) -> Iterator[tuple[int, Event] | None]:
    """Each with its sample index. A status comes twice a second, and after each alert."""
    state = _State(run)
    step = max(1, run.rate_hz // 2)
    due: int | None = None
    for record in run.records():
        if isinstance(record, Problem):
            if record.severity != "note":
                yield None
            continue
        if not m.BOOT <= record.kind <= m.ZEROED:
            continue
        if due is None:
            yield record.sample, Connected(state.node)
        # A stretch that the log lacks stays silent, and so shows as a lost link.
        if due is None or record.sample - due > 4 * step:
            due = record.sample
        while due < record.sample:
            yield from state.report(due)
            due += step
        state.take(record)
        if record.kind in _TOLD:
            yield record.sample, Telemetry(run.id, record)
        if record.kind == m.ALERT:
            due = record.sample
    if due is not None:
        yield from state.report(due)


class _State:
    """A node's status, followed from what it logged rather than worked out afresh."""

    def __init__(self, run: Run) -> None:
        self.node = NodeInfo.model_construct(
            boat=str(run.settings["name"]),
            run=run.id,
            injected=False,
            rate_hz=run.rate_hz,
            settings=run.settings,
        )
        self._advisor = advisor_for(run.settings)  # only to read checkpoints and seconds
        self._proven = (health if isinstance(self._advisor, Advisor) else health_1).PROVEN
        self._speed_frames = run.settings["alerts"]["speed_timeout_frames"]
        self._fix_frames = run.settings["alerts"]["fix_timeout_frames"]
        self._last: dict[int, Record] = {m.HEALTH: Record(m.HEALTH, [0] * (1 + f.HEALTH_SIZE))}
        self._strikes = 0

    def take(self, record: Record) -> None:
        advisor = self._advisor
        self._last[record.kind] = record
        if record.kind == m.CHECKPOINT:
            advisor.restore(record.values[1:])
            forecast = [record.values[0], *advisor.outlook.state[: f.FORECAST_SIZE]]
            self._last[m.FORECAST] = Record(m.FORECAST, forecast)
        elif record.kind == m.BOOT:
            advisor.take(m.BOOT, 0, array("i", record.values[1:]), len(record.values) - 1)
        elif record.kind == m.SHOCK:
            self._strikes += record["level"] >= m.YIELD and not record["event"]
        elif record.kind == m.SECOND and not advisor.health.state[self._proven]:
            advisor.health.review(array("i", record.values[1:]))
        elif record.kind == m.LIMIT:
            self._strikes += record["level"] >= m.YIELD
        elif record.kind == m.ALERT and 0 <= record["alert"] < len(alerts.NAMES):
            bit, masks = 1 << record["alert"], advisor.alerts.state
            for slot, states in _IN_MASKS.items():
                masks[slot] = masks[slot] & ~bit | bit * (record["state"] & 127 in states)

    def report(self, sample: int) -> Iterator[tuple[int, Event]]:
        last = self._last
        if m.FORECAST not in last:
            return
        masks = self._advisor.alerts.state
        has_speed = m.SPEED in last and sample - last[m.SPEED].sample <= self._speed_frames
        status = Status(
            sample=sample,
            active=masks[alerts.ACTIVE],
            unacknowledged=masks[alerts.UNACKNOWLEDGED],
            quiet=masks[alerts.QUIET],
            sees_all=has_speed and bool(self._advisor.health.state[self._proven]),
            has_speed=has_speed,
            has_fix=m.POSITION in last and sample - last[m.POSITION].sample <= self._fix_frames,
            strikes=self._strikes,
            log_faults=last[m.FAULTS]["log"] if m.FAULTS in last else 0,
            free_bytes=None,
            gps_bad=0,
            refused=0,
            missing=0,
            forecast=last[m.FORECAST],
            health=last[m.HEALTH],
            position=last.get(m.POSITION),
            clock_ms=0,
            history=0,
            counter=0,
            doubt=last[m.BOOT]["doubt"] if m.BOOT in last else 0,
        )
        yield sample, status
