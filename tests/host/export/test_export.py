import csv
import json

import pyarrow.parquet
import pytest

from tests.host.logs.editing import short_voyage
from tests.support import Sea, unit_settings


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def out(cli, tmp_path):
    assert cli("export", short_voyage(tmp_path / "log"), "--out", tmp_path / "out").code == 0
    return tmp_path / "out"


def test_csv(out):
    impacts = rows(out / "impacts.csv")
    assert [(row["peak_n"], row["speed_m_s"]) for row in impacts] == [
        ("3000", "1.0"),
        ("9000", "1.0"),
        ("56000", "3.8"),
    ]
    assert impacts[0]["utc"].startswith("2026-03-01T12:00:0")
    assert (impacts[0]["lat_deg"], impacts[0]["lon_deg"]) == ("49.52", "-55.63")
    samples = [row for row in rows(out / "waveforms.csv") if row["event"] == "2"]
    highest = max(samples, key=lambda row: float(row["panel_n"]))
    assert (highest["panel_n"], highest["time_s"]) == ("9000.0", impacts[1]["peak_time_s"])
    assert len(samples) == 20 + 3 + 200
    assert [row["state"] for row in rows(out / "alerts.csv") if row["alert"] == "hull_yield"] == [
        "raised",
        "steady",
    ]
    assert len(rows(out / "track.csv")) == 7


def test_parquet_holds_the_same_with_units(out):
    for name in ("impacts", "waveforms", "alerts", "track", "seconds"):
        assert pyarrow.parquet.read_table(out / f"{name}.parquet").num_rows == len(
            rows(out / f"{name}.csv")
        )
    table = pyarrow.parquet.read_table(out / "impacts.parquet")
    assert table["peak_n"].to_pylist() == [3000, 9000, 56000]
    units = [
        table.schema.field(name).metadata[b"unit"]
        for name in ("peak_n", "impulse_n_s", "speed_m_s")
    ]
    assert units == [b"N", b"N s", b"m/s"]


def test_geojson_has_longitude_first(out):
    track, *hits = json.loads((out / "voyage.geojson").read_text())["features"]
    assert track["geometry"]["coordinates"][0][0] == [-55.63, 49.52]
    assert [hit["properties"]["peak_n"] for hit in hits] == [3000, 9000, 56000]


def test_formulas_stay_text_and_no_gps_gives_no_date_or_place(cli, tmp_path):
    settings = unit_settings()
    settings["name"], settings["ice"][1]["name"] = "=1+1", " @SUM(A1)"
    sea = Sea(tmp_path / "log", settings)
    sea.speed_m_s = None
    sea.wait(1, force=-30)
    sea.hit(2000)
    cli("export", sea.close(), "--out", tmp_path)
    (row,) = rows(tmp_path / "impacts.csv")
    assert (row["boat"], row["ice"]) == ("'=1+1", "' @SUM(A1)")
    assert (row["utc"], row["lat_deg"], row["speed_m_s"]) == ("", "", "")
    assert rows(tmp_path / "seconds.csv")[0]["min_n"] == "-30"
    assert json.loads((tmp_path / "voyage.geojson").read_text())["features"][0]["geometry"] is None


def test_damage_is_reported_and_the_rest_exported(cli, tmp_path):
    log = short_voyage(tmp_path / "log")
    path = next(log.glob("*-9000N.bww"))
    path.write_bytes(path.read_bytes()[:-100])
    outcome = cli("export", log, "--out", tmp_path, "--json")
    assert outcome.json["damaged"] == 1
    assert path.name in outcome.err
    assert len(rows(tmp_path / "impacts.csv")) == 3
