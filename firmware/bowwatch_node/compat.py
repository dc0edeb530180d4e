"""The names that let one source run as viper and in CPython.

MicroPython's compiler recognises `micropython.viper`, `const` and the pointer
types by spelling, so here they only have to exist. Blinka ships a module named
`micropython` whose `viper` raises, which is why CPython never imports that name.
"""

import gc
import sys
from array import array

TYPE_CHECKING = False
MICROPYTHON = sys.implementation.name == "micropython"

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias, TypeVar

    _F = TypeVar("_F", bound=Callable[..., object])

    Ints: TypeAlias = "array[int]"
    Settings: TypeAlias = dict[str, Any]
    ptr8: TypeAlias = Any
    ptr16: TypeAlias = Any
    ptr32: TypeAlias = Any

    def const(value: int) -> int: ...

    class micropython:
        @staticmethod
        def viper(function: _F) -> _F: ...
        @staticmethod
        def native(function: _F) -> _F: ...

else:

    def const(value: int) -> int:
        return value

    Ints = Settings = object
    ptr8 = ptr16 = ptr32 = const

    if MICROPYTHON:
        import micropython
    else:

        class micropython:
            viper = native = staticmethod(const)


def ints(count: int) -> Ints:
    """A zeroed array of signed 32-bit words."""
    return array("i", bytearray(4 * count))


def frame_buffer(frames: int, cells: int = 6) -> Ints:
    """An array with room for `frames` frames of 16-bit counts; its contents are arbitrary."""
    # A bytearray to copy from would double the peak heap. A range tells its length and takes
    # none, but its items must fit 16 bits; a board with a larger ring has heap to spare.
    if MICROPYTHON and cells * frames <= 0x10000:
        return array("H", range(cells * frames))
    return array("H", bytearray(2 * cells * frames))


def collect_often(on: bool) -> None:
    """Turn on while starting up. MicroPython's heap never compacts, and garbage from
    imports would scatter the long-lived objects until no room was left for a ring."""
    if MICROPYTHON:
        getattr(gc, "threshold")(1024 if on else -1)  # noqa: B009 (CPython's gc lacks it)
