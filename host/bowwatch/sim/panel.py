"""From a force on the panel to what its cells read.

A place on the panel is (fore, up), each from -1 to 1 between its edges. Cell forces are arrays
of one row a sample and one column a cell, in newtons. They are worked out for the trial boat's six
cells, and `spread` deals those to the cells of any other panel.
"""

import math

import numpy as np
from numpy.typing import NDArray

from bowwatch.config import Config, Panel
from bowwatch.config.cells import CELL_NAMES
from bowwatch.sim.contact import Floats

Place = tuple[float, float]
CENTRE = (0.0, 0.0)

SIX = len(CELL_NAMES)
ALONG = slice(0, CELL_NAMES.index("fy1"))  # the columns of the cells that act along the panel
NORMAL = slice(ALONG.stop, SIX)
_FORE_AND_AFT = slice(CELL_NAMES.index("fx1"), ALONG.stop)

# ASSUMED
LENGTH = 0.6
HEIGHT = 0.5
RING_HZ = 200.0
RING_DAMPING = 0.05
HULL_FRICTION = 0.1

_RING_STEP = 1 / 16_000
_RING_TIME = 7 / (RING_DAMPING * 2 * math.pi * RING_HZ)  # to fade to a thousandth


def shares(fore: Floats | float, up: Floats | float) -> Floats:
    """The lever rule for three y cells, evenly spaced with fy1 at the fore edge.

    A load outside their triangle pulls on the furthest cell.
    """
    across = up / math.sqrt(3)
    return np.stack(
        np.broadcast_arrays((1 + 2 * fore) / 3, (1 - fore) / 3 + across, (1 - fore) / 3 - across),
        axis=-1,
    )


def ring(force: Floats, step: float) -> Floats:
    """What reaches the cells through the panel's mass, which goes on ringing afterwards."""
    natural = 2 * math.pi * RING_HZ
    times = np.arange(0, _RING_TIME, step)
    response = np.exp(-RING_DAMPING * natural * times) * np.sin(
        natural * math.sqrt(1 - RING_DAMPING**2) * times
    )
    count = len(force) + len(response)
    size = 1 << count.bit_length()
    spectrum = np.fft.rfft(force, size) * np.fft.rfft(response / response.sum(), size)
    return np.fft.irfft(spectrum, size)[:count]


def cell_forces(
    times: Floats, force: Floats, rate_hz: float, place: Place = CENTRE, slide_speed: float = 0.0
) -> Floats:
    """Sample a load that lands at `place` and slides aft, as far as the panel's edge."""
    rung = ring(np.interp(np.arange(0, times[-1], _RING_STEP), times, force), _RING_STEP)
    sampled_at = np.arange(0, len(rung) * _RING_STEP, 1 / rate_hz)
    normal = np.interp(sampled_at, np.arange(len(rung)) * _RING_STEP, rung)
    slid = slide_speed * np.minimum(sampled_at, times[-1]) / (LENGTH / 2)
    cells = np.zeros((len(normal), SIX))
    cells[:, _FORE_AND_AFT] = -np.sign(slide_speed) * HULL_FRICTION / 2 * normal[:, None]
    cells[:, NORMAL] = normal[:, None] * shares(np.clip(place[0] - slid, -1, 1), place[1])
    return cells


def spread(config: Config, panel: Panel) -> Floats:
    """The matrix that turns forces on six cells into a row for a frame, with the load on `panel`.

    Its normal cells are taken to be evenly spaced, with the first at the fore edge, and share
    the load by the lever rule.
    """
    count = len(panel.normal_cells)
    angles = [2 * math.pi * np.arange(cells) / cells for cells in (len(CELL_NAMES[NORMAL]), count)]
    leverage = min(count - 1, 2) / 2 * np.cos(np.subtract.outer(*angles))
    matrix = np.zeros((SIX, len(config.cell_names)))
    matrix[NORMAL, panel.normal : panel.end] = ((1 + 2 * leverage) / count).round(12)
    for turn, cell in enumerate(range(panel.first, panel.normal)):
        matrix[turn % ALONG.stop, cell] = 1
    return matrix


def to_counts(config: Config, forces: Floats) -> NDArray[np.uint16]:
    """Cell forces as the ADC gives them, clipped at its rails. `tobytes` makes them frames."""
    cells = config.cells.in_order()
    counts = forces * [cell.sign / cell.slope for cell in cells]
    counts += [cell.zero_counts + 0.5 for cell in cells]
    return np.clip(counts, 0, 0xFFFF, out=counts).astype("<u2")
