"""Asks for the loads one at a time. Questions go to standard error, and a slip is asked again."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from bowwatch.calibration.fit import LOADS
from bowwatch.calibration.readings import (
    COUNT_RANGE,
    GRAVITY_M_S2,
    MOST_COUNT,
    MOST_LOAD_N,
    Reading,
)
from bowwatch.config.cells import CELL_NAMES, MID_SCALE
from bowwatch.config.units import parse_quantity
from bowwatch.errors import InputError

T = TypeVar("T")
Measure = Callable[[], list[float]]  # the counts of all the cells


def _ask(question: str, understand: Callable[[str], T]) -> T:
    """Raises EOFError when the answers run out."""
    while True:
        print(f"{question}: ", end="", file=sys.stderr, flush=True)
        try:
            return understand(input().strip())
        except (ValueError, InputError) as problem:
            print(f"  {problem}", file=sys.stderr)


def _load_n(text: str) -> float:
    if text.endswith(("kg", "t")):
        load_n = parse_quantity(text, "mass") * GRAVITY_M_S2
    else:
        load_n = parse_quantity(text, "force")
    if not 0 < abs(load_n) <= MOST_LOAD_N:
        raise ValueError(f'"{text}" is not a load that a cell can be tested with')
    return load_n


def _count(text: str) -> float:
    digits = text.removeprefix("-").replace(".", "", 1)
    if not (digits.isdecimal() and -MID_SCALE <= float(text) <= MOST_COUNT):
        raise ValueError(f'"{text}" {COUNT_RANGE}')
    return float(text)


def ask_readings(
    cells: Sequence[str],
    zero_only: bool,
    measure: Measure | None,
    panels: Mapping[str, str] | None = None,
) -> Iterator[Reading]:
    """With `measure` the counts are taken from a node; without, they are typed in.

    `panels` has the panel of each cell that `measure` gives, in its order.
    """
    order = list(panels or CELL_NAMES)
    several = panels if panels and len({*panels.values()}) > 1 else {}
    labels = {name: f"{name} ({several[name]} panel)" if several else name for name in cells}

    def take(question: str, names: Sequence[str], loaded: bool) -> list[Reading]:
        if measure is None:
            load_n = _ask(question, _load_n) if loaded else 0
            at = f"at {load_n:g} N" if loaded else "with no load"
            return [Reading(it, load_n, _ask(f"{labels[it]}: counts {at}", _count)) for it in names]
        load_n, counts = _ask(question, lambda text: (_load_n(text) if loaded else 0, measure()))
        readings = [Reading(name, load_n, counts[order.index(name)]) for name in names]
        for reading in readings:
            print(f"  {reading.cell}: {reading.counts:.0f} counts", file=sys.stderr)
        return readings

    if zero_only:
        where = "any panel" if several else "the panel"
        yield from take(f"See that nothing touches {where}, then press Enter", cells, False)
        return
    for name, label in labels.items():
        yield from take(f"{label}: take all load off, then press Enter", [name], False)
        for number in range(1, LOADS + 1):
            question = f"{label}: hold load {number} of {LOADS} and type it, as 10 kN or 500 kg"
            yield from take(question, [name], True)
