"""Opens anything that pyserial can, with a message that a user can act on."""

import os
from contextlib import suppress
from pathlib import Path

import serial

from bowwatch.errors import InputError, printable


def open_port(port: str, baud: int, timeout_s: float = 0.1) -> serial.Serial:
    """A device such as /dev/ttyUSB0 or COM3, or a URL such as socket://localhost:4000."""
    try:
        return serial.serial_for_url(port, baudrate=baud, timeout=timeout_s)
    except (OSError, ValueError) as error:
        reason = getattr(error.__context__, "strerror", None) or error
        raise InputError(
            f"{port}: cannot be opened: {reason}; check its name, cable and permissions"
        ) from error


def sharers(port: str) -> list[str]:
    """The other programs that have a device open, as far as Linux shows them to this user.

    The far end of a pseudo-terminal holds this end open too, but does not read it.
    """
    device = os.path.realpath(port)
    found = []
    for process in Path("/proc").glob("[0-9]*") if Path(device).is_char_device() else ():
        with suppress(OSError):
            held = {os.path.realpath(link) for link in (process / "fd").iterdir()}
            far_end = device.startswith("/dev/pts/") and os.path.realpath("/dev/ptmx") in held
            if device in held and not far_end and int(process.name) != os.getpid():
                name = printable((process / "comm").read_text(errors="replace").strip())
                found.append(f"{name} (process {process.name})")
    return found
