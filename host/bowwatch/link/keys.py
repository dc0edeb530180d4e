"""Each boat's key: made once, kept in a file of its own, and never shown or logged."""

import os
import secrets
import stat
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from bowwatch.config.model import Name
from bowwatch.errors import InputError
from bowwatch.files import read_text
from bowwatch_node.link.auth import KEY_SIZE, parse_key

_NAME: TypeAdapter[str] = TypeAdapter(Name)


def is_plain_name(boat: object) -> bool:
    try:
        _NAME.validate_python(boat, strict=True)
    except ValidationError:
        return False
    return True


def plain_name(boat: object) -> str:
    """A boat's name, which comes from a node or a card and is about to be part of a path."""
    if not is_plain_name(boat):
        raise InputError(f"{ascii(boat)[:40]} is no boat's name; deploy a config with a plain one")
    return str(boat)


def key_path(boat: str) -> Path:
    settings = os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config"
    folder = os.environ.get("BOWWATCH_KEYS") or Path(settings, "bowwatch", "keys")
    return Path(folder, f"{plain_name(boat)}.key")


def load_key(file: Path | str) -> bytes:
    key = parse_key(read_text(Path(file)))
    if key is None:
        raise InputError(
            f"{file}: is not a key of {2 * KEY_SIZE} random hexadecimal digits; "
            "copy the file that `bowwatch deploy` or `bowwatch run` made for this boat"
        )
    return key


def exposure(file: Path | str) -> str:
    """A warning if other users can read or change a key file; else nothing."""
    if os.name != "posix" or not Path(file).stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO):
        return ""
    return f"{file}: others can read this key, and so command the boat; run: chmod 600 {file}"


def find_key(boat: str, file: Path | str | None = None) -> bytes | None:
    """The key in `file`, which must exist; or else the boat's own, if this host has it."""
    path = Path(file or key_path(boat))
    return load_key(path) if file or path.exists() else None


def ensure_key(boat: str, file: Path | str | None = None) -> Path:
    """The boat's key file, made now if there is none. An existing key is never replaced."""
    path = Path(file or key_path(boat))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        load_key(path)
    else:
        with open(handle, "w") as made:
            print(secrets.token_hex(KEY_SIZE), file=made, flush=True)
            os.fsync(handle)
    return path
