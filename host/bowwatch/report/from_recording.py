"""An account from a station's recording, which may be all that is left of a lost boat."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bowwatch import words
from bowwatch.config import Config
from bowwatch.errors import InputError
from bowwatch.link.recording import NONSENSE, RecordedRun, recorded_runs
from bowwatch.logs import Problem, Record, Run, Voyage, read_voyage
from bowwatch.report import wording
from bowwatch.report.account import Account
from bowwatch.report.from_logs import account_of_voyages

_MOST_SILENCES = 3


class _HeardRun(Run):
    """A run with no files: only what came over the link."""

    def __init__(self, path: Path, heard: RecordedRun) -> None:
        super().__init__(path.parent, heard.node.boot, heard.node.run, partial=True)
        self._heard = heard

    @property
    def header(self) -> dict[str, Any]:
        node = self._heard.node
        return node.model_dump(exclude={"settings"}) | {"ice": node.ice_names}

    @property
    def settings(self) -> dict[str, Any]:
        return self._heard.node.settings

    def records(self) -> Iterator[Record | Problem]:
        return iter(self._heard.records)


def account_of_recording(path: Path | str, config: Config | None) -> Account:
    path = Path(path)
    runs = recorded_runs(path)
    try:
        voyages = [read_voyage(_HeardRun(path, heard), packed=True) for heard in runs]
    except (*NONSENSE, AttributeError) as error:
        raise InputError(f"{path}: is damaged, or was not recorded by a station") from error
    for voyage, heard in zip(voyages, runs, strict=True):
        voyage.injected |= heard.node.injected
        voyage.duration_s = max([voyage.duration_s, *(end for _, end in heard.unheard)])
    account = account_of_voyages(path.name, voyages, config)
    account.recording = True
    for voyage, heard in zip(voyages, runs, strict=True):
        if any(voyage is reported for reported in account.voyages):
            account.doubts += _losses(voyage, heard)
    last = account.voyages[-1]
    where = ""
    if last.track:
        where = f", at {words.place(last.track[-1].lat_deg, last.track[-1].lon_deg)}"
    account.doubts.insert(
        0,
        f"The station last heard the boat at {wording.moment(last, last.duration_s)}{where}. "
        "Nothing after that is here.",
    )
    return account


def _losses(voyage: Voyage, heard: RecordedRun) -> Iterator[str]:
    longest = sorted(heard.unheard, key=lambda span: span[0] - span[1])
    for start_s, end_s in sorted(longest[:_MOST_SILENCES]):
        when = wording.moment(voyage, start_s)
        yield f"The station did not hear the boat for {wording.span(end_s - start_s)}, from {when}."
    if rest := longest[_MOST_SILENCES:]:
        yield f"It lost the boat {wording.count(len(rest), 'more time')} in run {voyage.run.boot}."
    if heard.missing:
        yield f"Hits, alerts or commands that never reached the station: {heard.missing:,}."
    if heard.damaged:
        yield f"Damaged lines in the recording: {heard.damaged:,}."
