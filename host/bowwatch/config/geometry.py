"""Finds contact points that cannot be on the hull, as when they are measured from the wrong end."""

from collections.abc import Iterator
from typing import NamedTuple

from bowwatch.config.boat import Boat
from bowwatch.config.core import Core
from bowwatch.errors import InputError

DATUM = "The datum is amidships, on the centreline, at the waterline: x is forward, y to port, z up"
_ROUNDING_M = 0.005
# A convex waterline lies outside the diamond through its ends and its widest points, at 1 on this
# scale. The rest allows for a waterline that is narrower than the beam.
_WELL_INSIDE = 0.8
_SQUAREST = 4  # the exponent of a superellipse that is blunter than any boat's waterline


class Finding(NamedTuple):
    key: str
    message: str

    def __str__(self) -> str:
        return f"{self.key}: {self.message}"


def place_key(config: Core, panel: str) -> str:
    """The table that gives a panel's place."""
    return f"panels.{panel}" if config.panel_tables else "boat"


def outside_hull(config: Core) -> list[Finding]:
    """A config with any of these opens, but gets no forecast."""
    return [
        Finding(f"{place_key(config, panel.name)}.{key}", message)
        for panel in config.panels
        for key, message in _beyond_bounds(panel.boat)
    ]


def require_contact_on_hull(config: Core) -> None:
    if faults := outside_hull(config):
        raise InputError(f"{faults[0]}. There is no forecast until it is put right")


def doubtful_places(config: Core) -> list[Finding]:
    """Contact points within the hull's length and beam that are still unlikely to be on it."""
    return [
        Finding(f"{place_key(config, panel.name)}.contact_x", f"{doubt}. {DATUM}")
        for panel in config.panels
        if not any(_beyond_bounds(panel.boat)) and (doubt := _doubt(panel.boat))
    ]


def _beyond_bounds(boat: Boat) -> Iterator[tuple[str, str]]:
    bounds = {
        "contact_x": (-boat.length / 2, boat.length / 2),
        "contact_y": (-boat.beam / 2, boat.beam / 2),
        "contact_z": (-boat.draft, boat.depth),  # a canopy may stand above the gunwale
    }
    for key, (low, high) in bounds.items():
        value = getattr(boat, key)
        if not low - _ROUNDING_M <= value <= high + _ROUNDING_M:
            span = f"{low:g} to {high:g} m"
            yield key, f"{value:g} m is outside the hull, which reaches from {span}. {DATUM}"


def _doubt(boat: Boat) -> str:
    along, across = abs(2 * boat.contact_x / boat.length), abs(2 * boat.contact_y / boat.beam)
    point = f"the contact point at x {boat.contact_x:g} m, y {boat.contact_y:g} m"
    if along + across < _WELL_INSIDE:
        return f"{point} is well inside the hull, not on its skin"
    if along**_SQUAREST + across**_SQUAREST > 1.2:
        return f"{point} is off the hull, unless its ends are square"
    if boat.contact_x < 0:
        return f"{point} is aft of amidships, but is forecast as if it faced ahead"
    return ""
