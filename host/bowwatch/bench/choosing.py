"""From the name of a target to the target."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bowwatch.bench.targets import Target, on_cpython, on_micropython
from bowwatch.config import Config
from bowwatch.errors import InputError


@contextmanager
def open_target(name: str, config: Config, uf2: Path | None = None) -> Iterator[Target]:
    """`name` is cpython, micropython, rp2040 or a serial port; `config` is the node's own."""
    if name == "cpython":
        yield on_cpython
    elif name == "micropython":
        yield on_micropython
    else:
        raise InputError(
            f"--target: {name} is not cpython, micropython, rp2040 or a serial port such as "
            "/dev/ttyACM0 or COM3"
        )
