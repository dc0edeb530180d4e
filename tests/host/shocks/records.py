"""Motion records from closed formulas, which share nothing with the simulator.

The boat is the trial lifeboat, with Popov's added masses worked out by hand.
"""

from typing import NamedTuple

import numpy as np

G = 9.80665
MASS, SWAY_MASS, YAW_INERTIA = 3800, 5700, 9402
STIFFNESS, RESTITUTION = 2.91e6, 0.2
SIN, COS = np.sin(np.radians(20)), np.cos(np.radians(20))
CONTACTS = {  # x, y, and the direction of the force
    "stem": (2.64, 0, -1, 0),
    "port_bow": (1.8, 0.8, -SIN, -COS),
    "starboard_bow": (1.8, -0.8, -SIN, COS),
    "port_side": (-0.3, 1.1, 0, -1),
    "starboard_side": (0.2, -1.1, 0, 1),
    "stern": (-2.64, 0, 1, 0),
}
SHAPES = {  # each over 0 to 1, with a peak of 1
    "half sine": lambda u: np.sin(np.pi * u),
    "haversine": lambda u: np.sin(np.pi * u) ** 2,
    "sawtooth": lambda u: np.minimum(u / 0.85, (1 - u) / 0.15),
    "plateau": lambda u: np.minimum(1, 5 * np.minimum(u, 1 - u)),
}
HEADER = "time (s),ax (m/s2),ay (m/s2),az (m/s2),gx (deg/s),gy (deg/s),gz (deg/s)"
FINE_HZ = 8000


class Hit(NamedTuple):
    time: float
    zone: str
    force: float
    impulse: float
    shape: str = "half sine"


def floe_hit(time, zone, floe_kg, speed, shape="half sine", crushed=1.0):
    """Popov's hit on a floe at rest; one that crushes keeps its impulse and lasts longer."""
    x, y, dx, dy = CONTACTS[zone]
    mass = 1 / (
        dx**2 / MASS + dy**2 / SWAY_MASS + (x * dy - y * dx) ** 2 / YAW_INERTIA + 1 / floe_kg
    )
    closing = speed * -dx if dx < 0 else 0.8
    force = closing * np.sqrt(STIFFNESS * mass) * crushed
    return Hit(time, zone, force, (1 + RESTITUTION) * mass * closing, shape)


def record(hits, seconds, rate_hz=833, modes=(), waves=0.0, slams=(), place=(0, 0), seed=0):
    """Rows of time, ax, ay, az in m/s², and gx, gy, gz in deg/s.

    `modes` are pairs of a frequency and the ringing's peak over the rigid body's. `slams` are
    pairs of a time and a peak in g.
    """
    rng = np.random.default_rng(seed)
    t = np.arange(round(seconds * FINE_HZ)) / FINE_HZ
    linear, angular = np.zeros((len(t), 3)), np.zeros((len(t), 3))

    def pulse(start, length, shape):
        u = (t - start) / length
        return np.where((u > 0) & (u < 1), SHAPES[shape](np.clip(u, 0, 1)), 0)

    def ring(start, peak):
        since = np.maximum(t - start, 0)
        for hertz, ratio in modes:
            omega = 2 * np.pi * hertz
            # The derivative of a velocity that dies away, so ringing leaves no momentum behind
            velocity = np.exp(-0.03 * omega * since) * np.sin(omega * since) / omega
            velocity *= 1 - np.exp(-omega * since / 3)
            linear[:] += np.outer(
                np.gradient(velocity, t) * ratio, peak + rng.normal(0, 0.2, 3) * abs(peak).max()
            )

    for hit in hits:
        x, y, dx, dy = CONTACTS[hit.zone]
        fullness = SHAPES[hit.shape](np.linspace(0, 1, 1001)).mean()
        force = hit.force * pulse(hit.time, hit.impulse / hit.force / fullness, hit.shape)
        each = np.array([dx / MASS, dy / SWAY_MASS, 0])
        linear += np.outer(force, each)
        angular[:, 2] += force * (x * dy - y * dx) / YAW_INERTIA
        ring(hit.time, each * hit.force)
    for start, peak_g in slams:
        lift = peak_g * G * pulse(start, 0.1, "half sine")
        linear += np.outer(lift, (-0.25, 0.1, 1))
        ring(start, np.array([0, 0, peak_g * G]))

    rates = np.cumsum(angular, axis=0) / FINE_HZ
    x, y = place
    linear[:, 0] -= angular[:, 2] * y + rates[:, 2] ** 2 * x
    linear[:, 1] += angular[:, 2] * x - rates[:, 2] ** 2 * y
    roll, pitch = 0.12 * waves * np.sin(1.9 * t + 1), 0.06 * waves * np.sin(1.5 * t)
    rates[:, :2] += np.column_stack([np.gradient(roll, t), np.gradient(pitch, t)])
    linear += waves * np.outer(np.cos(1.5 * t), (0.4, 0.2, 0.9))
    linear += G * np.column_stack(
        [-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)]
    )

    # A sensor averages over its period.
    edges = np.arange(int(seconds * rate_hz)) / rate_hz
    sums = np.cumsum(np.hstack([linear, np.degrees(rates)]), axis=0) / FINE_HZ
    rows = np.diff([np.interp(edges, t, column) for column in sums.T]).T * rate_hz
    rows += rng.normal(0, 0.04, rows.shape)
    return np.column_stack([edges[1:] - 0.5 / rate_hz, rows])


def write(path, rows, header=HEADER):
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")
    return path
