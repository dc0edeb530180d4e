from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from bowwatch.cli import common


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"
    GEOJSON = "geojson"


def command(
    logs: Annotated[Path, typer.Argument(help="A folder of logs, an archive, or one segment.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(
        "bowwatch-out/export"
    ),
    formats: Annotated[
        list[Format] | None, typer.Option("--format", help="May be repeated. Default: all three.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Write impacts, shocks, waveforms, alerts and track as CSV, Parquet and GeoJSON.

    Example: bowwatch export archive/trial-boat --out tables --format csv
    """
    from bowwatch.export import export

    if not formats:
        formats = list(Format)
        if not find_spec("pyarrow"):
            formats.remove(Format.PARQUET)
            common.warn(
                'no Parquet is written; for that, run pip install ".[export]" in the checkout'
            )
    with common.progress("Exporting") as progress:
        written, problems = export(logs, out, formats, progress)
    for problem in problems[:10]:
        common.warn(f"left out: {problem}")
    if as_json:
        common.print_json({"files": [str(path) for path in written], "damaged": len(problems)})
    else:
        print(*written, sep="\n")
