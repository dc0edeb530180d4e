"""The on-board detector and alerts, run on a recorded force.

The kernels take frames of counts at a steady rate, and a file holds newtons at any times. So
two made-up cells carry the force's digits, where neither can clip, and rows are laid on steady
ticks. The kernels decide where each impact starts and ends; its peak is then read from the file's
own values, unrounded.
"""

import math
from array import array
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bowwatch import fast
from bowwatch.config import Config, compile_settings
from bowwatch.config.compiler import Settings, round_down
from bowwatch.config.panels import Panel
from bowwatch.errors import InputError
from bowwatch.tables.forces import MOST_FORCE_N, ForceRecord
from bowwatch.tables.table import Floats
from bowwatch_node.compat import Ints
from bowwatch_node.kernels import alerts, layout
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.monitor import Monitor

MOST_IMPACTS = 200_000

_MEASURED_ALERTS = ("near_limit", "hull_yield", "hull_ultimate")
_ZERO = 32768
_DIGIT_BITS = 8  # of the force that the first cell carries; the second has the rest
_MOST_STEPS = MOST_FORCE_N
_STEPS_TO_TRIGGER = 500  # as on board, where a step is 1 N
_MOST_TICK_HZ = 16_000
_TICKS_TO_HOLD = 4  # at the least
_JUMP_STEPS = 10
_SLICE_FRAMES = 1 << 16


@dataclass(slots=True)
class Hit:
    """The pieces into which the kernel cuts a sustained load are one hit."""

    time_s: float  # of the peak
    peak_n: float
    start_s: float
    end_s: float
    incomplete: bool  # under load where the record starts, jumps or ends


@dataclass
class Findings:
    threshold_n: float
    impacts: list[Hit] = field(default_factory=list)
    alerts: list[tuple[str, float]] = field(default_factory=list)  # id and time
    rows: int = 0
    rate_hz: float | None = None  # the usual one at the start
    least_n: float = math.inf
    most_n: float = -math.inf
    jumps: int = 0  # of the time, backward or far forward
    first_jump_s: float | None = None
    panel: str = ""  # whose limits were judged


def detect(
    record: ForceRecord,
    config: Config,
    threshold_n: float | None = None,
    progress: Callable[[float, float], None] | None = None,
    panel: str | None = None,
    plain: bool = False,
) -> Findings:
    """Against the limits of `panel`; without one, of the panel that yields first.

    A long record runs on compiled kernels if it can, unless `plain`.
    """
    judged = _panel(config, panel)
    threshold_n = config.detector.trigger if threshold_n is None else threshold_n
    findings = Findings(threshold_n, panel=judged.name)
    least_n = 2 * judged.limits.ultimate / _MOST_STEPS
    if not least_n <= findings.threshold_n <= MOST_FORCE_N:
        raise InputError(f"--threshold: must be from {least_n:g} to {MOST_FORCE_N:,.0f} N")
    player = None
    settled = plain  # on which kernels
    with ExitStack() as kernels:
        for times, forces in record:
            findings.rows += len(forces)
            findings.least_n = min(findings.least_n, float(forces.min()))
            findings.most_n = max(findings.most_n, float(forces.max()))
            if player is None:
                findings.rate_hz = _usual_rate(record, times, config.detector.hold)
                player = _Player(config, findings)
            # Quiet rows never reach the kernels, and a pipe does not tell its length.
            if not settled and player.frames_fed >= fast.WORTHWHILE_FRAMES:
                kernels.enter_context(fast.compiled())
                settled = True
            player.play(times, forces)
            if len(findings.impacts) > MOST_IMPACTS:
                raise InputError(
                    f"{record.path}: has over {MOST_IMPACTS:,} impacts; raise --threshold above "
                    "the noise, or split the file"
                )
            if progress:
                progress(record.source.bytes_read, record.source.total_bytes)
    if player:
        player.finish()
    if record.other_unit:
        findings.alerts.clear()
    return findings


def _panel(config: Config, name: str | None) -> Panel:
    panels = {panel.name: panel for panel in config.panels}
    if name is None:
        return min(panels.values(), key=lambda it: (it.limits.yield_, it.limits.ultimate))
    if name.lower() not in panels:
        raise InputError(f"--panel: {name} is not one of {', '.join(panels)}")
    return panels[name.lower()]


