"""The errors that a user can put right, and text that is safe to show."""

import importlib
import re
from types import ModuleType

# What a terminal obeys, what reorders a line, and the stray bytes of a file's name.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class InputError(Exception):
    """Bad input. The message names the file, line or key, and the remedy."""


def printable(text: str, keep: str = "") -> str:
    """`text` with each control character, but those in `keep`, written out as its escape."""
    return _CONTROLS.sub(lambda c: c[0] if c[0] in keep else ascii(c[0]).strip("'"), text)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"this needs {error.name}, which is not installed; "
            f'in your checkout of Bowwatch, run: pip install ".[{extra}]"'
        ) from error
