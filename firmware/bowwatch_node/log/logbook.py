"""The log as the node sees it: recorder, writer and retention, put together."""

import os
from binascii import hexlify

from bowwatch_node.compat import Settings, const
from bowwatch_node.formats import names
from bowwatch_node.log.disk import Disk
from bowwatch_node.log.recorder import Recorder
from bowwatch_node.log.retention import Retention
from bowwatch_node.log.tap import History
from bowwatch_node.log.writer import Writer

# Bits of the `log` field of FAULTS
FAILING = const(1)
FULL = const(2)
STALLED = const(4)
UNREAD = const(8)  # unreadable at power-up, so a hull alert from before may be missing
MEMO_FAILING = const(16)


class Logbook:
    """Reads what the last run left when built, and records from `start` on."""

    def __init__(self, disk: Disk, settings: Settings) -> None:
        # Needed at power-up only, so a board that is short of memory may unload them afterwards
        from bowwatch_node.log.carry import references
        from bowwatch_node.log.recovery import Recovery

        self.disk = disk
        self.writer = Writer(disk, settings)
        self._settings = settings
        recovery = Recovery(disk, settings)
        self.carried = recovery.carried
        self._boot = recovery.boot
        self._run = hexlify(os.urandom(4)).decode()
        self._facts = references(settings)
        self._facts.update(recovery.chain)
        if self._boot and not self._facts.get("card"):
            self._facts["card"] = self._run  # a card is named after the first run that wrote to it

    def start(self, history: History, platform: str) -> None:
        self.recorder = Recorder(
            self._settings, self.writer, history, self._boot, self._run, platform, self._facts
        )
        if self.disk.memo:
            self.disk.memo.start(names.run_of(self.recorder.segment), self._facts)
        self.retention = Retention(self.writer, self._settings, self.recorder.is_active)

    def faults(self) -> int:
        """Safe to call from an interrupt."""
        return (
            (FAILING if self.writer.failing else 0)
            | (FULL if self.retention.full else 0)
            | (0 if self._boot else UNREAD)
            | (MEMO_FAILING if self.disk.memo and self.disk.memo.failing else 0)
        )

    def serve(self, frame: int) -> None:
        """The part that touches no disk."""
        self.recorder.copy_samples(frame)
        if self.retention.doomed:
            self._announce(self.retention.doomed)

    def _announce(self, doomed: "list[tuple[str, str]]") -> None:
        count = len(doomed)
        for name, reason in doomed[:count]:
            self.recorder.removed(name, reason)
            self.writer.remove(name)
        del doomed[:count]
        self.writer.urge()

    def store(self, elapsed_ms: int, calm: bool) -> None:
        """The part that may block."""
        # No call deeper than need be: a Pico's interrupt waits while the stack has no room for it.
        tried = self.writer.is_due(elapsed_ms, calm)
        if tried:
            self.writer.commit()
        if tried or calm:
            self._save_memo(tried)
            self.retention.step(elapsed_ms)

    def close(self, sample: int) -> None:
        self.recorder.end(sample)
        self.writer.commit()
        self._save_memo(True)

    def _save_memo(self, committed: bool) -> None:
        if self.disk.memo:
            self.disk.memo.due |= committed
            self.disk.memo.save()
