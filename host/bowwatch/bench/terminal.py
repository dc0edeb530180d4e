"""A pseudo-terminal with a modelled radio between it and a socket."""

import os
import pty
import socket
import time
import tty
from contextlib import suppress
from pathlib import Path

from bowwatch.bench.radio import Faults, Line


class Terminal:
    """`path` is a link to the device, which is a new one each time that it is plugged in."""

    def __init__(self, path: Path, baud: int, faults: Faults) -> None:
        self.path = path
        self.plugged = True  # `relay` makes it so
        self.up, self.down = Line(baud, faults, 0), Line(baud, faults, 1)
        self._near, self.far = socket.socketpair()
        self._near.setblocking(False)
        self.far.setblocking(False)
        self._ends: tuple[int, int] | None = None
        self.relay()

    def relay(self) -> None:
        """Move what is due in each direction, without waiting."""
        if self.plugged and not self._ends:
            self._ends = pty.openpty()
            tty.setraw(self._ends[1])
            os.set_blocking(self._ends[0], False)
            self.path.symlink_to(os.ttyname(self._ends[1]))
        elif not self.plugged:
            self._unplug()
        now_s = time.monotonic()
        with suppress(OSError):
            self.up.put(self._near.recv(1 << 16), now_s)
        if data := self.down.get(now_s):
            with suppress(OSError):
                self._near.send(data)
        data = self.up.get(now_s)
        if self._ends:
            with suppress(OSError):
                os.write(self._ends[0], data)
            with suppress(OSError):
                self.down.put(os.read(self._ends[0], 1 << 16), now_s)

    def close(self) -> None:
        self._unplug()
        self._near.close()
        self.far.close()

    def _unplug(self) -> None:
        self.path.unlink(missing_ok=True)
        for end in self._ends or ():
            os.close(end)
        self._ends = None
