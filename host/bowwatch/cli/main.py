"""Builds `bowwatch` from the command modules, and turns errors into exit codes."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from bowwatch import __version__
from bowwatch.cli import commands
from bowwatch.cli.terminal import escaped_output
from bowwatch.errors import InputError

BAD_INPUT = 2


def _version(wanted: bool) -> None:
    if wanted:
        print(f"bowwatch {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Ice-impact monitor for an instrumented lifeboat. Start with: bowwatch demo"""


def build_app(wanted: str = "") -> typer.Typer:
    """With only the `wanted` command, if there is one of that name, which is quicker."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    names = [found.name for found in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def _collect_less_often() -> None:
    """Libraries make a million objects that live to the end, and are slow to search for garbage."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Always ends in SystemExit: 0 success, 1 a check failed, 2 bad input."""
    if arguments is None:  # the process is ours, not a caller's
        _collect_less_often()
    first = next(iter(sys.argv[1:] if arguments is None else arguments), "")
    with escaped_output():
        try:
            build_app(first)(arguments, prog_name="bowwatch")
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(0)
        except InputError as error:
            message = str(error)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        print(f"bowwatch: {message}", file=sys.stderr)
    sys.exit(BAD_INPUT)
