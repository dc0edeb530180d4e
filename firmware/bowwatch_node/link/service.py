"""The link as a service of the node: alerts first, then status, then the log.

A frame is chosen only when the line is about to fall idle. Whatever buffers lie
beyond the port thus stay nearly empty, and an alert waits for one frame at most.
"""

import json
import struct
from binascii import hexlify, unhexlify

from bowwatch_node.compat import TYPE_CHECKING, const
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats.frames import Decoder, encode
from bowwatch_node.formats.records import pack_ints
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.link.commands import Commands
from bowwatch_node.link.files import Files

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from bowwatch_node.node import Node

    class Port(Protocol):
        """Neither method may wait."""

        def read(self) -> bytes | None: ...

        def write(self, data: bytes) -> int | None:
            """Returns how many bytes it took."""


_STATUS_MS = const(500)
_HURRIED_STATUS_MS = const(2500)
_HURRY_MS = const(10_000)  # after a request that asks for it
_REPEATS = const(4)  # of the status after a change, since any one frame may be lost
_REPEAT_MS = const(150)
_WATCHFUL_MS = const(5000)  # after a change, in which the status is not slowed
_LEAD_MS = const(50)  # of line time handed over in advance, to bridge the wait for the next poll
_QUEUED = const(8)
_WRITES = const(16)  # in one poll
_TOLD = p.HISTORY + p.MORE_HISTORY + (m.LIMIT,)


