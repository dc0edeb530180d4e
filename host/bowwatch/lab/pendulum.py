"""Checks on an ice sphere swung against the panel: of its speed, and of the dynamometer."""

import math
from typing import NamedTuple

from bowwatch.ice.constants import GRAVITY


class Drop(NamedTuple):
    """SI units and radians; None for what was not recorded."""

    name: str
    angle: float
    mass: float | None = None
    speed: float | None = None
    rebound: float | None = None
    force: float | None = None
    acceleration: float | None = None


class Checked(NamedTuple):
    test: str
    ideal_speed_m_s: float
    speed_m_s: float | None
    energy_j: float | None
    restitution: float | None
    inferred_mass_kg: float | None
    mass_error: float | None
    faults: list[str]


def swing_speed(angle: float, arm: float) -> float:
    """At the bottom of a swing from rest, with no friction."""
    return math.sqrt(2 * GRAVITY * arm * (1 - math.cos(angle)))


def check_drop(drop: Drop, arm: float, tolerance: float) -> Checked:
    """Energy and restitution use the measured speed where there is one, else the ideal."""
    ideal = swing_speed(drop.angle, arm)
    speed = ideal if drop.speed is None else drop.speed
    energy = drop.mass * speed**2 / 2 if drop.mass else None
    restitution = drop.rebound / speed if speed and drop.rebound is not None else None
    inferred = error = None
    if drop.force is not None and drop.acceleration:
        inferred = drop.force / drop.acceleration
        error = inferred / drop.mass - 1 if drop.mass else None
    faults = {
        "too fast": speed > ideal * (1 + tolerance),
        "too slow": speed < ideal * (1 - tolerance),
        "rebound": restitution is not None and restitution > 1,
        "F/a": error is not None and abs(error) > tolerance,
    }
    found = [name for name, is_so in faults.items() if is_so]
    return Checked(drop.name, ideal, drop.speed, energy, restitution, inferred, error, found)
