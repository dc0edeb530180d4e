"""Frames over a port that may vanish and come back."""

import time
from collections.abc import Callable
from contextlib import suppress

import serial

from bowwatch.errors import InputError
from bowwatch.ports import open_port
from bowwatch_node.formats.frames import PROTOCOL_VERSION, Decoder, encode

_WAIT_S = 0.01
_REOPEN_S = 0.25


class Wire:
    """Frames may be lost in either direction, so a write that fails is not an error."""

    def __init__(self, name: str, on_bytes: Callable[[bytes], None] | None = None) -> None:
        self.name = name
        self._on_bytes = on_bytes
        self._decoder = Decoder()

    @property
    def good(self) -> int:
        return self._decoder.good

    @property
    def bad(self) -> int:
        return self._decoder.bad

    def refuse(self) -> None:
        """Count a frame whose checksum was sound and whose contents were not."""
        self._decoder.good -= 1
        self._decoder.bad += 1

    def send(self, kind: int, payload: bytes = b"") -> None:
        self._write(encode(kind, payload))

    def receive(self) -> list[tuple[int, bytes]]:
        data = self._read()
        if data and self._on_bytes:
            self._on_bytes(data)
        frames = self._decoder.feed(data)
        if self._decoder.other_version >= 0 and not self.good:
            raise InputError(
                f"{self.name}: the node speaks link protocol {self._decoder.other_version}, and "
                f"this Bowwatch speaks {PROTOCOL_VERSION}; upgrade the older of the two"
            )
        return frames

    def unanswered(self, wait_s: float) -> InputError:
        return InputError(
            f"{self.name}: no working node answered in {wait_s:g} s; "
            "check its power, the radio and --baud"
        )

    def now_s(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        pass

    def _read(self) -> bytes:
        """What has arrived, after a short wait."""
        raise NotImplementedError

    def _write(self, data: bytes) -> None:
        raise NotImplementedError


class SerialWire(Wire):
    """Raises InputError if the port cannot be opened at first. Later it keeps trying."""

    def __init__(self, name: str, baud: int, on_bytes: Callable[[bytes], None] | None) -> None:
        super().__init__(name, on_bytes)
        self._baud = baud
        self._port: serial.Serial | None = self._open()

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(OSError):
                port.close()

    def _open(self) -> serial.Serial:
        port = open_port(self.name, self._baud, _WAIT_S)
        try:
            port.exclusive = True  # two readers would each get half of every frame
            with suppress(NotImplementedError):
                port.write_timeout = 1
        except OSError as error:
            port.close()
            raise InputError(
                f"{self.name}: is in use, perhaps by a station or a sync; stop that first"
            ) from error
        return port

    def _read(self) -> bytes:
        try:
            self._port = self._port or self._open()
            return self._port.read(1 << 16)
        except (OSError, InputError):
            self.close()
            time.sleep(_REOPEN_S)
            return b""

    def _write(self, data: bytes) -> None:
        if self._port:
            with suppress(OSError):
                self._port.write(data)