class Link:
    """Without a `key` every command is refused. `bytes_per_s` overrides the config's pace."""

    def __init__(
        self, node: "Node", port: "Port", key: "bytes | None", bytes_per_s: int = 0
    ) -> None:
        self._node = node
        self._port = port
        self._run = unhexlify(node.log.recorder.run)
        self._bytes_per_s: int = bytes_per_s or node.settings["link"]["bytes_per_s"]
        self._chunk = max(64, min(self._bytes_per_s // 3, 320))
        self._commands = Commands(node, key)
        self._files = Files(node.log, self._chunk)
        node.chores.append(self._files.work)
        self.decoder = Decoder(p.LONGEST_REQUEST)
        self.on_other: Callable[[int, bytes], None] | None = None
        self._urgent: list[bytes] = []
        self._routine: list[bytes] = []
        self._answer = b""  # to HELLO or SETTINGS
        self._unwritten = b""
        self._backlog = 0  # thousandths of a byte, written and not yet over the line
        self._clock_ms = 0
        self._since_status_ms = _STATUS_MS
        self._hurry_ms = 0
        self._pause_ms = 0
        self._watchful_ms = 0
        self._repeats = 0
        self._history = 0
        self._heard = 0
        self._fix_sample = 0
        self._more_history = 0
        self._statuses = 0
        self._doubt = 0
        self._steady = self._pulled = 0
        self._course = m.UNKNOWN
        self._health = bytes(p.HEALTH_FIRST)
        self._position = bytes(1 + p.POSITION_FIRST)

    def on_message(self, kind: int, values: "list[int]") -> None:
        if kind == m.SPEED:
            self._heard |= p.HEARD_SPEED
        elif kind == m.POSITION:
            self._heard |= p.HEARD_POSITION | p.HAS_FIX
            self._fix_sample = values[0]
            self._position = pack_ints(values[: 1 + p.POSITION_FIRST])
            self._course = values[1 + f.POSITION_COURSE_CDEG]
        elif kind == m.HEALTH:
            self._health = pack_ints(values[1 : 1 + p.HEALTH_FIRST])
            self._steady = values[1 + f.HEALTH_STEADY]
            self._pulled = values[1 + f.HEALTH_PULLED]
        elif kind == m.BOOT:
            self._doubt = values[1 + f.BOOT_DOUBT]
        elif kind in _TOLD or (kind == m.SECOND and not self._hurry_ms):
            self._history += kind in p.HISTORY
            self._more_history += kind in p.MORE_HISTORY
            urgent = kind in (m.ALERT, m.LIMIT)
            frame = encode(p.MESSAGE, self._run + bytes((kind,)) + pack_ints(values))
            _queue(self._urgent if urgent else self._routine, frame)
            if urgent or (kind == m.COMMAND and values[1 + f.COMMAND_ACTION] < m.CONFIRM_SYNC):
                self._repeats = _REPEATS
                self._watchful_ms = _WATCHFUL_MS
            if kind == m.COMMAND:
                self._tell_outcome(self._commands.acted(values))

    def send(self, kind: int, payload: bytes) -> None:
        """Queue a frame of another service's, behind the status."""
        _queue(self._routine, encode(kind, payload))

    def poll(self, elapsed_ms: int) -> None:
        self._clock_ms = (self._clock_ms + (elapsed_ms & m.SAMPLE_MASK)) & m.SAMPLE_MASK
        elapsed_ms = min(elapsed_ms, _HURRIED_STATUS_MS)
        self._since_status_ms = min(self._since_status_ms + elapsed_ms, _HURRIED_STATUS_MS)
        self._hurry_ms = max(0, self._hurry_ms - elapsed_ms)
        self._pause_ms = max(0, self._pause_ms - elapsed_ms)
        self._watchful_ms = max(0, self._watchful_ms - elapsed_ms)
        self._backlog = max(0, self._backlog - elapsed_ms * self._bytes_per_s)
        try:
            self._listen()
            self._speak()
        except (OSError, MemoryError):
            pass  # a frame is lost, as on a bad radio, and the node goes on

    def _listen(self) -> None:
        data = self._port.read()
        for kind, payload in self.decoder.feed(data) if data else ():
            try:
                self._obey(kind, payload)
            except ValueError:
                self.decoder.bad += 1

    def _obey(self, kind: int, payload: bytes) -> None:
        if kind == p.COMMAND:
            self._tell_outcome(self._commands.take(payload, self._clock_ms))
        elif kind == p.HELLO:
            self._files.cancel()
            self._hurry_ms = 0
            self._since_status_ms = _HURRIED_STATUS_MS
            self._answer = encode(kind + p.ANSWER, json.dumps(self._greeting()).encode())
        elif kind == p.SETTINGS and len(payload) >= 2:
            at = struct.unpack_from("<H", payload)[0]
            piece = self._node.log.recorder.config[at : at + self._chunk]
            self._answer = encode(kind + p.ANSWER, payload[:2] + piece)
        elif kind == p.PAUSE and len(payload) >= 2:
            self._pause_ms = min(struct.unpack_from("<H", payload)[0], p.LONGEST_PAUSE_MS)
        elif p.LIST <= kind <= p.SIFT and len(payload) >= p.REQUEST_SIZE:
            self._hurry_ms = _HURRY_MS if payload[1] & p.HURRY else 0
            self._files.ask(kind, payload)
        elif self.on_other:
            self.on_other(kind, payload)

    def _tell_outcome(self, answer: bytes) -> None:
        if answer:
            self.send(p.COMMAND + p.ANSWER, answer)

    def _speak(self) -> None:
        for _ in range(_WRITES):
            if not self._unwritten and self._backlog <= _LEAD_MS * self._bytes_per_s:
                self._unwritten = self._next_frame()
            count = self._port.write(self._unwritten) if self._unwritten else 0
            if not count:
                return
            self._backlog += 1000 * count
            self._unwritten = self._unwritten[count:]

    def _next_frame(self) -> bytes:
        if self._urgent:
            return self._urgent.pop(0)
        period_ms = _HURRIED_STATUS_MS if self._hurry_ms and not self._watchful_ms else _STATUS_MS
        if self._repeats:
            period_ms = 1 if self._repeats == _REPEATS else _REPEAT_MS
        if self._since_status_ms >= period_ms:
            self._since_status_ms = 0
            self._repeats = max(0, self._repeats - 1)
            return encode(p.STATUS, self._status())
        if self._routine:
            return self._routine.pop(0)
        frame = self._answer
        self._answer = b""
        # The log waits for the repeats, which one long frame could push past a second.
        if not frame and self._files.parts and not (self._repeats or self._pause_ms):
            return encode(p.PART, self._files.parts.pop(0))
        return frame

    def _greeting(self) -> "dict[str, object]":
        recorder = self._node.log.recorder
        facts = recorder.describe()
        del facts["ice"]  # long, and in the settings
        facts["boot"] = recorder.boot
        facts["injected"] = self._node.monitor.advisor.injected()
        facts["config_size"] = len(recorder.config)
        facts["chunk"] = self._chunk
        facts["challenge"] = hexlify(self._commands.challenge).decode()
        return facts

    def _status(self) -> bytes:
        node = self._node
        advisor = node.monitor.advisor
        sample = node.monitor.detector.sample()
        if m.since(sample, self._fix_sample) > node.settings["alerts"]["fix_timeout_frames"]:
            self._heard &= ~p.HAS_FIX
        flags = self._heard
        if advisor.sees_all():
            # A host that cannot show these warnings must not show that all is well instead.
            unshown = advisor.alerts.state[alerts.ACTIVE] & (alerts.HULL_SHOCK | alerts.MISSED_HIT)
            flags |= p.PROVEN if unshown else p.PROVEN | p.SEES_ALL
        self._statuses = (self._statuses + 1) & p.NUMBER_MASK
        forecast = advisor.outlook.state
        head = (
            self._clock_ms,
            sample,
            self._history,
            self._commands.counter,
            self._commands.refused,
            flags,
            advisor.strikes,
            node.log.faults(),
            node.log.retention.free_bytes >> 10,
            node.gps.parser.bad + node.gps.parser.unchecked,
        )
        tail = (
            self._steady,
            self._pulled,
            self._course,
            self._more_history,
            self._statuses,
            self._doubt,
        )
        return (
            self._run
            + pack_ints(head)
            + pack_ints(advisor.alerts.state)
            + pack_ints(forecast[: p.FORECAST_FIRST])
            + self._health
            + self._position
            + pack_ints(forecast[p.FORECAST_FIRST : p.FORECAST_FIRST + p.FORECAST_MORE])
            + pack_ints(tail)
        )


def _queue(frames: "list[bytes]", frame: bytes) -> None:
    """The oldest gives way. The status tells the present, and the log the past."""
    frames.append(frame)
    del frames[:-_QUEUED]
