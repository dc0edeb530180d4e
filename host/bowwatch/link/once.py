"""Sends one command, given in words, and looks at what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from bowwatch.errors import InputError
from bowwatch.link.client import Client
from bowwatch.link.commands import CommandError
from bowwatch.link.events import Status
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


def send_once(client: Client, action: str, name: str | None, wait_s: float) -> Reply:
    """`action` is one of the log's words, or "status" to send nothing."""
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
            client.run(client.order(code, argument))
        except CommandError as refusal:
            error = str(refusal)
        try:
            status = client.run(_next_status(client, wait_s))
        except InputError:
            return Reply(node.boat, error or "the node took the command, and then fell silent")
    if code == m.RESET_MARK and not error and status.active & alerts.HULL:
        error = "the mark stays while a hull alert is unacknowledged or the panel is loaded"
    ice = Forecast.of(status.forecast, node.rate_hz, node.ice_names).ice
    shown = {alert: state for alert, state in status.alerts.items() if state != "N"}
    return Reply(node.boat, error, ice, shown, status.sees_all)


def _index(name: str | None, choices: Sequence[str], what: str) -> int:
    if name not in choices:
        raise InputError(f"name {what}: one of {ascii(', '.join(choices))[1:-1]}")
    return choices.index(name)


def _next_status(client: Client, wait_s: float) -> Task[Status]:
    before = client.status
    deadline_s = client.wire.now_s() + wait_s
    while client.node is None or client.status is None or client.status is before:
        if client.wire.now_s() > deadline_s:
            raise client.wire.unanswered(wait_s)
        yield
    return client.status
