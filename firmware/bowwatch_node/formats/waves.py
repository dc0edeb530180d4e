"""Lossless packing of raw frames, as the payload of a WAVE record.

    first sample u32 | frames u8 | for each cell: lowest count u16, width u8, bits

The bits are each count less the lowest, `width` bits apiece, lowest bit first,
padded to a whole byte. Noise a few counts wide packs to about a third.
"""

import struct

from bowwatch_node.compat import Ints, const, micropython, ptr8, ptr16

MOST_FRAMES = const(128)
LONGEST = const(2048)  # a record's payload
HEAD = const(5)
CELL_HEAD = const(3)


def most_frames(cells: int) -> int:
    """As many frames as always fit one record. Eight cells of full-scale noise need fewer."""
    return min(MOST_FRAMES, ((LONGEST - HEAD) // cells - CELL_HEAD) >> 1)


def longest(cells: int) -> int:
    """The bytes that `most_frames` can take."""
    return HEAD + cells * (CELL_HEAD + 2 * most_frames(cells))


@micropython.viper
def _pack_cell(frames: ptr16, start: int, end: int, out: ptr8, at: int, cells: int) -> int:
    low = 0xFFFF
    high = 0
    i = start
    while i < end:
        value = frames[i]
        if value < low:
            low = value
        if value > high:
            high = value
        i += cells
    width = 0
    while (high - low) >> width:
        width += 1
    out[at] = low & 0xFF
    out[at + 1] = low >> 8
    out[at + 2] = width
    at += CELL_HEAD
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
        i += cells
    if held:
        out[at] = bits
        at += 1
    return at


def pack(
    sample: int, frames: Ints, first: int, count: int, scratch: bytearray, cells: int = 6
) -> memoryview:
    """Pack up to `most_frames` frames into `scratch`, which holds at least `longest` bytes."""
    struct.pack_into("<IB", scratch, 0, sample, count)
    at = HEAD
    for cell in range(cells):
        at = _pack_cell(frames, first * cells + cell, (first + count) * cells, scratch, at, cells)
    return memoryview(scratch)[:at]


def unpack(payload: bytes, frames: Ints, cells: int = 6) -> "tuple[int, int]":
    """Fill `frames` from its start; return the first sample and the count, or raise ValueError."""
    if len(payload) < HEAD or payload[4] > MOST_FRAMES:
        raise ValueError("bad waveform heading")
    sample, count = struct.unpack_from("<IB", payload)
    at = HEAD
    for cell in range(cells):
        width = payload[at + 2] if at + CELL_HEAD <= len(payload) else 17
        end = at + CELL_HEAD + (count * width + 7 >> 3)
        if width > 16 or end > len(payload):
            raise ValueError("waveform cut short")
        low = payload[at] | payload[at + 1] << 8
        bits = int.from_bytes(payload[at + CELL_HEAD : end], "little")
        mask = (1 << width) - 1
        for i in range(cell, count * cells, cells):
            frames[i] = (low + (bits & mask)) & 0xFFFF
            bits >>= width
        at = end
    return sample, count
