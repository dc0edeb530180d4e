"""Runs the kernels' own viper functions as machine code, if the `fast` extra is installed.

There is no second source: Numba compiles the very functions that a Pico runs. Plain CPython is
the reference, and gives the same integers.
"""

import importlib
import importlib.util
import inspect
import os
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

from bowwatch_node import compat, kernels
from bowwatch_node.kernels import scan

PLAIN_VARIABLE = "BOWWATCH_PLAIN"  # set to anything, it keeps every command on plain CPython
# Plain CPython gets through about this many frames in the time that Numba takes to load.
WORTHWHILE_FRAMES = 400_000

_Swap = tuple[ModuleType, str, Callable[..., Any]]


def available() -> bool:
    return not os.environ.get(PLAIN_VARIABLE) and importlib.util.find_spec("numba") is not None


@contextmanager
def compiled(frames: float = WORTHWHILE_FRAMES, plain: bool = False) -> Iterator[bool]:
    """Within the block, use compiled kernels if a job of about `frames` repays loading them.

    Yields whether it does. The first use after installing compiles; later ones load a cache.
    """
    swaps = _swaps() if frames >= WORTHWHILE_FRAMES and not plain and available() else []
    before = [(module, name, getattr(module, name)) for module, name, _ in swaps]
    for module, name, machine_code in swaps:
        setattr(module, name, machine_code)
    try:
        yield bool(swaps)
    finally:
        for module, name, function in before:
            setattr(module, name, function)


def _loops_over_arrays(function: object) -> bool:
    """Only viper takes pointers. A call to its smaller functions costs as much as running them."""
    return inspect.isfunction(function) and compat.ptr32 in function.__annotations__.values()


@cache
def _swaps() -> list[_Swap]:
    try:
        import numba
    except ImportError:  # installed, but not for this NumPy or this Python
        return []

    def machine_code(function: Callable[..., Any]) -> Any:
        # A damaged log's settings choose the indexes. The detector checks its own when built.
        options: dict[str, Any] = {"boundscheck": True}
        if function.__module__ == scan.__name__:
            # An unsigned index is spared Python's test for counting from the end.
            options = {"locals": dict.fromkeys(("i", "to_second", "to_third"), numba.uint32)}
        try:
            return numba.njit(function, cache=True, **options)
        except RuntimeError:  # no folder for the cache can be written
            return numba.njit(function, **options)

    swaps = []
    for found in pkgutil.iter_modules(kernels.__path__, f"{kernels.__name__}."):
        module = importlib.import_module(found.name)
        for name, function in vars(module).items():
            if _loops_over_arrays(function):
                swaps.append((module, name, machine_code(function)))
    return swaps
