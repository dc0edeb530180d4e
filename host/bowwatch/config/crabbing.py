"""The limits at which a square hit on the stem also stands for every other hit on the bow.

A boat that crabs can meet ice square to a panel. That hit is the lighter one on a hull of one
laminate, but not if the stem is given higher limits, a softer laminate or much rake.
"""

import math
from typing import NamedTuple

from bowwatch.config.boat import Boat, Limits
from bowwatch.config.core import Core
from bowwatch.config.hull import effective_mass, normal_fraction


class SquareLimits(NamedTuple):
    limits: Limits
    set_by: str | None  # what holds them below the stem's own, in words


def crabbing_ratio(side: Boat, stem: Boat) -> float:
    """The most that a crabbing hit at `side` can be of a square hit, at any speed in any ice.

    The energy is in the ratio of the squared normal speeds times that of the reduced masses, which
    lies between 1 (a light floe) and the ratio of the effective masses (an immovable one). The
    force grows with the square root of the energy that bends the hull, and with the cube root of
    the energy that crushes the ice, so it is bounded by the larger of the two.
    """
    speeds = math.cos(side.frame_angle) / normal_fraction(stem)
    energies = speeds**2 * max(1, effective_mass(side) / effective_mass(stem))
    bending = math.sqrt(energies * side.stiffness / stem.stiffness)
    crushing = math.cbrt(energies * side.bow_radius / stem.bow_radius)
    return max(bending, crushing)


def square_limits(config: Core) -> SquareLimits:
    """The stem's limits, lowered until no panel, nor the hull around one, can yield first."""
    stem, lowest = config.stem_boat, SquareLimits(config.stem_limits, None)
    laminate = {"stiffness": config.boat.stiffness, "bow_radius": config.boat.bow_radius}
    for panel in config.panels:
        parts = {f"panel {panel.name}": (panel.boat, panel.limits)}
        if panel.zone != "stem":
            around = panel.boat.model_copy(update=laminate)
            parts[f"the hull around panel {panel.name}"] = (around, config.limits)
        for part, (boat, limits) in parts.items():
            ratio = crabbing_ratio(boat, stem)
            forces = {
                "yield_": min(lowest.limits.yield_, limits.yield_ / ratio),
                "ultimate": min(lowest.limits.ultimate, limits.ultimate / ratio),
            }
            set_by = part if forces["yield_"] < lowest.limits.yield_ else lowest.set_by
            lowest = SquareLimits(lowest.limits.model_copy(update=forces), set_by)
    return lowest
