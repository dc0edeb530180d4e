"""A recorded table of motion, at any rate, as the counts that the node's sensor would give."""

import math
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from bowwatch.constants import GRAVITY
from bowwatch.errors import InputError
from bowwatch.motion_units import to_counts
from bowwatch.tables import Column, Table, TableStream, times, units
from bowwatch.tables.account import Reason
from bowwatch.tables.table import Floats
from bowwatch_node.motion_ring import BREAK, RATE_HZ

AXES = ("ax", "ay", "az", "gx", "gy", "gz")
LEAST_RATE_HZ = 100
LONGEST_STEP_S = 0.03  # between two rows; across a longer one the motion is unknown

_KINDS = {"a": "acceleration", "g": "angular speed"}
_NAMES = {
    "a": r"a|acc|accel|acceleration|accelerometer",
    "g": r"g|w|gyr|gyro|gyroscope|omega|rotation ?rate|angular (?:rate|velocity)",
}
_RATE_TOLERANCE = 0.05
_PADDING = 200  # samples, which carry the kernel past the end of a stretch
_START_S = 0.2  # over which the level at the start of a stretch is taken
_MOST_READING = 1e6
_COMMON_RANGES_G = (2, 4, 8, 16)


def _column(first: Table, axis: str) -> Column:
    """By a name such as ax, "Accel X (g)" or gyro_x_dps."""
    pattern = re.compile(
        rf"\b(?:(?:{_NAMES[axis[0]]}) ?{axis[1]}|{axis[1]} ?(?:{_NAMES[axis[0]]}))\b"
    )
    named = [it for it in first.columns if pattern.search(" ".join(units.words(it.name)))]
    # ax_g holds "x g", and a phone's gx may be gravity: the unit settles it.
    found = [it for it in named if units.is_unit(_unit(first, it, axis) or "", _KINDS[axis[0]])]
    if len(found) == 1 or len(named) == 1:
        return (found or named)[0]
    starting = [it for it in named if pattern.match(" ".join(units.words(it.name)))]
    if not found and len(starting) == 1:
        return starting[0]
    raise InputError(
        f"{first.path}: has {'more than one' if found else 'no'} {axis} column; it needs time, "
        f"{', '.join(AXES)}, each with its unit. Its columns are {first.listing()}"
    )


def _unit(first: Table, column: Column, axis: str) -> str | None:
    """Also from a name that spells its unit without strokes, as ax_ms2 and gx_rads do."""
    tail = "".join(units.words(column.name.casefold())[-3:])
    spelled = {"ms2": "m/s2", "mps2": "m/s2", "rads": "rad/s", "radps": "rad/s", "degs": "deg/s"}
    return next(
        (unit for ending, unit in spelled.items() if tail.endswith(ending) and not column.unit),
        None,
    ) or first.unit_of(column, _KINDS[axis[0]])