def _usual_rate(record: ForceRecord, times: Floats, hold_s: float) -> float | None:
    steps = np.diff(times)
    rising = steps[steps > 0]
    usual_s = float(np.median(rising)) if len(rising) else math.inf
    if len(rising) <= len(steps) / 2 and len(steps) and usual_s > hold_s / _TICKS_TO_HOLD:
        raise InputError(
            f"{record.path}: {record.times.column} repeats or falls from row to row, so that "
            "impacts cannot be told apart; give --rate HZ"
        )
    return float(f"{1 / usual_s:.6g}") if len(rising) else None


def kernel_settings(
    config: Config, threshold_n: float, tick_hz: int, panel: str | None = None
) -> tuple[Settings, float]:
    """Settings in which the kernels' newton is a step that suits the threshold; and that step."""
    sampling = config.sampling.model_copy(update={"rate": tick_hz})
    plain = dict.fromkeys(config.extensions()) | {"sampling": sampling}
    settings = compile_settings(config.model_copy(update=plain), forecast=False)
    judged = _panel(config, panel)
    own = next(it for it in layout.panels(settings) if it["name"] == judged.name)
    settings["limits"] = own.pop("limits")
    # A trigger above a limit would hide the crossing, so smaller hits are left out afterwards.
    trigger_n = min(threshold_n, settings["limits"]["near_n"])
    steps = max(1, min(_STEPS_TO_TRIGGER // trigger_n, _MOST_STEPS // judged.limits.ultimate))
    release_n = trigger_n * config.detector.release / config.detector.trigger
    settings["limits"] = {name: int(limit * steps) for name, limit in settings["limits"].items()}
    settings["detector"] |= {
        "trigger_n": round_down(trigger_n * steps),
        "release_n": max(1, round_down(release_n * steps)),
        "stuck_s": 0,
    }
    unclipped = {"flip": 0, "shift": 0, "zero": _ZERO, "clip_low": -1, "clip_high": 1 << 16}
    steady = {"drift_band": 0xFFFF, "drift_step": 0, "rezero_limit": 0}
    gains = {"low": 1, "high": 1 << _DIGIT_BITS}
    settings["cells"] = [unclipped | steady | {"name": it, "gain": gains[it]} for it in gains]
    settings["panels"] = [own | {"first": 0, "normal": 0, "end": len(gains)}]
    return settings, 1 / steps


class _Player:
    """Feeds rows to the kernels, and hears what they say."""

    def __init__(self, config: Config, findings: Findings) -> None:
        self._findings = findings
        self.frames_fed = 0
        hold_s, rate_hz = config.detector.hold, findings.rate_hz or 1
        self._tick_hz = round(min(max(rate_hz, _TICKS_TO_HOLD / hold_s, 1), _MOST_TICK_HZ))
        self._jump_s = max(hold_s, _JUMP_STEPS / rate_hz)
        settings, self._step_n = kernel_settings(
            config, findings.threshold_n, self._tick_hz, findings.panel
        )
        own = settings["detector"]
        self._trigger, self._longest = own["trigger_n"], own["longest_frames"]
        self._forgotten = settings["alerts"]["near_hold_frames"] + 2 * self._longest
        self._recent = np.zeros((2, 0))  # the time and force of the frames last fed
        self._last: Floats | None = None  # the time and force of the last row
        self._origin_s = 0.0
        self._sample = 0  # of the first recent frame
        self._entered = -1  # the sample with which the record started or went on after a jump
        self._hit: Hit | None = None
        self._monitor = Monitor(settings, self)

    def play(self, times: Floats, forces: Floats) -> None:
        rows = np.stack([times, forces])
        steps = np.diff(times, prepend=times[0] if self._last is None else self._last[0])
        jumps = ((steps < -self._jump_s / _JUMP_STEPS) | (steps > self._jump_s)).nonzero()[0]
        self._stretch(rows[:, : jumps[0]] if len(jumps) else rows)
        for start, end in zip(jumps, [*jumps[1:], len(times)], strict=False):
            assert self._last is not None
            self._findings.jumps += 1
            if self._findings.first_jump_s is None:
                self._findings.first_jump_s = float(self._last[0])
            self.finish()
            self._skip(round(steps[start] * self._tick_hz) if steps[start] > 0 else self._forgotten)
            self._stretch(rows[:, start:end])

    def finish(self) -> None:
        if self._last is not None:
            self._feed(self._last[:, None])
        self._monitor.detector.finish()
        self._last = None

    def _stretch(self, rows: Floats) -> None:
        """Rows without a jump. Each holds until the next; of several in one tick, the largest."""
        if not rows.size:
            return
        if self._last is None:
            self._origin_s, self._entered = rows[0, 0], self._monitor.detector.sample()
        else:
            rows = np.column_stack([self._last, rows])
        ticks = np.rint((rows[0] - self._origin_s) * self._tick_hz)
        if not (np.diff(ticks) > 0).all():
            ticks = np.maximum.accumulate(ticks)
            order = np.lexsort((-rows[1], ticks))
            largest = order[np.diff(ticks, prepend=-np.inf) > 0]
            rows, ticks = rows[:, largest], ticks[largest]
        # The last tick waits, because the next block may hold more of its rows.
        self._last = rows[:, -1]
        self._hold(rows[:, :-1], np.minimum(np.diff(ticks), self._forgotten).astype(np.int64))

    def _hold(self, rows: Floats, counts: NDArray[np.int64]) -> None:
        frame_count, loudest = int(counts.sum()), rows[1].max(initial=0, keepdims=True)
        if not self._monitor.detector.is_open() and self._steps(loudest)[0] < self._trigger:
            self._skip(frame_count)
        elif frame_count == len(counts):
            self._feed(rows)
        else:
            ends = counts.cumsum()
            for start in range(0, frame_count, _SLICE_FRAMES):
                frames = np.arange(start, min(start + _SLICE_FRAMES, frame_count))
                self._feed(rows[:, np.searchsorted(ends, frames, "right")])

    def _skip(self, frames: int) -> None:
        if frames:
            self._monitor.detector.skip(min(frames, self._forgotten), m.NO_SAMPLES)

    def _steps(self, forces: Floats) -> NDArray[np.int64]:
        """Rounded up, as on board. What is cut off lies above every limit."""
        steps = np.ceil(np.round(forces / self._step_n, 6))
        return np.clip(steps, -_MOST_STEPS, _MOST_STEPS).astype(np.int64)

    def _feed(self, rows: Floats) -> None:
        detector = self._monitor.detector
        earlier = self._recent[:, -self._longest :]
        self._recent = np.concatenate([earlier, rows], axis=1)
        self._sample = detector.sample() - earlier.shape[1]
        steps = self._steps(rows[1])
        self.frames_fed += len(steps)
        digits = steps & ((1 << _DIGIT_BITS) - 1), steps >> _DIGIT_BITS
        frames = (np.column_stack(digits) + _ZERO).astype(np.uint16)
        detector.feed(array("H", frames.tobytes()), 0, len(steps))

    def take(self, kind: int, sample: int, values: Ints, count: int) -> None:
        at = m.since(sample, self._sample)
        if kind == m.IMPACT:
            frames = values[f.IMPACT_FRAMES]
            loud = self._recent[:, at - frames :][:, : values[f.IMPACT_LOUD_FRAMES]]
            self._impact(loud, values[f.IMPACT_FLAGS], m.since(sample, self._entered) == frames)
        elif kind == m.ALERT and values[f.ALERT_STATE] != alerts.NORMAL:
            name = alerts.NAMES[values[f.ALERT_ALERT]]
            if name in _MEASURED_ALERTS:
                self._findings.alerts.append((name, float(self._recent[0, at])))

    def _impact(self, loud: Floats, flags: int, entered: bool) -> None:
        if loud.size:
            time_s, peak_n = loud[:, loud[1].argmax()].tolist()
            hit = self._hit = self._hit or Hit(time_s, peak_n, float(loud[0, 0]), 0, entered)
            hit.end_s = float(loud[0, -1])
            if peak_n > hit.peak_n:
                hit.time_s, hit.peak_n = time_s, peak_n
        if self._hit and not flags & m.CUT:
            hit, self._hit = self._hit, None
            hit.incomplete |= bool(flags & m.BROKEN and hit.end_s == self._recent[0, -1])
            if hit.peak_n > self._findings.threshold_n - 1:
                self._findings.impacts.append(hit)
