"""Finds the runs in a folder of logs, and reads each as one stream of records."""

import json
import os
from binascii import crc32
from collections import deque
from collections.abc import Iterator, MutableMapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

from bowwatch.errors import InputError
from bowwatch.logs.coverage import Coverage
from bowwatch.logs.numbered import SampleFiles
from bowwatch.logs.reader import Problem, Record, read_file
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels.messages import SAMPLE_MASK

_PREAMBLE = (r.HEADER, r.SCHEMA, r.CONFIG)
_LONGEST_PREAMBLE = 64
_RECORDS_TO_A_DATE = 2000  # some minutes, in which any receiver has found its satellites


class Previous(NamedTuple):
    """The run before, as a run names it. Its end is known only if it was on the same card."""

    boot: int
    id: str
    segment: int | None  # its last
    size: int  # of that segment

    @property
    def file(self) -> str:
        known = self.segment is not None
        return names.name(self.boot, self.id, self.segment or 0, names.SEGMENT) if known else ""


@dataclass
class Run:
    """What one node logged between a power-up and the next. Files are keyed by their number."""

    folder: Path
    boot: int
    id: str
    segments: dict[int, Path] = field(default_factory=dict)
    waveforms: MutableMapping[int, Path] = field(default_factory=dict)
    raw: dict[int, Path] = field(default_factory=dict)
    partial: bool = False  # one segment was asked for, so the others are not missing
    shocks: MutableMapping[int, Path] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.boot:06d}-{self.id}"

    def files(self, kind: str) -> MutableMapping[int, Path]:
        """Those with a suffix from `names.KINDS`. A summary stands for its segment."""
        samples = {names.WAVEFORM: self.waveforms, names.RAW: self.raw, names.SHOCK: self.shocks}
        return samples.get(kind, self.segments)

    @property
    def header(self) -> dict[str, Any]:
        """Of the first segment that has a sound one; empty if none has."""
        return self._preamble[0]

    @property
    def settings(self) -> dict[str, Any]:
        """The compiled config, from the first segment with a sound copy; empty if none has."""
        return self._preamble[1]

    @property
    def rate_hz(self) -> int:
        """Falls back on the header's copy, so that damage to the config costs no times."""
        rate = self.settings.get("rate_hz", self.header.get("rate_hz"))
        return rate if isinstance(rate, int) and rate > 0 else 8000

    @property
    def previous(self) -> Previous | None:
        """None for the first run on a card, and in format 1."""
        parts = names.parse(f"{self.header.get('previous')}-0{names.SEGMENT}")
        end = self.header.get("previous_segment"), self.header.get("previous_bytes", 0)
        return Previous(parts[names.BOOT], parts[names.RUN], *end) if parts else None

    @cached_property
    def coverage(self) -> Coverage:
        """Takes a reading of the whole journal, unless one was made with `covering`."""
        deque(self.covering(), maxlen=0)
        return self.coverage

    def covering(self) -> Iterator[Record | Problem]:
        """Like `records`, and works out `coverage` on the way."""
        coverage = Coverage(self.header, self.settings, self.rate_hz)
        for item in self.records():
            coverage.hear(item)
            yield item
        coverage.finish()
        self.coverage = coverage

    @cached_property
    def started(self) -> datetime | None:
        """When it was powered up, if its GPS soon gave a date."""
        coverage = Coverage(self.header, self.settings, self.rate_hz)
        for item in islice(self.records(), _RECORDS_TO_A_DATE):
            coverage.hear(item)
            if utc := coverage.utc(0):
                return utc
        return None

    @cached_property
    def _preamble(self) -> tuple[dict[str, Any], dict[str, Any]]:
        first_header: dict[str, Any] = {}
        for _, path in sorted(self.segments.items()):
            header, config = read_preamble(path)
            first_header = first_header or header
            try:
                settings = json.loads(config)
            except (ValueError, RecursionError):
                continue
            if isinstance(settings, dict):
                return first_header, settings
        return first_header, {}

    def records(self) -> Iterator[Record | Problem]:
        """The journal in order, with sample indices that no longer wrap."""
        laps = 0
        last: int | None = None
        origin = self.header.get("first_sample", 0)
        cells = self.settings.get("cells")
        cell_count = len(cells) if isinstance(cells, list) else None
        for _, path in sorted(self.segments.items()):
            for item in read_file(path, complete=path.suffix != names.SUMMARY):
                if isinstance(item, Record):
                    item.cell_count = cell_count
                    if item.kind == r.HEADER and "laps" in item.facts:
                        laps, last = item.facts["laps"], item.facts.get("sample")
                    elif item.values:
                        if last is not None and last - item.values[0] > SAMPLE_MASK >> 1:
                            laps += 1
                        last = item.values[0]
                    if last is not None:
                        item.sample = laps * (SAMPLE_MASK + 1) + last - origin
                yield item