class MotionRecording:
    """Iterating gives blocks of counts, each with the file's time at its first sample.

    Once all are read, `warnings` says what was left out or is in doubt, and `clipped` holds the
    times at which the recorder seems to have been at the end of its range.
    """

    def __init__(self, stream: TableStream, rate_hz: float | None = None) -> None:
        self.path = stream.path
        self.account = stream.account
        self.warnings: list[str] = []
        self.clipped: list[float] = []
        self.rows = 0
        self.rate_hz = 0.0
        blocks = iter(stream)
        first = next(blocks, None)
        if first is None:
            raise InputError(f"{self.path}: has no rows of numbers")
        self._blocks = chain([first], blocks)
        self.columns = [_column(first, axis) for axis in AXES]
        self._units = [_unit(first, *pair) for pair in zip(self.columns, AXES, strict=True)]
        clock = times.time_column(first)
        self._times = times.TimeAxis(first, clock, rate_hz, self.warnings.append, self.columns)
        self._sum = np.zeros(3)
        self._rail = 0.0
        self._gaps: list[float] = []

    def __iter__(self) -> Iterator[tuple[float, NDArray[np.uint16]]]:
        stretch: _Resampler | None = None
        for block in self._blocks:
            time_s, readings = self._read(block)
            steps = np.diff(time_s, prepend=stretch.last_s if stretch else -math.inf)
            starts = np.flatnonzero((steps > LONGEST_STEP_S) | (steps < -LONGEST_STEP_S))
            for rows in np.split(np.arange(len(time_s)), starts):
                if len(rows) and rows[0] in starts:
                    if stretch:
                        self._gaps.append(stretch.last_s)
                        yield stretch.end()
                    early = rows[time_s[rows] <= time_s[rows[0]] + _START_S]
                    stretch = _Resampler(time_s[rows[0]], np.median(readings[early], axis=0))
                if stretch and len(rows):
                    yield stretch.add(time_s[rows], readings[rows])
        if stretch:
            yield stretch.end()
        self._review()

    def _read(self, block: Table) -> tuple[Floats, Floats]:
        """Times, and rows in m/s² and deg/s. A row that lacks a value is left out."""
        readings = np.column_stack(
            [
                block.numbers(column, _KINDS[axis[0]], unit=unit, gaps=True)
                for column, axis, unit in zip(self.columns, AXES, self._units, strict=True)
            ]
        )
        for row, axis in np.argwhere(abs(readings) > _MOST_READING)[:1]:
            raise block.error(int(row), self.columns[axis], "is more than any sensor reads")
        whole = np.asarray(~np.isnan(readings).any(axis=1))
        for row in np.flatnonzero(~whole):
            self.account.data -= 1
            self.account.skip(Reason.NO_VALUE, block.lines[row])
        time_s, readings = self._times(block, whole), readings[whole]
        readings[:, 3:] = np.degrees(readings[:, 3:])
        if not self.rate_hz and len(time_s) > 1:
            self._check_rate(np.diff(time_s))
        self.rows += len(readings)
        self._sum += readings[:, :3].sum(axis=0)
        self._note_clipping(time_s, abs(readings[:, :2]).max(axis=1))
        return time_s, readings

    def _check_rate(self, steps: Floats) -> None:
        # The mean, since a phone stamps its samples in bursts; but not across a pause.
        steady = steps[abs(steps) <= LONGEST_STEP_S]
        step = float(steady.mean() if 2 * len(steady) > len(steps) else np.median(steps))
        if step <= 0:
            raise InputError(f"{self.path}: its time does not advance; give --rate")
        self.rate_hz = 1 / step
        if self.rate_hz < LEAST_RATE_HZ * (1 - _RATE_TOLERANCE):
            raise InputError(
                f"{self.path}: has {self.rate_hz:.3g} rows a second, and a shock needs "
                f"{LEAST_RATE_HZ}; if it has more, check the unit of its time"
            )

    def _note_clipping(self, time_s: Floats, sizes: Floats) -> None:
        """A sensor at its limit repeats one value, at a range that such sensors have."""
        most = sizes.max(initial=0)
        if most > self._rail * 1.02:
            self._rail, self.clipped = most, []
        at_rail = sizes >= self._rail * 0.999
        usual = any(abs(self._rail / GRAVITY / size - 1) < 0.03 for size in _COMMON_RANGES_G)
        if usual and at_rail.sum() + len(self.clipped) > 2:
            self.clipped += time_s[at_rail].tolist()

    def _review(self) -> None:
        if self.rows < 2:
            raise InputError(f"{self.path}: has too few rows with all of {', '.join(AXES)}")
        ahead, to_port, up = self._sum / self.rows / GRAVITY
        size = math.hypot(ahead, to_port, up)
        if size > 3:
            raise InputError(
                f"{self.path}: its mean acceleration is {size:.3g} g, where gravity alone gives 1; "
                "check the unit of ax, ay and az"
            )
        if not 0.7 < size < 1.35:
            self.warnings.append(
                f"its mean acceleration is {size:.2f} g, where gravity alone gives 1; if gravity "
                "was not taken out, the unit or the scale is wrong, and so is every force"
            )
        elif up < math.hypot(ahead, to_port):
            self.warnings.append(
                f"gravity reads ({ahead:.2f}, {to_port:.2f}, {up:.2f}) g and not (0, 0, 1), so its "
                "axes are not the boat's (x forward, y to port, z up) and the shocks are in doubt"
            )
        if self._gaps:
            self.warnings.append(
                f"the time jumps after {self._gaps[0]:.12g} s ({len(self._gaps)} in all); what "
                "happened in a gap is unknown"
            )
        if self.clipped:
            self.warnings.append(
                f"the sensor seems to clip at {self._rail / GRAVITY:.0f} g, first at "
                f"{self.clipped[0]:.12g} s; those shocks were at least as hard as shown"
            )
        self.warnings += self.account.warnings()


class _Resampler:
    """One unbroken stretch. A sample is the mean over its period, so every impulse is kept.

    The stretch is padded at its start with its level there, which gives the kernel time to settle,
    and ends in a break.
    """

    def __init__(self, start_s: float, level: Floats) -> None:
        self._start_s = self.last_s = start_s
        self._time_s = np.array([-_PADDING / RATE_HZ, -1 / RATE_HZ])
        self._rows = np.array([level, level])
        self._made = -_PADDING

    def add(self, time_s: Floats, readings: Floats) -> tuple[float, NDArray[np.uint16]]:
        own = np.maximum.accumulate(np.concatenate([self._time_s, time_s - self._start_s]))
        rows = np.concatenate([self._rows, readings])
        self.last_s = time_s[-1]
        edges = np.arange(self._made, max(self._made, math.floor(own[-1] * RATE_HZ)) + 1) / RATE_HZ
        steps = np.diff(own)[:, None]
        areas = np.concatenate([np.zeros((1, 6)), np.cumsum(steps * (rows[1:] + rows[:-1]) / 2, 0)])
        before = np.clip(np.searchsorted(own, edges, "right") - 1, 0, len(steps) - 1)
        into = (edges - own[before])[:, None]
        slope = (rows[before + 1] - rows[before]) / np.maximum(steps[before], 1e-12)
        area = areas[before] + into * (rows[before] + into * slope / 2)
        first_s = self._start_s + self._made / RATE_HZ
        self._made += len(edges) - 1
        self._time_s, self._rows = own[before[-1] :], rows[before[-1] :]
        return first_s, to_counts(np.diff(area, axis=0) * RATE_HZ)

    def end(self) -> tuple[float, NDArray[np.uint16]]:
        return self._start_s + self._made / RATE_HZ, np.full((_PADDING, 6), BREAK, np.uint16)
