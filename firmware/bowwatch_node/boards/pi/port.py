"""A serial port that never waits and never raises, and comes back after it is unplugged."""

import select
from collections.abc import Callable
from contextlib import suppress

from serial import Serial

_MOST_BYTES = 4096


class Port:
    """`read` and `write` are for `Node.serve`. `mend` may wait, so another thread calls it."""

    def __init__(self, open_serial: Callable[[], Serial]) -> None:
        self._open_serial = open_serial
        self._serial: Serial | None = None
        self._broken: Serial | None = None

    def mend(self) -> None:
        """Open the port if it is not open. Raises whatever `open_serial` does."""
        if self._serial is None:
            if self._broken is not None:
                with suppress(OSError):
                    self._broken.close()
                self._broken = None
            serial = self._open_serial()
            serial.timeout = serial.write_timeout = 0
            self._serial = serial

    def read(self) -> bytes | None:
        try:
            return None if self._serial is None else self._serial.read(_MOST_BYTES)
        except OSError:
            self._broken, self._serial = self._serial, None
            return None

    def write(self, data: bytes | bytearray | memoryview) -> int:
        """Returns how many bytes were accepted."""
        serial = self._serial
        try:
            # With a full buffer pyserial's write spins for ever, even with a timeout of 0.
            if serial is None or not select.select([], [serial], [], 0)[1]:
                return 0
            return serial.write(data) or 0
        except OSError:
            self._broken, self._serial = serial, None
            return 0
