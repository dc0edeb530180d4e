"""The boat's key, and the signatures made with it. The host signs with this code too."""

from binascii import unhexlify
from hashlib import sha256

from bowwatch_node.compat import const
from bowwatch_node.formats.protocol import SIGNATURE_SIZE

KEY_SIZE = const(32)


def parse_key(text: str) -> "bytes | None":
    """The key in 64 hexadecimal digits. A placeholder such as all zeros is no key."""
    try:
        key = unhexlify(text.strip())
    except ValueError:
        return None
    return key if len(key) == KEY_SIZE and key != key[:1] * KEY_SIZE else None


def read_key(path: str) -> "bytes | None":
    try:
        with open(path) as file:
            return parse_key(file.read(256))
    except (OSError, ValueError):
        return None


def sign(key: bytes, kind: int, body: bytes) -> bytes:
    """HMAC-SHA-256 (RFC 2104) of a frame's kind and body, cut short. MicroPython has no hmac."""
    digest = bytes((kind,)) + body
    for pad in (0x36, 0x5C):
        block = bytearray(key + bytes(64 - len(key)))
        for i in range(64):
            block[i] ^= pad
        digest = sha256(block + digest).digest()
    return digest[:SIGNATURE_SIZE]


def same(a: bytes, b: bytes) -> bool:
    """Compare in a time that does not tell where they differ."""
    difference = len(a) ^ len(b)
    for x, y in zip(a, b):
        difference |= x ^ y
    return not difference
