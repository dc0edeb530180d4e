"""A real node on a serial port. `bowwatch_node.boards.bench.port` is the other end."""

import json
import secrets
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import serial

from bowwatch.bench.playing import Stimulus
from bowwatch.bench.targets import NodeStopped, Observation, across_power_cuts
from bowwatch.config.compiler import Settings
from bowwatch.errors import InputError
from bowwatch_node.boards.bench import port as p
from bowwatch_node.formats import frames, names, stimulus
from bowwatch_node.formats.records import unpack_ints

PATIENCE_S = 15.0
# The parts of the settings that decide what the kernels do
_DECIDING = (
    "rate_hz",
    "boat",
    "limits",
    "ice",
    "default_ice",
    "cells",
    "panels",
    "stem",
    "hull",
    "motion",
    "detector",
    "alerts",
    "gps",
)
_AGAIN_S = 0.3


class PortNode:
    """A target. It raises InputError unless the node answers, and was deployed with `settings`."""

    def __init__(self, port: serial.Serial, settings: Settings) -> None:
        self._port = port
        self._decoder = frames.Decoder()
        self._number = secrets.randbits(31)
        try:
            self._ask(p.RESTART)
            own = {name: json.loads(self._ask(p.DESCRIBE, name.encode())) for name in _DECIDING}
        except NodeStopped as error:
            raise InputError(
                f"{port.name}: {error}; check the cable and bench.baud, and deploy the node with "
                "injection = true under [bench]"
            ) from error
        if different := [name for name in _DECIDING if own[name] != settings.get(name)]:
            raise InputError(
                f"{port.name}: the node differs from the config {settings['name']} in "
                f"{', '.join(different)}; give the config that it was deployed with, by --config"
            )

    def __call__(
        self, settings: Settings, stimuli: Iterable[Stimulus], folder: Path
    ) -> Iterator[Observation]:
        chosen = json.dumps({name: settings.get(name) for name in _DECIDING}).encode()
        self._ask(p.RESTART)
        self._ask(p.ERASE)
        yield from across_power_cuts(partial(self._run, chosen), stimuli, len(settings["cells"]))
        self._fetch(folder)
        self._ask(p.ERASE)

    def _run(self, settings: bytes, stimuli: Iterable[Stimulus]) -> Iterator[Observation]:
        for at in range(0, len(settings), p.PIECE):
            self._ask(p.SETTINGS, settings[at : at + p.PIECE])
        self._ask(p.START)
        kind, batch = 0, b""
        for kind, payload in stimuli:
            batch += stimulus.encode(kind, payload)
            while len(batch) >= p.PIECE:
                yield from _observations(self._ask(p.FEED, batch[: p.PIECE]))
                batch = batch[p.PIECE :]
        yield from _observations(self._ask(p.FEED, batch))
        if kind != stimulus.POWER_OFF:
            yield from _observations(self._ask(p.STOP))
        self._ask(p.RESTART)

    def _fetch(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        while piece := self._ask(p.FETCH):
            head, _, data = piece.partition(b"/")
            name = head.decode(errors="replace")
            if not names.parse(name):
                raise NodeStopped(f"it sent {name[:48]!r} as the name of a log file")
            with (folder / name).open("ab") as file:
                file.write(data)

    def _ask(self, operation: int, data: bytes = b"") -> bytes:
        whole = b""
        while True:
            try:
                answer = self._exchange(bytes([operation]) + data)
            except OSError as error:
                raise NodeStopped(f"the port failed: {error}") from error
            if answer[0] == p.FAILED:
                raise NodeStopped(f"the node raised {answer[1:].decode(errors='replace')}")
            whole += answer[1:]
            if answer[0] != p.MORE:
                return whole
            operation, data = p.REST, b""

    def _exchange(self, question: bytes) -> bytes:
        self._number += 1
        number = self._number.to_bytes(4, "little")
        frame = frames.encode(p.ASK, number + question)
        on_wire_s = 10 * (len(frame) + frames.LONGEST_PAYLOAD) / self._port.baudrate
        self._port.write_timeout = PATIENCE_S + on_wire_s
        give_up_s = time.monotonic() + PATIENCE_S + 3 * on_wire_s
        while (now_s := time.monotonic()) < give_up_s:
            self._port.write(frame)
            while time.monotonic() < now_s + _AGAIN_S + on_wire_s:
                for kind, payload in self._decoder.feed(
                    self._port.read(self._port.in_waiting or 1)
                ):
                    if kind == p.ANSWER and payload[:4] == number and payload[4:]:
                        return payload[4:]
        raise NodeStopped(f"no answer in {PATIENCE_S:g} s")


def _observations(data: bytes) -> Iterator[Observation]:
    for kind, payload in stimulus.split(data)[0]:
        clock, *values = unpack_ints(payload)
        yield Observation(clock, kind, values)
