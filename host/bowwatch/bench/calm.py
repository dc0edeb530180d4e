"""Stimuli for a bench node that is played by hand: a calm sea, a speed, and a hit on request."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from bowwatch.bench.playing import Stimulus
from bowwatch.config.compiler import Settings
from bowwatch.sim.receiver import rmc
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels.messages import CELLS, FIRST_Y

_NOISE_COUNTS = 2
_HIT_S = 0.05


class Calm:
    """Never runs out. Its attributes may be set from another thread."""

    def __init__(self, settings: Settings) -> None:
        self.speed_m_s: float | None = 1.0  # None for a silent receiver
        self.extra: deque[Stimulus] = deque()
        self._settings = settings
        self._forces: deque[float] = deque()

    def hit(self, peak_n: float) -> None:
        """A half sine, shared evenly by the y cells."""
        angles = np.linspace(0, np.pi, int(_HIT_S * self._settings["rate_hz"]) | 1)
        self._forces.extend((peak_n * np.sin(angles)).tolist())

    def __iter__(self) -> Iterator[Stimulus]:
        rate_hz, cells = self._settings["rate_hz"], self._settings["cells"]
        block = max(1, rate_hz // 100)
        zeros, flips = (np.array([cell[key] for cell in cells]) for key in ("zero", "flip"))
        shares = np.array([2 ** cell["shift"] / cell["gain"] / 3 for cell in cells])
        shares[:FIRST_Y] = 0
        random = np.random.default_rng(0)
        frame, distance_m = 0, 0.0
        while True:
            while self.extra:
                yield self.extra.popleft()
            if frame % rate_hz < block and (speed_m_s := self.speed_m_s) is not None:
                distance_m += speed_m_s
                yield stimulus.NMEA, rmc(frame // rate_hz, speed_m_s, distance_m)
            counts = zeros + random.normal(0, _NOISE_COUNTS, (block, CELLS))
            for row in range(min(block, len(self._forces))):
                counts[row] += self._forces.popleft() * shares
            stored = counts.round().clip(0, 0xFFFF).astype(int) ^ flips
            yield stimulus.FRAMES, stored.astype("<u2").tobytes()
            frame += block
