"""The systemd unit that keeps a node running."""

import getpass
import os
import sys
from pathlib import Path
from string import Template

from bowwatch.errors import InputError


def _escaped(character: str) -> str:
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(character))


def _quoted(word: str) -> str:
    for plain, escaped in (("\\", "\\\\"), ('"', '\\"'), ("%", "%%"), ("$", "$$")):
        word = word.replace(plain, escaped)
    word = "".join(it if it.isprintable() else _escaped(it) for it in word)
    return f'"{word}"' if set(word) & set(" \t'\\") else word


def unit_text(config: str | Path, key: str | Path | None) -> str:
    """For this installation, and for the user who asks, even through sudo."""
    words = [sys.executable, "-m", "bowwatch", "run", "--config", str(Path(config).resolve())]
    if key:
        words += ["--key", str(Path(key).resolve())]
    user = os.environ.get("SUDO_USER") or getpass.getuser()
    if not user.isprintable():
        raise InputError(f"{user!r} cannot be the name of a unit's user")
    return Template(Path(__file__).with_name("bowwatch.service").read_text()).substitute(
        command=" ".join(map(_quoted, words)),
        user=user,
    )
