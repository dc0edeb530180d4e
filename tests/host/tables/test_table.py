import math
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bowwatch import shipped
from bowwatch.errors import InputError
from bowwatch.tables import lines, open_table, read_table
from bowwatch.tables.opening import MOST_WHOLE_BYTES

LBF = 4.4482216152605


@pytest.fixture
def table_of(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path)

    return read


@pytest.fixture
def forces_of(table_of):
    def read(content, **options):
        table = table_of(content)
        return table.numbers(table.require("force"), "force", default="N", **options).tolist()

    return read


CLEAN = "time (s),force (N),côté\n0,1234.5,bâbord\n0.5,-2,x\n1,30,x\n"
FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "cr": CLEAN.replace("\n", "\r"),
    "crlf and an end mark": CLEAN.replace("\n", "\r\n") + "\x1a",
    "no last newline": CLEAN[:-1],
    "upper case": CLEAN.upper(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "spaces": "# time (s)  force (N)\n  0   1234.5\n 0.5  -2\n  1    30\n",
    "decimal commas": "time;force\n0;1234,5\n0,5;-2\n1;30\n",
    "quoted decimal commas": 'time,force\n0,"1234,5"\n"0,5",-2\n1,30\n',
    "thousands commas": 'time,force\n0,"1,234.5"\n0.5,-2\n1,30\n',
    "thousands points": "time;force\n0;1.234,5\n0,5;-2\n1;30\n",
    "thousands spaces": "time\tforce\n0\t1\xa0234,5\n0,5\t−2\n1\t３０\n",
    "one column": "force\n1234.5\n-2\n30\n",
    "one column of decimal commas": "Force (N)\n1234,5\n-2,0\n30,0\n",
    "exponents": "force_kN\n1.2345E+0\n-2e-3\n.03\n",
    "unit row": "time,force\ns,kN\n0,1.2345\n0.5,-0.002\n1,0.03\n",
    "bracketed unit row": "time,force\n[s],(KN)\n0,1.2345\n0.5,-0.002\n1,0.03\n",
    "unit row in one column": "force\nkN\n1.2345\n-0.002\n0.03\n",
    "unit row and a logger's own": "t,force\ns,kN\nSmp,Smp\n0,1.2345\n0.5,-0.002\n1,0.03\n",
    "unit above": "Force units: kN\ntime,force\n0,1.2345\n0.5,-0.002\n1,0.03\n",
    "unit within the name": "force_kn_port\n1.2345\n-0.002\n0.03\n",
    "unit in the cells": "force\n1.2345 kN\n-2 N\n0.03kN\n",
    "name on two lines": 'time,"force\n(kN)"\n0,1.2345\n0.5,-0.002\n1,0.03\n',
    "header block": "Rig 7\nRate (Hz):,2,2\nSamples:,3,3\nOperator,A\n\nRun 1,Run 1,\n" + CLEAN,
    "symbols under a title": "Run 1,Run 1\nt,force_n\n0,1234.5\n0.5,-2\n1,30\n",
    "a comment under the names": CLEAN.replace("côté\n", "côté\n# calm, cold, dark\n"),
    "dashes for units": "side,force\n,-\nx,1234.5\nx,-2\nx,30\n",
    "dates in words": "date,force\n1 Mar 2026,1234.5\n2 Mar 2026,-2\n3 Mar 2026,30\n",
    "a last column without a name": "t,force,\n0,1234.5,a\n1,-2,b\n2,30,c\n",
    "the names again": "time,force\n0,1234.5\n0.5,-2\n\nTime,FORCE\n1,30\n",
    "separator line": "sep=,\n" + CLEAN,
    "blank rows": CLEAN.replace("x\n", "x\n\n  \n,,\n"),
    "comments": "```\n" + CLEAN.replace("x\n", "x\n# remark 5, more\n") + "```\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "a note on two lines": CLEAN.replace("bâbord", '"port\nbow"'),
    "a note on one row only": "time,force,note\n0,1234.5\n0.5,-2,odd\n1,30\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_file(forces_of, form):
    assert forces_of(FORMS[form]) == pytest.approx([1234.5, -2, 30])


@pytest.mark.parametrize(
    ("name", "newtons"),
    [("force (lbf)", LBF), ("Force [kip]", 1000 * LBF), ("force/MN", 1e6), ("force (mN)", 1e-3)],
)
def test_units(forces_of, name, newtons):
    assert forces_of(f"{name}\n1\n") == pytest.approx([newtons])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "is empty"),
        ("time,force\n", "no rows of numbers"),
        (b"PK\x03\x04" + bytes(99), "workbook"),
        (bytes(range(256)) * 9, "binary"),
        ("time,force\n0,ERR\n1,2\n2,3\n", 'line 2, column 2 "force": "ERR" is not a number'),
        ("time,force\nERR,7\n1,\n2,3\n", "line 3.*a blank is not a number"),
        ("time,force\nNaN,NaN\n1,2\n2,3\n", 'line 2.*"NaN" is not'),
        ("time,force\n0,1\n1,inf\n", 'line 3.*"inf" is not'),
        ("time,force\n0,1\n1,1e999\n", "line 3.*too large"),
        ("time,force\n0,1\n1,1_000\n", 'line 3.*"1_000" is not'),
        ("time,force\n0,1\nlost,signal\n1,2\n2,3\n3,4\n", 'line 3.*"signal" is not'),
        ("time,force\n0,1\n1,2\nlost,signal\n", 'line 4.*"signal" is not'),
        ("time,force,b\n0,1,2\n1,2\n2,3,4\n", "line 3: has 2 cells where the table has 3"),
        ("time,force\n0,1,5\n1,2,5\n", "line 2: has 3 cells.*need quotes"),
        ("time,force\n0,1\n1,2\nTotal,3\n", 'line 4: "Total" marks a summary'),
        ('time,force\n0,"1,234"\n1,"2,345"\n', "line 2.*could be 1234 or 1.234"),
        ("time;force\n0;1.234\n1;876\n", "line 2.*could be 1.234 or 1234"),
        ("time;force\n0;1,5\n1;2.5\n", "line 3.*decimal comma"),
        ('time,force,note\n0,1,"open\n1,2,x\n', "line 2: has a stray quote"),
        ('time,force,note\n0,1,x\n1,2,"\n2,3,"\n3,4,x\n', "line 3: has a stray quote"),
        ("force (mn)\n1\n", '"mn" is no unit of force'),
        ("force_kg\n1\n", '"kg" is no unit of force'),
        ("force\ntons\n1\n", '"tons" is no unit of force'),
        ("date,force\n####,9\nx,1\nx,2\n", "line 2: starts like a comment"),
        ("force\n1\n####\n2\n", "line 3: starts like a comment"),
        ("force\n1\n#n/a\n2\n", "line 3.*is not a number"),
        ("force (V)\n1\n", '"V" is no unit of force'),
        ("force\n1 kN\n2 m\n", "line 3.*unit that does not suit"),
        ("time,force (kN)\ns,N\n0,1\n", "both kN and N"),
        ("Loads in kN\ntime,force\n0,1\n", "line 1 speaks of kN"),
        ("force a,force b\n1,2\n", 'several columns.*1 "force a", 2 "force b"'),
        ("a,b\n1,2\n", 'no force column.*1 "a", 2 "b"'),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(forces_of, content, said):
    with pytest.raises(InputError, match=f"table.csv.*{said}"):
        forces_of(content)


