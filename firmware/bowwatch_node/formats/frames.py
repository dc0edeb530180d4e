"""The link's framing. docs/protocol.md describes it in full.

    C0 | version u8 | kind u8 | payload | CRC-32 | C0

Between the two C0, as in SLIP, DB stands for an escape. 03 is escaped too,
because MicroPython takes it for Ctrl-C.
"""

import struct
from binascii import crc32

from bowwatch_node.compat import const

PROTOCOL_VERSION = const(1)
LONGEST_PAYLOAD = const(1024)
EDGE = b"\xc0"
_AROUND = const(6)  # version, kind and CRC
_ESCAPES = ((b"\xdb", b"\xdb\xdd"), (EDGE, b"\xdb\xdc"), (b"\x03", b"\xdb\xde"))


def encode(kind: int, payload: bytes) -> bytes:
    body = bytes((PROTOCOL_VERSION, kind)) + payload
    body += struct.pack("<I", crc32(body))
    for plain, escaped in _ESCAPES:
        body = body.replace(plain, escaped)
    return EDGE + body + EDGE


class Decoder:
    """Takes bytes in any pieces, and holds at most one frame of them."""

    def __init__(self, longest: int = LONGEST_PAYLOAD) -> None:
        self._longest = longest + _AROUND
        self._held = b""
        self.good = 0
        self.bad = 0
        self.strays = 0  # of the bad, those that do not even begin as a frame
        self.other_version = -1  # of the last sound frame that was not in ours

    def feed(self, data: bytes) -> "list[tuple[int, bytes]]":
        """The kind and payload of each sound frame that `data` completes."""
        found: list[tuple[int, bytes]] = []
        for index, piece in enumerate(data.split(EDGE)):
            if index and self._held:
                self._end(found)
            # One byte more than the longest frame can escape to, so that it stays too long.
            self._held += piece[: 2 * self._longest + 1 - len(self._held)]
        return found

    def _end(self, found: "list[tuple[int, bytes]]") -> None:
        body = self._held
        self._held = b""
        size = len(body) - body.count(b"\xdb")
        for plain, escaped in reversed(_ESCAPES):
            body = body.replace(escaped, plain)
        fits = _AROUND <= len(body) == size <= self._longest
        if not fits or body[-4:] != struct.pack("<I", crc32(body[:-4])):
            self.bad += 1
            self.strays += body[0] != PROTOCOL_VERSION
        elif body[0] != PROTOCOL_VERSION:
            self.other_version = body[0]
        else:
            self.good += 1
            found.append((body[1], body[2:-4]))
