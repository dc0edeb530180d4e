"""Commands that a node may take and still not carry out, followed to their outcome."""

from bowwatch import words
from bowwatch.link.client import Client
from bowwatch.link.commands import CommandError
from bowwatch.link.requests import Task
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

_PATIENCE_S = 12  # long enough to find a lost answer in the node's log


def carry_out(client: Client, action: int, argument: int = 0) -> Task[None]:
    """Done once the command has had its effect; fails with CommandError."""
    before = client.status
    yield from client.order(action, argument)
    if action not in (m.RESET_MARK, m.REZERO):
        return
    taken, deadline_s = client.status, client.wire.now_s() + _PATIENCE_S
    while client.wire.now_s() < deadline_s:
        yield
        status, zeroed = client.status, client.zeroed
        if action == m.RESET_MARK and status and status is not taken:
            if status.active & alerts.LATCHED:
                why = "the mark stays while a hull alert is unacknowledged or a panel is loaded"
                raise CommandError("declined", why)
            return
        if action == m.REZERO and zeroed and before and zeroed.sample > before.sample:
            if zeroed["outcome"]:
                raise CommandError("declined", words.rezero_outcome(zeroed["outcome"]))
            return
    raise CommandError("timeout", "the node took the command, but has not said what came of it")
