"""The order in which the operator is told of alerts, and the lines on health and in the log."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bowwatch import words
from bowwatch.link import NodeInfo, Status
from bowwatch.logs import Record
from bowwatch.logs.voyage import AlertChange
from bowwatch.words import ACTIVE
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m

_LATCHED = {name for bit, name in enumerate(alerts.NAMES) if alerts.LATCHED >> bit & 1}
_GRAVER = {
    "hull_yield": "hull_ultimate",
    "speed_yield": "speed_ultimate",
    "near_limit": "speed_yield",
    "square_hit": "speed_yield",
}
_FIXES = {2: "differential fix", 4: "RTK fix", 5: "RTK float fix", 9: "SBAS fix"}
_COMMANDS = {
    m.ACKNOWLEDGE: "Acknowledged",
    m.SILENCE: "Silenced",
    m.SET_ICE: "Ice set",
    m.NEXT_ICE: "Ice stepped on",
    m.RESET_MARK: "Hull mark reset",
    m.REZERO: "Re-zero asked for",
}
_SOURCES = {m.FROM_BUTTON: "on the boat", m.FROM_LINK: "over the link", m.FROM_NMEA: "by NMEA"}
_TRIAL_CELLS = ("fz1", "fx1", "fx2", "fy1", "fy2", "fy3")


class Part(NamedTuple):
    name: str
    level: str
    text: str


def alert_list(states: Mapping[str, str], hits: Mapping[str, str]) -> list[dict[str, Any]]:
    """Each alert that is not normal, most pressing first. `hits` tells the cause of some."""
    shown = [name for name, state in states.items() if state != "N"]
    shown.sort(key=lambda name: (_rank(name, states[name]), words.alert(name).level != "alarm"))
    return [_alert(name, states, hits.get(name, "")) for name in shown]


def _rank(name: str, state: str) -> int:
    """A danger that holds now goes before the mark of an old hit, which may stand for hours."""
    if words.alert(name).level == "caution":
        return 4
    if state == "A":
        return 2 if name in _LATCHED else 1
    return 3 if state == "U" else 0


def _alert(name: str, states: Mapping[str, str], cause: str) -> dict[str, Any]:
    state = states[name]
    level, title, advice, afterwards = words.alert(name)
    marked = state == "A" and name in _LATCHED
    if state == "U":
        title, advice = afterwards or title, "Acknowledge to clear it."
        if not cause:  # a fault may have stopped showing while its cause remains
            advice = f"This has ended. {advice}"
    elif marked:
        title, advice = afterwards, "The mark stays until it is reset after an inspection."
    graver = states.get(_GRAVER.get(name, ""))
    return {
        "id": name,
        "state": state,
        "standing": level if level == "caution" else f"{level} · {_standing(name, state)}",
        "level": level,
        "title": title,
        "advice": f"{cause} {advice}".strip(),
        "marked": marked,
        "covered": graver == state or (state == "A" and graver in ACTIVE),
    }


def _standing(name: str, state: str) -> str:
    return "not acknowledged" if state == "V" else words.alert_state(name, state)


def alert_causes(status: Status, cells: Sequence[str]) -> dict[str, str]:
    """A sentence on the cause of each alert whose cause a status tells."""
    faults = words.sensor_faults(status.health, cells)
    causes = {
        "sensor_fault": faults,
        "spare_cell": faults,
        "log_fault": words.log_faults(status.log_faults),
        "missed_hit": words.doubts(status.doubt),
    }
    told = {name: f"Cause: {', '.join(found)}." for name, found in causes.items() if found}
    if status.health["pulled"]:
        told["sensor_fault"] += " Hits may read too low: inspect the hull and the wiring."
    return told


def alert_change(name: str, state: str) -> tuple[str, str]:
    """The level and text of a line in the log."""
    level, title, *_ = words.alert(name)
    raised = state == ("A" if level == "caution" else "V")
    change = words.alert_state(name, "V" if raised else state)
    return level if raised else "none", f"{title} ({change})"


def log_line(record: Record, node: NodeInfo) -> tuple[str, str] | None:
    """Likewise for any record, or None for one that is not listed."""
    if record.kind == m.ALERT:
        change = AlertChange.of(record, node.rate_hz)
        return alert_change(change.id, change.state)
    if record.kind == m.ZEROED:
        return "none", words.rezero_outcome(record["outcome"]).capitalize()
    if record.kind != m.COMMAND or record["action"] not in _COMMANDS:
        return None
    text = _COMMANDS[record["action"]]
    if record["action"] == m.SET_ICE and 0 <= record["argument"] < len(node.ice_names):
        text += f" to “{node.ice_names[record['argument']]}”"
    return "none", f"{text} {_SOURCES.get(record['source'], '')}"


def node_health(status: Status, cells: Sequence[str] = _TRIAL_CELLS) -> list[Part]:
    return [_sensors(status, cells), _gps(status), _storage(status)]


def _sensors(status: Status, cells: Sequence[str]) -> Part:
    faults, states = words.sensor_faults(status.health, cells), status.alerts
    spare = states["spare_cell"] in ACTIVE and states["sensor_fault"] not in ACTIVE
    if faults or spare or states["sensor_fault"] in ACTIVE:
        return Part("Sensors", "caution" if spare else "warning", ", ".join(faults) or "at fault")
    if status.has_speed and not status.sees_all:
        return Part("Sensors", "waiting", "not yet proven")
    return Part("Sensors", "clear", "no fault")


def _gps(status: Status) -> Part:
    if not status.has_speed:
        refused = f", {status.gps_bad} sentences refused" if status.gps_bad else ""
        return Part("GPS", "warning", f"no speed{refused}")
    if status.alerts["speed_conflict"] in ACTIVE:
        return Part("GPS", "caution", "sources disagree")
    if not (status.has_fix and status.position):
        return Part("GPS", "caution", "speed but no position")
    return Part("GPS", "clear", _FIXES.get(status.position["quality"], "fix"))


def _storage(status: Status) -> Part:
    faults = words.log_faults(status.log_faults)
    if faults or status.alerts["log_fault"] in ACTIVE:
        return Part("Storage", "caution", ", ".join(faults) or "at fault")
    if status.free_bytes is None:
        return Part("Storage", "clear", "no fault")
    megabytes = status.free_bytes / 2**20
    free = f"{megabytes:.1f} MB" if megabytes < 1024 else f"{megabytes / 1024:.0f} GB"
    return Part("Storage", "clear", f"{free} free")


def describe_ice(ice: Mapping[str, Any]) -> str:
    """A compiled preset in a few words."""
    thickness = f"{ice['thickness_mm'] / 1000:g} m"
    if ice["level"]:
        return f"{thickness} sheet"
    mass = f"{ice['floe_kg'] / 1000:g} t" if ice["floe_kg"] else "immovable"
    return f"{thickness} floes, {mass}"
