"""Options and output that the commands share."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli.terminal import console as console
from bowwatch.errors import printable

if TYPE_CHECKING:
    from rich.table import Table

    from bowwatch.config import Config

CHECK_FAILED = 1

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="A config file or a shipped name. Default: trial-boat."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def load(config: Path | None, at_sea: bool = False) -> "Config":
    """The config, with its warnings on standard error; `at_sea` if a real node is to run on it."""
    from bowwatch.config import config_warnings, load_config

    loaded = load_config(config)
    for warning in config_warnings(loaded, at_sea):
        warn(warning)
    return loaded


def warn(message: str) -> None:
    print(f"bowwatch: warning: {printable(message)}", file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def table(*headings: str) -> "Table":
    """A plain table. A heading that starts with ">" is for a column set to the right."""
    from rich import box
    from rich.table import Table

    result = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        result.add_column(heading.lstrip(">"), justify="right" if heading[:1] == ">" else "left")
    return result


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yields `update(done, total)`, which draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.progress import Progress

    with Progress(console=console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
