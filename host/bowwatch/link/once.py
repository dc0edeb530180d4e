"""Sends one command, given in words, and looks at what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bowwatch.errors import InputError
from bowwatch.link.advice import Advice
from bowwatch.link.client import STALE_S, Client
from bowwatch.link.commands import CommandError
from bowwatch.link.events import Status
from bowwatch.link.outcomes import carry_out
from bowwatch.link.requests import Task
from bowwatch.logs.voyage import ACTIONS, Forecast
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

_CODES = {word: code for code, word in ACTIONS.items()}


@dataclass(frozen=True)
class Reply:
    """The state is None if the node fell silent, since the one from before may be wrong."""

    boat: str
    error: str | None
    ice: str | None = None
    alerts: dict[str, str] | None = None  # those that are not normal
    sees_all: bool | None = None
    bench_test: bool = False
    speed_m_s: float | None = None
    advised_speed_m_s: float | None = None
    square_speed_m_s: float | None = None
    lag_s: float | None = None


def send_once(
    client: Client,
    action: str,
    name: str | None,
    wait_s: float,
    hulls: Mapping[str, Mapping[str, int]] | None = None,
) -> Reply:
    """`action` is one of the log's words, or "status" to send nothing.

    `hulls` has the top speed of boats, by name, for a released node, whose advice may exceed it.
    """
    code = _CODES.get(action)
    argument = 0
    if name and code in (m.ACKNOWLEDGE, m.SILENCE):
        argument = 1 << _index(name, alerts.NAMES, "an alert")
    elif name and code != m.SET_ICE:
        raise InputError(f"{name}: this action takes no name; leave it out")
    status = client.run(_next_status(client, wait_s))
    node = client.node
    assert node
    if code == m.SET_ICE:
        argument = _index(name, node.ice_names, "an ice preset on this boat")
    error = None
    if code is not None:
        try:
            client.run(carry_out(client, code, argument))
        except CommandError as refusal:
            error = str(refusal)
        try:
            status = client.run(_next_status(client, wait_s))
        except InputError:
            error = error or "the node took the command, and then fell silent"
            return Reply(node.boat, error, bench_test=node.injected)
    hull = node.settings.get("hull") or (hulls or {}).get(node.boat)
    advice = Advice.of(status, hull["top_speed_mm_s"] / 1000 if hull else None)
    return Reply(
        node.boat,
        error,
        Forecast.of(status.forecast, node.rate_hz, node.ice_names).ice,
        {alert: state for alert, state in status.alerts.items() if state != "N"},
        status.sees_all,
        node.injected,
        status.forecast["speed_mm_s"] / 1000 if status.has_speed else None,
        advice.advised_m_s,
        advice.square_m_s,
        status.lag_s,
    )


def _index(name: str | None, choices: Sequence[str], what: str) -> int:
    if name not in choices:
        raise InputError(f"name {what}: one of {ascii(', '.join(choices))[1:-1]}")
    return choices.index(name)


def _next_status(client: Client, wait_s: float) -> Task[Status]:
    """One that is known to be fresh, since an old one may say that all is well."""
    before = client.status
    deadline_s = client.wire.now_s() + wait_s
    while True:
        status = client.status if client.node and client.status is not before else None
        if status and status.lag_s is not None and status.lag_s < STALE_S:
            return status
        if client.wire.now_s() > deadline_s:
            raise client.wire.unanswered(wait_s)
        yield