def test_other_columns_settle_a_doubtful_mark(forces_of):
    assert forces_of('speed,force\n1.5,"1,764"\n') == [1764]
    assert forces_of("speed;force\n1,5;1,764\n") == [1.764]
    assert forces_of("speed;force\n1,5;1.764\n") == [1764]


def test_gaps_are_nan_only_where_allowed(forces_of):
    forces = forces_of("n,force\n1,Undeterminable\n2,\n3,N/A\n4,-\n5,7\n", gaps=True)
    assert [math.isnan(force) for force in forces] == [True] * 4 + [False]
    with pytest.raises(InputError, match="line 2"):
        forces_of("n,force\n1,about 5\n2,7\n", gaps=True)


def test_rows_know_their_lines(table_of):
    assert table_of('title\n\na,b\n1,"x\ny"\n\n2,z\n').lines == [4, 7]


def test_columns_by_name_and_number(table_of):
    table = table_of("Time (s),Fz (N),fz_raw,Load_kN\n0,1,2,3\n")
    assert [table.column(it).number for it in ("fz", "FZ (n)", "fz raw", "load", "1")] == [
        *(2, 2, 3, 4, 1)
    ]
    with pytest.raises(InputError, match=r'no column "5".*4 "Load_kN"'):
        table.column(5)


