"""Alerts, faults, zones, speeds and forces in words, so that every screen and page agrees."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from bowwatch.config.units import KNOT_M_S, floor_knots
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.layout import ZONES
from bowwatch_node.log import doubts as doubt
from bowwatch_node.log import logbook


class AlertWords(NamedTuple):
    level: str
    title: str
    advice: str  # while it holds
    afterwards: str = ""  # the title of a hull mark, or of an alert that ended unacknowledged


ALERTS = {
    "hull_ultimate": AlertWords(
        "alarm",
        "Hull hit: over ultimate",
        "The bow may be holed. Stop and check for water.",
        "Inspect hull: hit over ultimate",
    ),
    "hull_yield": AlertWords(
        "warning",
        "Hull hit: over yield",
        "The bow may be damaged. Slow down.",
        "Inspect hull: hit over yield",
    ),
    "speed_ultimate": AlertWords(
        "alarm", "Slow down now", "A hit at this speed could hole the bow.", "Was far too fast"
    ),
    "speed_yield": AlertWords(
        "warning", "Slow down", "A hit at this speed could damage the bow.", "Was too fast"
    ),
    "near_limit": AlertWords(
        "caution", "Near the limit", "Measured or forecast force is close to yield."
    ),
    "ice_heavier": AlertWords(
        "caution", "Ice heavier than set", "A hit beat the forecast. Check the ice setting."
    ),
    "no_speed": AlertWords(
        "warning",
        "Speed unknown",
        "No GPS speed, so no forecast. The advised speeds still hold.",
        "Speed was unknown",
    ),
    "sensor_fault": AlertWords(
        "warning",
        "Sensor fault",
        "Hits may go unnoticed. Do not trust the measured force.",
        "Sensors were at fault",
    ),
    "log_fault": AlertWords(
        "caution", "Log fault", "The boat may not be recording. Alerts still work."
    ),
    "square_hit": AlertWords(
        "caution", "Only glancing hits are safe", "A square hit could damage the stem."
    ),
    "hull_shock": AlertWords(
        "warning",
        "Hull shock: estimated over yield",
        "The hull may be damaged. Slow down.",
        "Inspect hull: shock estimated over yield",
    ),
    "missed_hit": AlertWords(
        "warning",
        "A hit may have been missed",
        "The record has a gap. Inspect the hull, then acknowledge.",
    ),
    "spare_cell": AlertWords(
        "caution", "Spare cell fault", "A cell that no alert uses is at fault. Alerts still work."
    ),
    "speed_conflict": AlertWords(
        "caution", "Speed sources disagree", "The faster one is used. Check the receivers."
    ),
}
LEVELS = ("alarm", "warning", "caution")  # gravest first
# By the state's NMEA letter
STATES = {
    "V": "raised",
    "S": "silenced",
    "A": "acknowledged",
    "U": "over, not acknowledged",
    "N": "cleared",
}
ACTIVE = ("V", "S", "A")
# By the `level` of a hit, and the `band` of a forecast
HIT_LEVELS = ("", "near limit", "over yield", "over ultimate")
BANDS = ("safe for any hit", "only glancing hits are safe", "too fast for the ice")
# By the `outcome` of a re-zero
REZERO_OUTCOMES = (
    "the cells were re-zeroed",
    "not re-zeroed: the boat is under way, or its speed is unknown",
    "not re-zeroed: the load varies, or a cell is stuck or on its rail",
    "not re-zeroed: a cell is too far from its calibrated zero",
)
SENSOR_FAULTS = {
    m.ADC_SILENT: "converter silent",
    m.ADC_RESET: "converter reset",
    m.ADC_BUS: "bus failing or too slow",
    m.ADC_CRC: "damaged samples",
    m.ADC_EXCITATION: "cell excitation out of range",
    m.ADC_RATE: "wrong sample rate",
    m.MOTION_FAULT: "motion sensor at fault",
}
LOG_FAULTS = {
    logbook.FAILING: "writes failing",
    logbook.FULL: "full",
    logbook.STALLED: "stalled",
    logbook.UNREAD: "unreadable at power-up",
    logbook.MEMO_FAILING: "the copy of the hull mark cannot be written",
}
# By the bits of BOOT's `doubt`
DOUBTS = {
    doubt.UNDER_WAY: "the node had gone off under way",
    doubt.NO_SPEED: "the node had lost power with the speed unknown",
    doubt.DAMAGED: "the log was damaged",
    doubt.AT_ODDS: "the log was at odds with its files of samples",
    doubt.UNANSWERED: "a fault or a missed hit had not been acknowledged",
    doubt.UNREADABLE: "the card could not be read",
    doubt.OTHER_CARD: "the card did not hold the last run",
    doubt.UNWRITTEN: "the card had stopped taking writes",
}
_CELL_FAULTS = {
    "stuck": "stuck",
    "off_zero": "off zero",
    "steady": "under a flat load",
    "pulled": "pulled hard, as if wired backwards",
}
_HAIR = 1e-9  # keeps a product that should be whole from rounding down


class Fields(Protocol):
    def __getitem__(self, field: str, /) -> int: ...


def alert(name: str) -> AlertWords:
    """An alert of a later node is called by its id."""
    return ALERTS.get(name) or AlertWords("caution", name.replace("_", " ").capitalize(), "")


def alert_state(name: str, state: str) -> str:
    """A caution is never acknowledged: it is simply active."""
    if state == "A" and alert(name).level == "caution":
        return "active"
    return STATES.get(state, "unknown")


def sensor_faults(health: Fields, cell_names: Sequence[str]) -> list[str]:
    """Each cause in a HEALTH record."""
    causes = _bits(health["adc"], SENSOR_FAULTS) + ["samples lost"] * bool(health["samples_lost"])
    for field, text in _CELL_FAULTS.items():
        if cells := [name for place, name in enumerate(cell_names) if health[field] >> place & 1]:
            causes.append(f"{' '.join(cells)} {text}")
    return causes


def rezero_outcome(outcome: int) -> str:
    return REZERO_OUTCOMES[outcome] if 0 <= outcome < len(REZERO_OUTCOMES) else "not re-zeroed"


def log_faults(bits: int) -> list[str]:
    return _bits(bits, LOG_FAULTS)


def doubts(bits: int) -> list[str]:
    return _bits(bits, DOUBTS)


def _bits(bits: int, texts: Mapping[int, str]) -> list[str]:
    unknown = ["a fault of an unknown kind"] * bool(bits & ~sum(texts))
    return [text for bit, text in texts.items() if bits & bit] + unknown


def zone(which: int | str) -> str:
    """A part of the hull, by its number or its id."""
    if isinstance(which, str):
        return which.replace("_", " ")
    return zone(ZONES[which]) if 0 <= which < len(ZONES) else "hull"


def panel(name: str) -> str:
    name = name.replace("_", " ")
    return name if name.endswith("panel") else f"{name} panel"


def watched(zones: Sequence[str], motion: bool) -> str:
    """Which hits a boat can feel, given the zone of each of its panels."""
    *others, last = dict.fromkeys(map(zone, zones))
    where = f"{', '.join(others)} and {last}" if others else last
    panels = f"{'the panels' if len(zones) > 1 else 'one panel'} on the {where}"
    if motion:
        return f"Hits are measured at {panels}, and estimated elsewhere from the boat's motion."
    return f"Hits are measured at {panels}. A hit elsewhere is not felt."


def place(lat_deg: float, lon_deg: float) -> str:
    def angle(degrees: float, sides: str) -> str:
        whole, thousandths = divmod(round(abs(degrees) * 60_000), 60_000)
        return f"{whole}°{thousandths / 1000:06.3f}′{sides[degrees < 0]}"

    return f"{angle(lat_deg, 'NS')} {angle(lon_deg, 'EW')}"


def knots(m_s: float, *, advice: bool = False) -> str:
    """Spelt out, because "kn" beside "kN" is misread. Advice is never rounded up."""
    nearest = math.floor(m_s / KNOT_M_S * 10 + 0.5) / 10
    return f"{floor_knots(m_s) if advice else nearest:.1f} knots"


def force(
    newtons: float, at_least: bool = False, *, estimated: bool = False, suspect: bool = False
) -> str:
    """Rounded down, so that it reads 55.0 kN only once a limit of 55 kN is reached.

    `at_least` is for a clipped sensor, `estimated` for a figure from the boat's motion, and
    `suspect` for a pulse too short to be ice.
    """
    places = 2 if abs(newtons) < 1000 else 0 if estimated and newtons >= 10_000 else 1
    steps = math.floor(newtons / 10 ** (3 - places) + _HAIR)
    size = f"{steps / 10**places:,.{places}f} kN"
    return f"{'estimated ' * estimated}{'at least ' * at_least}{size}{' (suspect)' * suspect}"
