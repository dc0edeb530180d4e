"""Models of the boards and their chips, and the firmware on an emulated Pico."""

from pathlib import Path
from typing import TYPE_CHECKING

from bowwatch.config import Config
from bowwatch.errors import require

if TYPE_CHECKING:
    from bowwatch.emulator.node import EmulatedNode


def boot_node(config: Config, uf2: str | Path) -> "EmulatedNode":
    """A node that is about to take its first sample. Raises InputError."""
    node: EmulatedNode = require("bowwatch.emulator.node", "bench").EmulatedNode(config, uf2)
    return node
