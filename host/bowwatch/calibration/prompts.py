"""Asks for the loads one at a time. Questions go to standard error, and a slip is asked again."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bowwatch.calibration.fit import LOADS
from bowwatch.calibration.readings import COUNT_RANGE, GRAVITY_M_S2, MOST_LOAD_N, Reading
from bowwatch.config.model import CELL_NAMES
from bowwatch.config.units import parse_quantity
from bowwatch.errors import InputError

T = TypeVar("T")
Measure = Callable[[], list[float]]  # the six cells' counts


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
    if not (text.replace(".", "", 1).isdecimal() and float(text) <= 0xFFFF):
        raise ValueError(f'"{text}" {COUNT_RANGE}')
    return float(text)


def _take(
    question: str, names: Sequence[str], loaded: bool, measure: Measure | None
) -> list[Reading]:
    if measure is None:
        load_n = _ask(question, _load_n) if loaded else 0
        at = f"at {load_n:g} N" if loaded else "with no load"
        return [Reading(name, load_n, _ask(f"{name}: counts {at}", _count)) for name in names]
    load_n, counts = _ask(question, lambda text: (_load_n(text) if loaded else 0, measure()))
    readings = [Reading(name, load_n, counts[CELL_NAMES.index(name)]) for name in names]
    for reading in readings:
        print(f"  {reading.cell}: {reading.counts:.0f} counts", file=sys.stderr)
    return readings


def ask_readings(
    cells: Sequence[str], zero_only: bool, measure: Measure | None
) -> Iterator[Reading]:
    """With `measure` the counts are taken from a node; without, they are typed in."""
    if zero_only:
        yield from _take(
            "See that nothing touches the panel, then press Enter", cells, False, measure
        )
        return
    for name in cells:
        yield from _take(f"{name}: take all load off, then press Enter", [name], False, measure)
        for number in range(1, LOADS + 1):
            question = f"{name}: hold load {number} of {LOADS} and type it, as 10 kN or 500 kg"
            yield from _take(question, [name], True, measure)
