"""Single hits on the hull, as `MotionSensor.strike` takes them."""

import math
from typing import NamedTuple

import numpy as np

from bowwatch.config import Config, compile_settings
from bowwatch.config.motion import outline, sway_mass, yaw_inertia
from bowwatch.errors import InputError
from bowwatch.sim.contact import Crushing, Floats, collide
from bowwatch_node.kernels.layout import ZONES, panels

DRIFTING_MASS = 0.8  # ASSUMED: of the boat's effective mass, met by ice that comes to the boat

_RIGID = Crushing(math.inf, lambda depth: 1.0)


class HullHit(NamedTuple):
    times: Floats
    force: Floats
    x: float
    y: float
    push: tuple[float, float]


def _length(corner: tuple[float, float, int], to: tuple[float, float, int]) -> float:
    return math.dist(corner[:2], to[:2])


def _faces(config: Config) -> list[tuple[str, float, float, tuple[float, float]]]:
    """The middle of each edge of the waterline, longest first, with its zone and inward normal."""
    corners = outline(config.boat)
    faces = []
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    for (x, y, zone), (to_x, to_y, _) in sorted(edges, key=lambda edge: -_length(*edge)):
        if length := math.hypot(to_x - x, to_y - y):
            inward = ((y - to_y) / length, (to_x - x) / length)
            faces.append((ZONES[zone], (x + to_x) / 2, (y + to_y) / 2, inward))
    return faces


def hull_hit(
    config: Config, zone: str, force: float, speed: float | None, seed: int = 0
) -> HullHit:
    """A hit of this peak force, by hard ice, in the middle of a zone.

    The boat runs into ice of whatever mass gives that force. If it is at rest, or the zone does
    not face ahead, a heavy floe comes to it instead. `seed` has no effect on ice this hard.
    """
    if zone not in ZONES:
        raise InputError(f'zone: "{zone}" is not one of {", ".join(ZONES)}')
    boat = config.boat
    ends = {
        "stem": (boat.length / 2, 0.0, (-1.0, 0.0)),
        "stern": (-boat.length / 2, 0.0, (1.0, 0.0)),
    }
    x, y, push = ends.get(zone) or next(face[1:] for face in _faces(config) if face[0] == zone)
    arm = x * push[1] - y * push[0]
    most = 1 / (
        push[0] ** 2 / boat.mass + push[1] ** 2 / sway_mass(boat) + arm**2 / yaw_inertia(boat)
    )
    closing = -push[0] * (speed or 0)
    if closing > 1e-6:
        mass = (force / closing) ** 2 / boat.stiffness
        if mass > most:
            raise InputError(
                f"no floe gives {force / 1e3:g} kN on the {zone.replace('_', ' ')} at {speed:g} "
                f"m/s; the most is {closing * math.sqrt(boat.stiffness * most) / 1e3:.0f} kN"
            )
    else:
        mass = DRIFTING_MASS * most
        closing = force / math.sqrt(boat.stiffness * mass)
    blow = collide(mass, closing, boat.stiffness, boat.restitution, _RIGID, None)
    return HullHit(blow.times, blow.force, x, y, push)


def panel_hit(config: Config, times: Floats, force: Floats, panel: int = 0) -> HullHit:
    """A force on a panel, square to the waterline where the panel is."""
    own = panels(compile_settings(config))[panel]
    x, y = own["x_mm"] / 1e3, own["y_mm"] / 1e3
    if abs(y) < 1e-3:
        return HullHit(np.asarray(times), np.asarray(force), x, y, (-math.copysign(1, x), 0.0))
    faces = [face for face in _faces(config) if face[0] == ZONES[own["zone"]]]
    nearest = min(faces, key=lambda face: math.hypot(face[1] - x, face[2] - y))
    return HullHit(np.asarray(times), np.asarray(force), x, y, nearest[3])
