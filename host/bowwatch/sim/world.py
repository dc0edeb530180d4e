"""A hull among floes that never break, as rigid bodies on pymunk. It heads along x."""

import math
from typing import Any, NamedTuple

import numpy as np
import pymunk
from pymunk import batch

from bowwatch.constants import ICE_DENSITY, SEA_WATER_DENSITY
from bowwatch.sim.contact import Floats
from bowwatch.sim.floes import Pack, area, scatter
from bowwatch.sim.panel import HULL_FRICTION

# Lau and Simões Ré (2006)
FLOE_FRICTION = 0.2
FORM_DRAG = 1.3
WALL_CLEARANCE = 0.5
RUN_IN_LENGTHS = 10

STEP = 0.02

_DRAG_STEPS = 10  # between two reckonings of the floes' drag, which is slow to work out
_DRAG_TIME = _DRAG_STEPS * STEP
_ADRIFT = 0.02  # the speed below which a floe's drag is too slight to matter
_HULL = 1  # a collision type


class Touch(NamedTuple):
    """What passed between the hull and one floe in one step; x and y are on the hull."""

    floe: int
    x: float
    y: float
    closing_speed: float
    slide_speed: float  # of the floe, toward the stern
    impulse: float  # normal to the hull
    drag: float  # the impulse against the course, friction included
    push: tuple[float, float] = (0, 0)  # the whole impulse, in the hull's axes, over `impulse`


class _Floe(NamedTuple):
    body: pymunk.Body
    shape: pymunk.Poly
    radius: float
    slowing: float  # deceleration over the square of the speed


