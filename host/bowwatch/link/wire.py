"""Frames over a port that may vanish and come back."""

import time
from collections.abc import Callable
from contextlib import suppress

import serial

from bowwatch.errors import InputError
from bowwatch.ports import open_port, sharers
from bowwatch_node.formats.frames import PROTOCOL_VERSION, Decoder, encode

_WAIT_S = 0.01
_REOPEN_S = 0.25
_REMEMBERED_S = 30  # a read that another program got to first
_LOOK_AGAIN_S = 10  # for such programs


class Wire:
    """Frames may be lost in either direction, so a write that fails is not an error."""

    def __init__(self, name: str, on_bytes: Callable[[bytes], None] | None = None) -> None:
        self.name = name
        self._on_bytes = on_bytes
        self._decoder = Decoder()
        self.unframed = 0  # bytes since the last sound frame
        self.diagnose: Callable[[], list[str]] = list  # set by whoever judges the link

    @property
    def good(self) -> int:
        return self._decoder.good

    @property
    def bad(self) -> int:
        return self._decoder.bad

    @property
    def strays(self) -> int:
        """Of the bad frames, those that did not even begin as one."""
        return self._decoder.strays

    def troubles(self, suspect: bool) -> dict[str, str]:
        """What is wrong with the port itself. It is looked at closely only if `suspect`."""
        return {}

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
        self.unframed = 0 if frames else self.unframed + len(data)
        if self._decoder.other_version >= 0 and not self.good:
            raise InputError(
                f"{self.name}: the node speaks link protocol {self._decoder.other_version}, and "
                f"this Bowwatch speaks {PROTOCOL_VERSION}; upgrade the older of the two"
            )
        return frames

    def unanswered(self, wait_s: float) -> InputError:
        why = ". Also, ".join(self.diagnose()) or "check its power, the radio and --baud"
        return InputError(f"{self.name}: no working node answered in {wait_s:g} s; {why}")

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
        self._gone = False
        self._robbed_s = self._looked_s = -float("inf")
        self._sharers: list[str] = []

    def troubles(self, suspect: bool) -> dict[str, str]:
        now_s = self.now_s()
        if self._gone:
            return {"port unplugged": "the port is unplugged, or closed at its far end"}
        robbed = now_s - self._robbed_s < _REMEMBERED_S
        if now_s - self._looked_s > _LOOK_AGAIN_S and (suspect or robbed or self._sharers):
            self._looked_s, self._sharers = now_s, sharers(self.name)
        if not (robbed or self._sharers):
            return {}
        who = ", ".join(self._sharers) or "another program"
        return {"port shared": f"the port is shared with {who}, which takes its bytes; stop that"}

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
            self._gone = False
            return self._port.read(1 << 16)
        except (OSError, InputError) as error:
            if self._was_robbed(error):
                self._robbed_s = self.now_s()
                return b""
            self._gone = True
            self.close()
            time.sleep(_REOPEN_S)
            return b""

    def _was_robbed(self, error: Exception) -> bool:
        """A port that was ready and then had nothing is either gone or read by another too."""
        with suppress(OSError):
            if self._port and "multiple access" in str(error):
                return self._port.in_waiting >= 0  # fails on one that is gone
        return False

    def _write(self, data: bytes) -> None:
        if self._port:
            with suppress(OSError):
                self._port.write(data)
