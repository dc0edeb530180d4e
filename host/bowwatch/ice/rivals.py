"""The impact models that Kennedy (2010) tried before the extended Popov one, for comparison."""

import math

from bowwatch.config.hull import normal_fraction
from bowwatch.config.model import Boat, Ice
from bowwatch.ice.popov import reduced_mass

_AREA_EXPONENT = -0.5
_PRESSURE_ON_1_M2 = {"level": 0.1e6, "pack": 0.15e6}
_CRUSHED_AREA = 0.00635
_THRUST_DEDUCTION = 0.36


def rigid_popov_force(boat: Boat, ice: Ice, speed: float) -> float:
    """A hull that does not bend, in ice whose pressure falls as the contact area grows."""
    absorbed = 1 if ice.kind == "level" else 1 - boat.restitution**2
    energy = reduced_mass(boat, ice) * absorbed * (normal_fraction(boat) * speed) ** 2 / 2
    shape = 2 * ice.thickness * math.sqrt(2 * boat.bow_radius)
    scale = _PRESSURE_ON_1_M2[ice.kind] * math.pow(shape, 1 + _AREA_EXPONENT)
    power = (3 + _AREA_EXPONENT) / 2  # of the depth, in the work done
    return scale * math.pow(energy * power / scale, (power - 1) / power)


def crushing_load(ice: Ice) -> float:
    """The load that crushes one small patch, whatever the speed."""
    return ice.crushing_strength * _CRUSHED_AREA


def deceleration_force(boat: Boat, deceleration: float) -> float:
    return boat.mass * deceleration


def stopping_force(boat: Boat, speed: float, distance: float, tow_resistance: float) -> float:
    """The mean force that stops the boat within `distance`, with its engine still pushing."""
    return boat.mass * speed**2 / (2 * distance) + tow_resistance / (1 - _THRUST_DEDUCTION)
