"""Options for the commands that talk to a node, or give it a key."""

from pathlib import Path
from typing import Annotated

import typer

from bowwatch.cli import common

KeyOption = Annotated[
    Path | None,
    typer.Option(
        "--key", metavar="FILE", help="The boat's key. Default: ~/.config/bowwatch/keys/BOAT.key"
    ),
]
BaudOption = Annotated[
    int | None,
    typer.Option("--baud", min=1, help="Of a serial port. Default: link.baud in the config."),
]


def known_hulls(config: Path | None) -> dict[str, dict[str, int]]:
    """The config's hull under its boat's name, for a released node, which does not tell its own."""
    from bowwatch.config import compile_settings

    settings = compile_settings(common.load(config))
    return {settings["name"]: settings["hull"]}
