"""The motion sensor's part of the node: shocks in `sense`, and their files in `serve`."""

import json

from bowwatch_node.compat import TYPE_CHECKING, Settings, const, ints
from bowwatch_node.formats import records as r
from bowwatch_node.formats import waves
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.shock import ShockFinder
from bowwatch_node.kernels.shock_pulse import PULSE_SIZE, samples_needed
from bowwatch_node.mailbox import Mailbox
from bowwatch_node.motion_ring import AXES, LONGEST_WRITE, RATE_HZ, SIZE, MotionRing

if TYPE_CHECKING:
    from collections.abc import Iterator

    from bowwatch_node.kernels.monitor import Monitor
    from bowwatch_node.log.recorder import Recorder

SILENT_MS = const(500)  # without a sample, before the sensor counts as failed
START_MS = const(3000)  # allowed for the first sample, which follows the self-test
LOSS_MS = const(2000)  # for which samples that the node was too slow to take show as a fault
# A panel's event ends 0.2 s after its load. The advisor needs it, to tell if it was the same hit.
HOLD_SAMPLES = const(450)  # from a shock's end
_MOST_IN_SENSE = const(256)  # samples, so that a backlog cannot keep the lamps waiting
_REACH = SIZE - LONGEST_WRITE
_FIX_AT = const(1)  # in a fix's row, after its speed: the count of samples when it came


class Motion:
    """`ready` once samples have come; `failed` while they do not, or cannot be trusted."""

    def __init__(
        self,
        settings: Settings,
        ring: "MotionRing | None",
        monitor: "Monitor",
        recorder: "Recorder",
    ) -> None:
        self._ring = ring or MotionRing()
        self._monitor = monitor
        self._recorder = recorder
        self._rate_hz: int = settings["rate_hz"]
        self._finder = ShockFinder(settings)
        self._written = self._ring.written
        self._finder.restart(self._written)
        self._fixes = Mailbox(64)
        self._fix = ints(2)
        self._fix_waits = False
        self._pulses = Mailbox(128)
        self._scratch = bytearray(waves.LONGEST)
        self._patience_ms = START_MS
        self._loss_ms = 0
        self.ready = self.failed = False

    def sense(self, elapsed_ms: int) -> None:
        """Never waits and never allocates."""
        written = self._ring.written
        self._patience_ms = max(0, self._patience_ms - elapsed_ms)
        self._loss_ms = max(0, self._loss_ms - elapsed_ms)
        if written != self._written:
            self._written = written
            self._patience_ms = SILENT_MS
            self.ready = True
        finder = self._finder
        if not finder.found:
            self._feed(written)
        if finder.found:
            shock = finder.shock
            age = shock[f.SHOCK_AGE_FRAMES] + m.since(written, finder.sample())
            length = shock[f.SHOCK_LENGTH_FRAMES]
            waiting = self._patience_ms and age - length < HOLD_SAMPLES
            if not (waiting and self._monitor.detector.is_open()):
                shock[f.SHOCK_AGE_FRAMES] = min(age, SIZE) * self._rate_hz // RATE_HZ
                shock[f.SHOCK_LENGTH_FRAMES] = length * self._rate_hz // RATE_HZ
                self._pulses.put(m.SHOCK, shock[f.SHOCK_NUMBER], finder.pulse, PULSE_SIZE)
                finder.found = False
                self._monitor.tell(m.SHOCK, shock, f.SHOCK_LEVEL)
        self.failed = self._ring.failed or not self._patience_ms or self._loss_ms > 0

    def on_message(self, kind: int, values: "list[int]") -> None:
        if kind == m.SPEED:
            self._fix[f.SPEED_SPEED_MM_S] = values[1 + f.SPEED_SPEED_MM_S]
            self._fix[_FIX_AT] = self._ring.written
            self._fixes.put(m.SPEED, 0, self._fix, 2)
        elif kind == m.SHOCK:
            self._log(values[1 + f.SHOCK_NUMBER], values[1 + f.SHOCK_FORCE_N])

    def poll(self, elapsed_ms: int) -> None:
        pass

    def _feed(self, written: int) -> None:
        """Each fix is applied at the sample at which it came, however far behind the finder is."""
        finder = self._finder
        if m.since(written, finder.sample()) > _REACH:
            finder.restart(written)
            self._loss_ms = LOSS_MS
        fix = self._fixes.values
        left = min(m.since(written, finder.sample()), _MOST_IN_SENSE)
        while True:
            first = finder.sample() & SIZE - 1
            count = min(left, SIZE - first)
            self._fix_waits = self._fix_waits or self._fixes.get() >= 0
            if self._fix_waits:
                count = min(count, max(0, m.since(fix[_FIX_AT], finder.sample())))
            left -= finder.feed(self._ring.samples, first, count)
            if finder.found:
                return
            if self._fix_waits and m.since(fix[_FIX_AT], finder.sample()) <= 0:
                self._fix_waits = False
                finder.fix(fix[f.SPEED_SPEED_MM_S])
            if not left:
                return

    def _log(self, number: int, force_n: int) -> None:
        pulses = self._pulses
        while pulses.get() >= 0:  # a SHOCK that the journal lost leaves its pulse behind
            if pulses.sample() == number:
                first, count = samples_needed(pulses.values)
                if m.since(self._ring.written, first) <= _REACH:
                    self._recorder.write_shock(number, force_n, self._records(first, count))
                    return
                break
        self._recorder.write_shock(number, force_n, None)

    def _records(self, sample: int, count: int) -> "Iterator[tuple[int, bytes | memoryview]]":
        yield r.NOTE, json.dumps({"pulse": list(self._pulses.values[:PULSE_SIZE])}).encode()
        while count:
            first = sample & SIZE - 1
            step = min(count, waves.MOST_FRAMES, SIZE - first)
            yield r.WAVE, waves.pack(sample, self._ring.samples, first, step, self._scratch, AXES)
            sample = (sample + step) & m.SAMPLE_MASK
            count -= step
