"""The systemd unit that keeps a node running."""

import getpass
import os
import sys
from pathlib import Path
from string import Template


def _quoted(word: str) -> str:
    for plain, escaped in (("\\", "\\\\"), ('"', '\\"'), ("\n", "\\n"), ("%", "%%"), ("$", "$$")):
        word = word.replace(plain, escaped)
    return f'"{word}"' if set(word) & set(" \t'\\") else word


def unit_text(config: Path, key: Path | None) -> str:
    """For this installation, and for the user who asks, even through sudo."""
    words = [sys.executable, "-m", "bowwatch", "run", "--config", str(config.resolve())]
    if key:
        words += ["--key", str(key.resolve())]
    return Template(Path(__file__).with_name("bowwatch.service").read_text()).substitute(
        command=" ".join(map(_quoted, words)),
        user=os.environ.get("SUDO_USER") or getpass.getuser(),
    )
