"""Reads back, at power-up, what must outlive a reboot: hull alerts, the ice and a heavy hit."""

import json

from bowwatch_node.compat import Settings, const
from bowwatch_node.formats import names
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import outlook
from bowwatch_node.kernels.advisor import boot_values
from bowwatch_node.log.disk import Disk

_WANTED = (m.BOOT, m.CHECKPOINT, m.ALERT, m.FORECAST)
_HULL_ALERTS = const(2)  # the first two in alerts.NAMES


def next_boot(disk: Disk) -> int:
    disk.prepare()
    newest = ""
    for synced in (False, True):
        for name in disk.files(synced):
            newest = max(newest, name)
    parts = names.parse(newest)
    return parts[0] + 1 if parts else 1


def carried_over(disk: Disk, settings: Settings) -> "list[int]":
    """The first five fields of BOOT, from the newest segments that tell them."""
    known: dict[str | int, list[int]] = {}
    name = "~"
    while len(known) < _HULL_ALERTS + 1:
        name = _segment_before(disk, name)
        if not name:
            break
        for key, value in _read(disk, name, settings).items():
            known.setdefault(key, value)
    latched = unacknowledged = 0
    for index in range(_HULL_ALERTS):
        active, unanswered = known.get(index, [0, 0])
        latched |= active << index
        unacknowledged |= unanswered << index
    return [latched, unacknowledged] + known.get("ice", [settings["default_ice"], 0, 0])


def _segment_before(disk: Disk, later: str) -> str:
    found = ""
    for synced in (False, True):
        for name in disk.files(synced):
            if found < name < later and name[-4:] in (names.SEGMENT, names.SUMMARY):
                found = name
    return found


def _read(disk: Disk, name: str, settings: Settings) -> "dict[str | int, list[int]]":
    known: dict[str | int, list[int]] = {}
    presets = [ice["name"] for ice in settings["ice"]]
    old_presets: list[str] = []
    with disk.open(name) as file:
        for _, kind, _, payload in r.scan(file.read):
            try:
                if kind == r.HEADER:
                    old_presets = json.loads(payload.decode())["ice"]
                elif kind in _WANTED:
                    _learn(known, kind, r.unpack_ints(payload)[1:])
            except (ValueError, IndexError, KeyError):
                pass  # written by a later format; the other records still count
    if "ice" in known:
        # Presets are matched by name, since a new config may number them differently.
        ice = known["ice"]
        old = old_presets[ice[0]] if 0 <= ice[0] < len(old_presets) else None
        ice[0] = presets.index(old) if old in presets else settings["default_ice"]
    return known


def _learn(known: "dict[str | int, list[int]]", kind: int, values: "list[int]") -> None:
    if kind == m.ALERT:
        if values[0] < _HULL_ALERTS:
            known[values[0]] = [
                int(values[1] != a.NORMAL),
                int(values[1] in (a.RAISED, a.SILENCED)),
            ]
    elif kind == m.FORECAST:
        known["ice"] = [values[outlook.ICE], values[outlook.HIT_N], values[outlook.HIT_SPEED_MM_S]]
    else:
        boot = boot_values(values) if kind == m.CHECKPOINT else values
        for index in range(_HULL_ALERTS):
            known[index] = [boot[0] >> index & 1, boot[1] >> index & 1]
        known["ice"] = boot[2:5]
