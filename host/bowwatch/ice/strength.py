"""Ice properties from its temperature and salinity, or from tests on the sheet itself.

The brine formulas are those that Kennedy (2010) used. The tests and the scaling laws are from the
Specialist Committee on Ice's report to the 22nd ITTC.
"""

import math

from bowwatch.constants import GRAVITY, POISSON_RATIO, SEA_WATER_DENSITY

MOST_BRINE = 0.202  # at which the flexural strength reaches zero

# The power of the length scale by which each quantity grows from a tank to full size.
SCALING = {"length": 1, "strength": 1, "speed": 0.5, "force": 3, "toughness": 1.5}


def brine_volume(temperature_c: float, salinity_ppt: float) -> float:
    """The share of the ice that is brine. The temperature is below 0 °C."""
    return 0.001 * salinity_ppt * (0.53 - 49.2 / temperature_c)


def flexural_strength(brine: float) -> float:
    return 0.75e6 * (1 - math.sqrt(brine / MOST_BRINE))


def crushing_strength(brine: float) -> float:
    """Never over 1.65 MPa, which is too low for cold or old ice."""
    return 1.65e6 * (1 - math.sqrt(100 * brine / 275))


def elastic_modulus(flexural: float) -> float:
    """A rule of thumb, for want of a plate test."""
    return 5000 * flexural


def beam_strength(load: float, length: float, width: float, thickness: float) -> float:
    """The flexural strength of a cantilever, cut in the sheet, that broke under `load`."""
    return 6 * load * length / (width * thickness**2)


def characteristic_length(
    load: float, deflection: float, water_density: float = SEA_WATER_DENSITY
) -> float:
    """Of a floating sheet. The load's radius should be under a fifth of the result."""
    return math.sqrt(load / deflection / (8 * water_density * GRAVITY))


def plate_modulus(
    length: float, thickness: float, water_density: float = SEA_WATER_DENSITY
) -> float:
    """The elastic modulus of a sheet whose characteristic length is `length`."""
    return 12 * (1 - POISSON_RATIO**2) * water_density * GRAVITY * length**4 / thickness**3


def submerged_density(
    force: float, volume: float, water_density: float = SEA_WATER_DENSITY
) -> float:
    """The density of a piece that `force` just holds under water."""
    return water_density - force / (GRAVITY * volume)


def full_scale(quantity: str, value: float, scale: float) -> float:
    """A value from a tank test at 1:`scale`, at full size. `quantity` is a key of SCALING."""
    return value * math.pow(scale, SCALING[quantity])
