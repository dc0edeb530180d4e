"""Simulated hits all over a ringing panel, with sound cells and with one wired backwards."""

import itertools
from array import array

import numpy as np
import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.sim import panel
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.detector import Detector
from tests.node.kernels.rig import Heard

PLACES = list(itertools.product((-1, -0.5, 0, 0.5, 1), repeat=2))
CONFIG = load_config("lifeboat")
SETTINGS = compile_settings(CONFIG)
RATE_HZ = SETTINGS["rate_hz"]


def pulled_by(peak_n, length_s, place, start_s=0.3, slide_speed=0, reversed_cell=None):
    times = np.linspace(0, length_s, 101)
    hit = panel.cell_forces(
        times, peak_n * np.sin(np.pi * times / length_s), RATE_HZ, place, slide_speed
    )
    forces = np.zeros((2 * RATE_HZ, panel.SIX))
    forces[round(start_s * RATE_HZ) :][: len(hit)] = hit
    if reversed_cell is not None:
        forces[:, reversed_cell] *= -1
    heard = Heard()
    frames = array("H", panel.to_counts(CONFIG, forces).tobytes())
    Detector(SETTINGS, heard).feed(frames, 0, len(forces))
    first, second = (record["pulled"] for record in heard.of(m.SECOND))
    return first | second


@pytest.mark.parametrize("length_s", [0.002, 0.005, 0.05])
def test_sound_cells_are_never_blamed_wherever_a_hit_lands_or_a_second_ends(length_s):
    chance = np.random.default_rng(1)
    for place in PLACES:
        start_s = 1 - chance.uniform(0, length_s + 0.01)
        assert not pulled_by(22_000, length_s, place, start_s, chance.choice([0, 3])), place


@pytest.mark.parametrize("cell", [3, 4, 5])
def test_a_reversed_cell_is_named_whenever_it_carries_a_third_of_the_hit(cell):
    carrying = [place for place in PLACES if panel.shares(*place)[cell - 3] >= 0.333]
    assert (0, 0) in carrying
    for place in carrying:
        assert pulled_by(24_000, 0.05, place, reversed_cell=cell) >> cell & 1, place
