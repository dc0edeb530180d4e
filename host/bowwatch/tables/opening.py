"""Opens a table by what its file holds: text, an .xlsx workbook or NI TDMS."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bowwatch.errors import InputError
from bowwatch.tables.lines import Lines, check_size
from bowwatch.tables.stream import TableStream
from bowwatch.tables.table import Table

MOST_STREAMED_BYTES = 16 * 10**9
MOST_WHOLE_BYTES = 20 * 10**6

_ZIP, _TDMS = b"PK\x03\x04", b"TDSm"


@contextmanager
def open_table(path: Path | str, most_bytes: int = MOST_STREAMED_BYTES) -> Iterator[TableStream]:
    """A table of any length, to be read a block at a time.

    FILE#NAME is one sheet of a workbook, or one group of a TDMS file.
    """
    path, part = _split_part(Path(path))
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    with file:
        check_size(path, os.fstat(file.fileno()).st_size, most_bytes)
        mark = file.peek(len(_ZIP))[: len(_ZIP)]
        if mark in (_ZIP, _TDMS) and not file.seekable():
            raise InputError(f"{path}: only text can be read from a pipe; give the file's name")
        if mark == _ZIP:
            from bowwatch.tables.workbook import open_sheet

            yield open_sheet(path, file, part, most_bytes)
        elif mark == _TDMS:
            from bowwatch.tables.tdms import open_group

            yield open_group(path, file, part)
        elif part is None:
            yield TableStream(path, Lines(path, file, most_bytes))
        else:
            raise InputError(f"{path}: is not a workbook, and has no sheets; leave out #{part}")


def read_table(path: Path | str) -> Table:
    """A table of up to MOST_WHOLE_BYTES, all at once."""
    with open_table(path, MOST_WHOLE_BYTES) as stream:
        return stream.whole()


def _split_part(path: Path) -> tuple[Path, str | None]:
    """A file whose own name holds the # comes first."""
    text = str(path)
    if not os.path.exists(text):
        for at in (at for at, letter in enumerate(text) if letter == "#"):
            if os.path.isfile(text[:at]):
                return Path(text[:at]), text[at + 1 :]
    return path, None
