"""The boat in the plane: its waterline, and the forces of engine, steering and water."""

import math
from collections.abc import Sequence

import numpy as np

from bowwatch.config import Boat, Panel
from bowwatch.config.motion import yaw_inertia
from bowwatch.constants import GRAVITY, SEA_WATER_DENSITY
from bowwatch.errors import InputError
from bowwatch.sim import panel
from bowwatch.sim.contact import Floats

PARTS = ("panel", "stem", "side")

# ASSUMED
SHOULDER_ANGLE = math.radians(20)  # of a boat that has no panel on a shoulder
STEM_RADIUS = 0.3  # likewise, as a share of its beam
BOLLARD_PULL = 0.10  # of the boat's weight
TOP_RESISTANCE = 0.06  # of its weight, in open water at top speed
CROSS_FLOW_DRAG = 1.0
HULL_LIFT = 0.3  # for each radian of leeway, on the side's area
NOZZLE_ANGLE = math.radians(30)
HARD_OVER_AT = math.radians(15)  # off course
STEERING_LEAD = 1.0  # the helm steers for where the bow will point this much later
FULL_THROTTLE_BELOW = 0.5  # the helm adds all the power when this far under the chosen speed


class Vessel:
    """A round stem, flat shoulders and a round stern.

    The shoulders pass through the first of `panels` that is on one; without `panels`, through
    the boat's contact point, where its one panel then is.
    """

    def __init__(self, boat: Boat, panels: Sequence[Panel] = ()) -> None:
        self.boat = boat
        self._places = [one.boat for one in panels] or [boat]
        self.panels = len(self._places)
        shoulders = [one.boat for one in panels if one.zone.endswith("_bow")] if panels else [boat]
        half_length, half_beam = boat.length / 2, boat.beam / 2
        self._angle = shoulders[0].waterline_angle if shoulders else SHOULDER_ANGLE
        sine, cosine = math.sin(self._angle), math.cos(self._angle)
        if shoulders:
            x, y = shoulders[0].contact_x, abs(shoulders[0].contact_y)
            self._stem_radius = ((x - half_length) * sine + y * cosine) / max(1 - sine, 1e-9)
        else:
            self._stem_radius = STEM_RADIUS * boat.beam
            x, y = half_length - self._stem_radius * (1 - sine), self._stem_radius * cosine
        self._stem_from = half_length - self._stem_radius * (1 - sine)
        self._shoulder_from = x - (half_beam - y) * cosine / sine
        if not (
            self._stem_radius > 0
            and half_beam - half_length < self._shoulder_from < x <= self._stem_from
        ):
            raise InputError(
                "boat.contact_x, contact_y and waterline_angle: no convex bow of this length and "
                "beam passes through that point at that angle; check them against the lines plan"
            )
        self.yaw_inertia = yaw_inertia(boat)

    def waterline(self) -> Floats:
        """Anticlockwise from the stem."""
        boat = self.boat
        half_length, half_beam = boat.length / 2, boat.beam / 2
        stem = np.linspace(0, math.pi / 2 - self._angle, 15)
        stern = np.linspace(math.pi / 2, math.pi, 5)
        port = np.concatenate(
            [
                _arc(half_length - self._stem_radius, self._stem_radius, stem),
                [[self._shoulder_from, half_beam]],
                _arc(half_beam - half_length, half_beam, stern),
            ]
        )
        return np.concatenate([port, port[-2:0:-1] * (1, -1)])

    def panel_edges(self, index: int = 0) -> Floats:
        place = self._places[index]
        along = np.array(_forward(place)) * panel.LENGTH / 2
        centre = np.array([place.contact_x, place.contact_y])
        return np.array([centre + along, centre - along])

    def fore(self, x: float, y: float = 0, index: int = 0) -> float:
        """How far forward on a panel a point of the waterline is; its edges are at -1 and 1."""
        place = self._places[index]
        ahead, to_port = _forward(place)
        if ahead >= abs(to_port):
            return (x - place.contact_x) / ahead / (panel.LENGTH / 2)
        return (y - place.contact_y) / to_port / (panel.LENGTH / 2)

    def panel_at(self, x: float, y: float) -> int | None:
        """The index of the panel that covers a point of the waterline."""
        for index, place in enumerate(self._places):
            near = math.hypot(x - place.contact_x, y - place.contact_y) <= panel.LENGTH
            if near and abs(self.fore(x, y, index)) <= 1:
                return index
        return None

    def part(self, x: float, y: float) -> str:
        """Which of PARTS a point of the waterline belongs to."""
        if self.panel_at(x, y) is not None:
            return "panel"
        return "stem" if x > self._stem_from else "side"

    def coasting_distance(self, speed: float) -> float:
        """How far the boat runs on from top speed, with the engine idle, until it is at `speed`."""
        top = self.boat.top_speed
        return math.log(top / min(speed, top)) * top**2 / (GRAVITY * TOP_RESISTANCE)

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


def _forward(place: Boat) -> tuple[float, float]:
    """The direction of the waterline at a contact point, toward the stem."""
    angle = place.waterline_angle
    return math.cos(angle), -math.copysign(math.sin(angle), place.contact_y)


def _arc(centre_x: float, radius: float, angles: Floats) -> Floats:
    return np.column_stack([centre_x + radius * np.cos(angles), radius * np.sin(angles)])
