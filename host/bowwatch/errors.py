"""The errors that a user can put right."""

import importlib
from types import ModuleType


class InputError(Exception):
    """Bad input. The message names the file, line or key, and the remedy."""


def require(module: str, extra: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"this needs {error.name}, which is not installed; run: pip install 'bowwatch[{extra}]'"
        ) from error
