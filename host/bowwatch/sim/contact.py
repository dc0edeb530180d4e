"""One blow, integrated in time: a mass meets the panel's spring through ice that crushes.

The ice and the spring are in series. The ice resists with its pressure times the area
crushed so far. That pressure builds until a piece spalls off, drops, and builds again.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# ASSUMED
SPALL_LENGTH = 0.002  # mean depth crushed between two load drops
SPALL_SCATTER = 0.3  # of the logarithm of the pressure at which a piece lets go
SPALL_REMAINDER = (0.3, 0.7)  # the share of that pressure left after the drop
LONGEST_BLOW = 2.0  # by then the floe has slid clear

_STEPS = 400  # in half a period of the mass on the spring
_FINEST = 1e-6  # depth between two points of the crushing curve


@dataclass(frozen=True)
class Crushing:
    """Ice as the hull meets it: a strength, infinite if rigid, and the area at each depth."""

    strength: float
    area: Callable[[float], float]

    @classmethod
    def edge(cls, strength: float, thickness: float, radius: float) -> "Crushing":
        """A floe's straight edge, against a hull of this radius."""
        return cls(strength, lambda depth: 2 * thickness * _half_chord(radius, depth))

    @classmethod
    def sphere(cls, strength: float, radius: float) -> "Crushing":
        """A ball of ice, against a flat panel."""
        return cls(strength, lambda depth: math.pi * _half_chord(radius, depth) ** 2)


@dataclass(frozen=True)
class Blow:
    """The contact force, and the depth of ice crushed, every `step` seconds from first touch."""

    step: float
    force: Floats
    crushed: Floats
    rebound_speed: float

    @property
    def peak(self) -> float:
        return float(self.force.max())

    @property
    def impulse(self) -> float:
        return float(self.force.sum()) * self.step

    @property
    def times(self) -> Floats:
        return np.arange(len(self.force), dtype=float) * self.step


def _half_chord(radius: float, depth: float) -> float:
    depth = min(depth, radius)
    return math.sqrt(depth * (2 * radius - depth))


def _pressures(strength: float, rng: np.random.Generator | None) -> Iterator[tuple[float, float]]:
    """Depths, closest together where the area grows fastest, each with its pressure."""
    start, low = 0.0, math.nan
    while True:
        length = rng.exponential(SPALL_LENGTH) + _FINEST if rng else SPALL_LENGTH
        high = strength * rng.lognormal(0, SPALL_SCATTER) if rng else strength
        low = low if start else high  # the first piece is intact
        depth, end = start, start + length
        while depth < end:
            yield depth, low + (high - low) * (depth - start) / length
            depth += max(_FINEST, depth / 10)
        yield end, high
        start, low = end, high * rng.uniform(*SPALL_REMAINDER) if rng else high


def _crushing_curve(
    ice: Crushing, stiffness: float, rng: np.random.Generator | None
) -> Iterator[tuple[float, float]]:
    """Points of (approach, depth crushed). After a spall the spring drives the hull on into the
    weakened ice, so the depth leaps while the approach stands still."""
    if math.isinf(ice.strength):
        yield math.inf, 0.0
    reached = 0.0
    for depth, pressure in _pressures(ice.strength, rng):
        reached = max(reached, depth + pressure * ice.area(depth) / stiffness)
        yield reached, depth


def collide(
    mass: float,
    speed: float,
    stiffness: float,
    restitution: float,
    ice: Crushing,
    rng: np.random.Generator | None,
) -> Blow:
    """Integrate a blow by velocity Verlet. `mass` is the pair's reduced mass and `speed` their
    closing speed. Without `rng` the ice crushes at a steady pressure.

    The hull unloads along a steeper line than it loads, so that off rigid ice the pair part
    at `restitution` times the speed at which they met.
    """
    step = math.pi * math.sqrt(mass / stiffness) / _STEPS
    curve = _crushing_curve(ice, stiffness, rng)
    from_approach = from_depth = to_approach = to_depth = 0.0  # the present piece of the curve
    forces, depths = [0.0], [0.0]
    approach = force = depth = kick = 0.0
    while speed > 0 and len(forces) * step < LONGEST_BLOW:
        speed -= kick
        approach += speed * step
        while to_approach <= approach:
            from_approach, from_depth = to_approach, to_depth
            to_approach, to_depth = next(curve)
        share = (approach - from_approach) / (to_approach - from_approach)
        if (crushed := from_depth + share * (to_depth - from_depth)) > depth:
            depth = crushed
        force = stiffness * (approach - depth)
        kick = force * step / (2 * mass)
        speed -= kick
        forces.append(force)
        depths.append(depth)

    # A floor keeps the unloading line within what the step can follow.
    unloading = stiffness / max(restitution, 0.05) ** 2
    while force > 0:
        speed -= force * step / (2 * mass)
        force = max(0.0, force + unloading * min(speed, 0.0) * step) if speed < 0 else 0.0
        speed -= force * step / (2 * mass)
        forces.append(force)
        depths.append(depth)
    return Blow(step, np.array(forces), np.array(depths), -speed)
