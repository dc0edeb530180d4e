"""A small file apart from the card, so that a dead or changed card loses no hull mark.

It is written as a segment is: HEADER, BOOT with what would be carried over, and FAULTS.
"""

import json
import os

from bowwatch_node.compat import TYPE_CHECKING, Settings
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.log import carry
from bowwatch_node.log.disk import file_size, sync_file, sync_folder
from bowwatch_node.log.logbook import FAILING, STALLED

if TYPE_CHECKING:
    from collections.abc import Callable


class Memo:
    """`hear` belongs to the node's `serve` job. `save` may block, and any job may call it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._carry = carry.Carry()
        self._header = b""
        self._log_faults = 0
        self._row: list[int] = []
        self._wanted = self._saved = b""
        self._busy = False
        self.due = False  # a commit was tried, so a card without this run is not to be trusted
        self.failing = False

    def read(self, reader: "Callable[[Callable[[int], bytes]], None]") -> None:
        """Give `reader` the file's `read`, if there is a memo yet. Raises OSError."""
        if file_size(self._path) >= 0:
            with open(self._path, "rb") as file:
                reader(file.read)

    def start(self, run: str, facts: Settings) -> None:
        header = {key: facts[key] for key in facts if not key.startswith("previous")}
        header["name"] = run
        self._header = r.frame(r.HEADER, 0, json.dumps(header).encode())
        self._log_faults = 0
        self._wanted = b""
        self.due = False

    def hear(self, kind: int, values: "list[int]") -> None:
        if kind == m.FAULTS:
            self._log_faults = values[1 + f.FAULTS_LOG] & (FAILING | STALLED)
        elif kind in carry.KINDS:
            self._carry.learn(kind, values[1:])
        else:
            return
        # What changes often is left out, to spare the flash.
        row = self._carry.row[:]
        row[f.BOOT_LATCHED] &= a.LATCHED
        row[f.BOOT_UNACKNOWLEDGED] &= a.LATCHED
        for place in (f.BOOT_HIT_N, f.BOOT_HIT_SPEED_MM_S, f.BOOT_HIT_PANEL, f.BOOT_DOUBT):
            row[place] = 0
        if row != self._row or kind in (m.BOOT, m.FAULTS):
            self._row = row
            boot = r.frame(m.BOOT, 1, r.pack_ints([0] + row))
            faults = r.frame(m.FAULTS, 2, r.pack_ints((0, 0, self._log_faults)))
            self._wanted = self._header + boot + faults

    def save(self) -> None:
        """Write it if it has changed. Never raises OSError."""
        wanted = self._wanted
        if self._busy or wanted == self._saved or not wanted or not (self.due or self._log_faults):
            return
        self._busy = True
        try:
            with open(self._path + ".new", "wb") as file:
                file.write(wanted)
                file.flush()
                sync_file(file)
            os.rename(self._path + ".new", self._path)
            sync_folder(self._path.rpartition("/")[0] or ".")
            self._saved = wanted
            self.failing = False
        except OSError:
            self.failing = True
        finally:
            self._busy = False
