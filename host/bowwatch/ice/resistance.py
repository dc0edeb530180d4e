"""The mean force that ice and water put up against a boat under way."""

import math

from bowwatch.ice.constants import GRAVITY, ICE_DENSITY

LEAST_FITTED_CONCENTRATION = 0.5


def pack_ice_resistance(
    speed: float,
    thickness: float,
    concentration: float,
    beam: float,
    ice_density: float = ICE_DENSITY,
) -> float:
    """Lau and Simões Ré's fit (2006) for a 10 m boat of 3.3 m beam, without the water's share.

    It was fitted from a concentration of 0.5, and is rough: it gives 72 kN where they measured 18.
    """
    # Their 16.1 Fn^-1.29 v^2 with Fn = v / sqrt(g h C), in a form that also holds at rest.
    froude_term = math.pow(speed, 2 - 1.29) * math.pow(GRAVITY * thickness * concentration, 0.645)
    return 16.1 * froude_term * ice_density * beam * thickness * concentration**3


def open_water_resistance(speed: float) -> float:
    """Lau and Simões Ré's polynomial for the same 10 m boat, measured up to 3.6 m/s."""
    return ((((21.5 * speed - 154) * speed + 440) * speed - 418) * speed + 217) * speed
