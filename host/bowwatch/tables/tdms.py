"""A group of an NI TDMS file as a table: a column for each channel, and a line for each sample."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from numpy.typing import NDArray

from bowwatch.errors import InputError
from bowwatch.tables import units
from bowwatch.tables.header import Column, Fact, Header
from bowwatch.tables.layout import Layout
from bowwatch.tables.parts import choose_part
from bowwatch.tables.stream import TableStream
from bowwatch.tables.table import ParsedTable, Table

BLOCK_ROWS = 1 << 15
_NUMBERS, _STAMPS = "iufb", "M"  # NumPy's letters for kinds of array


def open_group(path: Path, file: BinaryIO, wanted: str | None) -> TableStream:
    with _reading(path):
        tdms = TdmsFile.open(file)
        groups = {group.name: group.channels() for group in tdms.groups()}

        def open_part(shown: Path, name: str) -> TableStream | None:
            numeric = any(len(it) and it.dtype.kind in _NUMBERS for it in groups[name])
            return _Group(shown, [it for it in groups[name] if len(it)]) if numeric else None

        stream = choose_part(path, "group", list(groups), wanted, open_part)
        if tdms.file_status.incomplete_final_segment:
            stream.account.notes.append("the file is cut short, so its last samples are missing")
    return stream


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """npTDMS has no one error for a damaged file, and logs some damage in place of raising it.

    What it logs could be a scale that it left out, so that is refused too.
    """
    logged: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        logged.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(keep)
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is a damaged TDMS file; export it as CSV if you can") from error
    finally:
        log_manager.console_handler.removeFilter(keep)
    if scaling := next((message for message in logged if "scal" in message.lower()), None):
        raise InputError(f"{path}: {units.tidy(scaling)}; export it as CSV")


class _Progress:
    """Rows stand in for bytes."""

    def __init__(self, rows: int) -> None:
        self.total_bytes, self.bytes_read = rows, 0

    def __iter__(self) -> Iterator[list[str]]:
        return iter(())


class _Group(TableStream):
    """A channel that is shorter than the others ends in blanks."""

    def __init__(self, path: Path, channels: list[Any]) -> None:
        self._channels = channels
        columns, facts = [], []
        for number, channel in enumerate(channels, 1):
            name, own, kind = units.tidy(channel.name), channel.properties, channel.dtype.kind
            unit = units.tidy(str(own.get("unit_string") or own.get("NI_UnitDescription") or ""))
            unit = "s" if kind == _STAMPS else unit
            numeric = kind in _NUMBERS + _STAMPS
            columns.append(Column(number, name, unit or units.bracketed(name), numeric))
            x_unit = units.tidy(str(own.get("wf_xunit_string", "")))
            for key, source in (("increment", "wf_increment"), ("start", "wf_start_offset")):
                if source in own:
                    facts.append(Fact(0, key, [f"{float(own[source]):.15e} {x_unit}"], number))
        layout = Layout(Header(path, columns, facts), "\t", 1, len(columns), ".")
        self._start(_Progress(max(map(len, channels))), layout)

    def __iter__(self) -> Iterator[Table]:
        readers = [_blocks(channel) for channel in self._channels]
        while (count := min(BLOCK_ROWS, self.source.total_bytes - self.source.bytes_read)) > 0:
            with _reading(self.path):
                arrays = [next(reader, np.zeros(0)) for reader in readers]
            values = {
                column.number: np.pad(
                    it.astype(float), (0, count - len(it)), constant_values=np.nan
                )
                for column, it in zip(self.columns, arrays, strict=True)
                if column.numeric
            }
            first, cells = self.source.bytes_read + 1, partial(_cells, arrays, count)
            self.source.bytes_read += count
            self.account.data += count
            yield ParsedTable(self._layout, first, values, cells, self._marks, self.account)


def _blocks(channel: Any) -> Iterator[NDArray[Any]]:
    """BLOCK_ROWS values at a time, however the file is cut. Stamps are seconds from the first."""
    parts: list[NDArray[Any]] = []
    count, origin = 0, None
    for chunk in channel.data_chunks():
        values = np.asarray(chunk[:])
        if values.dtype.kind == _STAMPS and len(values):
            origin = values[0] if origin is None else origin
            values = (values - origin) / np.timedelta64(1, "s")
        parts.append(values)
        count += len(values)
        if count >= BLOCK_ROWS:
            joined, whole = np.concatenate(parts), count - count % BLOCK_ROWS
            yield from np.split(joined[:whole], whole // BLOCK_ROWS)
            parts, count = [joined[whole:]], count - whole
    if count:
        yield np.concatenate(parts)


def _cells(arrays: list[NDArray[Any]], count: int) -> list[list[str]]:
    columns = [
        [_text(it) for it in array.tolist()] + [""] * (count - len(array)) for array in arrays
    ]
    return list(map(list, zip(*columns, strict=True)))


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value)
    return str(int(value) if isinstance(value, bool) else value)
