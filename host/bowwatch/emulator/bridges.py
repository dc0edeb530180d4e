"""Load cells and their bridge amplifiers, wired to four modelled converters."""

import random
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bowwatch.config import Config
from bowwatch.config.ads1x15 import Ads1x15
from bowwatch.emulator.ads1x15 import ChipModel

# Newtons on each cell at rising times in seconds: a row for each time.
Forces = Callable[[NDArray[np.float64]], NDArray[np.float64]]

_REFERENCE_V = 1.65
_PILOT_V = 0.0005  # up or down, at the amplifier's output
_GRID_HZ = 20_000
_CHUNK = 5000
_BEHIND = 400  # grid steps kept from before a conversion, for the other chips' sake


class CellModel:
    """The cells follow the config's calibration. Their noise is ASSUMED to be white."""

    def __init__(
        self,
        config: Config,
        adc: Ads1x15,
        forces: Forces,
        clocks: tuple[float, float, float, float] = (0.9, 1.0, 1.1, 0.95),
        noise_counts: float = 2,
    ) -> None:
        count_v = adc.range / 0x8000
        cells = config.cells.in_order()
        self._zeros_v = np.array([(cell.zero_counts - 0x8000) * count_v for cell in cells])
        self._gains_v_n = np.array([cell.sign / cell.slope * count_v for cell in cells])
        self._swing_v = adc.amplifier_swing
        self._noise_v = noise_counts * count_v
        self._forces = forces
        self._random = random.Random(1)
        self._first = 0
        self._integrals: list[list[float]] = [[] for _ in cells]
        self.pilot: int | None = None  # the level of the pilot pin, once it is driven
        self.held_v: dict[int, float] = {}  # failed cells' outputs, from the reference
        # The cells on each chip, from input A0 on
        wiring: list[tuple[int, ...]] = [
            (cell,) for panel in config.panels for cell in range(panel.normal, panel.end)
        ]
        wiring += [()] * (len(clocks) - len(wiring))
        wiring[-1] += tuple(c for panel in config.panels for c in range(panel.first, panel.normal))
        self.chips = [
            ChipModel(adc.chip, partial(self._volts, wired), clock)
            for wired, clock in zip(wiring, clocks, strict=True)
        ]
        for chip, wired in zip(self.chips, wiring, strict=True):
            chip.answers = bool(wired)  # one without cells is not fitted

    def _volts(self, wired: tuple[int, ...], pin: int, start_s: float, end_s: float) -> float:
        if pin >= len(wired):
            return _REFERENCE_V if pin == 3 else 0
        cell = wired[pin]
        if cell in self.held_v:
            return _REFERENCE_V + self.held_v[cell]
        volts = self._mean(cell, start_s * _GRID_HZ, end_s * _GRID_HZ)
        if self.pilot is not None:
            volts += _PILOT_V if self.pilot else -_PILOT_V
        volts = max(-self._swing_v, min(self._swing_v, volts))
        return _REFERENCE_V + volts + self._random.gauss(0, self._noise_v)

    def _mean(self, cell: int, start: float, end: float) -> float:
        if start < self._first or end >= self._first + len(self._integrals[cell]) - 1:
            self._first = int(start) - _BEHIND
            times = (self._first + 0.5 + np.arange(_CHUNK + int(end - start))) / _GRID_HZ
            volts = self._zeros_v + self._gains_v_n * self._forces(times)
            sums = np.cumsum(volts.clip(-2 * self._swing_v, 2 * self._swing_v), axis=0)
            self._integrals = np.vstack([np.zeros(len(self._integrals)), sums]).T.tolist()
        integral = self._integrals[cell]

        def up_to(step: float) -> float:
            whole = int(step)
            return integral[whole] + (step - whole) * (integral[whole + 1] - integral[whole])

        return (up_to(end - self._first) - up_to(start - self._first)) / (end - start)
