"""A text file as batches of whole lines, in one pass and in bounded memory."""

import codecs
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Protocol

from bowwatch.errors import InputError
from bowwatch.files import guess_encoding

LONGEST_LINE = 65_536  # characters
BATCH_BYTES = 1 << 18

_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF file",
}


class Source(Protocol):
    """Batches of lines, and how far the reading has come."""

    total_bytes: int
    bytes_read: int

    def __iter__(self) -> Iterator[list[str]]: ...


def check_size(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(
            f"{path}: is over {most_bytes // 10**6:,} MB, the most that is read for this kind of "
            "table; split it, or check that it is the right file"
        )


def _may_hold_a_long_line(text: str) -> bool:
    """Quicker than measuring every line, since a long one covers a whole half-length stretch."""
    half = LONGEST_LINE // 2
    return any(text.find("\n", at, at + half) < 0 for at in range(0, len(text) - half + 1, half))


class Lines:
    """Iterating gives lists of lines, each with its newline. It works on a pipe too."""

    def __init__(self, path: Path, file: BinaryIO, most_bytes: int) -> None:
        self._path = path
        self._file = file
        self._most_bytes = most_bytes
        self.total_bytes = os.fstat(file.fileno()).st_size
        self.bytes_read = 0

    def __iter__(self) -> Iterator[list[str]]:
        data = self._read()
        # A byte that cannot be decoded becomes U+FFFD, which no number or unit can hold.
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(self._encoding(data))("replace"), translate=True
        )
        rest, count = "", 0
        while data:
            text, data = data, self._read()
            whole = rest + decoder.decode(text, not data).replace("\ufeff", "")
            batch = io.StringIO(whole).readlines()
            if _may_hold_a_long_line(whole) and max(map(len, batch)) > LONGEST_LINE:
                line = count + next(i for i, it in enumerate(batch, 1) if len(it) > LONGEST_LINE)
                raise InputError(
                    f"{self._path}, line {line}: is over {LONGEST_LINE:,} characters long; "
                    "a table needs one row on each line"
                )
            rest = batch.pop() if batch and not batch[-1].endswith("\n") else ""
            if not data and (rest := rest.rstrip("\x1a")):
                batch.append(rest + "\n")
            count += len(batch)
            yield batch

    def _read(self) -> bytes:
        data = self._file.read(BATCH_BYTES)
        self.bytes_read += len(data)
        check_size(self._path, self.bytes_read, self._most_bytes)
        return data

    def _encoding(self, start: bytes) -> str:
        what = next((what for mark, what in _NOT_TEXT.items() if start.startswith(mark)), None)
        if what is None:
            encoding = guess_encoding(start)
            text = start[:4096].decode(encoding, "replace")
            if 20 * sum(c < " " and c not in "\t\r\n\x1a" for c in text) <= len(text):
                return encoding
        raise InputError(
            f"{self._path}: is {what or 'binary data'}, not text; save it as CSV or .xlsx"
        )
