"""The track and the impacts as one GeoJSON feature collection (RFC 7946)."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bowwatch.export.tables import IMPACTS
from bowwatch.export.writers import utc_text
from bowwatch.files import write_atomically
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


def _features(voyage: Voyage) -> Iterator[dict[str, Any]]:
    if lines := _lines(voyage):
        run = {"boat": voyage.run.header.get("boat"), "run": voyage.run.name}
        yield _feature(
            "MultiLineString", lines, {"kind": "track", "injected": voyage.injected} | run
        )
    for rows in IMPACTS.batches(voyage):
        for row in rows:
            hit = dict(zip(IMPACTS.columns, row, strict=True))
            place = [hit.pop("lon_deg"), hit.pop("lat_deg")]
            yield _feature("Point", None if None in place else place, {"kind": "impact"} | hit)


def write_geojson(path: Path, voyages: list[Voyage]) -> None:
    features = [feature for voyage in voyages for feature in _features(voyage)]
    collection = {"type": "FeatureCollection", "features": features}
    write_atomically(path, json.dumps(collection, default=utc_text))
