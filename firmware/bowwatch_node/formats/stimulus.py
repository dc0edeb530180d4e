"""What a bench sends to a node in place of its sensors: kind u8, length u16, payload."""

import struct

from bowwatch_node.compat import const

HEAD = const(3)
MOST_FRAMES = const(256)

FRAMES = const(1)  # a u16 count for each cell; each frame also moves the bench's clock on
NMEA = const(2)  # bytes from the receiver
MOTION = const(12)  # six u16 a sample of the motion sensor; sent before the FRAMES of that time
# The rest carry one u32.
BUTTONS = const(3)  # the mask of buttons that are down
ADC_FAULTS = const(4)  # the ADC_* bits that the driver would report
LOSE = const(5)  # this many frames pass, and are reported lost
IDLE = const(6)  # this many frames' time passes, and the ADC says nothing
DISK = const(7)  # one of the DISK_* conditions
POWER_CUT = const(8)  # the node starts again, with only what it had committed
COMMAND = const(9)  # argument << 8 | action, as if from the link
HEAP = const(10)  # asks how much memory is in use
POWER_OFF = const(11)  # the first half of POWER_CUT, for a bench that can restart the interpreter
MOTION_FAULT = const(13)  # 1 while the motion sensor's driver would report a fault

DISK_SOUND = const(0)
DISK_FULL = const(1)
DISK_FAILING = const(2)
DISK_STALLED = const(3)


def encode(kind: int, payload: "bytes | int") -> bytes:
    data = struct.pack("<I", payload) if isinstance(payload, int) else payload
    return struct.pack("<BH", kind, len(data)) + data


def split(data: bytes) -> "tuple[list[tuple[int, bytes]], bytes]":
    """Each whole stimulus at the start of `data`, and what is left."""
    whole = []
    at = 0
    while at + HEAD <= len(data):
        end = at + HEAD + (data[at + 1] | data[at + 2] << 8)
        if end > len(data):
            break
        whole.append((data[at], data[at + HEAD : end]))
        at = end
    return whole, data[at:]


def frames_in(kind: int, payload: bytes, cells: int = 6) -> int:
    """How far a stimulus moves the bench's clock."""
    if kind in (LOSE, IDLE):
        return int.from_bytes(payload, "little")
    return len(payload) // (2 * cells) if kind == FRAMES else 0
