"""The `bowwatch_bench` fixture. Pytest loads this for every project, so it imports nothing more."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from bowwatch.bench import Result


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("bowwatch")
    group.addoption("--bowwatch-target", default="cpython", help="as for `bowwatch bench --target`")
    group.addoption("--bowwatch-config", help="as for `bowwatch bench --config`")


@pytest.fixture
def bowwatch_bench(
    request: pytest.FixtureRequest, tmp_path: Path
) -> Iterator["Callable[..., Result]"]:
    """`bowwatch_bench(scenario)` plays a file, a shipped name or TOML text, and gives the result.

    A failed check fails the test, unless `check=False`.
    """
    from bowwatch.bench import Script, load_scenario, run_script
    from bowwatch.bench.choosing import open_target
    from bowwatch.config import load_config

    named = request.config.getoption("--bowwatch-config")
    config = load_config(named) if named else None

    def run(scenario: Path | str, check: bool = True) -> "Result":
        __tracebackhide__ = True
        if isinstance(scenario, str) and "=" in scenario:
            (tmp_path / "scenario.toml").write_text(scenario, encoding="utf-8")
            scenario = tmp_path / "scenario.toml"
        loaded = load_scenario(scenario)
        result = run_script(Script(loaded, config or loaded.own_config()), target, tmp_path / "log")
        if check and not result.passed:
            pytest.fail("\n".join(result.failures()))
        return result

    uf2 = Path(os.environ["PICO_UF2"]) if os.environ.get("PICO_UF2") else None
    with open_target(request.config.getoption("--bowwatch-target"), config, uf2) as target:
        yield run
