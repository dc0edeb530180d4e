"""Unpacks many WAVE payloads at once. `waves.unpack` is the reference, one payload at a time."""

from array import array
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from bowwatch_node.formats.waves import CELL_HEAD, HEAD, MOST_FRAMES

_WIDEST = 16
_FRAMES_AT = 4  # in a payload
_WIDTH_AT = 2  # in a cell's head
_BATCH = 32  # payloads in one NumPy operation; more would leave the processor's cache
_PLACES = np.arange(MOST_FRAMES, dtype=np.int32)
_OVERREACH = bytes(2 * MOST_FRAMES + 4)  # a short record is read as if it were full


def cells_in(payload: bytes) -> int:
    """The width of a payload's frames. Raises ValueError."""
    if len(payload) < HEAD or payload[_FRAMES_AT] > MOST_FRAMES:
        raise ValueError("bad waveform heading")
    at, cells = HEAD, 0
    while at + CELL_HEAD <= len(payload) and payload[at + _WIDTH_AT] <= _WIDEST:
        at += CELL_HEAD + (payload[_FRAMES_AT] * payload[at + _WIDTH_AT] + 7 >> 3)
        cells += 1
    if at != len(payload) or not cells:
        raise ValueError("waveform cut short")
    return cells


def unpack_all(
    data: bytes, starts: Sequence[int], ends: Sequence[int], cells: int, compiled: bool = False
) -> "array[int]":
    """The counts of the payloads at those places in `data`, with MOST_FRAMES frames for each.

    Frames beyond a payload's own mean nothing. `compiled` needs Numba. Raises ValueError
    unless each payload holds exactly `cells` cells.
    """
    counts = array("H", bytes(2 * MOST_FRAMES * cells * len(starts)))
    if compiled:
        if not _machine_code()(data, array("i", starts), array("i", ends), cells, counts):
            raise ValueError("waveform cut short")
        return counts
    rows = np.frombuffer(counts, np.uint16).reshape(-1, MOST_FRAMES, cells)
    for at in range(0, len(starts), _BATCH):
        batch = slice(at, at + _BATCH)
        rows[batch] = _by_arrays(data, starts[batch], ends[batch], cells)
    return counts


def _by_arrays(data: bytes, starts: Sequence[int], ends: Sequence[int], cells: int) -> Any:
    base = starts[0]
    data = data[base : ends[-1]] + _OVERREACH
    heads = []
    for start, end in zip(starts, ends, strict=True):
        frames, at, end = data[start - base + _FRAMES_AT], start - base + HEAD, end - base
        for _ in range(cells):
            if at > end or data[at + _WIDTH_AT] > _WIDEST:
                raise ValueError("waveform cut short")
            heads.append(at)
            at += CELL_HEAD + (frames * data[at + _WIDTH_AT] + 7 >> 3)
        if at != end or frames > MOST_FRAMES:
            raise ValueError("waveform cut short")
    # The 32 bits that start at each byte: any count lies within one such word.
    words = np.ndarray(len(data) - 3, "<u4", data, strides=(1,)).copy()
    places = np.array(heads, np.int32)[:, None]
    head = words[places]
    widths = (head >> 16 & 0xFF).astype(np.int32)
    bits = widths * _PLACES
    counts = words.take((bits >> 3) + (places + CELL_HEAD))
    bits &= 7
    counts >>= bits.view(np.uint32)
    counts &= ((1 << widths) - 1).view(np.uint32)
    counts += head  # its low half is the lowest count, and the high half is cut off when stored
    return counts.reshape(-1, cells, MOST_FRAMES).transpose(0, 2, 1)


def _by_loops(data: Any, starts: Any, ends: Any, cells: int, counts: Any) -> bool:
    """For Numba, which checks no index: each stretch is measured before it is read."""
    for record in range(len(starts)):
        at, end = starts[record] + HEAD, ends[record]
        if at > end or data[at - HEAD + _FRAMES_AT] > MOST_FRAMES:
            return False
        frames = data[at - HEAD + _FRAMES_AT]
        for cell in range(cells):
            width = data[at + _WIDTH_AT] if at + CELL_HEAD <= end else _WIDEST + 1
            if width > _WIDEST or at + CELL_HEAD + (frames * width + 7 >> 3) > end:
                return False
            low = data[at] | data[at + 1] << 8
            at += CELL_HEAD
            place = record * MOST_FRAMES * cells + cell
            bits = held = 0
            for _ in range(frames):
                while held < width:
                    bits |= int(data[at]) << held
                    at += 1
                    held += 8
                counts[place] = (low + (bits & (1 << width) - 1)) & 0xFFFF
                bits >>= width
                held -= width
                place += cells
        if at != end:
            return False
    return True


@cache
def _machine_code() -> Callable[..., bool]:
    import numba

    whole = dict.fromkeys(("frames", "width", "low", "bits", "held"), numba.int64)
    # An unsigned index is spared Python's test for counting from the end.
    whole |= dict.fromkeys(("at", "place"), numba.uint32)
    try:
        compiled: Callable[..., bool] = numba.njit(_by_loops, cache=True, locals=whole)
    except RuntimeError:  # no folder for the cache can be written
        compiled = numba.njit(_by_loops, locals=whole)
    return compiled
