"""Stops a node, brings its files up to date through mpremote, checks them and starts it again."""

import hashlib
import io
import math
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from bowwatch.config import Config
from bowwatch.deploy.bundle import LIBRARY, build_bundle
from bowwatch.errors import InputError, require
from bowwatch_node.boards.rp2 import FLASH_LOG, SETTINGS_FILE, STARTED, stop_phrase

PATIENCE_S = 30.0  # for a node to stop, or to start
OLDEST = (1, 25)
_CHIPS = {"pico": "RP2040", "pico2": "RP2350"}
_ARM = range(4, 9)  # MicroPython's numbers for the architectures that run armv6m code
_RASPBERRY_PI = 0x2E8A
_MAIN = "/main.py"

_HELPERS = """
import hashlib, os, sys
def digest(path):
    total = hashlib.sha256()
    with open(path, "rb") as file:
        while piece := file.read(512):
            total.update(piece)
    return total.digest()
def walk(folder):
    try:
        entries = os.ilistdir(folder)
    except OSError:
        return
    for entry in entries:
        if entry[1] == 0x4000:
            yield from walk(folder + "/" + entry[0])
        else:
            yield folder + "/" + entry[0]
"""
IDENTITY = "sys.implementation._machine, sys.implementation.version[:2], sys.implementation._mpy"


class DeployFailed(Exception):
    """The copy is wrong or was cut short, or the node did not start."""


@dataclass(frozen=True)
class Deployed:
    port: str
    board: str
    copied: int
    unchanged: int
    removed: int
    log_files_kept: int  # in flash; an SD card is not touched


def deploy(
    config: Config,
    key: bytes,
    port: str | None = None,
    progress: Callable[[float, float], None] = lambda done, total: None,
) -> Deployed:
    """`port` defaults to the one Pico that is plugged in. Raises InputError or DeployFailed."""
    assert config.rp2
    errors = require("mpremote.transport", "pico")
    files = build_bundle(config, key)
    port = port or _only_pico()
    try:
        board = require("mpremote.transport_serial", "pico").SerialTransport(port)
    except (errors.TransportError, ValueError):
        raise InputError(
            f"{port}: cannot be opened; check its name and cable, and close whatever has it open"
        ) from None
    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            _stop(board, port, key)
            board.enter_raw_repl(timeout_overall=PATIENCE_S)
            board.exec(_HELPERS)
            machine = _check_board(board, port, config.rp2.board, files)
            logs = board.eval(f"sum(1 for _ in walk({FLASH_LOG!r}))")
            copied, removed = _update(board, files, progress)
            _start(board)
    except (OSError, errors.TransportError) as error:
        reason = str(error).strip().splitlines()[-1:] or ["no answer"]
        raise DeployFailed(
            f"{port}: the copy was cut short ({reason[0]}). The log is intact, but the node is "
            "not watching: deploy again"
        ) from error
    finally:
        with suppress(OSError):
            board.close()
    return Deployed(port, machine, copied, len(files) - copied, removed, logs)


def _only_pico() -> str:
    from serial.tools.list_ports import comports

    ports = [port.device for port in comports() if port.vid == _RASPBERRY_PI]
    if not ports:
        raise InputError("no Pico with MicroPython is plugged in; plug one in, or name its port")
    if len(ports) > 1:
        raise InputError(f"several Picos are plugged in; name one of {', '.join(ports)}")
    return str(ports[0])


def _listen(board: Any, words: tuple[bytes, ...], prompt: bytes = b"") -> bytes:
    """What the board says, until it has said one of `words` or patience runs out."""
    said = b""
    board.serial.timeout = 0.25
    end = time.monotonic() + PATIENCE_S
    prompted = -math.inf
    while not any(word in said for word in words) and time.monotonic() < end:
        if prompt and time.monotonic() - prompted > 1.5:
            prompted = time.monotonic()
            board.serial.write(prompt)
        said = said[-4096:] + board.serial.read(4096)
    board.serial.timeout = PATIENCE_S
    return said


