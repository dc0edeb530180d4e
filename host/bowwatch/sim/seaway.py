"""What the cells feel besides ice: the water's rise and fall, wave slap, the engine and noise."""

import math

import numpy as np

from bowwatch.config import Boat, Config
from bowwatch.config.hull import normal_fraction
from bowwatch.constants import GRAVITY, SEA_WATER_DENSITY
from bowwatch.sim import panel
from bowwatch.sim.contact import Floats

# ASSUMED
RELATIVE_MOTION = 0.5  # of the waves' height; the boat rides the rest
ENCOUNTER_PERIODS = (2.0, 5.0)
SLAP_COEFFICIENT = math.pi  # von Karman's, on the dynamic pressure
SLAP_SCATTER = 0.5  # of its logarithm
SLAP_RISE = 0.005
SLAP_DECAY = 0.03
SHAFT_HZ = (15.0, 40.0)  # at idle and at full throttle
FIRINGS = 1.5  # in one turn of a three-cylinder four-stroke
VIBRATION = 150.0  # amplitude of the panel force at full throttle: 50 kg at 0.3 g
NOISE = 3.0  # r.m.s., in each cell

_WAVES = 16
_TICKS = 100  # at which the water level is worked out, in a second
_SHAKEN = np.array([1 / 3, 1 / 6, 1 / 6, 1 / 3, 1 / 3, 1 / 3])
_SLAP_TIMES = np.linspace(0, SLAP_RISE + 7 * SLAP_DECAY, 216)
_SLAP_SHAPE = np.minimum(_SLAP_TIMES / SLAP_RISE, np.exp((SLAP_RISE - _SLAP_TIMES) / SLAP_DECAY))


def hydrostatic_force(level: Floats) -> Floats:
    """The change in the water's push when it stands `level` above the panel's centre."""

    def push(level: Floats | float) -> Floats:
        foot = np.maximum(level + panel.HEIGHT / 2, 0)
        head = np.maximum(level - panel.HEIGHT / 2, 0)
        return np.asarray(SEA_WATER_DENSITY * GRAVITY * panel.LENGTH * (foot**2 - head**2) / 2)

    return push(level) - push(0.0)


class Seaway:
    """An endless stream of cell forces, the same however it is cut into pieces.

    `wave_height` (significant), `speed` and `throttle` (0 to 1, or None with the engine
    stopped) may be changed at any time, and act from the next whole second.
    """

    def __init__(
        self,
        boat: Boat,
        rate_hz: int,
        seed: int = 0,
        wave_height: float = 0.0,
        speed: float = 0.0,
        throttle: float | None = None,
    ) -> None:
        self.wave_height = wave_height
        self.speed = speed
        self.throttle = throttle
        self._rate_hz = rate_hz
        self._normal = normal_fraction(boat)
        self._rng = np.random.default_rng(seed)
        self._frequencies = 2 * math.pi / self._rng.uniform(*ENCOUNTER_PERIODS, _WAVES)
        self._phases = self._rng.uniform(0, 2 * math.pi, _WAVES)
        self._times = np.arange(rate_hz) / rate_hz
        self._second = 0
        self._shaft_angle = 0.0
        self._ahead: Floats = np.zeros((0, panel.SIX))
        self._made = 0  # rows of `_ahead` that have their background

    def add(self, forces: Floats, delay: int = 0) -> None:
        """Lay cell forces over the stream, starting `delay` samples from now."""
        missing = delay + len(forces) - len(self._ahead)
        if missing > 0:
            self._ahead = np.concatenate([self._ahead, np.zeros((missing, panel.SIX))])
        self._ahead[delay : delay + len(forces)] += forces

    def take(self, count: int) -> Floats:
        """The next `count` samples."""
        while self._made < count:
            self._make_second()
        taken, self._ahead = self._ahead[:count], self._ahead[count:]
        self._made -= count
        return taken

    def _make_second(self) -> None:
        forces = self._rng.normal(0, NOISE, (self._rate_hz, panel.SIX))
        if self.throttle is not None:
            forces += self._vibration(self.throttle)[:, None] * _SHAKEN
        if self.wave_height:
            forces[:, panel.NORMAL] += self._waves()[:, None] / 3
        self.add(forces, self._made)
        self._made += self._rate_hz
        self._second += 1

    def _vibration(self, throttle: float) -> Floats:
        idle, full = SHAFT_HZ
        shaft_hz = idle + (full - idle) * throttle
        angle = self._shaft_angle + 2 * math.pi * shaft_hz * self._times
        self._shaft_angle = (self._shaft_angle + 2 * math.pi * shaft_hz) % (4 * math.pi)
        amplitude = VIBRATION * (shaft_hz / full) ** 2
        return np.asarray(amplitude * (np.sin(angle) + 2 * np.sin(FIRINGS * angle)) / 3)

    def _waves(self) -> Floats:
        """This second's hydrostatic force. Each wave that rises past the centre adds a slap."""
        ticks = np.arange(_TICKS + 1) / _TICKS
        amplitude = RELATIVE_MOTION * self.wave_height / 4 * math.sqrt(2 / _WAVES)
        angles = np.outer(self._second + ticks, self._frequencies) + self._phases
        level = amplitude * np.sin(angles).sum(axis=1)
        for tick in np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0)):
            rise_speed = (level[tick + 1] - level[tick]) * _TICKS
            self.add(self._slap(rise_speed), self._made + int(tick) * self._rate_hz // _TICKS)
        return np.asarray(np.interp(self._times, ticks, hydrostatic_force(level)))

    def _slap(self, rise_speed: float) -> Floats:
        closing_speed = rise_speed + self.speed * self._normal
        wetted = min(panel.HEIGHT, 2 * rise_speed / float(self._frequencies.mean()))
        coefficient = SLAP_COEFFICIENT * self._rng.lognormal(0, SLAP_SCATTER)
        peak = coefficient * SEA_WATER_DENSITY / 2 * closing_speed**2 * panel.LENGTH * wetted
        fore, up = self._rng.uniform(-0.5, 0.5, 2)
        return panel.cell_forces(_SLAP_TIMES, peak * _SLAP_SHAPE, self._rate_hz, (fore, up))


class Seaways:
    """A seaway on each of a config's panels, as rows for its frames."""

    def __init__(self, config: Config, seed: int = 0) -> None:
        rate_hz = round(config.sampling.rate)
        self.panels = [
            Seaway(one.boat, rate_hz, seed + (index << 32))
            for index, one in enumerate(config.panels)
        ]
        self._spreads = [panel.spread(config, one) for one in config.panels]

    def take(self, count: int, wave_height: float, speed: float, throttle: float | None) -> Floats:
        """The next `count` samples, in conditions that are those of `Seaway`."""
        rows = []
        for seaway, spread in zip(self.panels, self._spreads, strict=True):
            seaway.wave_height, seaway.speed, seaway.throttle = wave_height, speed, throttle
            rows.append(seaway.take(count) @ spread)
        return sum(rows[1:], rows[0])
