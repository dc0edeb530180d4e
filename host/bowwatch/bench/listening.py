"""For a physical rig: what a known mass should do to the panel, and what a real node measured."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from bowwatch.bench.checks import Check
from bowwatch.config import Boat
from bowwatch.config.hull import effective_mass
from bowwatch.errors import InputError
from bowwatch.link import Client, Connected, NodeInfo, Status, Telemetry
from bowwatch.logs.voyage import Impact
from bowwatch_node.kernels import messages as m

BOUNCES_S = 3  # after a drop, in which further impacts are taken for its bounces


class Drop(NamedTuple):
    peak_n: float
    impulse_n_s: float


def expected_drop(
    boat: Boat, mass: float, speed: float, stiffness: float | None, restitution: float | None
) -> Drop:
    """A rigid mass strikes the panel's spring, and the boat is free to give way."""
    reduced = 1 / (1 / mass + 1 / effective_mass(boat))
    bounce = boat.restitution if restitution is None else restitution
    return Drop(
        speed * math.sqrt((stiffness or boat.stiffness) * reduced), reduced * speed * (1 + bounce)
    )


def judge_drop(impact: Impact, expected: Drop, tolerance: float) -> list[Check]:
    checks = []
    for name, found, wanted, unit in (
        ("peak", impact.peak_n, expected.peak_n, "N"),
        ("impulse", impact.impulse_n_s, expected.impulse_n_s, "N s"),
    ):
        error = found / wanted - 1
        detail = f"{found:.5g} {unit} for {wanted:.5g} ({100 * error:+.1f} %)"
        clipped = ", but a cell clipped" * impact.at_least
        checks.append(Check(name, abs(error) <= tolerance and not clipped, detail + clipped))
    return checks


def hear_drops(client: Client, patience_s: float) -> Iterator[NodeInfo | Impact]:
    """The node once it is heard, and then each new drop, until none comes for `patience_s`."""
    node: NodeInfo | None = None
    from_s = math.inf
    give_up_s = time.monotonic() + patience_s
    while time.monotonic() < give_up_s:
        for event in client.poll():
            if isinstance(event, Connected):
                if node is None or node.run != event.node.run:
                    from_s = math.inf
                node = event.node
            elif node and isinstance(event, Status) and from_s == math.inf:
                from_s = event.sample / node.rate_hz
                yield node
            elif node and isinstance(event, Telemetry) and event.record.kind == m.IMPACT:
                impact = Impact.of(event.record, node.rate_hz, node.ice_names, node.settings)
                if event.run == node.run and impact.time_s >= from_s:
                    from_s = impact.time_s + impact.duration_s + BOUNCES_S
                    yield impact
                    give_up_s = time.monotonic() + patience_s
    if node is None:
        raise InputError(
            f"no node was heard in {patience_s:g} s; check the port, --baud, and that its config "
            "has a [link] table"
        )
