"""The host's end of the link. docs/protocol.md describes what passes over it."""

from bowwatch.link.client import Client
from bowwatch.link.commands import CommandError
from bowwatch.link.events import Connected, Event, Lost, NodeInfo, Status, Telemetry
from bowwatch.link.requests import Unavailable

__all__ = [
    "Client",
    "CommandError",
    "Connected",
    "Event",
    "Lost",
    "NodeInfo",
    "Status",
    "Telemetry",
    "Unavailable",
]
