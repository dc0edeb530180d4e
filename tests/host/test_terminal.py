import sys

from bowwatch.cli import common
from bowwatch.cli.terminal import escaped_output

HOSTILE = "a\x1b[2J\r\x9b\u202eb"
ESCAPED = r"a\x1b[2J\r\x9b\u202eb"


def test_whatever_is_printed_stays_text(capsys):
    with escaped_output():
        print(HOSTILE, "é\tb")
        print(HOSTILE, file=sys.stderr)
    assert capsys.readouterr() == (f"{ESCAPED} é\tb\n", f"{ESCAPED}\n")


def test_a_table_keeps_its_own_styles_but_not_those_in_its_text(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    table = common.table("Name")
    table.add_row(HOSTILE)
    with escaped_output():
        common.console().print(table)
    out = capsys.readouterr().out
    assert "\x1b[1m" in out and r"\x1b[2J" in out and "\x1b[2J" not in out


def test_a_files_name_in_an_error_stays_text(cli):
    done = cli("config", "show", HOSTILE)
    assert done.code == 2 and ESCAPED in done.err
