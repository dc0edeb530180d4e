"""A bench node that runs in real time behind a pseudo-terminal, for trying out a host."""

import json
import os
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Self

from bowwatch import shipped
from bowwatch.bench import NodeStopped, Stimulus
from bowwatch.bench.targets import HEAP
from bowwatch.config.compiler import Settings
from bowwatch.link.calm import Calm
from bowwatch.link.line import SOUND, Faults
from bowwatch.link.terminal import Terminal
from bowwatch.logs import Record
from bowwatch_node.boards.bench.rig import LAMPS
from bowwatch_node.formats import stimulus

_RELAY_S = 0.005
_START_S = 60


class LiveNode:
    """Runs in MicroPython if `interpreter` names one, and otherwise in this Python.

    It plays `stimuli`, and after them lies in a calm sea, where `hit` and `speed_m_s` apply.
    """

    def __init__(
        self,
        settings: Settings,
        folder: Path,
        interpreter: str | None = None,
        key_file: Path | None = None,
        stimuli: Iterable[Stimulus] | None = None,
        faults: Faults = SOUND,
    ) -> None:
        self.records: list[Record] = []
        self.lamp_changes: list[tuple[float, int]] = []
        self._rate_hz = settings["rate_hz"]
        self._calm = Calm(settings)
        self.hit = self._calm.hit
        self._said: list[str] = []
        self._started = threading.Event()
        self._stopping = threading.Event()
        self._scratch = tempfile.TemporaryDirectory()
        scratch = Path(self._scratch.name)
        (scratch / "settings.json").write_text(json.dumps(settings))
        (scratch / "bowwatch_node").symlink_to(shipped.NODE_PACKAGE)
        folder.mkdir(parents=True, exist_ok=True)
        self.terminal = Terminal(scratch / "port", settings["link"]["baud"], faults)
        self.port = str(self.terminal.path)
        descriptor = self.terminal.far.fileno()
        program = [sys.executable, "-u"]
        if interpreter:
            program = [os.path.abspath(interpreter), "-X", f"heapsize={HEAP}"]
        files = ["settings.json", str(folder.resolve()), str(key_file and key_file.resolve())]
        self._process = subprocess.Popen(
            [*program, "-m", "bowwatch_node.boards.bench.live", *files, str(descriptor)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=scratch,
            env=os.environ | {"MICROPYPATH": str(scratch)},
            pass_fds=[descriptor],
            start_new_session=True,  # so that Ctrl-C reaches it only as an orderly stop
        )
        self._threads = [
            threading.Thread(target=self._watch, daemon=True),
            threading.Thread(target=self._feed, args=(stimuli or (),), daemon=True),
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
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_START_S)
        self._process.kill()
        for thread in self._threads:
            thread.join()
        self.terminal.close()
        self._scratch.cleanup()
        if self._process.wait():
            raise NodeStopped(f"the bench node crashed: {'; '.join(self._said[-4:])}")

    def _watch(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                self._started.set()
                if not line.startswith(b"["):
                    self._said.append(line.decode(errors="replace").strip())
                    continue
                clock, kind, values = json.loads(line)
                if kind == LAMPS:
                    self.lamp_changes.append((clock / self._rate_hz, values[0]))
                else:
                    self.records.append(Record(kind, values, sample=values[0]))
        self._started.set()

    def _feed(self, stimuli: Iterable[Stimulus]) -> None:
        assert self._process.stdin
        due_s = None
        with suppress(BrokenPipeError), self._process.stdin as pipe:
            for kind, payload in chain(stimuli, self._calm):
                pipe.write(stimulus.encode(kind, payload))
                pipe.flush()
                frames = len(payload) // 12 if kind == stimulus.FRAMES else 0
                if kind in (stimulus.IDLE, stimulus.LOSE):
                    frames = int.from_bytes(payload, "little")
                if frames:
                    self._started.wait(_START_S)
                    due_s = (due_s or time.monotonic()) + frames / self._rate_hz
                    if self._stopping.wait(due_s - time.monotonic()):
                        return

    def _relay(self) -> None:
        while not self._stopping.wait(_RELAY_S):
            self.terminal.relay()
