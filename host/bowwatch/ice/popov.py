"""The extended Popov model in floating point, written apart from the on-board kernel."""

import math
from typing import Literal

from bowwatch.config.energy import absorbed_energy as absorbed_energy
from bowwatch.config.energy import reduced_mass as reduced_mass
from bowwatch.config.hull import normal_fraction
from bowwatch.config.model import Boat, Ice

Basis = Literal["envelope", "published"]


def flexural_cap(ice: Ice) -> float:
    """The vertical load that breaks a level sheet."""
    return 0.518 * ice.flexural_strength * ice.thickness**2


def _published_slope(boat: Boat, ice: Ice) -> float:
    crushing = 8 * ice.thickness**2 * ice.crushing_strength * boat.bow_radius
    stiffness = boat.stiffness / (1 + boat.stiffness / crushing)
    absorbed = 1 if ice.kind == "level" else 1 - boat.restitution**2
    return normal_fraction(boat) * math.sqrt(stiffness * reduced_mass(boat, ice) * absorbed)


def published_force(boat: Boat, ice: Ice, speed: float) -> float:
    """Kennedy's closed form (2010, eq. 3.28 to 3.30)."""
    force = speed * _published_slope(boat, ice)
    return min(force, flexural_cap(ice)) if ice.kind == "level" else force


def envelope_force(boat: Boat, ice: Ice, speed: float) -> float:
    """The energy balance solved exactly at deepest contact, with no relief from bending the ice."""
    energy = reduced_mass(boat, ice) * (normal_fraction(boat) * speed) ** 2 / 2
    low, high = 0.0, math.sqrt(2 * boat.stiffness * energy)
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if absorbed_energy(boat, ice, middle) < energy else (low, middle)
    return high


def forecast_force(boat: Boat, ice: Ice, speed: float, basis: Basis = "envelope") -> float:
    return (envelope_force if basis == "envelope" else published_force)(boat, ice, speed)


def safe_speed(boat: Boat, ice: Ice, limit: float, basis: Basis = "envelope") -> float:
    """The speed at which the forecast reaches `limit`; infinite if it never does."""
    if basis == "envelope":
        energy = absorbed_energy(boat, ice, limit)
        return math.sqrt(2 * energy / reduced_mass(boat, ice)) / normal_fraction(boat)
    if ice.kind == "level" and flexural_cap(ice) < limit:
        return math.inf
    return limit / _published_slope(boat, ice)
