"""Workbooks and TDMS files."""

import re
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from nptdms import ChannelObject, TdmsWriter

from bowwatch.errors import InputError
from bowwatch.tables import read_impacts, read_table, tdms

FORCE = [["Time (s)", "Force (N)", "Note"], [0, 10.5, "calm"], [0.05, 1200.5, 'a "floe"']]
FORCE += [[row / 20, 11] for row in range(2, 9)] + [[0.45, 61234.5, "two\nlines"], [0.5, 10]]


@pytest.fixture
def book(tmp_path):
    def write(formats=(), **sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for name, rows in sheets.items():
            sheet = made.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cell, number_format in formats:
                sheet[cell].number_format = number_format
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.fixture
def hits(cli):
    def detect(path, *options):
        outcome = cli("detect", path, "--json", *options)
        assert outcome.code == 0, outcome.err
        detect.warnings = outcome.json["warnings"]
        return [(hit["time_s"], hit["peak_n"]) for hit in outcome.json["impacts"]]

    return detect


def test_a_recording(book, hits):
    assert hits(book(Sheet=FORCE)) == [(0.05, 1200.5), (0.45, 61234.5)] and not hits.warnings


def test_a_list_of_impacts_under_a_title(book):
    rows = [["Trials"], [], [None, "date", "ice", "thickness_cm", "force_kn"]]
    rows += [
        [None, datetime(2009, 4, 22), "Pack", 4, 3.195],
        [None, "later", "Level", None, ">57.8"],
    ]
    first, second = read_impacts(book([("B4", "yyyy-mm-dd")], Sheet=rows))
    assert (first.line, first.when, first.force_n, first.thickness_m) == (
        4,
        "2009-04-22",
        3195,
        0.04,
    )
    assert (second.force_n, second.at_least, second.thickness_m) == (57_800, True, None)


def test_the_sheet_with_a_force_is_read_and_the_others_are_named(book, hits):
    other = [["t (s)", "f (kN)"], [0, 0], [0.1, 2]]
    path = book(About=[["Rig 7"]], Track=[["lat", "lon"], [47.5, -52.7]], One=FORCE, Two=other)
    assert len(hits(path)) == 2 and re.search('"One" was read.*Track, Two', hits.warnings[0])
    assert hits(f"{path}#two") == [(0.1, 2000)] and not hits.warnings
    with pytest.raises(InputError, match=r'no sheet "3"; its sheets are "About", "Track"'):
        read_table(f"{path}#3")


def test_clock_times_and_a_unit_that_only_the_format_shows(book, hits):
    start = datetime(2026, 3, 1)
    rows = [["when", "force"], [start, 0], [start + timedelta(milliseconds=20), 81.2]]
    path = book([(cell, '0.0 "kN"') for cell in ("B2", "B3")], Sheet=rows)
    assert hits(path) == [(0.02, 81_200)]


def test_text_pasted_into_one_column(book, hits):
    assert hits(book(Sheet=[["t (s);f (kN)"], ["0;0"], ["0,1;2,5"]])) == [(0.1, 2500)]


def test_a_sheet_that_understates_its_size_is_read_whole(book, hits, tmp_path):
    with zipfile.ZipFile(book(Sheet=FORCE)) as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'ref="A1:C12"', b'ref="A1:B3"'))
    assert len(hits(tmp_path / "b")) == 2


@pytest.mark.parametrize(
    ("cell", "said"),
    [
        ("=B2*2", "cell B3: is a formula with no saved value"),
        ("1,234", 'cell B3: "1,234" is text that could be read in two ways'),
        ("#DIV/0!", 'line 3.*"#DIV/0!" is not a number'),
        (datetime(2026, 5, 1), 'line 3.*"2026-05-01 00:00:00" is not a number'),
        (True, 'line 3.*"True" is not a number'),
    ],
)
def test_a_cell_that_is_no_number_is_refused(book, cell, said):
    with pytest.raises(InputError, match=said):
        read_impacts(book(Sheet=[["n", "force"], [1, 900.5], [2, cell], [3, 700]]))


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "")
        archive.filelist[0].file_size = 10**9
    with pytest.raises(InputError, match="is over 100 MB"):
        read_table(tmp_path / "b.xlsx")


def waveform(name, values, step_s, unit="kN", group="Run"):
    own = {"wf_increment": step_s, "wf_start_offset": 0.0, "unit_string": unit}
    return ChannelObject(group, name, np.array(values, float), own)


@pytest.fixture
def segments(tmp_path):
    def write(*parts):
        with TdmsWriter(tmp_path / "run.tdms") as writer:
            for channels in parts:
                writer.write_segment(channels)
        return tmp_path / "run.tdms"

    return write


def test_tdms_channels_keep_their_own_rate_and_unit(segments, hits, cli, monkeypatch):
    monkeypatch.setattr(tdms, "BLOCK_ROWS", 4)
    path = segments(
        [waveform("Ram", [0] * 7, 0.001), waveform("Bolt", [0, 700], 0.1, "N")],
        [waveform("Ram", [0, 61.5, 0], 0.001)],
    )
    assert hits(path, "--column", "ram") == [(0.008, 61_500)] and not hits.warnings
    assert hits(path, "--column", "bolt") == [(0.1, 700)]
    assert "--rate" in cli("detect", path, "--column", 1, "--column", 2).err


def test_tdms_time_stamps_groups_and_scaling(segments, hits):
    stamps = np.datetime64("2026-03-01T12:00:00") + np.arange(3) * np.timedelta64(20, "ms")
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear", "unit_string": "N"}
    scale |= {"NI_Scale[0]_Linear_Slope": 2.0, "NI_Scale[0]_Linear_Y_Intercept": 1.0}
    raw = ChannelObject("B", "Load", np.array([0, 450, 0], np.int16), scale)
    path = segments([waveform("U", [1], 1.0, "V", "A"), ChannelObject("B", "Time", stamps), raw])
    assert hits(path) == [(0.02, 901)] and '"B" was read, and not A' in hits.warnings[0]


def test_tdms_that_is_cut_short_or_damaged(segments, hits):
    path = segments([waveform("Ram", [0, 2, 0, 0, 80], 0.001)])
    path.write_bytes(path.read_bytes()[:-8])
    assert hits(path) == [(0.001, 2000)] and "cut short" in hits.warnings[0]
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match=r"run\.tdms"):
        read_table(path)
