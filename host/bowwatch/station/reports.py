"""Makes the voyage report for the page, in a process of its own so that the watch goes on."""

import asyncio
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from subprocess import DEVNULL, PIPE

from bowwatch.station.background_sync import BackgroundSync

_KEPT = 4
_RECORDED_S = 1.5  # by when the recording has reached the disk


@dataclass
class Edition:
    partial: bool  # asked for at once, from the recording
    stage: str = "Fetching the rest of the boat's log"
    html: bytes = b""
    error: str = ""
    making: "asyncio.Task[None]" = field(init=False)


class Reports:
    """From the boat's log where `sync` can complete it, and else from the `recording`."""

    def __init__(self, sync: BackgroundSync | None, recording: Path | None) -> None:
        self.sync = sync
        self.recording = recording
        self.editions: dict[int, Edition] = {}

    def order(self, partial: bool) -> int:
        """The number of an edition that is being made. Viewers who ask meanwhile share it."""
        for number, edition in self.editions.items():
            if edition.partial == partial and not edition.making.done():
                return number
        number = max(self.editions, default=0) + 1
        edition = self.editions[number] = Edition(partial)
        edition.making = asyncio.create_task(self._make(edition))
        for old in [it for it in self.editions if self.editions[it].making.done()][:-_KEPT]:
            del self.editions[old]
        return number

    async def close(self) -> None:
        for edition in self.editions.values():
            edition.making.cancel()
        await asyncio.gather(*(it.making for it in self.editions.values()), return_exceptions=True)

    async def _make(self, edition: Edition) -> None:
        if self.sync and not edition.partial:
            with self.sync.up_to_date() as done:
                if folder := await asyncio.wrap_future(done):
                    edition.stage = "Verifying the log and writing the report"
                    return await _write(edition, folder)
        if not self.recording:
            edition.error = "The boat's log could not be fetched, and there is no recording."
            return None
        edition.stage = "Writing the report"
        await asyncio.sleep(_RECORDED_S)
        return await _write(edition, self.recording)


async def _write(edition: Edition, source: Path) -> None:
    try:
        with tempfile.TemporaryDirectory() as folder:
            page = Path(folder, "report.html")
            words = ["-m", "bowwatch", "report", str(source.resolve()), "--out", str(page)]
            process = await asyncio.create_subprocess_exec(
                sys.executable, *words, stdin=DEVNULL, stdout=DEVNULL, stderr=PIPE
            )
            try:
                said = (await process.communicate())[1].decode(errors="replace").strip()
            finally:
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()
            if page.exists():  # a log that fails verification still has its report
                edition.html = page.read_bytes()
            else:
                edition.error = said.rpartition("\n")[2] or "The report could not be written."
    except OSError as error:
        edition.error = f"The report could not be written: {error.strerror}."
