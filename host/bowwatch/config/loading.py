"""Finds a config and loads it."""

from pathlib import Path

from bowwatch import shipped
from bowwatch.config.cautions import config_warnings
from bowwatch.config.document import Document
from bowwatch.config.inheritance import drop_overridden
from bowwatch.config.model import Config
from bowwatch.errors import InputError

__all__ = ["DEFAULT", "config_warnings", "find_config", "load_config", "read_config"]

DEFAULT = "trial-boat"
MOST_CHARACTERS = 128 * 1024


def find_config(name: Path | str | None = None) -> Path:
    """A file, or the name of a shipped config."""
    path = Path(name or DEFAULT)
    if name and path.is_file():
        return path
    choices = {file.stem: file for file in sorted(shipped.CONFIGS.glob("*.toml"))}
    if str(path).removesuffix(".toml") in choices:
        return choices[str(path).removesuffix(".toml")]
    raise InputError(f"{path}: no such config file; the shipped ones are {', '.join(choices)}")


def read_config(name: Path | str | None = None) -> Document:
    """The files of a config merged, but not yet checked."""
    document = Document.load(find_config(name), shipped.CONFIGS, MOST_CHARACTERS)
    drop_overridden(document)
    return document


def load_config(name: Path | str | None = None) -> Config:
    """Load a file or a shipped config; the trial boat by default. Raises InputError."""
    return read_config(name).checked(Config)
