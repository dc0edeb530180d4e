"""What a motion sensor on the hull reads: blows, the hull's ringing, waves, slams and the engine.

Every array of motion has the columns surge, sway, heave, roll, pitch and yaw.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from bowwatch.config import Config
from bowwatch.config.motion import Motion, sway_mass, yaw_inertia
from bowwatch.constants import GRAVITY
from bowwatch.motion_units import to_counts
from bowwatch.sim.contact import Floats
from bowwatch.sim.seaway import FIRINGS, SHAFT_HZ
from bowwatch_node.motion_ring import RATE_HZ

# ASSUMED
MODE_HZ = (40.0, 300.0)  # of the hull's two modes
MODE_DAMPING = (0.02, 0.06)
RINGING = (3.0, 10.0)  # its peak, over the rigid body's
RINGING_SPAN = 1.0  # over which the hull bends, so that ringing also turns the sensor
LIFT = (0.1, 0.4)  # the upward share of a blow, from the stem's rake to the shoulder's flare
RIGHTING_PERIODS = (1.8, 2.8, 1.7)  # of heave, roll and pitch
RIGHTING_DAMPING = 0.25
YAW_FADES_IN = 1.0
WAVE_PERIODS = (2.5, 8.0)  # as met
# R.m.s., for each metre of significant height: m/s² of surge, sway and heave, then radians.
WAVE_MOTION = (0.2, 0.2, 0.45, math.radians(3), math.radians(2.5), math.radians(1))
SLAMS = 0.04  # a second, for each metre of significant height
SLAM_PEAK = 0.8 * GRAVITY  # the median heave in waves of 3 m
SLAM_SCATTER = 0.5  # of its logarithm
SLAM_LENGTH = (0.05, 0.15)
SLAM_SLOWING = 0.3  # the most that a slam pushes aft, or sideways, as a share of its lift
VIBRATION = 0.3 * GRAVITY  # amplitude at full throttle
NOISE = (0.045, 0.001)  # r.m.s., in m/s² and rad/s
BIAS = (0.2, 0.02)
TILT = math.radians(2)  # r.m.s., of the mounting and the boat's trim

_WAVES = 16
_FINE = 4  # steps in a sample, at which a blow is worked out
_GYRO_STEP = 4  # samples between two readings of the gyro
_GYRO_FILTER = signal.butter(2, 67, fs=RATE_HZ)
_SILENT_BELOW = 1000.0  # the force of a touch whose ringing is lost in the engine's
_SECOND = np.arange(RATE_HZ) / RATE_HZ
# The columns of `MotionSensor._ahead`
_LOAD = slice(0, 6)  # forces and moments, over the mass or inertia that each meets
_SENSED = slice(6, 12)  # what is added straight to the readings
_TURNING = slice(12, 15)  # the waves' rates of turn
_COLUMNS = 15


@dataclass
class _Filter:
    """A linear filter that goes on where it left off."""

    b: Floats
    a: Floats
    state: Floats | None = None

    def __call__(self, values: Floats) -> Floats:
        if self.state is None:
            self.state = np.zeros((len(self.a) - 1, *values.shape[1:]))
        out, self.state = signal.lfilter(self.b, self.a, values, axis=0, zi=self.state)
        return np.asarray(out)


def _oscillator(order: int, omega: float, damping: float, rate_hz: float) -> _Filter:
    """From load to the `order`th derivative of a sprung mass's displacement."""
    k = omega / math.tan(omega / rate_hz / 2)  # Tustin's, exact at omega
    a = np.array([1, -2, 1]) * k**2 + np.array([1, 0, -1]) * 2 * damping * omega * k
    b = np.array([[1, 2, 1], [1, 0, -1], [1, -2, 1]][order]) * k**order
    return _Filter(b, a + np.array([1, 2, 1]) * omega**2)


