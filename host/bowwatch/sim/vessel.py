"""The boat in the plane: its waterline, and the forces of engine, steering and water."""

import math

import numpy as np

from bowwatch.config import Boat
from bowwatch.errors import InputError
from bowwatch.ice.constants import GRAVITY, SEA_WATER_DENSITY
from bowwatch.sim import panel
from bowwatch.sim.contact import Floats

PARTS = ("panel", "stem", "side")

# ASSUMED
BOLLARD_PULL = 0.10  # of the boat's weight
TOP_RESISTANCE = 0.06  # of its weight, in open water at top speed
CROSS_FLOW_DRAG = 1.0
HULL_LIFT = 0.3  # for each radian of leeway, on the side's area
NOZZLE_ANGLE = math.radians(30)
HARD_OVER_AT = math.radians(15)  # off course
STEERING_LEAD = 1.0  # the helm steers for where the bow will point this much later
FULL_THROTTLE_BELOW = 0.5  # the helm adds all the power when this far under the chosen speed


class Vessel:
    """A round stem, flat shoulders through the configured contact point, and a round stern."""

    def __init__(self, boat: Boat) -> None:
        self.boat = boat
        self._side = math.copysign(1, boat.contact_y)
        self._sine, self._cosine = math.sin(boat.waterline_angle), math.cos(boat.waterline_angle)
        half_length, offset = boat.length / 2, abs(boat.contact_y)
        room = (boat.contact_x - half_length) * self._sine + offset * self._cosine
        self._stem_radius = room / max(1 - self._sine, 1e-9)
        self._stem_from = half_length - self._stem_radius * (1 - self._sine)
        self._shoulder_from = boat.contact_x - (boat.beam / 2 - offset) * self._cosine / self._sine
        if not (
            self._stem_radius > 0
            and boat.beam / 2 - half_length < self._shoulder_from < boat.contact_x < self._stem_from
        ):
            raise InputError(
                "boat.contact_x, contact_y and waterline_angle: no convex bow of this length and "
                "beam passes through that point at that angle; check them against the lines plan"
            )
        self.yaw_inertia = (
            boat.mass * boat.length**2 / 16 * (1.3 + 0.05 * boat.length / boat.beam)
        )  # with the water that turns with it

    def waterline(self) -> Floats:
        """Anticlockwise from the stem."""
        boat = self.boat
        half_length, half_beam = boat.length / 2, boat.beam / 2
        stem = np.linspace(0, math.pi / 2 - boat.waterline_angle, 15)
        stern = np.linspace(math.pi / 2, math.pi, 5)
        port = np.concatenate(
            [
                _arc(half_length - self._stem_radius, self._stem_radius, stem),
                [[self._shoulder_from, half_beam]],
                _arc(half_beam - half_length, half_beam, stern),
            ]
        )
        return np.concatenate([port, port[-2:0:-1] * (1, -1)])

    def panel_edges(self) -> Floats:
        along = np.array([self._cosine, -self._side * self._sine]) * panel.LENGTH / 2
        centre = np.array([self.boat.contact_x, self.boat.contact_y])
        return np.array([centre + along, centre - along])

    def fore(self, x: float) -> float:
        """How far forward on the panel a point of the shoulder is; its edges are at -1 and 1."""
        return (x - self.boat.contact_x) / self._cosine / (panel.LENGTH / 2)

    def part(self, x: float, y: float) -> str:
        """Which of PARTS a point of the waterline belongs to."""
        if y * self._side > 0 and abs(self.fore(x)) <= 1:
            return "panel"
        return "stem" if x > self._stem_from else "side"

    def thrust(self, speed: float) -> float:
        """At full throttle."""
        fall = (BOLLARD_PULL - TOP_RESISTANCE) * speed / self.boat.top_speed
        return self.boat.mass * GRAVITY * (BOLLARD_PULL - fall)

    def resistance(self, speed: float) -> float:
        top = self.boat.top_speed
        return self.boat.mass * GRAVITY * TOP_RESISTANCE * speed * abs(speed) / top**2

    def throttle_for(self, chosen: float, speed: float) -> float:
        """The share of full thrust that holds the chosen speed, and more when short of it."""
        if chosen >= self.boat.top_speed:
            return 1.0
        steady = self.resistance(chosen) / self.thrust(chosen)
        return min(max(steady + (chosen - speed) / FULL_THROTTLE_BELOW, 0.0), 1.0)

    def forces(
        self, throttle: float, surge: float, sway: float, heading: float, turning: float
    ) -> tuple[float, float, float]:
        """Force ahead, force to port and yaw moment, under a helm that steers for heading 0."""
        boat = self.boat
        error = math.remainder(heading, math.tau) + STEERING_LEAD * turning
        nozzle = NOZZLE_ANGLE * min(max(error / HARD_OVER_AT, -1), 1)
        thrust = throttle * self.thrust(surge)
        to_port = thrust * math.sin(nozzle)
        moment = -to_port * boat.length / 2
        # The fore and aft halves of the side each resist the water that flows across them.
        for arm in (boat.length / 4, -boat.length / 4):
            across = sway + turning * arm
            pressure = (CROSS_FLOW_DRAG * abs(across) + HULL_LIFT * abs(surge)) * across
            drag = SEA_WATER_DENSITY / 2 * pressure * boat.length / 2 * boat.draft
            to_port -= drag
            moment -= drag * arm
        return thrust * math.cos(nozzle) - self.resistance(surge), to_port, moment


def _arc(centre_x: float, radius: float, angles: Floats) -> Floats:
    return np.column_stack([centre_x + radius * np.cos(angles), radius * np.sin(angles)])