def read_preamble(path: Path) -> tuple[dict[str, Any], bytes]:
    """A file's header and the text of its config; either may be empty."""
    header: dict[str, Any] = {}
    config = b""
    for item in islice(read_file(path), _LONGEST_PREAMBLE):
        if isinstance(item, Record):
            if item.kind not in _PREAMBLE:
                break
            if item.kind == r.HEADER:
                header = item.facts
            elif item.kind == r.CONFIG:
                config += item.payload
    return header, config


def config_matches(header: dict[str, Any], config: bytes) -> bool:
    return header.get("config_crc") == crc32(config)


def find_runs(path: Path | str) -> list[Run]:
    """The runs under a folder, oldest first in each; or the run that one file is part of."""
    path = Path(path)
    if path.is_dir():
        folders = groupby(_collect(path, deep=True), lambda run: run.folder)
        runs = [run for _, own in folders for run in by_age(list(own))]
        if not runs:
            raise InputError(f"{path}: holds no Bowwatch log (files named *{names.SEGMENT})")
        return runs
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not path.is_file():
        raise InputError(f"{path}: is a device or a pipe; give a folder of logs or a file")
    parts = names.parse(path.name)
    with path.open("rb") as file:
        # A file under another name must begin as a log does, or all of it would be searched.
        header = read_preamble(path)[0] if parts or file.read(len(r.MARK)) == r.MARK else {}
    if not parts and "run" not in header:
        raise InputError(
            f"{path}: is not a Bowwatch log; give a folder of logs or a {names.SEGMENT} file"
        )
    run_id = parts[names.RUN] if parts else str(header["run"])
    home = _home(path)
    beside = _collect(home, deep=False)
    run = next((run for run in beside if run.id == run_id), Run(home, 0, run_id))
    if "segment" in header or path.suffix in (names.SEGMENT, names.SUMMARY):
        run.partial = set(run.segments.values()) != {path}
        run.segments = {parts[names.NUMBER] if parts else 0: path}
    return [run]


def by_age(runs: list[Run]) -> list[Run]:
    """One boat's runs, oldest first. A new card may count its boots afresh; then dates decide."""
    runs = sorted(runs, key=lambda run: (run.boot, run.id))
    cards: dict[str, list[Run]] = {}
    for run in runs:
        cards.setdefault(run.header.get("card", ""), []).append(run)
    ids = {run.id for run in runs}
    firsts = [own[0] for card, own in cards.items() if card]
    unlinked = sum(not (run.previous and run.previous.id in ids) for run in firsts)
    if unlinked < 2 and len({run.boot for run in runs}) == len(runs):
        return runs
    ages = {}
    for card, own in cards.items():
        age = next((run.started for run in own if run.started), datetime.max.replace(tzinfo=UTC))
        for run in own:
            age = max(age, run.started or age) if card else run.started or age
            ages[run.name] = age, card
    return sorted(runs, key=lambda run: ages[run.name])


def _home(path: Path) -> Path:
    return path.parent.parent if path.parent.name == names.SYNCED else path.parent


def _listing(folder: Path, deep: bool) -> Iterator[tuple[Path, str]]:
    """Each file's folder and name. Only `synced` is entered, unless it is to go `deep`."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                if deep or entry.name == names.SYNCED:
                    with suppress(PermissionError):  # as a card's lost+found is
                        yield from _listing(folder / entry.name, deep)
            elif entry.is_file():
                yield folder, entry.name


def _collect(top: Path, deep: bool) -> list[Run]:
    runs: dict[tuple[Path, int, str], Run] = {}
    for folder, name in _listing(top, deep):
        parts = names.parse(name)
        if not parts:
            continue
        boot, run_id, number, kind, peak_n = parts
        synced = folder.name == names.SYNCED
        key = (folder.parent if synced else folder, boot, run_id)
        if key not in runs:
            hits = {it: SampleFiles(*key, it) for it in (names.WAVEFORM, names.SHOCK)}
            runs[key] = Run(*key, waveforms=hits[names.WAVEFORM], shocks=hits[names.SHOCK])
        files = runs[key].files(kind)
        if isinstance(files, SampleFiles):
            if peak_n >= 0 or number not in files:
                files.put(number, name, peak_n, synced)
        elif number not in files:
            files[number] = folder / name
        elif {kind, files[number].suffix} == {names.SEGMENT, names.SUMMARY}:
            files[number] = _fuller(
                *sorted((folder / name, files[number]), key=lambda it: it.suffix)
            )
    return [runs[key] for key in sorted(runs)]


def _fuller(segment: Path, summary: Path) -> Path:
    """An archive can hold the start of a segment that the node later thinned to a summary."""

    def closed(path: Path) -> bool:
        return any(isinstance(item, Record) and item.kind == r.END for item in read_file(path))

    return summary if closed(summary) and not closed(segment) else segment