class MotionSensor:
    """An endless stream of samples, the same however it is cut into pieces.

    The seed draws the hull's modes, the mounting's tilt and the sensor's bias. `wave_height`
    (significant) and `throttle` (0 to 1, or None with the engine stopped) may be changed at any
    time, and act from the next whole second; `speed` hardens the slams.
    """

    def __init__(self, config: Config, seed: int = 0) -> None:
        self.wave_height = 0.0
        self.speed = 0.0
        self.throttle: float | None = None
        self._boat = boat = config.boat
        mounting = config.motion or Motion()
        self._place = np.array([mounting.x, mounting.y, mounting.z])
        # Heave, roll and pitch carry about as much water again as the boat weighs.
        self._inertia = np.array(
            [
                boat.mass,
                sway_mass(boat),
                2.5 * boat.mass,
                boat.mass * boat.beam**2 / 8,
                boat.mass * boat.length**2 / 8,
                yaw_inertia(boat),
            ]
        )
        rng, self._rng, self._blows = np.random.default_rng([seed, 3]).spawn(3)
        self._modes = [
            (2 * math.pi * math.exp(rng.uniform(*np.log(MODE_HZ))), rng.uniform(*MODE_DAMPING))
            for _ in range(2)
        ]
        self._shakers = [_oscillator(2, *mode, RATE_HZ * _FINE) for mode in self._modes]
        self._bias = rng.normal(0, np.repeat(BIAS, 3))
        self._tilt = rng.normal(0, TILT, 3)
        self._omegas = 2 * math.pi / rng.uniform(*WAVE_PERIODS, _WAVES)
        phases = np.exp(2j * math.pi * rng.random((_WAVES, 6)))
        self._waves = phases * WAVE_MOTION * math.sqrt(2 / _WAVES)
        self._swing = np.exp(1j * np.outer(_SECOND, self._omegas))
        self._shaken = rng.uniform(0.3, 1, 3)

        heave, roll, pitch = (2 * math.pi / period for period in RIGHTING_PERIODS)
        self._heave = _oscillator(2, heave, RIGHTING_DAMPING, RATE_HZ)
        self._angles, self._rates = (
            [_oscillator(order, omega, RIGHTING_DAMPING, RATE_HZ) for omega in (roll, pitch)]
            for order in (0, 1)
        )
        self._yaw = _Filter(np.array([1 / RATE_HZ]), np.array([1, 1 / RATE_HZ / YAW_FADES_IN - 1]))
        self._gyro = _Filter(*_GYRO_FILTER)
        self._last_rates: Floats | None = None
        self._held = np.zeros((_GYRO_STEP, 3))
        self._shaft_angle = self._driven = self._height = 0.0
        self._ahead: Floats = np.zeros((0, _COLUMNS))
        self._taken = self._seconds = 0

    def strike(
        self,
        times: Floats,
        force: Floats,
        x: float,
        y: float,
        push: tuple[float, float],
        delay: float = 0.0,
    ) -> None:
        """A contact force at a place on the waterline, `delay` after the last sample taken.

        `push` is the force on the hull, friction included, for each newton of `force`.
        """
        lift = np.interp(abs(push[1]), (0, 1), LIFT) if x > 0 else 0.0
        start = self._taken + delay * RATE_HZ
        self._blow(times, force, (x, y, 0.0), (*push, float(lift)), start, self._blows)

    def drive(
        self, ahead: float, to_port: float, moment: float, turning: float, seconds: float
    ) -> None:
        """The forces of engine, steering and water for the next `seconds`, and the rate of turn."""
        first = max(self._taken, round(self._driven * RATE_HZ))
        self._driven += seconds
        load = np.array([ahead, to_port, 0, 0, 0, moment]) / self._inertia
        load[5] += turning / YAW_FADES_IN
        self._rows(first, max(0, round(self._driven * RATE_HZ) - first))[:, _LOAD] += load

    def until(self, time_s: float) -> NDArray[np.uint16]:
        """The samples from the last one taken up to a time since the start, in counts."""
        count = math.floor(time_s * RATE_HZ + 1e-6) - self._taken
        if count <= 0:
            return np.zeros((0, 6), np.uint16)
        while self._seconds * RATE_HZ < self._taken + count:
            self._make_second()
        rows, self._ahead = self._ahead[:count], self._ahead[count:]
        readings = self._read(rows[:, _LOAD], rows[:, _SENSED], rows[:, _TURNING])
        self._taken += count
        return to_counts(readings)

    def _rows(self, first: int, count: int) -> Floats:
        start = first - self._taken
        if (missing := start + count - len(self._ahead)) > 0:
            self._ahead = np.concatenate([self._ahead, np.zeros((missing, _COLUMNS))])
        return self._ahead[start : start + count]

    def _read(self, load: Floats, sensed: Floats, waves: Floats) -> Floats:
        """Readings in m/s² and deg/s, at the sensor's place and through its tilt."""
        tilting = load[:, 3:5].T
        roll, pitch = (angle(part) for angle, part in zip(self._angles, tilting, strict=True))
        rates = waves + np.column_stack(
            [rate(part) for rate, part in zip(self._rates, tilting, strict=True)]
            + [self._yaw(load[:, 5])]
        )
        before = rates[:1] if self._last_rates is None else self._last_rates
        self._last_rates = rates[-1:]
        linear = np.column_stack(
            [load[:, 0] - GRAVITY * pitch, load[:, 1] + GRAVITY * roll, self._heave(load[:, 2])]
        )
        linear += np.cross(np.diff(rates, axis=0, prepend=before) * RATE_HZ, self._place)
        linear += np.cross(rates, np.cross(rates, self._place)) + sensed[:, :3]
        skew = np.eye(3) + np.cross(self._tilt, np.eye(3))

        # The gyro is filtered and read at a quarter of the rate; each reading is then held.
        turning = np.concatenate([self._held, self._gyro(rates + sensed[:, 3:])])
        self._held = turning[-_GYRO_STEP:]
        rows = np.arange(len(load))
        turning = turning[_GYRO_STEP + rows - (self._taken + rows) % _GYRO_STEP]
        readings = np.hstack([linear @ skew, turning @ skew]) + self._bias
        readings[:, 3:] = np.degrees(readings[:, 3:])
        return readings

    def _blow(
        self,
        times: Floats,
        force: Floats,
        place: tuple[float, float, float],
        push: tuple[float, float, float],
        start: float,
        rng: np.random.Generator,
    ) -> None:
        """Lay a force, and the ringing that it starts, from sample `start` on."""
        rings = float(force.max()) >= _SILENT_BELOW
        tail = max(5 / (omega * damping) for omega, damping in self._modes) if rings else 0
        first = math.floor(start)
        count = math.ceil((times[-1] + tail) * RATE_HZ) + 2
        edges = (np.arange(count * _FINE + 1) / _FINE + first - start) / RATE_HZ
        impulse = np.concatenate([[0], np.cumsum(np.diff(times) * (force[1:] + force[:-1]) / 2)])
        fine = np.diff(np.interp(edges, times, impulse)) * RATE_HZ * _FINE
        (x, y, z), (ahead, to_port, up) = place, push
        moments = (y * up - z * to_port, z * ahead - x * up, x * to_port - y * ahead)
        load = np.array([*push, *moments]) / self._inertia
        rows = self._rows(first, count)
        rows[:, _LOAD] += np.outer(fine.reshape(-1, _FINE).mean(axis=1), load)
        if rings:
            rigid = float(force.max() * np.linalg.norm(load[:3]))
            ringing = self._ringing(fine, np.array(push), rng)
            rows[:, _SENSED] += ringing * (rigid * rng.uniform(*RINGING))

    def _ringing(self, force: Floats, push: Floats, rng: np.random.Generator) -> Floats:
        """Samples of the modes' answer to a finely timed force, scaled to a peak of 1 m/s²."""
        shaking = np.array([signal.lfilter(mode.b, mode.a, force) for mode in self._shakers])
        shaking *= rng.uniform(0.3, 1, (2, 1)) / abs(shaking).max(axis=1, keepdims=True)
        shapes = np.outer(rng.choice([-1, 1], 2), push / np.linalg.norm(push))
        shapes += rng.normal(0, 0.4, (2, 3))
        peak = math.sqrt((shaking * (shapes @ shapes.T @ shaking)).sum(axis=0).max())
        sampled = shaking.reshape(2, -1, _FINE).mean(axis=2).T / peak
        swinging = np.cumsum(sampled, axis=0) / RATE_HZ / RINGING_SPAN
        return np.hstack([sampled @ shapes, swinging @ rng.normal(0, 0.4, (2, 3))])

    def _make_second(self) -> None:
        rng, first = self._rng, self._seconds * RATE_HZ
        rows = self._rows(first, RATE_HZ)
        sensed = rows[:, _SENSED]
        sensed += rng.normal(0, np.repeat(NOISE, 3), (RATE_HZ, 6))
        if self.throttle is not None:
            idle, full = SHAFT_HZ
            shaft_hz = idle + (full - idle) * self.throttle
            angle = self._shaft_angle + 2 * math.pi * shaft_hz * _SECOND
            self._shaft_angle = (self._shaft_angle + 2 * math.pi * shaft_hz) % (4 * math.pi)
            shaking = (np.sin(angle) + 2 * np.sin(FIRINGS * angle)) / 3
            sensed[:, :3] += np.outer(shaking * VIBRATION * (shaft_hz / full) ** 2, self._shaken)

        # A new wave height is eased in, or the boat would be jerked to its new attitude.
        before = self._height if self._seconds else self.wave_height
        self._height = self.wave_height
        height = before + (self._height - before) * (1 - np.cos(math.pi * _SECOND[:, None])) / 2
        waves = self._waves * np.exp(1j * self._omegas * self._seconds)[:, None]
        motion = (self._swing @ waves).real * height
        rows[:, _TURNING] += (
            self._swing @ (1j * self._omegas[:, None] * waves[:, 3:])
        ).real * height
        roll, pitch = motion[:, 3], motion[:, 4]
        down = [-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)]
        sensed[:, :3] += motion[:, :3] + GRAVITY * np.column_stack(down)
        if rng.random() < SLAMS * self.wave_height:
            self._slam(first + rng.uniform(0, RATE_HZ))
        self._seconds += 1

    def _slam(self, start: float) -> None:
        rng, boat = self._rng, self._boat
        vigour = self.wave_height / 3 * (1 + self.speed / boat.top_speed) / 2
        peak = SLAM_PEAK * vigour * rng.lognormal(0, SLAM_SCATTER) * self._inertia[2]
        times = np.array([0, rng.uniform(0.1, 0.5), 1]) * rng.uniform(*SLAM_LENGTH)
        place = (rng.uniform(0, 0.35) * boat.length, rng.uniform(-0.2, 0.2) * boat.beam, 0.0)
        push = (-rng.uniform(0, SLAM_SLOWING), rng.uniform(-SLAM_SLOWING, SLAM_SLOWING), 1.0)
        fine = np.linspace(0, times[-1], 100)
        self._blow(fine, np.interp(fine, times, [0, peak, 0]), place, push, start, rng)
