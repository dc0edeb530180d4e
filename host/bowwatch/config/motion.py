"""The [motion] table: how the motion sensor is mounted, and the hull as its kernel sees it."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bowwatch.config.document import KeyProblem
from bowwatch.config.extension import Extension
from bowwatch.config.units import Force, Length, between

Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
Place = Annotated[Length, between("-8 m", "8 m")]

_HEAVIEST_KG = 100e3
_LONGEST_M = 30
# ASSUMED, where no convex bow passes through the boat's contact point
_SHOULDER_ANGLE = math.radians(20)
_STEM_RADIUS = 0.3  # of the beam


class Motion(Extension):
    forward: Axis = Field(default="+x", description="The chip's axis that points to the bow.")
    up: Axis = Field(default="+z", description="The chip's axis that points up.")
    x: Place = Field(default=0, description="The sensor's distance forward of amidships.")
    y: Place = Field(default=0, description="Its distance to port of the centreline.")
    z: Place = Field(default=0, description="Its height above the waterline.")
    trigger: Annotated[Force, between("0.5 kN", "1 MN")] = Field(
        default=5e3, description="Shocks estimated below this force are not reported."
    )

    @model_validator(mode="after")
    def _square(self) -> Self:
        if self.forward[1] == self.up[1]:
            raise KeyProblem("up", f'must be another axis than forward, "{self.forward}"')
        return self

    def check(self, config: Any) -> None:
        boat = config.boat
        if boat.mass > _HEAVIEST_KG or boat.length > _LONGEST_M:
            raise KeyProblem(
                "motion", f"is for boats of up to {_HEAVIEST_KG / 1e3:g} t and {_LONGEST_M} m"
            )
        if boat.beam >= boat.length or boat.draft > boat.beam:
            raise KeyProblem("motion", "needs a boat longer than its beam and wider than its draft")
        for key, reach in (("x", boat.length / 2), ("y", boat.beam / 2)):
            if abs(getattr(self, key)) > reach:
                raise KeyProblem(
                    f"motion.{key}",
                    f"is outside the hull, which reaches {reach:g} m from amidships on the "
                    "centreline",
                )
        if self.trigger > config.limits.yield_ / 2:
            raise KeyProblem("motion.trigger", "must be at most half of yield")

    def compiled(self, config: Any) -> dict[str, Any]:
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
            "sway_permille": round(1e3 * sway_mass(boat) / boat.mass),
            "yaw_radius_mm": round(1e3 * math.sqrt(yaw_inertia(boat) / boat.mass)),
            "restitution_permille": round(1e3 * boat.restitution),
            "outline": [[round(1e3 * x), round(1e3 * y), zone] for x, y, zone in outline(boat)],
        }


def _unit(axis: Axis) -> list[int]:
    return [int(axis[0] + "1") * (axis[1] == name) for name in "xyz"]


def sway_mass(boat: Any) -> float:
    """With the water that moves with the boat, after Popov."""
    return float(boat.mass * (1 + 2 * boat.draft / boat.beam))


def yaw_inertia(boat: Any) -> float:
    """With the water that turns with the boat, after Popov."""
    return float(boat.mass * boat.length**2 / 16 * (1.3 + 0.05 * boat.length / boat.beam))


def outline(boat: Any) -> list[tuple[float, float, int]]:
    """The waterline's corners, anticlockwise, each with the zone of the edge that starts there.

    It has a round stem, flat shoulders through the contact point, parallel sides and a round stern.
    """
    stem, port_bow, starboard_bow, port_side, starboard_side, stern = range(6)
    half_length, half_beam = boat.length / 2, boat.beam / 2

    def shoulder_from(angle: float, radius: float) -> float:
        return float(half_length - radius + (radius - half_beam * math.cos(angle)) / math.sin(angle))

    angle = min(boat.waterline_angle, math.radians(89))
    room = (boat.contact_x - half_length) * math.sin(angle) + abs(boat.contact_y) * math.cos(angle)
    radius = room / (1 - math.sin(angle))
    if not (0 < radius < half_beam and shoulder_from(angle, radius) > half_beam - half_length):
        angle, radius = _SHOULDER_ANGLE, _STEM_RADIUS * boat.beam
    aft = half_beam - half_length
    port = [
        (half_length - radius + radius * math.cos(turn), radius * math.sin(turn))
        for turn in (step / 3 * (math.pi / 2 - angle) for step in range(4))
    ]
    port += [(max(shoulder_from(angle, radius), aft), half_beam)]
    port += [
        (aft - half_beam * math.sin(turn), half_beam * math.cos(turn))
        for turn in (step * math.pi / 6 for step in range(4))
    ]
    corners = port + [(x, -y) for x, y in port[-2:0:-1]]
    zones = [stem] * 3 + [port_bow, port_side] + [stern] * 6
    zones += [starboard_side, starboard_bow] + [stem] * 3
    return [(x, y, zone) for (x, y), zone in zip(corners, zones, strict=True)]
