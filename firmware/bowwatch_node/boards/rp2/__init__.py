"""The Raspberry Pi Pico and Pico 2, in MicroPython. The host's `deploy` shares these names."""

from binascii import hexlify
from hashlib import sha256

SETTINGS_FILE = "/settings.json"
KEY_FILE = "/key"
FLASH_LOG = "/log"
MEMO_FILE = "/memo"
STARTED = "bowwatch started"
STOPPED = "bowwatch stopped"


def stop_phrase(key: "bytes | None") -> bytes:
    """What ends a running node when sent over USB, where Ctrl-C is ignored."""
    return b"stop " + hexlify(sha256(b"stop" + (key or b"")).digest()[:8])
