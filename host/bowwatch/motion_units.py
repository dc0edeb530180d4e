"""The motion sensor's counts, to and from m/s² and degrees a second."""

import numpy as np
from numpy.typing import NDArray

from bowwatch_node.motion_ring import BREAK, ZERO

_COUNT = np.repeat([0.976e-3 * 9.80665, 17.5e-3], 3)


def to_counts(readings: NDArray[np.float64]) -> NDArray[np.uint16]:
    """Rows of ax ay az gx gy gz, clipped as the sensor clips them."""
    return np.asarray(np.clip(np.rint(readings / _COUNT) + ZERO, BREAK + 1, 0xFFFF), np.uint16)


def from_counts(counts: NDArray[np.uint16]) -> NDArray[np.float64]:
    return np.asarray((counts.astype(float) - ZERO) * _COUNT)
