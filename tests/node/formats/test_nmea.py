import csv
import json
import tracemalloc
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bowwatch.receiver import describe
from bowwatch_node.formats.nmea import Parser
from tests.support import rmc, run_micropython, sentence, shared_data

CAPTURES = """april6_2019 beidou-bd boat-plaka bundg_zeus_9 furuno_gl_ga
gp-320fw-2019-04-07-coldboot haicom-305N hemi hp58534a humminbird-M37 icebreaker-pcod
icebreaker-seap mtk-3301 nmea-rtk saab-r4 ublox-zed-f9p_hpg1.11""".split()  # noqa: SIM905


def parse(*pieces, **options):
    fixes, speeds = [], []
    parser = Parser(lambda fix: fixes.append(describe(fix)), speeds.append, **options)
    for piece in pieces:
        parser.feed(piece)
    parser.flush()
    return fixes, speeds


def lenient_config(tmp_path):
    path = tmp_path / "boat.toml"
    path.write_text('include = ["trial-boat.toml"]\ngps.require_checksum = false')
    return path


@pytest.mark.parametrize("name", CAPTURES)
def test_captures(cli, tmp_path, name):
    options = ["--config", lenient_config(tmp_path)] if name == "hp58534a" else []
    fixes = iter(cli("gps", shared_data(f"nmea/{name}.nmea"), "--json", *options).json["fixes"])
    with shared_data(f"nmea/{name}.expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        # Epochs that have only a GGA or GLL come out too, where the rows keep to RMC.
        fix = next(fix for fix in fixes if fix["utc_time"] == row["utc_time"])
        assert fix["lat_deg"] == pytest.approx(float(row["lat_deg"]), abs=3e-9)
        assert fix["lon_deg"] == pytest.approx(float(row["lon_deg"]), abs=3e-9)
        # Speeds are whole mm/s.
        speed = pytest.approx(float(row["sog_m_s"]), abs=6e-4) if row["sog_m_s"] else None
        assert fix["sog_m_s"] == speed


def test_micropython_reads_the_captures_alike():
    paths = [shared_data(f"nmea/{name}.nmea") for name in CAPTURES]
    script = Path(__file__).with_name("parse_captures.py")
    for path, line in zip(paths, run_micropython(script, *paths).splitlines(), strict=True):
        fixes = []
        parser = Parser(fixes.append, require_checksum=False)
        parser.feed(path.read_bytes())
        assert json.loads(line) == [[f.utc_ms, f.speed_mm_s, *f.angles] for f in fixes]


def test_without_checksums_the_message_names_the_switch(cli):
    outcome = cli("gps", shared_data("nmea/hp58534a.nmea"), "--json")
    assert outcome.json["fixes"] == []
    assert "require_checksum = false" in outcome.err


def test_a_missing_capture(cli, tmp_path):
    outcome = cli("gps", tmp_path / "none.nmea")
    assert outcome.code == 2
    assert "none.nmea" in outcome.err


def test_a_cut_sentence_is_refused_even_with_the_switch_off():
    _, speeds = parse(rmc(0, 1), rmc(1, 2).split(b"*")[0] + b"\r\n", require_checksum=False)
    assert speeds == [1000]


@given(st.binary(max_size=400), st.integers(1, 90), st.booleans())
def test_noise_costs_no_later_sentence(noise, size, require_checksum):
    data = noise + rmc(0, 1.5)
    pieces = [data[at : at + size] for at in range(0, len(data), size)]
    assert parse(*pieces, require_checksum=require_checksum)[1][-1] == 1500


@given(
    st.sampled_from(["RMC", "GGA", "GLL", "VTG"]),
    st.lists(st.text("0169.-_+AVNSEW \xff", max_size=12), max_size=14),
)
def test_nonsense_with_a_good_checksum_raises_nothing(kind, fields):
    fixes, speeds = parse(sentence(",".join([f"GN{kind}", *fields])), rmc(5, 2))
    assert speeds[-1] == 2000
    assert min(speeds) >= 0
    assert all(abs(fix["lat_deg"]) <= 90 for fix in fixes)


def test_an_endless_line_costs_no_memory():
    speeds = []
    parser = Parser(lambda fix: None, speeds.append)
    tracemalloc.start()
    parser.feed(b"$GPRMC,")
    for _ in range(2000):
        parser.feed(b"9" * 500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    parser.feed(rmc(0, 1))
    assert speeds == [1000]
    assert peak < 20_000


@pytest.mark.parametrize(
    ("body", "speeds"),
    [
        ("GPVTG,054.7,034.4,005.5,010.2", [2829]),  # the oldest layout
        ("IIVTG,,T,,M,,N,3.6,K,D", [1000]),
        ("GPVTG,,T,,M,5.5,N,10.2,K,N", []),
        ("GPVTG,,T,,M,5.5,N,10.2,K,E", []),  # dead reckoning
        ("GPRMC,120000,V,4931.2,N,05537.8,W,5.5,,010326,,,A", []),
        ("GPRMC,120000,A,4931.2,N,05537.8,W,5.5,,010326,,,S", []),  # a simulator
        ("GPRMC,120000,A,4961.2,N,05537.8,W,5.5,,010326,,,A", []),
        ("GPRMC,120000,A,4931.2,N,05537.8,W,-5.5,,010326,,,A", []),
        ("GPRMC,120000,A,4931.2,N,05537.8,W,,,010326,,,A", []),
        ("PGRMC,120000,A,4931.2,N,05537.8,W,5.5,,010326,,,A", []),  # Garmin's own sentence
    ],
)
def test_which_speeds_count(body, speeds):
    assert parse(sentence(body))[1] == speeds


def test_a_frozen_or_void_receiver_gives_no_fresh_speed():
    vtg = sentence("GPVTG,90.0,T,,M,1.944,N,3.6,K")
    assert parse(*[rmc(0, 1), vtg] * 5)[1] == [1000]
    assert parse(sentence("GPGGA,,,,,,0,,,,M,,M,,"), vtg)[1] == []


def test_quality_comes_from_gga_or_else_the_mode():
    gga = sentence("GPGGA,120000.00,4931.2,N,05537.8,W,4,12,0.6,1,M,1,M,,")
    assert [fix["quality"] for fix in parse(gga, rmc(0, 1), rmc(1, 1))[0]] == [4, 2]
