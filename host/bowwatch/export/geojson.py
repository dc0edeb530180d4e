"""The track, the impacts and the shocks as one GeoJSON feature collection (RFC 7946)."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from bowwatch.export.tables import SHOCKS, Table, tables_for
from bowwatch.export.writers import utc_text
from bowwatch.files import replacing
from bowwatch.logs import Voyage

_LONGEST_LEG_S = 120  # a summarised log keeps a fix a minute


def _feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _lines(voyage: Voyage) -> list[list[list[float]]]:
    """The track, broken where the GPS was lost and at the antimeridian."""
    lines: list[list[list[float]]] = []
    last = None
    for fix in voyage.track:
        if (
            not last
            or fix.time_s - last.time_s > _LONGEST_LEG_S
            or abs(fix.lon_deg - last.lon_deg) > 180
        ):
            lines.append([])
        lines[-1].append([fix.lon_deg, fix.lat_deg])
        last = fix
    return [line for line in lines if len(line) > 1]


def _features(voyage: Voyage, impacts: Table) -> Iterator[dict[str, Any]]:
    if lines := _lines(voyage):
        run = {"boat": voyage.run.header.get("boat"), "run": voyage.run.name}
        yield _feature(
            "MultiLineString", lines, {"kind": "track", "injected": voyage.injected} | run
        )
    for kind, table in (("impact", impacts), ("shock", SHOCKS)):
        for row in chain.from_iterable(table.batches(voyage)):
            hit = dict(zip(table.columns, row, strict=True))
            place = [hit.pop("lon_deg"), hit.pop("lat_deg")]
            yield _feature("Point", None if None in place else place, {"kind": kind} | hit)


def write_geojson(path: Path | str, voyages: list[Voyage]) -> None:
    """A feature at a time, so that they need not all fit in memory."""
    impacts, *_ = tables_for(voyages)
    features = (feature for voyage in voyages for feature in _features(voyage, impacts))
    with replacing(Path(path)) as temporary, temporary.open("w", encoding="utf-8") as file:
        file.write('{"type": "FeatureCollection", "features": [')
        for number, feature in enumerate(features):
            file.write(", " * bool(number) + json.dumps(feature, default=utc_text))
        file.write("]}")
