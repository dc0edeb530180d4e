"""One boat's folder in an archive. A file gets its name there only when whole and checked."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from bowwatch.files import write_atomically
from bowwatch.link.remote import Entry
from bowwatch.link.requests import Task, Unavailable
from bowwatch.link.sources import Source, blocks_of, digest_of
from bowwatch.logs import Run, find_runs
from bowwatch.logs.pending import PARTIAL, Pending
from bowwatch_node.formats import names

_TRIES = 3


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else -1


def _digest(path: Path, size: int) -> bytes:
    return digest_of(blocks_of(path, 0, size))


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.set_aside: list[str] = []  # earlier copies that differed from the node's
        self._partial = folder / PARTIAL
        self._unverified = self._partial / "unverified"  # names the oldest such file
        self._partial.mkdir(parents=True, exist_ok=True)
        self.pending = Pending(folder)

    def holds(self, entry: Entry) -> bool:
        return _size(self.folder / entry.name) >= entry.size

    def lacks(self, entry: Entry) -> int:
        """How many of a file's bytes are still to be fetched."""
        held = max(0, _size(self.folder / entry.name), _size(self._part(entry)))
        return max(0, entry.size - held)

    def fetch(self, source: Source, entry: Entry, on_bytes: Callable[[int], None]) -> Task[bool]:
        """Make the copy match the source; returns whether it had to change."""
        final, part = self.folder / entry.name, self._part(entry)
        if self.holds(entry):
            if (yield from source.digest(entry.name, entry.size)) == _digest(final, entry.size):
                return False
        elif _size(final) > _size(part):
            shutil.copyfile(final, part)
        for _ in range(_TRIES):
            with part.open("ab") as file:

                def keep(data: bytes) -> None:
                    file.write(data)
                    file.flush()
                    on_bytes(len(data))

                held = file.truncate(min(file.tell(), entry.size))
                yield from source.read(entry.name, held, entry.size, keep)
                os.fsync(file.fileno())
            if (yield from source.digest(entry.name, entry.size)) == _digest(part, _size(part)):
                self._install(part, final)
                return True
            part.unlink()
        raise Unavailable(f"{entry.name}: {_TRIES} copies each failed the check of their hash")

    def unverified(self) -> list[Run]:
        """The runs from the oldest that has changed, or has failed to verify, on."""
        return self.split()[1]

    def split(self) -> tuple[list[Run], list[Run]]:
        """The runs that have verified, and the rest. A note that is unreadable clears none."""
        if not self._unverified.exists() or not any(self.folder.glob("*.bw?")):
            return [], []
        runs = find_runs(self.folder)
        oldest = names.run_of(self._oldest()) if names.parse(self._oldest()) else ""
        first = next((at for at, run in enumerate(runs) if run.name >= oldest), len(runs))
        return runs[:first], runs[first:]

    def verified(self) -> None:
        """Until this is called, each sync verifies those runs again."""
        self._unverified.unlink(missing_ok=True)

    def _oldest(self) -> str:
        return self._unverified.read_text("ascii", "replace") if self._unverified.exists() else ""

    def _part(self, entry: Entry) -> Path:
        return self._partial / f"{entry.name}.part"

    def _install(self, part: Path, final: Path) -> None:
        size = _size(final)
        if size > 0 and (old := _digest(final, size)) != _digest(part, size):
            # Either may be the true one, and both are evidence.
            aside = final.with_name(f"{final.name}.{old[:4].hex()}.old")
            shutil.copyfile(final, aside)
            self.set_aside.append(aside.name)
        if not self._unverified.exists() or final.name < self._oldest():
            write_atomically(self._unverified, final.name)
        part.replace(final)
        if os.name == "posix":  # the name must outlast a power cut before the node is told
            handle = os.open(self.folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)
