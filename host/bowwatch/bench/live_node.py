"""A bench node that runs in real time behind a modelled radio, for trying out a host."""

import socket
import struct
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Self

from bowwatch.bench import targets
from bowwatch.bench.calm import Calm
from bowwatch.bench.playing import Stimulus
from bowwatch.bench.radio import SOUND, Faults
from bowwatch.bench.targets import Observation
from bowwatch.bench.terminal import Radio, TcpPort, Terminal
from bowwatch.config.compiler import Settings
from bowwatch.logs import Record
from bowwatch_node.boards.bench.linked import LinkedRig
from bowwatch_node.boards.bench.rig import LAMPS
from bowwatch_node.formats.stimulus import frames_in
from bowwatch_node.link.auth import read_key

_KEPT = 50_000  # records, and changes of the lamps: hours of them
_RELAY_S = 0.005
_MOST_LAG_S = 0.5  # that is made up for on a busy machine


class _Port:
    """The node's end of the radio."""

    def __init__(self, end: socket.socket) -> None:
        self._end = end

    def read(self) -> bytes | None:
        with suppress(BlockingIOError):
            return self._end.recv(256)
        return None

    def write(self, data: bytes) -> int | None:
        with suppress(BlockingIOError):
            return self._end.send(data)
        return None


class LiveNode:
    """A node in a thread, or in a MicroPython process, on a line held to the settings' baud rate.

    It plays `stimuli`, and after them lies in a calm sea, where `hit` and `speed_m_s` apply.
    It runs from the moment that it is built, so only the argument sets the first fix's speed.
    A host opens `port`: a pseudo-terminal, or with `listen` a TCP port on that address.
    With `injected`, the node tells every host that its samples come from a bench.
    """

    def __init__(
        self,
        settings: Settings,
        folder: Path | str,
        micropython: bool = False,
        key_file: Path | str | None = None,
        stimuli: Iterable[Stimulus] | None = None,
        faults: Faults = SOUND,
        listen: tuple[str, int] | None = None,
        injected: bool = False,
        speed_m_s: float | None = 1.0,
    ) -> None:
        self.records: list[Record] = []
        self.lamp_changes: list[tuple[float, int]] = []
        self._rate_hz, self._cells = settings["rate_hz"], len(settings["cells"])
        self._calm = Calm(settings)
        self._calm.speed_m_s = speed_m_s
        self.hit = self._calm.hit
        self._extra: deque[Stimulus] = deque()
        self._crash: Exception | None = None
        self._stopping = threading.Event()
        Path(folder).mkdir(parents=True, exist_ok=True)
        key = str(Path(key_file).resolve()) if key_file else ""
        paced = self._paced(chain(stimuli or (), self._calm))
        with ExitStack() as stack:
            baud = settings["link"]["baud"]
            self.terminal: Radio
            if listen:
                self.terminal = TcpPort(*listen, baud, faults)
            else:
                scratch = stack.enter_context(tempfile.TemporaryDirectory())
                self.terminal = Terminal(Path(scratch, "port"), baud, faults)
            stack.callback(self.terminal.close)
            self.port = self.terminal.name
            if micropython:
                descriptor = self.terminal.far.fileno()
                settings = settings | {"live": [descriptor, key, injected]}
                launch = stack.enter_context(targets.micropython_launch(".live", settings, folder))
                # In a session of its own, Ctrl-C reaches it only as an orderly stop.
                launch = partial(launch, bufsize=0, pass_fds=[descriptor], start_new_session=True)
                run = partial(targets.through_pipes, launch)
                observations = targets.across_power_cuts(run, paced, self._cells)
            else:
                port = _Port(self.terminal.far)
                rig = partial(LinkedRig, port=port, key=read_key(key), injected=injected)
                observations = targets.on_cpython(settings, paced, folder, rig)
            self._stack = stack.pop_all()
        self._threads = [
            threading.Thread(target=self._watch, args=(observations,), daemon=True),
            threading.Thread(target=self._relay, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def lamps(self) -> int:
        return self.lamp_changes[-1][1] if self.lamp_changes else 0

    @property
    def speed_m_s(self) -> float | None:
        return self._calm.speed_m_s

    @speed_m_s.setter
    def speed_m_s(self, speed_m_s: float | None) -> None:
        self._calm.speed_m_s = speed_m_s

    def send(self, kind: int, value: int) -> None:
        """A stimulus such as BUTTONS, DISK or POWER_CUT."""
        self._extra.append((kind, struct.pack("<I", value)))

    def cut(self) -> None:
        """Silence the radio. `terminal.plugged` makes the port itself vanish."""
        self.terminal.up.cut = self.terminal.down.cut = True

    def restore(self) -> None:
        self.terminal.up.cut = self.terminal.down.cut = False

    def wait(self, seconds: float | None = None) -> bool:
        """Let the node run for so long, or until it stops. Returns whether it still runs."""
        return not self._stopping.wait(seconds)

    def close(self) -> None:
        """Shut the node down. Raises NodeStopped if it had crashed."""
        self._stopping.set()
        for thread in self._threads:
            thread.join()
        self._stack.close()
        if self._crash:
            raise self._crash

    def _watch(self, observations: Iterable[Observation]) -> None:
        try:
            for clock, kind, values in observations:
                if kind == LAMPS:
                    self.lamp_changes.append((clock / self._rate_hz, values[0]))
                else:
                    self.records.append(Record(kind, values, sample=values[0]))
                del self.records[:-_KEPT], self.lamp_changes[:-_KEPT]
        except Exception as crash:  # `close` raises it in the caller's thread
            self._crash = crash
            self._stopping.set()

    def _paced(self, stimuli: Iterable[Stimulus]) -> Iterator[Stimulus]:
        due_s = 0.0
        for kind, payload in stimuli:
            while self._extra:
                yield self._extra.popleft()
            yield kind, payload
            frames = frames_in(kind, payload, self._cells)
            now_s = time.monotonic()
            due_s = max(due_s, now_s - _MOST_LAG_S) + frames / self._rate_hz
            if self._stopping.wait(due_s - now_s):
                return

    def _relay(self) -> None:
        while not self._stopping.wait(_RELAY_S):
            self.terminal.relay()
