"""The mean force that ice and water put up against a boat under way."""

import math
from typing import NamedTuple

from bowwatch.constants import GRAVITY, ICE_DENSITY, POISSON_RATIO, SEA_WATER_DENSITY
from bowwatch.ice.strength import elastic_modulus

LEAST_FITTED_CONCENTRATION = 0.5
_STALLING_CONCENTRATION = 0.6
_FASTEST_TOW = 3.6


def pack_ice_resistance(
    speed: float,
    thickness: float,
    concentration: float,
    beam: float,
    ice_density: float = ICE_DENSITY,
) -> float:
    """Lau and Simões Ré's fit (2006) for a 10 m boat of 3.3 m beam, without the water's share.

    It was fitted from a concentration of 0.5, and is rough: it gives 75 kN where they measured 18.
    """
    # Their 16.1 Fn^-1.29 v^2 with Fn = v / sqrt(g h C), in a form that also holds at rest.
    froude_term = math.pow(speed, 2 - 1.29) * math.pow(GRAVITY * thickness * concentration, 0.645)
    return 16.1 * froude_term * ice_density * beam * thickness * concentration**3


def open_water_resistance(speed: float) -> float:
    """Lau and Simões Ré's polynomial for the same 10 m boat, measured up to 3.6 m/s."""
    return ((((21.5 * speed - 154) * speed + 440) * speed - 418) * speed + 217) * speed


def cautions(speed: float, concentration: float) -> list[str]:
    """Where the two fits above are out of their range, or a lifeboat out of its depth."""
    checks = {
        f"the pack-ice fit starts at a concentration of {LEAST_FITTED_CONCENTRATION}": (
            concentration < LEAST_FITTED_CONCENTRATION
        ),
        "lifeboats lost headway at concentrations of 0.6 to 0.8 in a tank, and 0.7 at sea": (
            concentration >= _STALLING_CONCENTRATION
        ),
        f"the open-water fit ends at {_FASTEST_TOW} m/s": speed > _FASTEST_TOW,
    }
    return [text for text, applies in checks.items() if applies]


class Hull(NamedTuple):
    """What Lindqvist's formula asks of a boat. Angles are in radians."""

    length: float
    beam: float
    draft: float
    stem_angle: float  # from the horizontal
    entrance_angle: float  # of the waterline, from the centreline
    bottom_area: float  # that ice slides over
    bow_area: float
    friction: float

    @property
    def normal_angle(self) -> float:
        """Between the bow's normal and the vertical (Lindqvist's psi)."""
        return math.atan(math.tan(self.stem_angle) / math.sin(self.entrance_angle))


def bending_resistance(hull: Hull, thickness: float, flexural: float) -> float:
    """Lindqvist's force to break a level sheet at a crawl. A blunt bow has no stem crushing."""
    plate = elastic_modulus(flexural) / (12 * (1 - POISSON_RATIO**2) * GRAVITY * SEA_WATER_DENSITY)
    breaking = 27 / 64 * flexural * hull.beam * math.sqrt(thickness**3 / plate)
    upright = math.cos(hull.normal_angle)
    rubbing = hull.friction * math.cos(hull.stem_angle) / (math.sin(hull.entrance_angle) * upright)
    return breaking * (math.tan(hull.normal_angle) + rubbing) * (1 + 1 / upright)


def submersion_resistance(hull: Hull, thickness: float, buoyancy: float) -> float:
    """Lindqvist's force to push pieces under. `buoyancy` is water's density less the ice's."""
    beam, draft = hull.beam, hull.draft
    lifted = beam * draft * (beam + draft) / (beam + 2 * draft)
    bow = math.cos(hull.stem_angle) * math.cos(hull.normal_angle) * hull.bow_area
    return buoyancy * GRAVITY * thickness * (lifted + hull.friction * (hull.bottom_area + bow))


def broken_ice_resistance(hull: Hull, speed: float, thickness: float, buoyancy: float) -> float:
    at_rest = submersion_resistance(hull, thickness, buoyancy)
    return at_rest * (1 + 9.4 * speed / math.sqrt(GRAVITY * hull.length))


def level_ice_resistance(
    hull: Hull, speed: float, thickness: float, buoyancy: float, flexural: float
) -> float:
    at_rest = bending_resistance(hull, thickness, flexural)
    breaking = at_rest * (1 + 1.4 * speed / math.sqrt(GRAVITY * thickness))
    return breaking + broken_ice_resistance(hull, speed, thickness, buoyancy)
