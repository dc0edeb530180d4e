"""A random pack of convex floes with three or four sides, after Lau and Simões Ré (2006)."""

import math
from dataclasses import dataclass

import numpy as np

from bowwatch.errors import InputError
from bowwatch.sim.contact import Floats

FLOE_SIZE = 3.9  # the middle of their 2.5 to 5.3 m across

# ASSUMED
WIDTH_IN_FLOES = 8
TRIANGLES = 0.3  # the share of the mesh's cells that are cut in two
YOUNG_STRENGTH = 1.44e6  # the trial ice's
OLD_STRENGTH = 2.5e6
OLD_ABOVE = 0.5  # thickness

_JITTER = 0.24  # of the mesh's pitch; below a quarter, every cell stays convex


@dataclass(frozen=True)
class Pack:
    """`floe_size` is the typical distance across a floe."""

    thickness: float
    concentration: float
    floe_size: float = FLOE_SIZE

    def __post_init__(self) -> None:
        for option, value, low, high in (
            ("--thickness", self.thickness, 0.02, 5),
            ("--concentration", self.concentration, 0.1, 0.9),
            ("--floe-size", self.floe_size, 1, 30),
        ):
            if not low <= value <= high:
                raise InputError(f"{option}: must be from {low} to {high}, not {value}")

    @property
    def strength(self) -> float:
        return OLD_STRENGTH if self.thickness > OLD_ABOVE else YOUNG_STRENGTH

    @property
    def width(self) -> float:
        return WIDTH_IN_FLOES * self.floe_size


def area(outline: Floats) -> float:
    x, y = outline.T
    return abs(float(x @ np.roll(y, 1) - y @ np.roll(x, 1))) / 2


def scatter(pack: Pack, length: float, rng: np.random.Generator) -> list[Floats]:
    """The outlines of the floes whose middles lie from x = 0 to `length`, across the pack's width.

    Floes dropped at random jam near a concentration of 0.5. So a crooked mesh is laid over the
    sea at a random angle, and each cell shrinks toward a random point within itself.
    """
    shrink = math.sqrt(pack.concentration)
    pitch = pack.floe_size / math.sqrt(2) / shrink
    reach = math.ceil(math.hypot(length, pack.width) / 2 / pitch) + 2
    line = np.arange(-reach, reach + 1.0)
    mesh = np.stack(np.meshgrid(line, line, indexing="ij"), axis=-1)
    mesh += rng.uniform(-_JITTER, _JITTER, mesh.shape) + rng.uniform(0, 1, 2)
    turn = rng.uniform(0, math.pi / 2)
    rotation = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    mesh = pitch * mesh @ rotation
    corners = (mesh[:-1, :-1], mesh[1:, :-1], mesh[1:, 1:], mesh[:-1, 1:])
    cells = np.stack(corners, axis=2).reshape(-1, 4, 2)
    within = (abs(cells.mean(axis=1)) <= (length / 2, pack.width / 2)).all(axis=1)

    floes = []
    for cell in cells[within] + (length / 2, 0):
        cell = np.roll(cell, rng.integers(2), axis=0)
        for piece in (cell[:3], cell[[2, 3, 0]]) if rng.random() < TRIANGLES else (cell,):
            anchor = rng.dirichlet(np.ones(len(piece))) @ piece
            floes.append(anchor + shrink * (piece - anchor))
    return floes
