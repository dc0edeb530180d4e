"""The energy balance of a hit: what the boat brings to it, and what the ice and hull take up."""

from bowwatch.config.boat import Boat
from bowwatch.config.hull import effective_mass
from bowwatch.config.presets import Ice


def reduced_mass(boat: Boat, ice: Ice) -> float:
    own = effective_mass(boat)
    return own if ice.kind == "level" else own / (1 + own / ice.floe_mass)


def absorbed_energy(boat: Boat, ice: Ice, force: float) -> float:
    """The work of crushing the ice and bending the panel until `force` is reached."""
    crushing = force**3 / (12 * ice.thickness**2 * ice.crushing_strength**2 * boat.bow_radius)
    return crushing + force**2 / (2 * boat.stiffness)


def severity(boat: Boat, ice: Ice, force: float) -> float:
    """The higher this is, the lower the speed at which a hit on `ice` reaches `force`."""
    return reduced_mass(boat, ice) / absorbed_energy(boat, ice, force)
