"""The log as the node sees it: recorder, writer and retention, put together."""

import os
from binascii import hexlify

from bowwatch_node.compat import Settings
from bowwatch_node.log.disk import Disk
from bowwatch_node.log.recorder import Recorder
from bowwatch_node.log.recovery import carried_over, next_boot
from bowwatch_node.log.retention import Retention
from bowwatch_node.log.tap import History
from bowwatch_node.log.writer import Writer

# Bits of the `log` field of FAULTS
FAILING = 1
FULL = 2
STALLED = 4
UNREAD = 8  # unreadable at power-up, so a hull alert from before may be missing


class Logbook:
    """Reads what the last run left when built, and records from `start` on."""

    def __init__(self, disk: Disk, settings: Settings) -> None:
        self.disk = disk
        self.writer = Writer(disk, settings)
        self._settings = settings
        self.carried: list[int] | None = None
        try:
            self._boot = next_boot(disk)
            self.carried = carried_over(disk, settings)
        except OSError:
            self._boot = 0

    def start(self, history: History, platform: str) -> None:
        run = hexlify(os.urandom(4)).decode()
        self.recorder = Recorder(self._settings, self.writer, history, self._boot, run, platform)
        self.retention = Retention(self.writer, self._settings, self.recorder.is_active)

    def faults(self) -> int:
        """Safe to call from an interrupt."""
        return (
            (FAILING if self.writer.failing else 0)
            | (FULL if self.retention.full else 0)
            | (0 if self._boot else UNREAD)
        )

    def serve(self, frame: int) -> None:
        """The part that touches no disk."""
        self.recorder.copy_samples(frame)
        doomed = self.retention.doomed
        if doomed:
            count = len(doomed)
            for name, reason in doomed[:count]:
                self.recorder.removed(name, reason)
                self.writer.remove(name)
            del doomed[:count]
            self.writer.urge()

    def store(self, elapsed_ms: int, calm: bool) -> None:
        """The part that may block."""
        if self.writer.work(elapsed_ms, calm) or calm:
            self.retention.step(elapsed_ms)

    def close(self, sample: int) -> None:
        self.recorder.end(sample)
        self.writer.commit()
