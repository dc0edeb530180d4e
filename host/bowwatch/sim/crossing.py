"""One crossing of a floe field, in closed loop: the ice loads the hull, the node advises its
two speeds, and the helm holds one of them or full throttle.

The rigid bodies settle each meeting with one impulse. That impulse and the closing speed give
the mass that the hull met, floes behind the first included, and `collide` turns those into force.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import dropwhile, pairwise
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import pymunk
from numpy.typing import NDArray

from bowwatch.config import Boat, Config, Limits
from bowwatch.constants import ICE_DENSITY
from bowwatch.errors import InputError
from bowwatch.sim.aboard import Aboard
from bowwatch.sim.contact import Crushing, Floats, collide
from bowwatch.sim.floes import Pack, area, scatter
from bowwatch.sim.panel import cell_forces
from bowwatch.sim.receiver import rmc
from bowwatch.sim.seaway import Seaways
from bowwatch.sim.vessel import Vessel
from bowwatch.sim.world import RUN_IN_LENGTHS, STEP, Touch, World

SPEED_WARNINGS = frozenset({"speed_yield", "speed_ultimate"})
HELMS = {"full": "full throttle", "obey": "the advised speed", "green": "the green speed"}

# ASSUMED
HELM_DELAY = 2.0
GPS_LAG = 0.5
GPS_NOISE = 0.05  # r.m.s.
RUN_UP = 8.0  # in open water at top speed, before the ice, unless the helm needs more to slow down
SETTLED_WITHIN = 1.0  # before the nearest floe, in boat lengths, when it does
LEANING_BELOW = 0.05  # closing speed
BESET_AFTER = 20.0  # in which the boat made good less than BESET_WITHIN
BESET_WITHIN = 2.0

_STEPS_IN_TICK = 5  # the node and the helm act once a tick
_TICK = _STEPS_IN_TICK * STEP
_SWING = np.linspace(0, math.pi, 33)


class Moment(NamedTuple):
    """The boat and its node at the end of a tick; `panel_force` is the tick's highest."""

    time: float
    x: float
    y: float
    heading: float
    speed: float
    advised_speed: float
    forecast: float
    panel_force: float
    alerts: frozenset[str]
    green_speed: float = math.inf
    square_forecast: float = 0
    band: int = 0  # as in a FORECAST message
    green: bool = False  # the lamp


class Hit(NamedTuple):
    """The hardest blow of one floe's contact with one part of the hull, as it truly was."""

    time: float
    force: float
    part: str
    x: float  # on the hull
    y: float
    before: Moment
    panel: str = ""
    limits: Limits | None = None  # of that part

    @property
    def above_yield(self) -> bool:
        return self.limits is not None and self.force >= self.limits.yield_


class Sensor(Protocol):
    """What feels the hull's motion, as `motion.MotionSensor` does."""

    throttle: float | None
    speed: float

    def strike(
        self,
        times: Floats,
        force: Floats,
        x: float,
        y: float,
        push: tuple[float, float],
        delay: float,
    ) -> None: ...

    def drive(
        self, ahead: float, to_port: float, moment: float, turning: float, seconds: float
    ) -> None: ...

    def until(self, time_s: float) -> NDArray[np.uint16]: ...


@dataclass
class Crossing:
    """`duration` runs from the ice's edge to its far side, and is None if the boat was beset."""

    vessel: Vessel
    pack: Pack
    obeying: bool
    preset: str
    floes_before: list[Floats]
    floes_after: list[Floats] = field(default_factory=list)
    moments: list[Moment] = field(default_factory=list)
    hits: list[Hit] = field(default_factory=list)
    duration: float | None = None
    green: bool = False  # the speed that is obeyed is the one for the green lamp

    @property
    def helm(self) -> str:
        return "green" if self.green else "obey" if self.obeying else "full"

    @property
    def in_ice(self) -> list[Moment]:
        """From the ice's edge on."""
        return list(dropwhile(lambda moment: moment.x < 0, self.moments))

    def raised(self, alerts: frozenset[str]) -> int:
        """How many times the node went from none of these alerts to one of them."""
        on = [False] + [bool(moment.alerts & alerts) for moment in self.moments]
        return sum(now and not was for was, now in pairwise(on))


