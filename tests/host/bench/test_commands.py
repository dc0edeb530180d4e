import io
import math
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from rich.console import Console

import bowwatch.bench
from bowwatch.bench import listening
from bowwatch.bench.display import panel
from bowwatch.bench.live_node import LiveNode
from bowwatch.cli.commands import demo
from bowwatch.config import compile_settings, load_config
from bowwatch.logs import verify
from bowwatch.sim import crossing
from bowwatch_node.kernels import lamps


def test_a_second_run_into_one_folder_loses_nothing_and_inherits_no_latch(cli, tmp_path):
    first = cli("bench", "one-hit", "--out", tmp_path, "--json").json
    assert first["digest"] == verify(tmp_path).digest
    assert (tmp_path / "one-hit.png").read_bytes().startswith(b"\x89PNG")
    before = {file: file.read_bytes() for file in tmp_path.iterdir() if file.is_file()}

    second = cli("bench", "one-hit", "--out", tmp_path, "--json").json
    assert second == first | {"out": str(tmp_path / "run-2")}
    assert second["passed"]
    assert all(file.read_bytes() == data for file, data in before.items())
    assert verify(tmp_path).impacts == 2


def test_a_failed_check_shows_in_the_table_the_exit_code_and_junit(cli, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('[[timeline]]\nat = "1 s"\nalert = "no_speed"\n')
    outcome = cli("bench", path, "--junit", tmp_path / "junit.xml")
    assert outcome.code == 1
    assert "never raised" in outcome.out and "FAILED 1 of" in outcome.out
    [case] = ElementTree.parse(tmp_path / "junit.xml").findall(".//failure/..")
    assert (case.get("name"), case[0].get("message")) == ("1 s: no_speed raised", "never raised")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bench", "heavy"], "heavy-ice"),
        (["bench", "one-hit", "--target", "python"], "is not cpython, micropython"),
        (["bench", "one-hit", "--target", "rp2040"], "PICO_UF2"),
        (["bench", "one-hit", "--target", "micropython"], "BOWWATCH_MICROPYTHON"),
        (["bench", "one-hit", "--target", "./no-port"], "cannot be opened"),
        (["bench", "one-hit", "--out", __file__], "is a file"),
        (["listen", "./no-port", "--mass", "90"], "either --speed or --height"),
    ],
)
def test_bad_input(arguments, message, cli, monkeypatch):
    monkeypatch.delenv("PICO_UF2", raising=False)
    monkeypatch.setenv("BOWWATCH_MICROPYTHON", "./no-program")
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_the_demo_says_when_it_has_only_cpython(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(bowwatch.bench, "find_micropython", lambda: None)
    monkeypatch.setattr(demo, "_PACE", {"heavy-ice": 1})  # `make wheel-check` runs it whole
    monkeypatch.setattr(crossing, "RUN_IN_LENGTHS", 2)
    monkeypatch.chdir(tmp_path)
    outcome = cli("demo")
    assert outcome.code == 0
    assert "runs under CPython" in outcome.out and "Found 7 of 7" in outcome.out
    assert "The record is unbroken" in outcome.out
    assert "Verified" in outcome.out and "\x1b" not in outcome.out
    assert "At the advised speed: " in outcome.out
    assert "At the green speed: no hit above yield" in outcome.out
    for name in ("demo.png", "crossing.png", "heavy-ice/report.html"):
        assert (tmp_path / "bowwatch-out" / name).stat().st_size > 10_000


def test_the_live_panel_shows_lamps_force_and_speeds(bowwatch_bench):
    result = bowwatch_bench("one-hit")
    result.trace.lamps.append((2.5, lamps.HULL_RED))
    console = Console(file=io.StringIO(), width=80)
    console.print(panel(result.script, result.trace, "title"))
    text = console.file.getvalue()
    for part in ("○ OK", "○ ● HULL", "82.5 kN", "0.00 m/s", "advised: 3.", "hull_ultimate"):
        assert part in text


def test_the_plugin_imports_nothing_heavy():
    code = "import sys, bowwatch.pytest_plugin; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_listening_passes_a_true_drop_and_fails_a_weak_one(cli, tmp_path, monkeypatch):
    """The bench node's hit is a half sine of 50 ms: an elastic bounce on a spring of m (pi/T)^2."""
    config = tmp_path / "rig.toml"
    config.write_text('include = ["trial-boat.toml"]\n[link]\nbaud = 460800\n')
    reduced = 1 / (1 / 100 + 1 / 2359.9)
    stiffness = reduced * (math.pi / 0.05) ** 2
    peak_n = 2 * math.sqrt(stiffness * reduced)
    settings = compile_settings(load_config(config))
    hear_drops, peaks = listening.hear_drops, [0.9 * peak_n, peak_n]

    def dropping(client, patience_s):
        for news in hear_drops(client, patience_s):
            if peaks:
                node.hit(peaks.pop())
            yield news

    monkeypatch.setattr(listening, "hear_drops", dropping)
    monkeypatch.setattr(listening, "BOUNCES_S", 0)
    rig = ["--mass", 100, "--speed", 2, "--stiffness", stiffness / 1e6, "--restitution", 1]
    with LiveNode(settings, tmp_path / "log") as node:
        outcome = cli(
            "listen", node.port, *rig, "--tolerance", 1, "--drops", 2, "--config", config, "--json"
        )
    assert outcome.code == 1
    assert [drop["passed"] for drop in outcome.json["impacts"]] == [True, False]
