"""What a client tells of a node, and how each is read from its frame. Bad ones raise ValueError."""

from collections import deque
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field

from bowwatch.logs import Record
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats.records import unpack_ints
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

RUN_SIZE = 4
_Count = Annotated[int, Field(ge=0, lt=1 << 31)]


class NodeInfo(BaseModel):
    """A node's greeting. Its text is whatever the node chose to send."""

    model_config = ConfigDict(frozen=True, strict=True)

    boat: str
    run: Annotated[str, Field(pattern="^[0-9a-f]{8}$")]
    boot: _Count
    platform: str
    software: str
    not_before: str
    injected: bool  # the samples come from a bench
    rate_hz: Annotated[int, Field(ge=1, le=1_000_000)]
    first_sample: _Count
    sample: _Count
    laps: _Count
    config_size: Annotated[int, Field(ge=1, le=0xFFFF)]
    config_crc: int
    chunk: Annotated[int, Field(ge=16, le=1024)]
    challenge: Annotated[str, Field(pattern="^([0-9a-f]{16})?$")]  # empty without a key
    # Filled in by the client
    settings: dict[str, Any] = {}
    can_command: bool = False

    @property
    def ice_names(self) -> list[str]:
        return [str(ice["name"]) for ice in self.settings.get("ice", [])]


class Timeline:
    """Counts stored sample indices from the start of the run. Each must be near the last."""

    def __init__(self, first_sample: int, laps: int, sample: int) -> None:
        self._first = first_sample
        self._at = laps * (m.SAMPLE_MASK + 1) + sample

    def peek(self, sample: int) -> int:
        return self._at + m.since(sample, self._at) - self._first

    def is_young(self) -> bool:
        """Whether every index so far is near zero."""
        return self._at < m.SAMPLE_MASK >> 1

    def follow(self, sample: int) -> int:
        self._at += m.since(sample, self._at)
        return self._at - self._first


@dataclass(frozen=True, slots=True)
class Connected:
    """Comes before the first Status, and again after each Lost."""

    node: NodeInfo


@dataclass(frozen=True, slots=True)
class Lost:
    """The node has gone quiet, restarted, or stopped taking samples."""


@dataclass(frozen=True, slots=True)
class Telemetry:
    """A kernel message, once. A `late` one was missed, and has been found in the node's log."""

    run: str
    record: Record
    late: bool = False


@dataclass(frozen=True, slots=True)
class Status:
    """All that the node knows now, so that no lost frame leaves a host wrong for long."""

    sample: int
    active: int
    unacknowledged: int
    quiet: int
    sees_all: bool
    has_speed: bool
    has_fix: bool
    strikes: int
    log_faults: int
    free_bytes: int | None
    gps_bad: int
    refused: int
    missing: int  # hits, alerts and commands that have yet to be caught up on
    forecast: Record
    health: Record
    position: Record | None
    # For the client
    clock_ms: int
    history: int
    counter: int
    number: int | None = None  # counts the statuses sent
    doubt: int = 0  # as in BOOT: why a hit may have been missed
    lag_s: float | None = 0  # its age on arrival, by the node's clock; None until that is known

    @property
    def alerts(self) -> dict[str, str]:
        """Each alert's state, as in `AlertChange`. One of a later node is named by its number."""
        machine = alerts.Alerts()
        machine.state[alerts.ACTIVE] = self.active
        machine.state[alerts.UNACKNOWLEDGED] = self.unacknowledged
        machine.state[alerts.QUIET] = self.quiet
        later = range(len(alerts.NAMES), (self.active | self.unacknowledged).bit_length())
        names = [*alerts.NAMES, *(f"alert_{bit}" for bit in later)]
        return {name: chr(machine.state_of(1 << bit)) for bit, name in enumerate(names)}

    @classmethod
    def of(cls, payload: bytes, timeline: Timeline, held: int) -> Self:
        told = StatusFields.of(payload)
        sample = timeline.follow(told.sample)
        position = Record(m.POSITION, told.position, sample=timeline.peek(told.position[0]))
        placed = bool(told.flags & p.HEARD_POSITION)
        return cls(
            sample=sample,
            active=told.active,
            unacknowledged=told.unacknowledged,
            quiet=told.quiet,
            sees_all=bool(told.flags & (p.SEES_ALL | p.PROVEN)),
            has_speed=bool(told.flags & p.HEARD_SPEED and not told.active & alerts.NO_SPEED),
            has_fix=placed and bool(told.flags & p.HAS_FIX),
            strikes=told.strikes,
            log_faults=told.log_faults,
            free_bytes=told.free_kb << 10 if told.free_kb >= 0 else None,
            gps_bad=told.gps_bad,
            refused=told.refused,
            missing=max(0, told.history + told.more_history - held),
            forecast=Record(m.FORECAST, [told.sample, *told.forecast], sample=sample),
            health=Record(m.HEALTH, [told.sample, *told.health], sample=sample),
            position=position if placed else None,
            clock_ms=told.clock_ms & m.SAMPLE_MASK,
            history=told.history + told.more_history,
            counter=told.counter & m.SAMPLE_MASK,
            number=told.number,
            doubt=told.doubt,
        )


@dataclass(slots=True)
class StatusFields:
    """A STATUS frame as it was sent. A released node's ends after the position."""

    clock_ms: int
    sample: int
    history: int
    counter: int
    refused: int
    flags: int
    strikes: int
    log_faults: int
    free_kb: int
    gps_bad: int
    active: int
    unacknowledged: int
    quiet: int
    forecast: list[int] = field(init=False)
    health: list[int] = field(init=False)
    position: list[int] = field(init=False)  # with its own sample index first
    more_history: int = field(init=False, default=0)
    number: int | None = field(init=False, default=None)
    doubt: int = field(init=False, default=0)

    @classmethod
    def of(cls, payload: bytes) -> Self:
        values = deque(unpack_ints(payload[RUN_SIZE:]))

        def take(count: int) -> list[int]:
            if len(values) < count:
                raise ValueError("too few fields")
            return [values.popleft() for _ in range(count)]

        told = cls(*take(sum(it.init for it in fields(cls))))
        told.forecast = take(p.FORECAST_FIRST)
        told.health = take(p.HEALTH_FIRST)
        told.position = take(1 + p.POSITION_FIRST)
        if values:
            told.forecast += take(p.FORECAST_MORE)
            told.health += take(2)
            told.position += take(1)
            told.more_history, told.number, told.doubt = take(3)
        if min(told.active, told.unacknowledged, told.quiet) < 0:
            raise ValueError("not a mask of alerts")
        return told


Event = Connected | Lost | Status | Telemetry
