"""The manual's links lead somewhere, and its commands work as they are written."""

import re
import shlex
import subprocess
from importlib import import_module

import pytest
import typer

from bowwatch.cli.main import build_app
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.S | re.M)
# A command that needs a serial port or a Pi, or that serves until it is stopped
NOT_RUN = re.compile(r"/dev/|/var/lib|^bowwatch (run|deploy|station)\b")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return BLOCK.sub("", page.read_text())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    found = re.findall(r"\]\(([^)\s]+)\)", prose(page)) + re.findall(r'src="(.+?)"', prose(page))
    return [link for link in found if not link.startswith("http")]


@each_page
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_leads_to_every_page_and_every_picture_is_shown():
    def linked(pages):
        return {(p.parent / link.partition("#")[0]).resolve() for p in pages for link in links(p)}

    assert set(PAGES[1:]) <= linked(PAGES[:1])
    assert set((ROOT / "docs" / "images").iterdir()) <= linked(PAGES)


@each_page
def test_every_command_option_and_tool_that_is_named_exists(page):
    text = page.read_text()
    for line in re.findall(r"(?:`|^ *\$? ?)bowwatch ([a-z][^`|#]*?)(?:`|\||#|$)", text, re.M):
        command, words = typer.main.get_command(build_app()), line.split()
        while words and hasattr(command, "commands"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        offered = {flag for each in command.params for flag in each.opts + each.secondary_opts}
        assert {word for word in words if word.startswith("--")} <= offered | {"--help"}, line
    for tool in re.findall(r"(?<![\w-])tools[./](\w+)", text):
        assert list((ROOT / "tools").glob(f"{tool}*")), tool


def steps(page):
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python" and not NOT_RUN.search(block):
            yield "python", block
        for line in block.splitlines() if language in ("", "sh", "console") else ():
            line = line.strip().removeprefix("$ ")
            if line.startswith(("bowwatch ", "printf ")) and not NOT_RUN.search(line):
                yield line.split()[0], line


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_its_commands_work_in_order_in_an_empty_folder(page, cli, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path / "keys"))
    for program, text in steps(page):
        if program == "python":
            exec(text, {})
        elif program == "printf":
            subprocess.run(text, shell=True, check=True)
        else:
            # Any free port, since the default one may be in use
            port = ["--port", "0"] if text.startswith("bowwatch simulate") else []
            outcome = cli(*shlex.split(text, comments=True)[1:], *port)
            assert outcome.code == 0, f"{text}\n{outcome.out}{outcome.err}"


def test_every_name_in_the_python_api_imports():
    rows = re.findall(
        r"^\| `(bowwatch[\w.]*)` \| (.*?) \|", (ROOT / "docs" / "python.md").read_text(), re.M
    )
    assert len(rows) > 10
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert hasattr(import_module(module), name), f"{module}.{name}"


def test_every_command_is_in_the_reference():
    text = (ROOT / "docs" / "cli.md").read_text()
    for name in typer.main.get_command(build_app()).commands:
        assert re.search(rf"`{name}[` ]", text), name