def test_a_unit_is_never_assumed_unasked(table_of):
    table = table_of("stroke\n1\n")
    with pytest.raises(InputError, match="states no unit"):
        table.numbers(table.columns[0], "length")
    assert table.numbers(table.columns[0], "length", unit="in").tolist() == [0.0254]


def test_the_pendulum_table():
    table = read_table(shipped.PENDULUM_IMPACTS)
    second = [
        table.numbers(table.require(name), kind, gaps=True)[1]
        for name, kind in (("angle", "angle"), ("mass", "mass"), ("boat accel", "acceleration"))
    ]
    assert second == pytest.approx([math.radians(20), 88.9, 28.91 * 9.80665])


def test_a_long_line_is_refused_before_the_rest_is_read(tmp_path):
    path = tmp_path / "endless.csv"
    path.write_text("force\n1\n" + "9" * lines.BATCH_BYTES)
    os.truncate(path, 10**10)
    with pytest.raises(InputError, match="line 3: is over 65,536"), open_table(path):
        pass


def test_a_large_file_is_refused_by_its_size(tmp_path):
    path = tmp_path / "large.csv"
    path.touch()
    os.truncate(path, MOST_WHOLE_BYTES + 1)
    with pytest.raises(InputError, match="is over 20 MB"):
        read_table(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_batches_may_end_anywhere(table_of, monkeypatch, encoding):
    text = "n;force;note\r\n" + "".join(f'{i};{i},5;"é\r\nb"\r\n' for i in range(150))
    for size in range(301, 321):
        monkeypatch.setattr(lines, "BATCH_BYTES", size)
        table = table_of(text.encode(encoding))
        assert table.numbers(table.column("force")).tolist() == [i + 0.5 for i in range(150)]
        assert table.lines == list(range(2, 302, 2))


@settings(max_examples=150)
@given(
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=2, max_size=8),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    grouped=st.booleans(),
    above=st.sampled_from(["", "A title\n\n", "Rate (Hz): 100\nOperator: 12\n"]),
    damage=st.sampled_from([None, "x", "", "#REF!", "1..2", '"']),
    where=st.integers(0, 7),
)
def test_every_row_is_read_rightly_or_the_file_is_refused(
    tmp_path_factory, cents, separator, mark, grouped, above, damage, where
):
    marks = str.maketrans(".,", ".," if mark == "." else ",.")
    cells = [f'"{it / 100:{"," * grouped}.2f}"'.translate(marks) for it in cents]
    if damage is not None:
        cells[where % len(cells)] = damage
    path = tmp_path_factory.getbasetemp() / "drawn.csv"
    rows = [("n", "force"), *enumerate(cells)]
    path.write_text(above + "".join(f"{a}{separator}{b}\n" for a, b in rows))

    def read():
        table = read_table(path)
        return table.numbers(table.column("force")).tolist()

    if damage is None:
        assert read() == [it / 100 for it in cents]
    else:
        with pytest.raises(InputError):
            read()
