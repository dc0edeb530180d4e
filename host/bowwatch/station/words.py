"""What the operator is told about each alert and about the node's health, and in what order."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bowwatch.config.model import CELL_NAMES
from bowwatch.link import Status
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from bowwatch_node.log import logbook
from bowwatch_node.marine.talker import priority

ACTIVE = ("V", "S", "A")
LEVELS = {
    name: {"A": "alarm", "W": "warning", "C": "caution"}[priority(index)]
    for index, name in enumerate(alerts.NAMES)
}

# Title and advice while an alert holds
_WORDS = {
    "hull_ultimate": ("Hull hit: over ultimate", "The bow may be holed. Stop and check for water."),
    "hull_yield": ("Hull hit: over yield", "The bow may be damaged. Slow down."),
    "speed_ultimate": ("Slow down now", "A hit at this speed could hole the bow."),
    "speed_yield": ("Slow down", "A hit at this speed could damage the bow."),
    "near_limit": ("Near the limit", "Measured or forecast force is close to yield."),
    "ice_heavier": ("Ice heavier than set", "A hit beat the forecast. Check the ice setting."),
    "no_speed": ("Speed unknown", "No GPS speed, so no forecast. The advised speed still holds."),
    "sensor_fault": ("Sensor fault", "Hits may go unnoticed. Do not trust the measured force."),
    "log_fault": ("Log fault", "The boat may not be recording. Alerts still work."),
}
# Title of an acknowledged hull alert, and of any other that ended unacknowledged
_AFTERWARDS = {
    "hull_ultimate": "Inspect hull: hit over ultimate",
    "hull_yield": "Inspect hull: hit over yield",
    "speed_ultimate": "Was far too fast",
    "speed_yield": "Was too fast",
    "no_speed": "Speed was unknown",
    "sensor_fault": "Sensors were at fault",
}
_GRAVER = {
    "hull_yield": "hull_ultimate",
    "speed_yield": "speed_ultimate",
    "near_limit": "speed_yield",
}
_CHANGES = {"V": "raised", "S": "silenced", "A": "acknowledged", "U": "over", "N": "cleared"}
_FIXES = {2: "differential fix", 4: "RTK fix", 5: "RTK float fix", 9: "SBAS fix"}
_ADC_FAULTS = {
    m.ADC_SILENT: "converter silent",
    m.ADC_RESET: "converter reset",
    m.ADC_BUS: "bus errors",
    m.ADC_CRC: "damaged samples",
}
_LOG_FAULTS = {
    logbook.FAILING: "writes failing",
    logbook.FULL: "full",
    logbook.STALLED: "stalled",
    logbook.UNREAD: "unreadable at power-up",
}


class Part(NamedTuple):
    name: str
    level: str
    text: str


def alert_list(states: Mapping[str, str], hits: Mapping[str, str]) -> list[dict[str, Any]]:
    """Each alert that is not normal, most pressing first. `hits` tells of the last hull hits."""
    shown = [name for name in alerts.NAMES if states[name] != "N"]
    shown.sort(key=lambda name: (_rank(name, states[name]), LEVELS[name] != "alarm"))
    return [_alert(name, states, hits.get(name, "")) for name in shown]


def _rank(name: str, state: str) -> int:
    """A danger that holds now goes before the mark of an old hit, which may stand for hours."""
    if LEVELS[name] == "caution":
        return 4
    if state == "A":
        return 2 if name.startswith("hull") else 1
    return 3 if state == "U" else 0


def _alert(name: str, states: Mapping[str, str], hit: str) -> dict[str, Any]:
    state = states[name]
    title, advice = _WORDS[name]
    if state == "U":
        title, advice = _AFTERWARDS.get(name, title), "This has ended. Acknowledge to clear it."
    elif state == "A" and name.startswith("hull"):
        title, advice = _AFTERWARDS[name], "The mark stays until it is reset on the boat."
    graver = states.get(_GRAVER.get(name, ""))
    return {
        "id": name,
        "state": state,
        "level": LEVELS[name],
        "title": title,
        "advice": f"{hit} {advice}".strip(),
        "covered": graver == state or (state == "A" and graver in ACTIVE),
    }


def alert_change(name: str, state: str) -> tuple[str, str]:
    """The level and text of a line in the log."""
    level = LEVELS.get(name, "caution")
    raised = state == ("A" if level == "caution" else "V")
    title = _WORDS[name][0] if name in _WORDS else name
    return level if raised else "none", f"{title} ({'raised' if raised else _CHANGES.get(state)})"


def node_health(status: Status) -> list[Part]:
    return [_sensors(status), _gps(status), _storage(status)]


def _sensors(status: Status) -> Part:
    health = status.health
    faults = [text for bit, text in _ADC_FAULTS.items() if health["adc"] & bit]
    if health["samples_lost"]:
        faults.append("samples lost")
    for field, text in (("stuck", "stuck"), ("off_zero", "off zero")):
        if cells := [n.capitalize() for i, n in enumerate(CELL_NAMES) if health[field] >> i & 1]:
            faults.append(f"{' '.join(cells)} {text}")
    if faults or status.alerts["sensor_fault"] in ACTIVE:
        return Part("Sensors", "warning", ", ".join(faults) or "at fault")
    if status.has_speed and not status.sees_all:
        return Part("Sensors", "waiting", "not yet proven")
    return Part("Sensors", "clear", "no fault")


def _gps(status: Status) -> Part:
    if not status.has_speed:
        refused = f", {status.gps_bad} sentences refused" if status.gps_bad else ""
        return Part("GPS", "warning", f"no speed{refused}")
    if not (status.has_fix and status.position):
        return Part("GPS", "caution", "speed but no position")
    return Part("GPS", "clear", _FIXES.get(status.position["quality"], "fix"))


def _storage(status: Status) -> Part:
    faults = [text for bit, text in _LOG_FAULTS.items() if status.log_faults & bit]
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
