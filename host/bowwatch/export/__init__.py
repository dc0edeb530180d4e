"""Logs as tables and maps, for other people's tools."""

from collections.abc import Callable, Collection
from pathlib import Path

from bowwatch.export.geojson import write_geojson
from bowwatch.export.tables import tables_for
from bowwatch.export.writers import write_csv, write_parquet
from bowwatch.logs import Problem, find_runs, read_voyage

__all__ = ["FORMATS", "export"]

FORMATS = ("csv", "parquet", "geojson")


def export(
    logs: Path | str,
    out: Path | str,
    formats: Collection[str] = FORMATS,
    progress: Callable[[float, float], None] | None = None,
) -> tuple[list[Path], list[Problem]]:
    """Write every run under `logs` into `out`. Returns the files, and the damage that was met."""
    out = Path(out)
    voyages = [read_voyage(run, packed=True) for run in find_runs(Path(logs))]
    tables = tables_for(voyages)
    out.mkdir(parents=True, exist_ok=True)
    writers = {"csv": write_csv, "parquet": write_parquet}
    jobs = [(table, kind) for kind in writers if kind in formats for table in tables]
    written = []
    for table, kind in jobs:
        written.append(out / f"{table.name}.{kind}")
        writers[kind](written[-1], table, voyages)
        if progress:
            progress(len(written), len(jobs))
    if "geojson" in formats:
        written.append(out / "voyage.geojson")
        write_geojson(written[-1], voyages)
    problems = [problem for voyage in voyages for problem in voyage.problems]
    return written, list(dict.fromkeys(problems))
