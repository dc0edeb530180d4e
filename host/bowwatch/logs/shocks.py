"""The motion sensor's raw samples of one shock, and their replay through the node's kernel."""

from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bowwatch.logs.reader import Problem, Record
from bowwatch.logs.waveform import read_samples
from bowwatch_node.compat import ints
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import shock_pulse as p
from bowwatch_node.kernels.shock_estimate import Estimator
from bowwatch_node.kernels.shock_filter import DELAY, OFFSET, TICKS, Filter
from bowwatch_node.motion_ring import AXES, BREAK, RATE_HZ

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

COLUMNS = ("ax_m_s2", "ay_m_s2", "az_m_s2", "gx_deg_s", "gy_deg_s", "gz_deg_s")

# The kernel's loops trust a pulse, so one from a file is held to what the finder can give.
_PULSE_RANGES = {
    p.TICK: (0, m.SAMPLE_MASK >> 2),
    p.FALL: (0, TICKS // 4),
    p.KNOWN: (0, TICKS // 2),
    p.LEVEL_AHEAD: (0, 2 * OFFSET),
    p.LEVEL_TO_PORT: (0, 2 * OFFSET),
    p.SPEED_MM_S: (m.UNKNOWN, 1 << 15),
    p.SWAY_MM_S: (-(1 << 15), 1 << 15),
    p.STIRRED: (0, 1),
}
# The number is the node's count, and the age is the node's delay in telling.
_NOT_REPLAYED = (f.SHOCK_NUMBER, f.SHOCK_AGE_FRAMES)


@dataclass
class ShockSamples:
    """`counts` are six to a sample, from the sensor's sample number `first` on, with no hole."""

    number: int
    pulse: "array[int] | None" = None
    first: int = 0
    counts: "array[int]" = field(default_factory=lambda: array("H"))
    problems: list[str] = field(default_factory=list)
    rate_hz: int = RATE_HZ

    @property
    def time_s(self) -> "NDArray[float64]":
        """From the peak of the shock, or from the first sample if the file does not say."""
        import numpy as np

        peak = self.first
        if self.pulse:
            peak = 4 * (self.pulse[p.TICK] - self.pulse[p.FALL] - DELAY + 1)
        return (np.arange(len(self.counts) // AXES) + m.since(self.first, peak)) / self.rate_hz

    @property
    def acceleration(self) -> "NDArray[float64]":
        """In m/s², in the boat's axes, with gravity. Samples that were lost are NaN."""
        return self._readings()[:, :3]

    @property
    def rotation(self) -> "NDArray[float64]":
        """In degrees a second."""
        return self._readings()[:, 3:]

    def columns(self) -> "dict[str, NDArray[float64]]":
        return {"time_s": self.time_s} | dict(zip(COLUMNS, self._readings().T, strict=True))

    def _readings(self) -> "NDArray[float64]":
        import numpy as np

        from bowwatch.motion_units import from_counts

        counts = np.array(self.counts, np.uint16).reshape(-1, AXES)
        return np.where(counts[:, :1] == BREAK, np.nan, from_counts(counts))


def _pulse(values: object) -> "array[int] | None":
    if isinstance(values, list) and len(values) == p.PULSE_SIZE:
        ranges = _PULSE_RANGES.items()
        if all(type(values[at]) is int and low <= values[at] <= high for at, (low, high) in ranges):
            return array("i", values)
    return None


def read_shock(path: Path | str) -> ShockSamples:
    """Reads as far as the first hole. Damage comes back in `problems`."""
    parts = names.parse(Path(path).name)
    shock = ShockSamples(parts[2] if parts else 0)
    for item in read_samples(path):
        if isinstance(item, Problem):
            shock.problems.append(item.message)
        elif isinstance(item, tuple):
            sample, counts = item
            if not shock.counts:
                shock.first = sample
            if m.since(sample, shock.first) * AXES != len(shock.counts) or len(counts) % AXES:
                shock.problems.append("samples are missing or out of order")
                break
            shock.counts.extend(counts)
        elif item.kind == r.NOTE:
            shock.pulse = _pulse(item.facts.get("pulse"))
    return shock


def replay_shock(settings: dict[str, Any], record: Record, path: Path | str) -> list[str]:
    """Estimate a logged SHOCK again from its file. Returns the differences, in words."""
    shock = read_shock(path)
    if shock.problems:
        return shock.problems
    if shock.pulse is None:
        return ["the file does not describe its pulse"]
    count = len(shock.counts) // AXES
    if (shock.first, count) != p.samples_needed(shock.pulse):
        return ["the file does not hold the samples that its pulse needs"]
    again = ints(m.LONGEST)
    try:
        smoothing = Filter(settings["motion"])
        smoothing.restart(shock.first)
        smoothing.feed(shock.counts, 0, count)
        found = Estimator(settings).estimate(smoothing.ticks, shock.pulse, again)
    except (ArithmeticError, LookupError, TypeError, ValueError):
        return ["the shock cannot be replayed with the log's settings"]
    if not found:
        return ["the samples hold no shock"]
    again[f.SHOCK_LENGTH_FRAMES] = again[f.SHOCK_LENGTH_FRAMES] * settings["rate_hz"] // RATE_HZ
    return [
        f"{record.label_of(1 + at)} is {record.values[1 + at]}, but the samples give {again[at]}"
        for at in range(f.SHOCK_LEVEL)
        if at not in _NOT_REPLAYED and record.values[1 + at] != again[at]
    ]
