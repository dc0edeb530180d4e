"""The bank and the Pico's driver in a real MicroPython. tests/node/pi has their faults in full."""

import json
from pathlib import Path

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.boards.pi import sampler
from bowwatch_node.drivers.ads1x15 import Ads1x15
from bowwatch_node.drivers.ads1x15_bank import Bank
from bowwatch_node.kernels import alerts
from tests.node.pi.rig import Boat, MachineI2c
from tests.support import run_micropython


def test_micropython_gives_the_same_frames_and_faults_without_allocating(tmp_path, monkeypatch):
    calls, words, outcomes, counts = [], [], [], []

    class RecordedI2c:
        def __init__(self, bus):
            self._i2c = MachineI2c(bus)

        def __getattr__(self, name):
            def transfer(*arguments):
                words.append(-1)
                getattr(self._i2c, name)(*arguments)
                words[-1] = int.from_bytes(arguments[-1], "big")

            return transfer

    class RecordedBank(Bank):
        def ready(self, chip, at_us):
            calls.append(["ready", chip, at_us])
            outcomes.append(0)
            super().ready(chip, at_us)

        def tend(self, now_us):
            calls.append(["tend", now_us])
            outcomes.append(0)
            super().tend(now_us)

        def read(self, frames, first, most, now_us):
            calls.append(["read", now_us])
            count = super().read(frames, first, most, now_us)
            outcomes.append(count * 16 + self.faults)
            counts.extend(frames[: 6 * max(0, count)])
            return count

    monkeypatch.setattr(sampler, "Bank", RecordedBank)
    monkeypatch.setattr(
        sampler, "Converter", lambda bus, at, adc: Ads1x15(RecordedI2c(bus), at, adc["setup"])
    )
    boat = Boat(tmp_path / "log")
    boat.hit(120_000, 0.02, (0.01, -0.02, 0.03, 0.5, -0.1, 0.3))
    boat.chips[0].reset()
    boat.chips[1].answers = False
    boat.pi.now_s += 0.3
    boat.run(0.3)
    assert min(outcomes) < 0 and -1 in words and max(counts) == 0xFFFF

    recording = tmp_path / "recording.json"
    recording.write_text(json.dumps([boat.node.settings, calls, words]))
    printed = run_micropython(Path(__file__).with_name("replay_bank.py"), recording, heap="8M")
    assert json.loads(printed) == [outcomes, counts]


def test_a_slow_start_up_is_no_fault(tmp_path, monkeypatch):
    class LateBank(Bank):
        """As on a Pico that collects garbage between reading its clock and starting the chips."""

        def __init__(self, chips, settings, adc, now_us, pilot=None):
            super().__init__(chips, settings, adc, (now_us - 60_000) & TICKS_MASK, pilot)

    monkeypatch.setattr(sampler, "Bank", LateBank)
    boat = Boat(tmp_path / "log")
    boat.run(0.3)
    assert boat.node.frames()
    assert boat.node.monitor.advisor.alerts.state_of(alerts.SENSOR_FAULT) == alerts.NORMAL
