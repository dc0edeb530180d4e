"""Options for the commands that talk to a node, or give it a key."""

from pathlib import Path
from typing import Annotated

import typer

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