class World:
    """`restitution` holds between any two bodies. Pymunk multiplies the two shapes' values."""

    def __init__(
        self,
        hull: pymunk.Body,
        waterline: Floats,
        floes: list[Floats],
        pack: Pack,
        restitution: float,
    ) -> None:
        self.hull = hull
        self._space = space = pymunk.Space()
        space.collision_slop = 0.005
        self._elasticity = math.sqrt(restitution)
        shape = pymunk.Poly(hull, waterline.tolist())
        shape.collision_type = _HULL
        shape.friction = HULL_FRICTION / math.sqrt(FLOE_FRICTION)
        shape.elasticity = self._elasticity
        space.add(hull, shape)
        self._floes = [self._add_floe(outline, pack.thickness) for outline in floes]
        self._numbers: dict[pymunk.Shape, int] = {
            floe.shape: number for number, floe in enumerate(self._floes)
        }
        wall = max([pack.width / 2, *(abs(floe[:, 1]).max() for floe in floes)]) + WALL_CLEARANCE
        for y in (wall + 1, -wall - 1):
            space.add(pymunk.Segment(space.static_body, (-1e4, y), (1e4, y), 1))
        space.on_collision(_HULL, None, pre_solve=self._before, post_solve=self._after)
        self._radii, self._slowings = self._drag_table()
        self._meeting: dict[int, tuple[float, float, float, float]] = {}
        self._touches: list[Touch] = []
        self._steps = 0

    @property
    def time(self) -> float:
        return self._steps * STEP

    def outlines(self) -> list[Floats]:
        """Where the floes are now."""
        return [
            np.array([floe.body.local_to_world(corner) for corner in floe.shape.get_vertices()])
            for floe in self._floes
        ]

    def step(self) -> list[Touch]:
        if self._steps % _DRAG_STEPS == 0:
            self._drag_floes()
        self._touches = []
        self._space.step(STEP)
        self._steps += 1
        return self._touches

    def _add_floe(self, outline: Floats, thickness: float) -> _Floe:
        body = pymunk.Body()
        middle = outline.mean(axis=0)
        body.position = tuple(middle)
        shape = pymunk.Poly(body, (outline - middle).tolist())
        shape.density = ICE_DENSITY * thickness
        shape.friction = math.sqrt(FLOE_FRICTION)
        shape.elasticity = self._elasticity
        self._space.add(body, shape)
        # A convex shape's mean width is its perimeter over pi.
        width = float(np.hypot(*(outline - np.roll(outline, 1, axis=0)).T).sum()) / math.pi
        frontal_area = width * thickness * ICE_DENSITY / SEA_WATER_DENSITY
        mass = ICE_DENSITY * thickness * area(outline)
        return _Floe(
            body, shape, width / 2, FORM_DRAG * SEA_WATER_DENSITY / 2 * frontal_area / mass
        )

    def _drag_table(self) -> Floats:
        """Each body's radius and slowing, in the order of a batch; 0 for what is no floe."""
        ids = batch.Buffer()
        batch.get_space_bodies(self._space, batch.BodyFields.BODY_ID, ids)
        floes = {floe.body.id: (floe.radius, floe.slowing) for floe in self._floes}
        return np.array([floes.get(id, (0, 0)) for id in memoryview(ids.int_buf()).cast("P")]).T

    def _drag_floes(self) -> None:
        """Solve dv/dt = -k v² exactly. Spin fades by the speed of the rim."""
        velocities = self._read(batch.BodyFields.VELOCITY).reshape(-1, 2)
        spins = self._read(batch.BodyFields.ANGULAR_VELOCITY)
        speeds = np.array([math.hypot(x, y) for x, y in velocities.tolist()])
        slowings = self._slowings * (speeds > _ADRIFT)
        kept = 1 / (1 + slowings * speeds * _DRAG_TIME)
        self._write(batch.BodyFields.VELOCITY, velocities * kept[:, None])
        spins /= 1 + slowings * abs(spins) * self._radii * _DRAG_TIME
        self._write(batch.BodyFields.ANGULAR_VELOCITY, spins)

    def _read(self, field: batch.BodyFields) -> Floats:
        values = batch.Buffer()
        batch.get_space_bodies(self._space, field, values)
        return np.frombuffer(values.float_buf()).copy()

    def _write(self, field: batch.BodyFields, values: Floats) -> None:
        buffer = batch.Buffer()
        buffer.set_float_buf(values.ravel())
        batch.set_space_bodies(self._space, field, buffer)

    def _before(self, arbiter: pymunk.Arbiter, space: pymunk.Space, data: Any) -> None:
        number = self._numbers.get(arbiter.shapes[1])
        if number is not None:
            contact = arbiter.contact_point_set
            point = min(contact.points, key=lambda point: point.distance).point_a
            relative = self.hull.velocity_at_world_point(point)
            relative -= self._floes[number].body.velocity_at_world_point(point)
            closing = relative.dot(contact.normal)
            sliding = (relative - contact.normal * closing).dot(self.hull.rotation_vector)
            self._meeting[number] = (*self.hull.world_to_local(point), closing, sliding)

    def _after(self, arbiter: pymunk.Arbiter, space: pymunk.Space, data: Any) -> None:
        number = self._numbers.get(arbiter.shapes[1])
        on_hull = arbiter.total_impulse
        impulse = -on_hull.dot(arbiter.normal)
        if number is not None and impulse > 0:
            push = on_hull.rotated(-self.hull.angle) / impulse
            self._touches.append(Touch(number, *self._meeting[number], impulse, -on_hull.x, push))


def tow(waterline: Floats, pack: Pack, speed: float, restitution: float, seed: int) -> float:
    """The ice's mean resistance to a hull held to a straight course and a steady speed.

    It is taken over ten lengths, which start once the whole hull is in the pack and end
    three lengths before the pack does.
    """
    length = float(np.ptp(waterline[:, 0]))
    floes = scatter(pack, (RUN_IN_LENGTHS + 4) * length, np.random.default_rng(seed))
    hull = pymunk.Body(body_type=pymunk.Body.KINEMATIC)
    hull.position = (-length / 2 - pack.floe_size, 0)
    hull.velocity = (speed, 0)
    world = World(hull, waterline, floes, pack, restitution)
    while hull.position.x < length / 2:
        world.step()
    steps = round(RUN_IN_LENGTHS * length / speed / STEP)
    return sum(touch.drag for _ in range(steps) for touch in world.step()) / (steps * STEP)
