"""What a client tells of a node, and how each is read from its frame. Bad ones raise ValueError."""

from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field

from bowwatch.logs import Record
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats.records import unpack_ints
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

RUN_SIZE = 4
_STATUS_FIELDS = 34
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
    missing: int  # impacts, alerts and commands that have yet to be caught up on
    forecast: Record
    health: Record
    position: Record | None
    # For the client
    clock_ms: int
    history: int
    counter: int

    @property
    def alerts(self) -> dict[str, str]:
        """Each alert's state, as in `AlertChange`."""
        machine = alerts.Alerts()
        for slot, mask in enumerate((self.active, self.unacknowledged, self.quiet)):
            machine.state[slot] = mask
        return {name: chr(machine.state_of(1 << bit)) for bit, name in enumerate(alerts.NAMES)}

    @classmethod
    def of(cls, payload: bytes, timeline: Timeline, held: int) -> Self:
        values = unpack_ints(payload[RUN_SIZE:])
        if len(values) < _STATUS_FIELDS:
            raise ValueError("too few fields")
        clock_ms, stored, history, counter, refused, flags = values[:6]
        strikes, faults, free_kb, bad, active, unacknowledged, quiet = values[6:13]
        sample = timeline.follow(stored)
        position = Record(m.POSITION, values[26:34], sample=timeline.peek(values[26]))
        placed = bool(flags & p.HEARD_POSITION)
        return cls(
            sample=sample,
            active=active,
            unacknowledged=unacknowledged,
            quiet=quiet,
            sees_all=bool(flags & p.SEES_ALL),
            has_speed=bool(flags & p.HEARD_SPEED and not active & alerts.NO_SPEED),
            has_fix=placed and bool(flags & p.HAS_FIX),
            strikes=strikes,
            log_faults=faults,
            free_bytes=free_kb << 10 if free_kb >= 0 else None,
            gps_bad=bad,
            refused=refused,
            missing=max(0, history - held),
            forecast=Record(m.FORECAST, [stored, *values[13:22]], sample=sample),
            health=Record(m.HEALTH, [stored, *values[22:26]], sample=sample),
            position=position if placed else None,
            clock_ms=clock_ms & m.SAMPLE_MASK,
            history=history,
            counter=counter & m.SAMPLE_MASK,
        )


Event = Connected | Lost | Status | Telemetry
