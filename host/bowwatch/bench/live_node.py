"""A bench node that runs in real time behind a pseudo-terminal, for trying out a host."""

import json
import struct
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from pathlib import Path
from subprocess import Popen
from typing import Self

from bowwatch.bench import NodeStopped, Observation, Stimulus
from bowwatch.bench.calm import Calm
from bowwatch.bench.radio import SOUND, Faults
from bowwatch.bench.targets import across_power_cuts, micropython_launch, through_pipes
from bowwatch.bench.terminal import Terminal
from bowwatch.config.compiler import Settings
from bowwatch.logs import Record
from bowwatch_node.boards.bench.rig import LAMPS
from bowwatch_node.formats.stimulus import frames_in

_RELAY_S = 0.005
_MOST_LAG_S = 0.5  # that is made up for on a busy machine


class LiveNode:
    """A process of MicroPython, or of this Python, on a line held to the settings' baud rate.

    It plays `stimuli`, and after them lies in a calm sea, where `hit` and `speed_m_s` apply.
    """

    def __init__(
        self,
        settings: Settings,
        folder: Path,
        micropython: bool = False,
        key_file: Path | None = None,
        stimuli: Iterable[Stimulus] | None = None,
        faults: Faults = SOUND,
    ) -> None:
        self.records: list[Record] = []
        self.lamp_changes: list[tuple[float, int]] = []
        self._rate_hz = settings["rate_hz"]
        self._calm = Calm(settings)
        self.hit = self._calm.hit
        self._crash: NodeStopped | None = None
        self._stopping = threading.Event()
        folder.mkdir(parents=True, exist_ok=True)
        self._stack = ExitStack()
        scratch = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self.terminal = Terminal(scratch / "port", settings["link"]["baud"], faults)
        self._stack.callback(self.terminal.close)
        self.port = str(self.terminal.path)
        descriptor = self.terminal.far.fileno()
        settings = settings | {"live": [descriptor, str(key_file.resolve()) if key_file else ""]}
        if micropython:
            launch = self._stack.enter_context(micropython_launch(".live", settings, folder))
        else:
            (scratch / "settings.json").write_text(json.dumps(settings))
            module = ["-u", "-m", "bowwatch_node.boards.bench.live"]
            words = [sys.executable, *module, str(scratch / "settings.json"), str(folder)]
            launch = lambda **options: Popen(words, **options)  # noqa: E731
        # In a session of its own, Ctrl-C reaches it only as an orderly stop.
        options = {"bufsize": 0, "pass_fds": [descriptor], "start_new_session": True}
        run = partial(through_pipes, lambda **pipes: launch(**pipes, **options))
        paced = self._paced(chain(stimuli or (), self._calm))
        observations = across_power_cuts(run, paced)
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
        self._calm.extra.append((kind, struct.pack("<I", value)))

    def cut(self) -> None:
        """Silence the radio. `terminal.plugged` makes the port itself vanish."""
        self.terminal.up.cut = self.terminal.down.cut = True

    def restore(self) -> None:
        self.terminal.up.cut = self.terminal.down.cut = False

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
        except NodeStopped as crash:
            self._crash = crash

    def _paced(self, stimuli: Iterable[Stimulus]) -> Iterator[Stimulus]:
        due_s = 0.0
        for kind, payload in stimuli:
            yield kind, payload
            now_s = time.monotonic()
            due_s = max(due_s, now_s - _MOST_LAG_S) + frames_in(kind, payload) / self._rate_hz
            if self._stopping.wait(due_s - now_s):
                return

    def _relay(self) -> None:
        while not self._stopping.wait(_RELAY_S):
            self.terminal.relay()
