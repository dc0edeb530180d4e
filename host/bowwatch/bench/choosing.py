"""From the name of a target to the target."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from bowwatch.bench.targets import Target, on_cpython, on_micropython
from bowwatch.config import Config, compile_settings, load_config
from bowwatch.config.bench import Bench
from bowwatch.errors import InputError


@contextmanager
def open_target(
    name: str, config: Config | None = None, uf2: Path | None = None
) -> Iterator[Target]:
    """`config` is the one that a board was deployed with; the trial boat by default."""
    if name == "cpython":
        yield on_cpython
    elif name == "micropython":
        yield on_micropython
    elif name == "rp2040":
        if not uf2:
            raise InputError(
                "--target rp2040 needs MicroPython's .uf2 image for the Pico; give --uf2 FILE, "
                "or set PICO_UF2"
            )
        from bowwatch.bench.emulated import on_rp2040

        yield partial(on_rp2040, config or load_config(), uf2)
    elif name == "pty" or re.search(r"[/\\]|^COM\d+$", name, re.IGNORECASE) or Path(name).exists():
        with _on_port(name, config or load_config()) as node:
            yield node
    else:
        raise InputError(
            f"--target: {name} is not cpython, micropython, rp2040, pty or a serial port such as "
            "/dev/ttyACM0 or COM3"
        )


@contextmanager
def _on_port(name: str, config: Config) -> Iterator[Target]:
    from bowwatch.bench.port import PortNode
    from bowwatch.bench.stand_in import pty_node
    from bowwatch.ports import open_port

    settings = compile_settings(config)
    with ExitStack() as stack:
        if name == "pty":
            name = stack.enter_context(pty_node(settings | {"bench": {"injection": 1}}))
        port = stack.enter_context(open_port(name, (config.bench or Bench()).baud, 0.05))
        yield PortNode(port, settings)
