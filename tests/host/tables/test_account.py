"""Every line is data, heading, blank or reported as skipped."""

from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bowwatch.errors import InputError
from bowwatch.tables import bulk, lines, open_table, stream
from bowwatch.tables.account import Reason
from bowwatch.tables.forces import open_forces
from bowwatch.tables.table import ParsedTable

HEADINGS = [
    ["time (s)|gap (mm)|force (kN)"],
    ["time|gap|force", "s|mm|kN"],
    ["Block 7|||Time:|12|s", "time|gap|force", "s|mm|kN"],
    ["Operator: A", "Samples:|40|40", "time|gap|force", "(s)|(mm)|(kN)", "Smp|Smp|Smp"],
]
RESULTS = ["peak|valley", "kN|kN", "91|2"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("account") / "drawn.csv"


def in_batches(size):
    """So small that blocks, and the text between them, are cut at every kind of place."""
    return patch.object(lines, "BATCH_BYTES", size)


@st.composite
def recordings(draw):
    """Each line with what it is, and for a line of data its force in kN."""
    heading = [("heading", text, None) for text in draw(st.sampled_from(HEADINGS))]
    blank, drawn = ("blank", "", None), []

    def add_rows(least, most):
        for force in draw(st.lists(st.integers(-400, 400), min_size=least, max_size=most)):
            drawn.append(("data", f"{len(drawn) / 4:.2f}|1.5|{force / 4:.2f}", force / 4))

    def add_no_value():
        drawn.append((Reason.NO_VALUE, f"{len(drawn) / 4:.2f}|1.5|", None))

    results = [(Reason.OTHER_TABLE, text, None) for text in RESULTS]
    drawn += heading
    if draw(st.booleans()):
        add_no_value()
    add_rows(8, 60)
    for event in draw(st.lists(st.integers(0, 6), max_size=6)):
        drawn += [
            [blank],
            heading,
            [blank, *heading],
            [(Reason.COMMENT, "# cable moved", None)],
            [blank, (Reason.TEXT, "Paused by operator", None)],
            [blank, *results, blank, *heading],
            [],
        ][event]
        add_rows(1, 12)
        if event == 6:
            add_no_value()
    footers = [[], [blank], [(Reason.TEXT, "End of test", None)], [blank, *results]]
    return drawn + draw(st.sampled_from(footers))


@settings(max_examples=120, derandomize=True, deadline=None)
@given(recordings(), st.sampled_from([",.", "\t.", "\t,", ";,"]), st.integers(100, 700))
def test_each_line_is_taken_for_what_it_is(path, drawn, marks, batch_bytes):
    text = "".join(f"{text}\n" for _, text, _ in drawn)
    path.write_text(text.translate(str.maketrans("|.", marks)))
    with in_batches(batch_bytes), open_forces(path) as record:
        times, forces = map(np.concatenate, zip(*record, strict=True))
    data = [(at / 4, force * 1e3) for at, (kind, _, force) in enumerate(drawn) if kind == "data"]
    assert list(zip(times, forces, strict=True)) == data

    account, kinds = record.account, [kind for kind, _, _ in drawn]
    counts = {"data": account.data, "heading": account.heading, "blank": account.blank}
    counts |= {reason: it.count for reason, it in account.skipped.items()}
    assert {kind: count for kind, count in counts.items() if count} == {
        kind: kinds.count(kind) for kind in kinds
    }
    for reason, skipped in account.skipped.items():
        assert all({*kinds[first - 1 : last]} == {reason} for first, last in skipped.spans)
        assert any(str(skipped) in it for it in record.warnings) == (reason != Reason.COMMENT)


ODD_LINES = [
    *("", ",", "t,force", "s,kN", "a,b,c", "# note", "End", "Rate:,5", "7", "7,8,9", ",4", "5,"),
    *('3,"x\ny"', '"', "nan,1", "1,inf", "1, 2 ", "1,1_0", "1,0x1", "1,1e3", "Total,9", "1,2,"),
    *("1,２", "1,2 kN", "1,1.234", "1,.5", "1,+5.", "1;2", "1,1d3", "1,2#"),
]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 90), st.sampled_from(ODD_LINES)), max_size=3),
    st.integers(60, 200),
)
def test_any_mixture_is_refused_or_adds_up_and_reads_the_same_in_bulk(path, odd, batch_bytes):
    written = ["t,force", *(f"{row}.5,{row}" for row in range(80))]
    for at, text in odd:
        written.insert(at, text)
    path.write_text("".join(f"{text}\n" for text in written))

    def read():
        with suppress(InputError), in_batches(batch_bytes), open_table(path) as table:
            column, found = table.columns[:2][-1], []
            for block in table:
                found += zip(block.lines, map(str, block.numbers(column, gaps=True)), strict=True)
            return found, table.account
        return None

    quick = read()
    with patch.object(stream, "parse_in_bulk", return_value=None):
        assert read() == quick
    with patch.object(bulk, "ARROW_AFTER_LINES", 0):
        assert read() == quick
    if quick:
        found, account = quick
        skipped = sum(it.count for it in account.skipped.values())
        all_lines = path.read_text().splitlines()
        assert account.data + account.heading + account.blank + skipped == len(all_lines)
        good = {line for line, text in enumerate(all_lines, 1) if ".5," in text}
        assert good <= {line for line, _ in found} or account.warnings()


@pytest.mark.parametrize(
    "text",
    [
        "t,force\n0.5,1.25\n1,-2e1\n",
        "t;force;\n0,5;1,25;\n1;-2e1;\n",
        "x\tforce\tnote\n\t1.25\n\t-20\n",
        "t force\n 0.5   1.25\n 1.0 -20\n",
        "force\n1.25\n-20\n",
    ],
)
@pytest.mark.parametrize("arrow_after", [0, 100])
def test_clean_numbers_are_parsed_in_bulk(path, monkeypatch, text, arrow_after):
    monkeypatch.setattr(bulk, "ARROW_AFTER_LINES", arrow_after)
    path.write_text(text)
    with open_table(str(path)) as table:
        (block,) = table
    force = block.require("force")
    assert isinstance(block, ParsedTable) and block.numbers(force).tolist() == [1.25, -20]
    assert "line 3" in str(block.error(1, force, "is wrong"))
