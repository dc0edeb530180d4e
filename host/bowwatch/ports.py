"""Opens anything that pyserial can, with a message that a user can act on."""

import serial

from bowwatch.errors import InputError


def open_port(port: str, baud: int, timeout_s: float = 0.1) -> serial.Serial:
    """A device such as /dev/ttyUSB0 or COM3, or a URL such as socket://localhost:4000."""
    try:
        return serial.serial_for_url(port, baudrate=baud, timeout=timeout_s)
    except (OSError, ValueError) as error:
        reason = getattr(error.__context__, "strerror", None) or error
        raise InputError(
            f"{port}: cannot be opened: {reason}; check its name, cable and permissions"
        ) from error
