"""The [motion] table: how the motion sensor is mounted, and the hull as its kernel sees it."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bowwatch.config.boat import Boat
from bowwatch.config.core import Core
from bowwatch.config.document import KeyProblem
from bowwatch.config.extension import Extension
from bowwatch.config.units import Force, Length, Time, between
from bowwatch_node.kernels import layout

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
Place = Annotated[Length, between("-8 m", "8 m")]

_HEAVIEST_KG = 30e3
_LONGEST_M = 16
# ASSUMED, where no convex bow passes through the boat's contact point
_SHOULDER_ANGLE = math.radians(20)
_STEM_RADIUS = 0.3  # of the beam
_OVERLAP = 0.12  # the share of a flat that counts with the bend ahead of it
_STERN_TURNS = [math.radians(degrees) for degrees in (0, 20, 55, 90)]


class Motion(Extension):
    forward: Axis = Field(default="+x", description="The chip's axis that points to the bow.")
    up: Axis = Field(default="+z", description="The chip's axis that points up.")
    x: Place = Field(default=0, description="The sensor's distance forward of amidships.")
    y: Place = Field(default=0, description="Its distance to port of the centreline.")
    z: Place = Field(default=0, description="Its height above the waterline.")
    trigger: Annotated[Force, between("0.5 kN", "1 MN")] = Field(
        default=5e3, description="Shocks estimated below this force are not reported."
    )
    gps_delay: Annotated[Time, between("0.1 s", "1 s")] = Field(
        default=0.5, description="How far the receiver's speed lags the boat's when it arrives."
    )

    @model_validator(mode="after")
    def _square(self) -> Self:
        if self.forward[1] == self.up[1]:
            raise KeyProblem("up", f'must be another axis than forward, "{self.forward}"')
        return self

    def check(self, config: Core) -> None:
        boat = config.boat
        if problem := hull_problem(boat):
            raise KeyProblem("motion", problem)
        for key, reach in (("x", boat.length / 2), ("y", boat.beam / 2)):
            if abs(getattr(self, key)) > reach:
                raise KeyProblem(
                    f"motion.{key}",
                    f"is outside the hull, which reaches {reach:g} m from amidships on the "
                    "centreline",
                )
        if self.trigger > config.limits.yield_ / 2:
            raise KeyProblem("motion.trigger", "must be at most half of yield")

    def compiled(self, config: Core) -> dict[str, Any]:
        boat = config.boat
        forward, up = _unit(self.forward), _unit(self.up)
        port = [up[i - 2] * forward[i - 1] - up[i - 1] * forward[i - 2] for i in range(3)]
        return {
            # For each of the boat's axes, the chip's: 1 to 3, negated if it points the other way.
            "axes": [
                sum(sign * number for number, sign in enumerate(axis, 1))
                for axis in (forward, port, up)
            ],
            "place_mm": [round(1e3 * along) for along in (self.x, self.y, self.z)],
            "trigger_n": round(self.trigger),
            "mass_kg": round(boat.mass),
            "gps_delay_ms": round(1e3 * self.gps_delay),
            "sway_32nds": round(32 * sway_mass(boat) / boat.mass),
            "yaw_radius_mm": round(1e3 * math.sqrt(yaw_inertia(boat) / boat.mass)),
            "restitution_permille": round(1e3 * boat.restitution),
            "outline": [[round(1e3 * x), round(1e3 * y), zone] for x, y, zone in outline(boat)],
        }


def hull_problem(boat: Boat) -> str | None:
    """Why the kernel's pulse lengths and 32-bit ranges do not suit a boat, if they do not."""
    if boat.mass > _HEAVIEST_KG or boat.length > _LONGEST_M:
        return f"is for boats of up to {_HEAVIEST_KG / 1e3:g} t and {_LONGEST_M} m"
    if not (1.5 <= boat.length / boat.beam <= 10 and boat.draft <= boat.beam):
        return "needs a length of 1.5 to 10 beams, and a draft of at most one beam"
    return None


def _unit(axis: Axis) -> list[int]:
    return [int(axis[0] + "1") * (axis[1] == name) for name in "xyz"]


def sway_mass(boat: Boat) -> float:
    """With the water that moves with the boat, after Popov."""
    return boat.mass * (1 + 2 * boat.draft / boat.beam)


def yaw_inertia(boat: Boat) -> float:
    """With the water that turns with the boat, after Popov."""
    return boat.mass * boat.length**2 / 16 * (1.3 + 0.05 * boat.length / boat.beam)


def outline(boat: Boat) -> list[tuple[float, float, int]]:
    """The waterline's corners, anticlockwise, each with the zone of the edge that starts there.

    It has a round stem, flat shoulders through the contact point, parallel sides and a round
    stern. Floes mostly touch where it bends, so each bend lies well inside one zone.
    """
    half_length, half_beam = boat.length / 2, boat.beam / 2
    aft = half_beam - half_length

    def knuckle_x(angle: float, radius: float) -> float:
        return half_length - radius + (radius - half_beam * math.cos(angle)) / math.sin(angle)

    angle = min(boat.waterline_angle, math.radians(89))
    room = (boat.contact_x - half_length) * math.sin(angle) + abs(boat.contact_y) * math.cos(angle)
    radius = room / (1 - math.sin(angle))
    if not (0 < radius < half_beam and knuckle_x(angle, radius) > aft):
        angle, radius = _SHOULDER_ANGLE, _STEM_RADIUS * boat.beam
    port = [
        (half_length - radius + radius * math.cos(turn), radius * math.sin(turn), layout.STEM)
        for turn in (step / 3 * (math.pi / 2 - angle) for step in range(4))
    ]
    (x, y, _), knuckle = port[-1], max(knuckle_x(angle, radius), aft)
    port += [
        (x + (knuckle - x) * _OVERLAP, y + (half_beam - y) * _OVERLAP, layout.PORT_BOW),
        (knuckle, half_beam, layout.PORT_BOW),
        (knuckle + (aft - knuckle) * _OVERLAP, half_beam, layout.PORT_SIDE),
    ]
    port += [
        (aft - half_beam * math.sin(turn), half_beam * math.cos(turn), zone)
        for turn, zone in zip(_STERN_TURNS, [layout.PORT_SIDE] + 3 * [layout.STERN], strict=True)
    ]
    mirrored = {layout.PORT_BOW: layout.STARBOARD_BOW, layout.PORT_SIDE: layout.STARBOARD_SIDE}
    starboard = [(x, -y, mirrored.get(zone, zone)) for (_, _, zone), (x, y, _) in pairwise(port)]
    return port[:-1] + starboard[::-1]
