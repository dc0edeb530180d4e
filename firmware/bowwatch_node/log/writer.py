"""Decides when the spools are committed to the disk, and in which order."""

from bowwatch_node.compat import Settings, const
from bowwatch_node.log.disk import Disk, next_boot
from bowwatch_node.log.spool import Spool

# The longest that a due commit waits for a load to pass. A flash erase halts
# the processor, so a commit under load could hold up a graver alarm.
LONGEST_WAIT_MS = const(1000)
_RETRY_MS = const(1000)


class Writer:
    """The recorder fills the spools and `work` empties them, possibly in another thread.

    Files named with boot number 0 get a real one as soon as the disk can be listed.
    """

    def __init__(self, disk: Disk, settings: Settings) -> None:
        storage = settings["storage"]
        third = storage["buffer_bytes"] // 3
        self.disk = disk
        self.samples = Spool(third if storage["every_sample"] else 2 * third)
        self.raw = Spool(third if storage["every_sample"] else 16)
        self.journal = Spool(third)
        self._spools = (self.samples, self.raw, self.journal)
        self._commit_ms: int = storage["commit_ms"]
        self._removals: list[str] = []
        self._urged = 0
        # Written by `work` alone
        self._obliged = 0
        self._boot = ""
        self._waited_ms = 0
        self._due_ms = 0
        self.failed: list[str] = []  # sample files that could not be written, for the recorder
        self.failing = False

    def remove(self, name: str) -> None:
        """Remove a file, once all that is now in the journal is committed."""
        self._removals.append(name)

    def removing(self) -> bool:
        return bool(self._removals)

    def holds(self, name: str) -> bool:
        return any(spool.holds(name) for spool in self._spools)

    def urge(self) -> None:
        """Commit what is spooled as soon as the panel is unloaded."""
        self._urged = (self._urged + 1) & 0xFFFF

    def work(self, elapsed_ms: int, calm: bool) -> bool:
        """Commit if it is time to; returns whether it tried. Never raises OSError."""
        due = self.is_due(elapsed_ms, calm)
        if due:
            self.commit()
        return due

    def is_due(self, elapsed_ms: int, calm: bool) -> bool:
        """Let time pass, and tell whether to commit now."""
        self._waited_ms += elapsed_ms
        if self.failing:
            due = self._waited_ms >= _RETRY_MS
        else:
            due = False
            for spool in self._spools:
                due = due or spool.is_filling()
            if self._urged != self._obliged or self._waited_ms >= self._commit_ms:
                self._due_ms += elapsed_ms
                due = due or calm or self._due_ms >= LONGEST_WAIT_MS
        return due

    def commit(self) -> None:
        """Samples go before the records that cite them, and removals after their notices."""
        self._waited_ms = self._due_ms = 0
        self._obliged = self._urged
        removals = len(self._removals)
        until = self.journal.position()
        sound = True
        for spool in (self.samples, self.raw):
            end = spool.position()
            while True:
                try:
                    spool.flush(self.disk, end, self._numbered)
                    break
                except OSError:  # samples are bulky, so that file is given up to make way
                    self.failed.append(spool.abandon())
                    sound = False
        try:
            self.journal.flush(self.disk, until, self._numbered)
            for _ in range(removals):
                self.disk.remove(self._removals[0])
                self._removals.pop(0)
        except OSError:
            sound = False
        self.failing = not sound

    def _numbered(self, name: str) -> str:
        if not name.startswith("000000"):
            return name
        if not self._boot:
            self._boot = "%06d" % next_boot(self.disk)
        return self._boot + name[6:]
