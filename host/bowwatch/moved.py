"""Keeps a released name importable from the module that it has left."""

import importlib
from collections.abc import Callable
from typing import Any


def moved_to(module: str, *names: str) -> Callable[[str], Any]:
    """A `__getattr__` for the old module, which finds `names` in `module`; without any, all.

    The new module is imported only when a name is asked for, so the old one does not depend on it.
    """

    def find(name: str) -> Any:
        if name in names or not (names or (name.startswith("__") and name != "__all__")):
            return getattr(importlib.import_module(module), name)
        raise AttributeError(f"no attribute {name!r}, here or among those moved to {module}")

    return find