def lay_out(config: Config, pack: Pack, seed: int) -> list[Floats]:
    return scatter(pack, RUN_IN_LENGTHS * config.boat.length, np.random.default_rng([seed, 0]))


def right_preset(config: Config, pack: Pack, floes: list[Floats]) -> str:
    """The first pack-ice preset that covers the thickness, strength and heaviest floe, or else
    the last preset."""
    heaviest = ICE_DENSITY * pack.thickness * max(map(area, floes), default=0)
    for name, ice in config.ice.presets.items():
        if (
            ice.kind == "pack"
            and ice.thickness >= pack.thickness
            and ice.crushing_strength >= pack.strength
            and ice.floe_mass >= heaviest
        ):
            return name
    return list(config.ice.presets)[-1]


def load_of(
    touch: Touch, boat: Boat, ice: Crushing, rng: np.random.Generator | None
) -> tuple[Floats, Floats]:
    """The times and forces that deliver a touch."""
    if touch.closing_speed >= LEANING_BELOW:
        mass = touch.impulse / (1 + boat.restitution) / touch.closing_speed
        blow = collide(mass, touch.closing_speed, boat.stiffness, boat.restitution, ice, rng)
        return blow.times, blow.force
    # A floe that leans passes on its impulse no faster than the boat can swing on its laminate.
    natural = math.sqrt(boat.stiffness / boat.mass)
    return _SWING / natural, touch.impulse * natural / 2 * np.sin(_SWING)


class _Passage:
    def __init__(
        self, config: Config, record: Crossing, node: Aboard, seed: int, sensor: Sensor | None
    ) -> None:
        self._config, self._record, self._node = config, record, node
        boat, pack, vessel = config.boat, record.pack, record.vessel
        self._rate_hz = round(config.sampling.rate)
        self._rng = np.random.default_rng([seed, 1])
        self._panels = config.panels
        self._parts = {
            "stem": (config.stem_boat, config.stem_limits),
            "side": (boat, config.limits),
        }
        self._seaways = Seaways(config, seed)
        self._sensor = sensor
        self._noticed = math.inf  # when an alert began to ask for an acknowledgement
        self._hull = pymunk.Body(boat.mass, vessel.yaw_inertia)
        # A large floe may reach well out from the pack's edge, and must leave half the run-up.
        run_up = RUN_UP * boat.top_speed
        reach = -min((floe[:, 0].min() for floe in record.floes_before), default=0)
        stem = max(run_up + pack.floe_size / 2, run_up / 2 + reach)
        speed = max(self._chosen(node), LEANING_BELOW)
        slowing = HELM_DELAY * boat.top_speed + vessel.coasting_distance(speed)
        if slowing > stem - reach:
            stem = reach + slowing + SETTLED_WITHIN * boat.length
        self._hull.position = (-stem - boat.length / 2, 0)
        self._hull.velocity = (boat.top_speed, 0)
        self.world = World(
            self._hull, vessel.waterline(), record.floes_before, pack, boat.restitution
        )
        self._touching: dict[tuple[int, str, str], tuple[int, float]] = {}  # its hit, and when last
        self._note(0.0)

    def ago(self, seconds: float) -> Moment:
        moments = self._record.moments
        return moments[max(0, len(moments) - 1 - round(seconds / _TICK))]

    def tick(self) -> None:
        hull, vessel, node = self._hull, self._record.vessel, self._node
        began = self.world.time
        chosen = self._chosen(self.ago(HELM_DELAY)) if began >= HELM_DELAY else math.inf
        self._noticed = min(self._noticed, began) if node.unacknowledged else math.inf
        if began >= self._noticed + HELM_DELAY:
            node.acknowledge()
        for _ in range(_STEPS_IN_TICK):
            now = self.world.time
            surge, sway = hull.velocity.rotated(-hull.angle)
            throttle = vessel.throttle_for(chosen, surge)
            turning = hull.angular_velocity
            ahead, to_port, hull.torque = vessel.forces(throttle, surge, sway, hull.angle, turning)
            hull.force = pymunk.Vec2d(ahead, to_port).rotated(hull.angle)
            if self._sensor:
                self._sensor.drive(ahead, to_port, hull.torque, turning, STEP)
            for touch in self.world.step():
                self._feel(touch, round(now * self._rate_hz) - node.samples, now - began)

        if len(self._record.moments) % round(1 / _TICK) == 1:
            fix = self.ago(GPS_LAG)
            speed = fix.speed + self._rng.normal(0, GPS_NOISE)
            course = 90 - math.degrees(fix.heading)
            node.hear(rmc(round(self.world.time), speed, fix.x, fix.y, course))
        if self._sensor:
            self._sensor.throttle, self._sensor.speed = throttle, surge
            node.move(self._sensor.until(self.world.time))
        count = round(self.world.time * self._rate_hz) - node.samples
        forces = self._seaways.take(count, 0, 0, throttle)
        node.feel(forces)
        self._note(max(forces[:, one.normal : one.end].sum(axis=1).max() for one in self._panels))

    def _chosen(self, advice: Aboard | Moment) -> float:
        speeds = {"green": advice.green_speed, "obey": advice.advised_speed, "full": math.inf}
        return speeds[self._record.helm]

    def _feel(self, touch: Touch, samples_ahead: int, seconds_ahead: float) -> None:
        vessel, pack, hits = self._record.vessel, self._record.pack, self._record.hits
        part, on = vessel.part(touch.x, touch.y), vessel.panel_at(touch.x, touch.y)
        if on is None:
            name, (boat, limits) = "", self._parts[part]
        else:
            panel = self._panels[on]
            name, boat, limits = panel.name, panel.boat, panel.limits
        ice = Crushing.edge(pack.strength, pack.thickness, boat.bow_radius)
        times, force = load_of(touch, boat, ice, self._rng)
        if on is not None:
            place = (vessel.fore(touch.x, touch.y, on), 0.0)
            cells = cell_forces(times, force, self._rate_hz, place, touch.slide_speed)
            self._seaways.panels[on].add(cells, samples_ahead)
        if self._sensor:
            self._sensor.strike(times, force, touch.x, touch.y, touch.push, seconds_ahead)

        now = self.world.time
        hit = Hit(now, float(force.max()), part, touch.x, touch.y, self.ago(0), name, limits)
        if hit.force < self._config.detector.trigger:
            return
        index, last = self._touching.get((touch.floe, part, name), (0, -math.inf))
        if now - last > self._config.detector.hold:
            index = len(hits)
            hits.append(hit)
        elif hit.force > hits[index].force:
            hits[index] = hit
        self._touching[touch.floe, part, name] = (index, now)

    def _note(self, panel_force: float) -> None:
        hull, node = self._hull, self._node
        self._record.moments.append(
            Moment(
                self.world.time,
                *hull.position,
                hull.angle,
                hull.velocity.length,
                node.advised_speed,
                node.forecast,
                float(panel_force),
                node.alerts,
                node.green_speed,
                node.square_forecast,
                node.band,
                node.green,
            )
        )


