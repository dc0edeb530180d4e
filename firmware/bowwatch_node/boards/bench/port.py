"""A node that takes its samples from a bench on a serial port, and not from the boat's cells.

The bench asks and the node answers, one frame each, so the slower of link and node sets the
pace. A question that is repeated gets the same answer, and is acted on once.

    ASK     number u32, operation u8, data
    ANSWER  number u32, status u8, data
"""

import json
import os

from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.boards.bench.rig import LAMPS, Rig
from bowwatch_node.compat import MICROPYTHON, TYPE_CHECKING, Settings, collect_often, const
from bowwatch_node.formats import frames, stimulus
from bowwatch_node.formats.records import pack_ints
from bowwatch_node.kernels import lamps
from bowwatch_node.log.disk import Disk

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

ASK = const(0x40)
ANSWER = const(0x41)
PIECE = const(1000)  # the most data in a frame

# Operations
REST = const(0)  # more of the last answer
DESCRIBE = const(1)  # a name; gives that part of the node's own settings, as JSON
SETTINGS = const(2)  # a piece of JSON, to lay over those settings until the next restart
START = const(3)
FEED = const(4)  # a piece of the stimuli; gives observations, framed as stimuli are
STOP = const(5)  # an orderly shutdown; gives observations
FETCH = const(6)  # gives a log file's name, "/" and its next bytes; nothing after the last
ERASE = const(7)  # the bench's log
RESTART = const(8)

# Statuses
DONE = const(0)
MORE = const(1)
FAILED = const(2)

_QUIET_MS = const(500)  # before the lamps stop showing the bench's node, whose time stands still


def serve_bench(
    settings: Settings,
    log_folder: str,
    read: "Callable[[], bytes | None]",
    write: "Callable[[bytes], object]",
    show: "Callable[[int], None]",
    ticks_ms: "Callable[[], int]",
) -> None:
    """Never returns; MicroPython restarts by a soft reset, since only that frees its whole heap.

    `read` waits 50 ms at most, and `write` takes all. The boat's own log is left alone.
    """
    if not settings.get("bench", {}).get("injection"):
        raise ValueError("injection is not allowed by this config")
    while True:
        _Session(dict(settings), log_folder + "-bench", show).serve(read, write, ticks_ms)
        if MICROPYTHON:
            __import__("machine").soft_reset()


class _Session:
    def __init__(self, settings: Settings, folder: str, show: "Callable[[int], None]") -> None:
        self._settings = settings
        self._disk = Disk(folder)
        self._show = show
        self._rig: Rig | None = None
        self._lamps = 0
        self._taken = self._given = b""
        self._pieces = self._log_pieces()

    def serve(
        self,
        read: "Callable[[], bytes | None]",
        write: "Callable[[bytes], object]",
        ticks_ms: "Callable[[], int]",
    ) -> None:
        decoder = frames.Decoder()
        number = answer = b""
        heard_ms = ticks_ms()
        while True:
            for kind, payload in decoder.feed(read() or b""):
                if kind != ASK or len(payload) < 5:
                    continue
                if payload[:4] != number:
                    number = payload[:4]
                    answer = frames.encode(ANSWER, number + self._answer(payload[4], payload[5:]))
                write(answer)
                if payload[4] == RESTART:
                    return
                heard_ms = ticks_ms()
            now_ms = ticks_ms()
            if self._rig and (now_ms - heard_ms) & TICKS_MASK < _QUIET_MS:
                self._show(self._lamps)
            else:
                heard_ms = now_ms - _QUIET_MS
                self._show(lamps.FAULT | (lamps.ICE_LAMP if now_ms % 200 < 100 else 0))

    def _answer(self, operation: int, data: bytes) -> bytes:
        try:
            self._act(operation, data)
        except Exception as error:
            self._rig = None
            self._taken = self._given = b""
            return bytes((FAILED,)) + repr(error).encode()[:PIECE]
        piece, self._given = self._given[:PIECE], self._given[PIECE:]
        return bytes((MORE if self._given else DONE,)) + piece

    def _act(self, operation: int, data: bytes) -> None:
        if operation == DESCRIBE:
            self._given = json.dumps(self._settings.get(data.decode())).encode()
        elif operation == SETTINGS:
            self._taken += data
        elif operation == START:
            collect_often(True)
            for name, part in json.loads(self._taken.decode()).items():
                self._settings[name] = part
                if part is None:
                    del self._settings[name]
            self._taken = b""
            self._rig = Rig(self._settings, self._disk.folder, self._observe, injected=True)
            collect_often(False)
        elif operation in (FEED, STOP):
            if not self._rig:
                raise RuntimeError("the node has restarted")
            if operation == STOP:
                self._rig.node.shut_down()
            whole, self._taken = stimulus.split(self._taken + data)
            for kind, payload in whole:
                self._rig.apply(kind, payload)
        elif operation == FETCH:
            for self._given in self._pieces:  # noqa: B020 (MicroPython's next takes no default)
                break
        elif operation == ERASE:
            self._disk.prepare()
            for name in list(self._disk.files(False)):
                os.remove(self._disk.path(name))
        elif operation not in (REST, RESTART):
            raise ValueError("unknown operation")

    def _observe(self, clock: int, kind: int, values: "list[int]") -> None:
        if kind == LAMPS:
            self._lamps = values[0]
        self._given += stimulus.encode(kind, pack_ints([clock] + values))

    def _log_pieces(self) -> "Iterator[bytes]":
        for name in list(self._disk.files(False)):
            head = name.encode() + b"/"
            with self._disk.open(name) as file:
                while data := file.read(PIECE - len(head)):
                    yield head + data
