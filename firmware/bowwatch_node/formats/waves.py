"""Lossless packing of raw frames, as the payload of a WAVE record.

    first sample u32 | frames u8 | for each cell: lowest count u16, width u8, bits

The bits are each count less the lowest, `width` bits apiece, lowest bit first,
padded to a whole byte. Noise a few counts wide packs to about a third.
"""

import struct

from bowwatch_node.compat import Ints, const, micropython, ptr8, ptr16

MOST_FRAMES = const(128)
LONGEST = const(5 + 6 * (3 + 2 * 128))


@micropython.viper
def _pack_cell(frames: ptr16, start: int, end: int, out: ptr8, at: int) -> int:
    low = 0xFFFF
    high = 0
    i = start
    while i < end:
        value = frames[i]
        if value < low:
            low = value
        if value > high:
            high = value
        i += 6
    width = 0
    while (high - low) >> width:
        width += 1
    out[at] = low & 0xFF
    out[at + 1] = low >> 8
    out[at + 2] = width
    at += 3
    bits = 0
    held = 0
    i = start
    while i < end:
        bits |= (frames[i] - low) << held
        held += width
        while held >= 8:
            out[at] = bits & 0xFF
            at += 1
            bits >>= 8
            held -= 8
        i += 6
    if held:
        out[at] = bits
        at += 1
    return at


def pack(sample: int, frames: Ints, first: int, count: int, scratch: bytearray) -> memoryview:
    """Pack up to MOST_FRAMES frames into `scratch`, which holds at least LONGEST bytes."""
    struct.pack_into("<IB", scratch, 0, sample, count)
    at = 5
    for cell in range(6):
        at = _pack_cell(frames, first * 6 + cell, (first + count) * 6, scratch, at)
    return memoryview(scratch)[:at]


def unpack(payload: bytes, frames: Ints) -> "tuple[int, int]":
    """Fill `frames` from its start; return the first sample and the count, or raise ValueError."""
    if len(payload) < 5 or payload[4] > MOST_FRAMES:
        raise ValueError("bad waveform heading")
    sample, count = struct.unpack_from("<IB", payload)
    at = 5
    for cell in range(6):
        width = payload[at + 2] if at + 3 <= len(payload) else 17
        end = at + 3 + (count * width + 7 >> 3)
        if width > 16 or end > len(payload):
            raise ValueError("waveform cut short")
        low = payload[at] | payload[at + 1] << 8
        bits = int.from_bytes(payload[at + 3 : end], "little")
        mask = (1 << width) - 1
        for i in range(cell, count * 6, 6):
            frames[i] = (low + (bits & mask)) & 0xFFFF
            bits >>= width
        at = end
    return sample, count
