"""Stimuli for a bench node that is played by hand: a calm sea, a speed, and a hit on request."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from bowwatch.bench.playing import Stimulus
from bowwatch.config.compiler import Settings
from bowwatch.constants import GRAVITY
from bowwatch.motion_units import to_counts
from bowwatch.sim.receiver import rmc
from bowwatch_node import motion_ring
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels.layout import panels

_NOISE_COUNTS = 2
_HIT_S = 0.05
_AT_REST = (0, 0, GRAVITY, 0, 0, 0)  # the motion sensor's readings
_MOTION_NOISE = 0.05  # r.m.s., in m/s² and deg/s


class Calm:
    """Never runs out. Its attributes may be set from another thread."""

    def __init__(self, settings: Settings) -> None:
        self.speed_m_s: float | None = 1.0  # None for a silent receiver
        self.extra: deque[Stimulus] = deque()
        self._settings = settings
        self._forces: list[deque[float]] = [deque() for _ in panels(settings)]

    def hit(self, peak_n: float, panel: int = 0) -> None:
        """A half sine, shared evenly by a panel's normal cells."""
        angles = np.linspace(0, np.pi, int(_HIT_S * self._settings["rate_hz"]) | 1)
        self._forces[panel].extend((peak_n * np.sin(angles)).tolist())

    def __iter__(self) -> Iterator[Stimulus]:
        settings = self._settings
        rate_hz, cells = settings["rate_hz"], settings["cells"]
        block = max(1, rate_hz // 100)
        zeros, flips = (np.array([cell[key] for cell in cells]) for key in ("zero", "flip"))
        counts_per_n = np.array([2 ** cell["shift"] / cell["gain"] for cell in cells])
        normals = [slice(panel["normal"], panel["end"]) for panel in panels(settings)]
        random = np.random.default_rng(0)
        frame, moved, distance_m = 0, 0, 0.0
        while True:
            while self.extra:
                yield self.extra.popleft()
            if frame % rate_hz < block and (speed_m_s := self.speed_m_s) is not None:
                distance_m += speed_m_s
                yield stimulus.NMEA, rmc(frame // rate_hz, speed_m_s, distance_m)
            frame += block
            if "motion" in settings:
                due = frame * motion_ring.RATE_HZ // rate_hz - moved
                readings = random.normal(_AT_REST, _MOTION_NOISE, (due, motion_ring.AXES))
                yield stimulus.MOTION, to_counts(readings).tobytes()
                moved += due
            counts = zeros + random.normal(0, _NOISE_COUNTS, (block, len(cells)))
            for forces, normal in zip(self._forces, normals, strict=True):
                shares = counts_per_n[normal] / (normal.stop - normal.start)
                for row in range(min(block, len(forces))):
                    counts[row, normal] += forces.popleft() * shares
            stored = counts.round().clip(0, 0xFFFF).astype(int) ^ flips
            yield stimulus.FRAMES, stored.astype("<u2").tobytes()
