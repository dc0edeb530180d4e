"""Synthetic ram records with known answers. No record from a real rig is at hand."""

import numpy as np

# Corners in mm and kN: 2.5 MN/m up to yield at 55 kN, a peak of 75 kN, then the panel gives way.
# The area up to the peak is 22 x 55 / 2 + 16 x 65 = 1645 J.
PANEL = [(0, 0), (22, 55), (38, 75), (38.2, 8), (50, 5)]


def record(corners=PANEL, rows=1000, noise_n=0, seed=0):
    """Displacement in m and force in N, along straight lines between `corners`."""
    mm, kn = np.array(corners, dtype=float).T
    path = np.concatenate([[0], np.cumsum(np.abs(np.diff(mm)))])
    along = np.linspace(0, path[-1], rows + 1)
    noise = np.random.default_rng(seed).normal(0, noise_n, len(along))
    return np.interp(along, path, mm) / 1e3, np.interp(along, path, kn) * 1e3 + noise
