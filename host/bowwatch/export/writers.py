"""CSV and Parquet, a batch at a time, so that waveforms need not fit in memory."""

import csv
from datetime import datetime
from pathlib import Path
from typing import Any

from bowwatch.errors import require
from bowwatch.export.tables import Table, unit_of
from bowwatch.files import replacing
from bowwatch.logs import Voyage


def utc_text(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula; the apostrophe keeps it text.
        risky = value.lstrip()[:1] in tuple("=+-@＝＋－＠") or value[:1] in ("\t", "\r", "\n")
        return f"'{value}" if risky else value
    if isinstance(value, bool):
        return str(value).lower()
    return utc_text(value) if isinstance(value, datetime) else value


def write_csv(path: Path | str, table: Table, voyages: list[Voyage]) -> None:
    with (
        replacing(Path(path)) as temporary,
        temporary.open("w", newline="", encoding="utf-8") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(table.columns)
        for voyage in voyages:
            for rows in table.batches(voyage):
                writer.writerows(map(_cell, row) for row in rows)


def write_parquet(path: Path | str, table: Table, voyages: list[Voyage]) -> None:
    arrow, parquet = require("pyarrow", "export"), require("pyarrow.parquet", "export")
    types = {
        "text": arrow.string(),
        "whole": arrow.int64(),
        "number": arrow.float64(),
        "flag": arrow.bool_(),
        "utc": arrow.timestamp("ms", "UTC"),
    }
    schema = arrow.schema(
        arrow.field(name, types[kind], metadata={"unit": unit} if (unit := unit_of(name)) else None)
        for name, kind in table.columns.items()
    )
    with replacing(Path(path)) as temporary, parquet.ParquetWriter(temporary, schema) as writer:
        for voyage in voyages:
            for rows in filter(None, table.batches(voyage)):
                writer.write_table(arrow.table(list(zip(*rows, strict=True)), schema=schema))
