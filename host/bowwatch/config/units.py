"""Quantities written with their unit, such as "55 kN", as pydantic types that hold SI values."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

KNOT_M_S = 1852 / 3600
POUND_FORCE_N = 4.4482216152605
KILOGRAM_FORCE_N = 9.80665

# For each kind of quantity, the SI value of each unit.
UNITS: dict[str, dict[str, float]] = {
    "force": {
        "kN": 1e3,
        "N": 1,
        "MN": 1e6,
        "lbf": POUND_FORCE_N,
        "kip": 1e3 * POUND_FORCE_N,
        "kgf": KILOGRAM_FORCE_N,
        "tf": 1e3 * KILOGRAM_FORCE_N,
    },
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048, "km": 1e3},
    "area": {"m²": 1, "m2": 1, "cm²": 1e-4, "cm2": 1e-4, "mm²": 1e-6, "mm2": 1e-6},
    "mass": {"kg": 1, "t": 1e3, "lb": 0.45359237},
    "time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600},
    "speed": {"m/s": 1, "kn": KNOT_M_S, "knots": KNOT_M_S, "kt": KNOT_M_S, "km/h": 1 / 3.6},
    "pressure": {"MPa": 1e6, "kPa": 1e3, "Pa": 1, "GPa": 1e9},
    "stiffness": {"MN/m": 1e6, "kN/m": 1e3, "kN/mm": 1e6, "N/m": 1},
    "angle": {"deg": math.pi / 180, "°": math.pi / 180, "rad": 1},
    "frequency": {"Hz": 1, "kHz": 1e3},
    "energy": {"J": 1, "kJ": 1e3},
    "voltage": {"V": 1, "mV": 1e-3},
    "sensitivity": {"mV/V": 1e-3},
    "slope": {"N/count": 1},
    "force rate": {"N/s": 1},
    "fraction": {"%": 0.01},
    "size": {"kB": 1024, "MB": 1024**2, "GB": 1024**3},
}
_WRITTEN = {  # largest first; any other kind is written in its first unit
    "force": ("kN", "N"),
    "time": ("min", "s", "ms"),
    "pressure": ("MPa", "kPa"),
    "voltage": ("V", "mV"),
    "size": ("GB", "MB", "kB"),
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)")
_LONGEST = 60  # characters


def parse_quantity(value: object, kind: str) -> float:
    """The SI value of a string such as "55 kN". Raises ValueError."""
    units = UNITS[kind]
    usual = next(iter(units))
    if isinstance(value, int | float) and not isinstance(value, bool):
        raise ValueError(f'needs its unit, in quotes, such as "{value} {usual}"')
    if len(str(value)) > _LONGEST:
        raise ValueError(f'is over {_LONGEST} characters; give a number and a unit: "1.5 {usual}"')
    match = _QUANTITY.fullmatch(str(value).strip().replace("−", "-"))
    if not match:
        raise ValueError(f'"{value}" is not a number and a unit, such as "1.5 {usual}"')
    if match[2] not in units:
        raise ValueError(f'"{value}" has no unit of {kind}; use {", ".join(units)}')
    number = float(f"{float(match[1]) * units[match[2]]:.12g}")
    if not math.isfinite(number):
        raise ValueError(f'"{value}" is too large')
    return number


def format_quantity(value: float, kind: str) -> str:
    """An SI value in the largest of the kind's usual units that it fills, such as "55 kN"."""
    units = UNITS[kind]
    usual = _WRITTEN.get(kind, (next(iter(units)),))
    unit = next((unit for unit in usual if abs(value) >= units[unit]), usual[-1])
    return f"{value / units[unit]:.6g} {unit}"


def floor_knots(m_s: float) -> float:
    """A speed in knots, rounded down to a tenth, as advice always is."""
    return math.floor(round(m_s / KNOT_M_S * 10, 9)) / 10


def kind_of(unit: str) -> str | None:
    return next((kind for kind, units in UNITS.items() if unit in units), None)


def in_unit(text: str, unit: str) -> float:
    """A bare number as it is, or a quantity such as "5 kn" converted to `unit`."""
    with suppress(ValueError):
        return float(text)
    if kind := kind_of(unit):
        return float(f"{parse_quantity(text, kind) / UNITS[kind][unit]:.12g}")
    with suppress(ValueError):
        return float(text.strip().removesuffix(unit))
    raise ValueError(f'"{text}" is not a number{f" of {unit}" if unit else ""}')


@dataclass(frozen=True, eq=False)
class Quantity:
    """Reads a quantity of one kind, or one of `words` for its value."""

    kind: str
    words: dict[str, float]

    def __call__(self, value: Any) -> float:
        if isinstance(value, str) and value.strip().lower() in self.words:
            return self.words[value.strip().lower()]
        return parse_quantity(value, self.kind)


@dataclass(frozen=True)
class Range:
    """Checks a range that is given with units, so that its message can use them."""

    low: str
    high: str
    also: tuple[float, ...]

    def allows(self, value: float) -> bool:
        kind = kind_of(self.low.split()[1])
        assert kind
        low, high = parse_quantity(self.low, kind), parse_quantity(self.high, kind)
        return low <= value <= high or value in self.also

    def __call__(self, value: float) -> float:
        if not self.allows(value):
            raise ValueError(f"must be from {self.low} to {self.high}")
        return value


def measured(kind: str, **words: float) -> BeforeValidator:
    """A validator for a quantity, which also takes each of `words` for its value."""
    return BeforeValidator(Quantity(kind, words))


def between(low: str, high: str, *also: float) -> AfterValidator:
    """A validator for a range such as "1 kN" to "4 MN", which lets the values `also` pass too."""
    return AfterValidator(Range(low, high, also))


Force = Annotated[float, measured("force")]
Length = Annotated[float, measured("length")]
Mass = Annotated[float, measured("mass")]
Time = Annotated[float, measured("time")]
Speed = Annotated[float, measured("speed")]
Pressure = Annotated[float, measured("pressure")]
Stiffness = Annotated[float, measured("stiffness")]
Angle = Annotated[float, measured("angle")]
Frequency = Annotated[float, measured("frequency")]
Energy = Annotated[float, measured("energy")]
Fraction = Annotated[float, measured("fraction")]
Size = Annotated[float, measured("size")]
Voltage = Annotated[float, measured("voltage")]