def _stop(board: Any, port: str, key: bytes) -> None:
    """The phrase stops a node; Ctrl-C and Ctrl-B bring anything else to the prompt."""
    board.serial.write_timeout = PATIENCE_S
    if b">>> " not in _listen(board, (b">>> ",), stop_phrase(key) + b"\x03\x02"):
        raise InputError(
            f"{port}: gives no MicroPython prompt. If it is a node with another key, pass that "
            "--key, or power it up with both buttons held and deploy again"
        )


def _check_board(board: Any, port: str, wanted: str, files: dict[str, bytes]) -> str:
    machine, version, mpy = board.eval(f"({IDENTITY})")
    header = files[f"{LIBRARY}/mailbox.mpy"]  # any file with machine code tells the sub-version
    problem = ""
    if _CHIPS[wanted] not in machine:
        problem = f'is a {machine}, but the config has rp2.board = "{wanted}"; correct one of them'
    elif version < OLDEST or mpy >> 10 & 15 not in _ARM:
        problem = f"needs an Arm build of MicroPython {OLDEST[0]}.{OLDEST[1]} or later; flash one"
    elif (mpy & 0xFF, mpy >> 8 & 3) != (header[1], header[2] & 3):
        problem = (
            f"cannot load this mpy-cross's files; run: pip install "
            f"'mpy-cross=={version[0]}.{version[1]}.*'"
        )
    if problem:
        board.exit_raw_repl()
        board.serial.write(b"\x04")  # whatever was running before starts again
        raise InputError(f"{port}: {problem}")
    return str(machine)


def _update(
    board: Any, files: dict[str, bytes], progress: Callable[[float, float], None]
) -> tuple[int, int]:
    """Without its settings a node does not start, so it never runs a mixture of versions."""
    present = set(board.eval(f"list(walk({LIBRARY!r})) + ['/' + n for n in os.listdir('/')]"))
    if SETTINGS_FILE in present:
        board.fs_rmfile(SETTINGS_FILE)
        present.remove(SETTINGS_FILE)
    if _MAIN in present and b"bowwatch" not in board.fs_readfile(_MAIN):
        board.exec(f"os.rename({_MAIN!r}, '/main-before-bowwatch.py')")
        present.remove(_MAIN)
    stale = [path for path in present if path.startswith(f"{LIBRARY}/") and path not in files]
    for path in stale:
        board.fs_rmfile(path)
    folders = {str(folder) for path in files for folder in PurePosixPath(path).parents[:-1]}
    for folder in sorted(folders):
        if folder not in present and not any(path.startswith(f"{folder}/") for path in present):
            with suppress(FileExistsError):
                board.fs_mkdir(folder)

    copied = done = 0
    for path, data in files.items():
        if path not in present or not _holds(board, path, data):
            _copy(board, path, data)
            copied += 1
        done += len(data)
        progress(done, sum(map(len, files.values())))
    return copied, len(stale)


def _holds(board: Any, path: str, data: bytes) -> bool:
    return bool(board.eval(f"digest({path!r})") == hashlib.sha256(data).digest())


def _copy(board: Any, path: str, data: bytes) -> None:
    """Under another name until it has been read back, so that a file is whole or absent."""
    board.fs_writefile("/incoming", data)
    if not _holds(board, "/incoming", data):
        raise DeployFailed(
            f"{path} differs on the board from what was sent, and the node is not watching; "
            "deploy again, with another cable or board if it recurs"
        )
    board.exec(f"os.rename('/incoming', {path!r})")


def _start(board: Any) -> None:
    board.exit_raw_repl()
    board.serial.write(b"\x04")
    said = _listen(board, (STARTED.encode(), b"Error"))
    if STARTED.encode() not in said:
        last = said.decode("ascii", "replace").strip().splitlines()[-1:] or ["nothing"]
        raise DeployFailed(f"the files are in place, but the node did not start: {last[0]!r}")
