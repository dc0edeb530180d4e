"""Unpacks many WAVE payloads at once. `waves.unpack` is the reference, one payload at a time."""

import numpy as np
from numpy.typing import NDArray

from bowwatch_node.formats import waves

_WIDEST = 16
_FRAMES_AT = 4  # in a payload
_PLACES = np.arange(waves.MOST_FRAMES, dtype=np.int32)
_OVERREACH = bytes(2 * waves.MOST_FRAMES + 4)  # a short record is read as if it were full


def cells_in(payload: bytes) -> int:
    """The width of a payload's frames. Raises ValueError."""
    if len(payload) < waves.HEAD or payload[_FRAMES_AT] > waves.MOST_FRAMES:
        raise ValueError("bad waveform heading")
    at, cells = waves.HEAD, 0
    while at + waves.CELL_HEAD <= len(payload) and payload[at + 2] <= _WIDEST:
        at += waves.CELL_HEAD + (payload[_FRAMES_AT] * payload[at + 2] + 7 >> 3)
        cells += 1
    if at != len(payload) or not cells:
        raise ValueError("waveform cut short")
    return cells


def unpack_all(payloads: list[bytes], cells: int) -> NDArray[np.uint16]:
    """Counts by payload, frame and cell; those beyond a payload's own frames mean nothing.

    Raises ValueError unless each payload holds exactly `cells` cells.
    """
    heads = []
    base = 0
    try:
        for payload in payloads:
            frames, at = payload[_FRAMES_AT], waves.HEAD
            for _ in range(cells):
                heads.append(base + at)
                at += waves.CELL_HEAD + (frames * payload[at + 2] + 7 >> 3)
            if at != len(payload) or frames > waves.MOST_FRAMES:
                raise IndexError
            base += at
    except IndexError:
        raise ValueError("waveform cut short") from None
    data = b"".join([*payloads, _OVERREACH])
    # The 32 bits that start at each byte: any count lies within one such word.
    words = np.ndarray(len(data) - 3, "<u4", data, strides=(1,)).copy()
    starts = np.array(heads, np.int32)[:, None]
    head = words[starts]
    widths = (head >> 16 & 0xFF).astype(np.int32)
    if widths.max() > _WIDEST:
        raise ValueError("waveform cut short")
    bits = widths * _PLACES
    counts = words.take((bits >> 3) + (starts + waves.CELL_HEAD))
    bits &= 7
    counts >>= bits.view(np.uint32)
    counts &= ((1 << widths) - 1).view(np.uint32)
    counts += head  # its low half is the lowest count, and the high half is cut off below
    return counts.reshape(-1, cells, waves.MOST_FRAMES).transpose(0, 2, 1).astype(np.uint16, "C")