def cross(
    config: Config,
    pack: Pack,
    obeying: bool,
    log_folder: Path | str,
    seed: int = 0,
    preset: str | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
    green: bool = False,
    sensor: Sensor | None = None,
) -> Crossing:
    """Cross ten boat lengths of pack. Without `preset`, the ice is set right.

    An obeying helm holds the advised speed, or with `green` the speed for the green lamp.
    `sensor` takes the place of the simulated motion sensor, and is fed even if the config has none.
    """
    if preset is not None and preset not in config.ice.presets:
        raise InputError(f"--ice: must be one of the presets: {', '.join(config.ice.presets)}")
    floes = lay_out(config, pack, seed)
    vessel, preset = Vessel(config.boat, config.panels), preset or right_preset(config, pack, floes)
    record = Crossing(vessel, pack, obeying, preset, floes, green=obeying and green)
    if config.motion and not sensor:
        from bowwatch.sim.motion import MotionSensor

        sensor = MotionSensor(config, seed)
    node = Aboard(config, record.preset, log_folder)
    passage = _Passage(config, record, node, seed, sensor)
    length = RUN_IN_LENGTHS * config.boat.length
    while (now := passage.ago(0)).x < length:
        if now.time > BESET_AFTER and now.x - passage.ago(BESET_AFTER).x < BESET_WITHIN:
            break
        passage.tick()
        progress(max(now.x, 0), length)
    else:
        record.duration = now.time - record.in_ice[0].time
    node.shut_down()
    record.floes_after = passage.world.outlines()
    return record
