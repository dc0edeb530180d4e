"""The host's end of a modelled radio: a pseudo-terminal or a TCP port."""

import os
import socket
import time
from contextlib import suppress
from pathlib import Path

from bowwatch.bench.radio import Faults, Line
from bowwatch.errors import InputError

_MOST_BYTES = 1 << 16
_BACKLOG_S = 1.0  # of a host's bytes, beyond which it is made to wait, as by a serial port


class Radio:
    """The node talks on the socket `far`, and a host opens the port called `name`."""

    name: str

    def __init__(self, baud: int, faults: Faults) -> None:
        self.plugged = True  # `relay` makes it so
        self.up, self.down = Line(baud, faults, 0), Line(baud, faults, 1)
        self._near, self.far = socket.socketpair()
        self._near.setblocking(False)
        self.far.setblocking(False)

    def relay(self) -> None:
        """Move what is due in each direction, without waiting."""
        if self.plugged:
            self._plug()
        else:
            self._unplug()
        now_s = time.monotonic()
        with suppress(OSError):
            self.up.put(self._near.recv(_MOST_BYTES), now_s)
        if data := self.down.get(now_s):
            with suppress(OSError):
                self._near.send(data)
        with suppress(OSError):
            self._write(self.up.get(now_s))
        with suppress(OSError):
            if self.down.backlog_s < _BACKLOG_S:
                self.down.put(self._read(), now_s)

    def close(self) -> None:
        self._unplug()
        self._near.close()
        self.far.close()

    def _plug(self) -> None:
        raise NotImplementedError

    def _unplug(self) -> None:
        raise NotImplementedError

    def _read(self) -> bytes:
        raise NotImplementedError

    def _write(self, data: bytes) -> None:
        raise NotImplementedError


class Terminal(Radio):
    """`path` is a link to the device, which is a new one each time that it is plugged in."""

    def __init__(self, path: Path | str, baud: int, faults: Faults) -> None:
        super().__init__(baud, faults)
        self.path, self.name = Path(path), str(path)
        self._ends: tuple[int, ...] = ()
        self.relay()

    def _plug(self) -> None:
        import tty

        if not self._ends:
            self._ends = self._master, device = os.openpty()
            tty.setraw(device)
            os.set_blocking(self._master, False)
            self.path.symlink_to(os.ttyname(device))

    def _unplug(self) -> None:
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def _read(self) -> bytes:
        return os.read(self._master, _MOST_BYTES) if self._ends else b""

    def _write(self, data: bytes) -> None:
        if self._ends:
            os.write(self._master, data)


class TcpPort(Radio):
    """Like a serial port, it has one host at a time: another is hung up on until that one leaves.

    Port 0 is any free one.
    """

    def __init__(self, host: str, port: int, baud: int, faults: Faults) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._server = socket.create_server((host, port), family=family)
        except (OSError, TypeError, ValueError, OverflowError) as error:
            number = getattr(error, "errno", None) or 0
            raise InputError(
                f"cannot listen on {host!r}, port {port}: "
                f"{os.strerror(number) if number > 0 else 'no such address'}; "
                "choose another --port or --listen"
            ) from error
        super().__init__(baud, faults)
        self._server.setblocking(False)
        self.host, self.port = self._server.getsockname()[:2]
        reached = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        self.name = f"socket://{f'[{reached}]' if ':' in reached else reached}:{self.port}"
        self._client: socket.socket | None = None

    def close(self) -> None:
        super().close()
        self._server.close()

    def _plug(self) -> None:
        with suppress(OSError):
            caller, _ = self._server.accept()
            with suppress(OSError):  # the last host may have left a moment ago
                while data := self._read():
                    self.down.put(data, time.monotonic())
                    if self.down.backlog_s >= _BACKLOG_S:
                        break
            if self._client:
                caller.close()
            else:
                self._client = caller
                caller.setblocking(False)
                caller.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _unplug(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def _read(self) -> bytes:
        data = b""
        if self._client:
            with suppress(ConnectionError):
                data = self._client.recv(_MOST_BYTES)
            if not data:
                self._unplug()
        return data

    def _write(self, data: bytes) -> None:
        if self._client and data:
            self._client.send(data)
