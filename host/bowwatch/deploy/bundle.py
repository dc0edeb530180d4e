"""The files that make a Pico a node: compiled firmware, settings and the boat's key."""

import ast
import json
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from bowwatch import shipped
from bowwatch.config import Config, compile_settings
from bowwatch.deploy.folding import fold_constants
from bowwatch.deploy.linking import MAIN, StartUp, link
from bowwatch.errors import InputError, require
from bowwatch_node.boards.rp2 import KEY_FILE, SETTINGS_FILE

PACKAGE = "bowwatch_node"
LIBRARY = f"/lib/{PACKAGE}"
ARCHITECTURE = "armv6m"  # the RP2040's, which the RP2350's Arm cores run too
_BOOT, _APP = f"{PACKAGE}.boards.rp2.boot", f"{PACKAGE}.boards.rp2.app"
_STAGES = (_BOOT, _APP)
_START_UP = StartUp(
    f"{_BOOT}._start",
    f"{PACKAGE}.boards.rp2.injection.serve",
    f"{_BOOT}._droppers",
    ("Logbook.start", "Detector.follow"),
)


def build_bundle(config: Config, key: bytes) -> dict[str, bytes]:
    """Contents by path on the board. The settings come last: a node starts only with them.

    The node runs the linked chunks. The modules are there too, for programs of your own.
    """
    files = dict(_firmware(shipped.NODE_MAIN))
    files[KEY_FILE] = key.hex().encode() + b"\n"
    files[SETTINGS_FILE] = json.dumps(compile_settings(config), separators=(",", ":")).encode()
    return files


@cache
def _firmware(main: Path) -> dict[str, bytes]:
    linked = dict(linked_sources(main))
    script = linked.pop(Path(main.name))
    return {
        f"{LIBRARY}/{name.with_suffix('.mpy').as_posix()}": compile_module(name, source)
        for name, source in ({**_folded(main), **linked}).items()
    } | {"/main.py": f"# Linked by bowwatch deploy\n{script}\n".encode()}


@cache
def linked_sources(main: Path) -> Mapping[Path, str]:
    """`main` and the chunks that it needs, by file name, ready to compile."""
    sources = {_module(name): source for name, source in _folded(main).items()}
    linked = link(sources | {MAIN: main.read_text("utf-8")}, PACKAGE, _STAGES, _START_UP)
    return {
        Path(main.name if chunk == MAIN else f"{chunk.partition('.')[2]}.py"): source
        for chunk, source in linked.items()
    }


@cache
def _folded(main: Path) -> Mapping[Path, str]:
    return folded_sources(main)


def _module(name: Path) -> str:
    return ".".join((PACKAGE, *name.with_suffix("").parts)).removesuffix(".__init__")


def folded_sources(main: str | Path) -> dict[Path, str]:
    """The firmware that `main` needs, by path within the package, ready to compile."""
    names = [file.relative_to(shipped.NODE_PACKAGE) for file in sorted(_modules(Path(main), set()))]
    folded = fold_constants(
        {_module(name): (shipped.NODE_PACKAGE / name).read_text("utf-8") for name in names}
    )
    return {name: folded[_module(name)] for name in names}


def _modules(source: Path, found: set[Path]) -> set[Path]:
    """The firmware files that `source` can come to import."""
    for name in _imports(source):
        parts = name.split(".")
        if parts[0] != PACKAGE:
            continue
        for length in range(1, len(parts) + 1):
            place = shipped.NODE_PACKAGE.joinpath(*parts[1:length])
            for file in (place / "__init__.py", place.with_suffix(".py")):
                if file.is_file() and file not in found:
                    found.add(file)
                    _modules(file, found)
    return found


def _imports(source: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def compile_module(name: Path, text: str) -> bytes:
    mpy_cross = require("mpy_cross", "pico")
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        source.write_text(text, "utf-8")
        # -O3 leaves out line numbers, which would take 5 kB of the heap.
        arguments = (
            "-O3",
            f"-march={ARCHITECTURE}",
            "-s",
            name.stem,  # the module's own name is in the heap already
            "-o",
            str(output),
            str(source),
        )
        process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        message = process.communicate()[0].decode(errors="replace").strip()
        if process.returncode:
            raise InputError(f"{name}: mpy-cross cannot compile it: {message}")
        return output.read_bytes()
