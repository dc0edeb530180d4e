"""Single impacts as cell forces: a floe met under way, and a ball of ice on a pendulum."""

import math

import numpy as np

from bowwatch.config import Boat, Ice
from bowwatch.config.hull import effective_mass, normal_fraction
from bowwatch.constants import ICE_DENSITY
from bowwatch.sim.contact import Crushing, Floats, collide
from bowwatch.sim.panel import CENTRE, Place, cell_forces

SPHERE_STRENGTH = 10e6  # ASSUMED: cold fresh-water ice, on a few square centimetres


def floe_impact(
    boat: Boat, ice: Ice, speed: float, rate_hz: float, seed: int = 0, place: Place = CENTRE
) -> Floats:
    """The boat, at `speed` through the water, meets a floe at rest."""
    floe_mass = math.inf if ice.kind == "level" else ice.floe_mass
    blow = collide(
        1 / (1 / effective_mass(boat) + 1 / floe_mass),
        speed * normal_fraction(boat),
        boat.stiffness,
        boat.restitution,
        Crushing.edge(ice.crushing_strength, ice.thickness, boat.bow_radius),
        np.random.default_rng(seed),
    )
    slide_speed = speed * math.cos(boat.waterline_angle)
    return cell_forces(blow.times, blow.force, rate_hz, place, slide_speed)


def sphere_impact(
    boat: Boat, mass: float, speed: float, rate_hz: float, seed: int = 0, place: Place = CENTRE
) -> Floats:
    """A ball of ice strikes the panel squarely, and the boat is free to give way."""
    radius = (3 * mass / (4 * math.pi * ICE_DENSITY)) ** (1 / 3)
    blow = collide(
        1 / (1 / effective_mass(boat) + 1 / mass),
        speed,
        boat.stiffness,
        boat.restitution,
        Crushing.sphere(SPHERE_STRENGTH, radius),
        np.random.default_rng(seed),
    )
    return cell_forces(blow.times, blow.force, rate_hz, place)
