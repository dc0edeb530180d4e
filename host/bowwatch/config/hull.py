"""Popov's effective mass: how much of the boat a contact at one point on the hull meets."""

import math

from bowwatch.config.boat import Boat


def normal_fraction(boat: Boat) -> float:
    """The share of the boat's speed that is normal to the hull at the contact point (l)."""
    return math.sin(boat.waterline_angle) * math.cos(boat.frame_angle)


def mass_reduction(boat: Boat) -> float:
    """Popov's Co, from six degrees of freedom, each with its added mass."""
    length, beam, draft = boat.length, boat.beam, boat.draft
    waterplane = boat.waterplane_coefficient
    # The hull's normal below is that of the port side, whose mirror image the starboard side is.
    x, y, z = boat.contact_x, abs(boat.contact_y), boat.contact_z
    along = normal_fraction(boat)
    across = math.cos(boat.waterline_angle) * math.cos(boat.frame_angle)
    up = math.sin(boat.frame_angle)

    added_sway = 2 * draft / beam
    added_heave = 2 * beam * waterplane**2 / (3 * draft * boat.block_coefficient * (1 + waterplane))
    added_roll = 0.25
    added_pitch = beam / (draft * (3 - 2 * waterplane) * (3 - waterplane))
    added_yaw = 0.3 + 0.05 * length / beam
    roll_radius2 = waterplane * beam**2 / (11.4 * boat.midship_coefficient) + boat.depth**2 / 12
    pitch_radius2 = 0.07 * waterplane * length**2
    yaw_radius2 = length**2 / 16
    return (
        along**2
        + across**2 / (1 + added_sway)
        + up**2 / (1 + added_heave)
        + (up * y - across * z) ** 2 / (roll_radius2 * (1 + added_roll))
        + (along * z - up * x) ** 2 / (pitch_radius2 * (1 + added_pitch))
        + (across * x - along * y) ** 2 / (yaw_radius2 * (1 + added_yaw))
    )


def effective_mass(boat: Boat) -> float:
    return boat.mass / mass_reduction(boat)


def stem_energy_ratio(boat: Boat) -> float:
    """The energy of a square hit on the stem, over that of a hit at the contact point."""
    return mass_reduction(boat) / normal_fraction(boat) ** 2
