"""Units as tables spell them: the config's own, their other spellings, and a few more."""

import math
import re
import unicodedata

from bowwatch.config.units import KNOT_M_S, POUND_FORCE_N, UNITS

_G = 9.80665
_MORE: dict[str, dict[str, float]] = {
    "force": {"mN": 1e-3, "daN": 10.0, "kgf": _G, "tf": 1e3 * _G}
    | dict.fromkeys(["newton", "newtons"], 1.0)
    | dict.fromkeys(["kilonewton", "kilonewtons"], 1e3)
    | dict.fromkeys(["lb", "lbs"], POUND_FORCE_N)
    | dict.fromkeys(["kips", "klbf", "klb"], 1e3 * POUND_FORCE_N),
    "length": {"μm": 1e-6, "um": 1e-6, "inch": 0.0254, "inches": 0.0254, "metres": 1, "meters": 1},
    "mass": {"g": 1e-3, "tonnes": 1e3} | dict.fromkeys(["lb", "lbs"], 0.45359237),
    "time": dict.fromkeys(["sec", "secs", "second", "seconds"], 1.0)
    | dict.fromkeys(["msec", "millis", "milliseconds"], 1e-3)
    | dict.fromkeys(["μs", "us", "usec", "micros", "microseconds"], 1e-6)
    | {"ns": 1e-9, "minutes": 60.0, "hours": 3600.0},
    "speed": {"mps": 1, "mm/s": 1e-3, "cm/s": 1e-2, "ft/s": 0.3048, "mph": 0.44704}
    | dict.fromkeys(["kt", "kts", "knot"], KNOT_M_S)
    | dict.fromkeys(["kmh", "kph"], 1 / 3.6),
    "angle": {"degree": math.pi / 180, "degrees": math.pi / 180},
    "angular speed": {"rad/s": 1, "rpm": math.pi / 30}
    | dict.fromkeys(["deg/s", "°/s", "dps"], math.pi / 180),
    "acceleration": {"m/s2": 1, "m/s^2": 1, "g": _G, "mg": _G / 1e3, "ft/s2": 0.3048},
    "frequency": dict.fromkeys(["S/s", "Sa/s", "sps", "samples/s", "1/s"], 1.0)
    | dict.fromkeys(["kS/s", "kSa/s", "ksps"], 1e3)
    | dict.fromkeys(["MS/s", "MSa/s", "MHz"], 1e6),
    # Known only so that a row of units is told from one of names
    "unused": dict.fromkeys(["mm/mm", "in/in", "mm/min", "in/min", "μm/m", "°C", "%"], 1.0),
    # What a force channel may be labelled with, and cannot be turned into newtons
    "other": dict.fromkeys(["counts", "count", "V", "mV", "mV/V", "mA", "volt", "volts"], 1.0)
    | dict.fromkeys(["ton", "tons", "tonne", "kgs", "psi", "bar", "kPa", "MPa"], 1.0),
}
_UNITS = {kind: UNITS.get(kind, {}) | _MORE.get(kind, {}) for kind in (*_MORE, "energy")}
_FOLDED = {kind: {unit.casefold() for unit in units} for kind, units in _UNITS.items()}
_ANY = set().union(*_FOLDED.values())
_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")


def tidy(text: str) -> str:
    """Without full-width forms, odd spaces, control characters, or space at either end."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return "".join(c for c in " ".join(text.split()) if c.isprintable()).strip()


def words(text: str) -> list[str]:
    """ "PeakForce_kN (port)" has the words peak, force and kn."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", text))
    return re.findall(r"[^\W\d_]+|\d+", text.casefold())


def is_unit(text: str, kind: str | None = None) -> bool:
    return text.casefold() in (_FOLDED[kind] if kind else _ANY)


def could_be(unit: str, kind: str) -> bool:
    """Whether a column of `kind` may bear this unit. A force may be labelled kg or mV."""
    return any(
        is_unit(unit, it) for it in (("force", "mass", "other") if kind == "force" else [kind])
    )


def usual_units(kind: str) -> str:
    return ", ".join(UNITS.get(kind) or _UNITS[kind])


def si_value(unit: str, kind: str) -> float | None:
    """In any letter case, unless the case is all that tells two units apart, as in mN and MN."""
    units = _UNITS[kind]
    if unit in units:
        return units[unit]
    values = {value for name, value in units.items() if name.casefold() == unit.casefold()}
    return values.pop() if len(values) == 1 else None


def bracketed(text: str) -> str | None:
    """What stands in brackets, with a known unit preferred: "Force (port) [kN]" gives kN."""
    found = [it for it in map(str.strip, _BRACKETS.findall(text)) if it and not it.isdigit()]
    return next((it for it in found if is_unit(it)), found[-1] if found else None)


def unbracketed(text: str) -> str:
    return _BRACKETS.sub("", text).strip()


def named_unit(name: str, kind: str) -> str | None:
    """A unit of `kind` within a name: force_kn, "Speed m/s", speed_m_s, ForceKN or load_kn_port."""
    parts = re.split(r"[\s_,/.:=-]+|(?<=[a-z]{3})(?=k?[A-Z])", unbracketed(name))
    # A name of one letter is a quantity's symbol, such as t or h, and not a unit.
    if len(parts) == 1:
        places = parts if len(parts[0]) > 1 or parts[0] == "N" else []
    elif is_unit(ratio := "/".join(parts[-2:])):
        places = [ratio]
    else:
        inner = [part for part in parts[:-1] if kind == "force" and len(part) > 1]
        places = [parts[-1], *inner]
    return next((place for place in places if is_unit(place, kind)), None)
