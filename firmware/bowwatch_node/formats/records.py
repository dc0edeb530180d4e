"""The log's record framing. docs/log-format.md describes it in full.

B7 1E | kind u8 | sequence u16 | length u16 | payload | CRC-32, all little-endian
"""

import struct
from binascii import crc32

from bowwatch_node.compat import TYPE_CHECKING, const, micropython

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

FORMAT_VERSION = const(2)
MARK = b"\xb7\x1e"
LONGEST_PAYLOAD = const(2048)
OVERHEAD = const(11)
HEAD = const(7)

# Kinds that the recorder adds to the kernels' messages. Those up to REMOVED hold JSON text.
HEADER = const(1)
SCHEMA = const(2)
CONFIG = const(3)
NOTE = const(4)
REMOVED = const(5)
WAVE = const(8)
LOST = const(9)
END = const(10)

DAMAGE = const(-1)  # from `scan`, for bytes that are no record

# Reasons in END
CONTINUES = const(0)
SHUTDOWN = const(1)

SLIGHT_DIVISOR = const(10)  # a force under yield divided by this is slight, as most waves are
SLIGHT = "slight"  # the reason in REMOVED for a waveform beyond the ration for such forces


def envelope(kind: int, sequence: int, payload: "bytes | memoryview") -> "tuple[bytes, bytes]":
    """The bytes that go before and after a payload."""
    before = struct.pack("<2sBHH", MARK, kind, sequence & 0xFFFF, len(payload))
    return before, struct.pack("<I", crc32(payload, crc32(before)))


def frame(kind: int, sequence: int, payload: bytes) -> bytes:
    before, after = envelope(kind, sequence, payload)
    return before + payload + after


def pack_ints(values: "Iterable[int]") -> bytes:
    """Zigzag varints: sign in the lowest bit, then seven bits a byte, lowest first."""
    out = bytearray()
    _pack(values, out.append)  # type: ignore[no-untyped-call]
    return bytes(out)


@micropython.viper
def _pack(values, put):  # type: ignore[no-untyped-def]  # noqa: ANN001
    for value in values:
        rest = int(value)
        sign = int(rest < 0)
        rest ^= 0 - sign
        byte = (rest & 63) << 1 | sign
        rest >>= 6
        while rest:
            put(byte | 128)
            byte = rest & 127
            rest >>= 7
        put(byte)


def unpack_ints(payload: bytes) -> "list[int]":
    """Raises ValueError for a number that is cut short or does not fit 32 bits."""
    values = []
    value = shift = 0
    for byte in payload:
        if shift == 28 and byte > 15:
            raise ValueError("number too large")
        value |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            values.append(~(value >> 1) if value & 1 else value >> 1)
            value = shift = 0
    if shift:
        raise ValueError("number cut short")
    return values


def scan(
    read: "Callable[[int], bytes]", chunk: int = 512
) -> "Iterator[tuple[int, int, int, bytes]]":
    """Yield (offset, kind, sequence, payload) for each sound record of a stream.

    A run of bytes that is no record comes as (offset, DAMAGE, its length, b"").
    Memory is bounded by `chunk` and the longest record.
    """
    data = b""
    at = 0  # in data
    base = 0  # stream offset of data
    sound = 0  # stream offset just after the last sound record
    more = True
    while True:
        size = HEAD
        if len(data) - at >= HEAD:
            size = OVERHEAD + min(data[at + 5] | data[at + 6] << 8, LONGEST_PAYLOAD + 1)
        if more and len(data) - at < size:
            piece = read(max(chunk, size - len(data) + at))
            more = bool(piece)
            base += at
            data = data[at:] + piece
            at = 0
            continue
        if at >= len(data):
            break
        end = at + size
        if (
            data[at : at + 2] == MARK
            and OVERHEAD <= size <= OVERHEAD + LONGEST_PAYLOAD
            and end <= len(data)
            and struct.pack("<I", crc32(memoryview(data)[at : end - 4])) == data[end - 4 : end]
        ):
            if base + at > sound:
                yield sound, DAMAGE, base + at - sound, b""
            yield (
                base + at,
                data[at + 2],
                data[at + 3] | data[at + 4] << 8,
                data[at + HEAD : end - 4],
            )
            at = end
            sound = base + end
        else:
            found = data.find(MARK[:1], at + 1)
            at = found if found >= 0 else len(data)
    if base + len(data) > sound:
        yield sound, DAMAGE, base + len(data) - sound, b""
