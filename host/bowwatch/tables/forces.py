"""A recording of force against time, read a block at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np

from bowwatch.errors import InputError
from bowwatch.tables import times, units
from bowwatch.tables.header import Column
from bowwatch.tables.table import Floats, Table, TableStream, open_table

MOST_FORCE_N = 8e6

_FORCE_NAMES = ("force", "load", "f", "fx", "fy", "fz", "kraft", "fuerza")
_OTHER_NAMES = ("sample", "index", "row", "frame", "scan", "speed", "sog", "velocity", "mass")


class ForceRecord:
    """Iterating gives times in seconds, on the file's own axis, and the columns' sum in newtons.

    If the file says that its values are in something other than a force, `other_unit` names it
    and they come as they stand. `warnings` says what was assumed.
    """

    def __init__(
        self,
        stream: TableStream,
        wanted: Sequence[str],
        rate_hz: float | None,
        unit: str | None,
        invert: bool,
    ) -> None:
        self.path = stream.path
        self.source = stream.source
        self.warnings: list[str] = []
        blocks = iter(stream)
        first = next(blocks)
        self._blocks = chain([first], blocks)
        self._unit = unit
        self._sign = -1 if invert else 1

        self.columns = [first.column(it) for it in wanted]
        clock = times.time_column(first) or times.unnamed_time_column(first)
        if clock in self.columns and clock.name:
            raise InputError(f"{self.path}: {clock} is the time; its columns are {first.listing()}")
        if len(set(self.columns)) < len(self.columns):
            raise InputError("--column: names one column twice, which would double it")
        self.columns = self.columns or [_force_column(first, clock)]
        clock = None if clock in self.columns else clock
        self.times = times.TimeAxis(first, clock, rate_hz, self.warnings.append)
        self.other_unit = None if unit else self._other_unit(first)

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        kind = None if self.other_unit else "force"
        for block in self._blocks:
            forces = np.zeros(len(block))
            for column in self.columns:
                forces += self._sign * block.numbers(column, kind, unit=self._unit, default="N")
                for row in (abs(forces) > MOST_FORCE_N).nonzero()[0][:1]:
                    problem = f"takes the force past {MOST_FORCE_N / 1e6:g} MN; check its unit"
                    raise block.error(int(row), column, problem)
            yield self.times(block), forces

    def _other_unit(self, first: Table) -> str | None:
        stated = [first.unit_of(column, "force") for column in self.columns]
        others = [it for it in stated if it and not units.is_unit(it, "force")]
        if others and len(set(stated)) > 1:
            raise InputError(
                f'{self.path}: "{others[0]}" is no unit of force, so these cannot be summed: '
                f"{first.listing(self.columns)}; if all are forces, give --unit"
            )
        return others[0] if others else None


def _force_column(first: Table, clock: Column | None) -> Column:
    """The only one that has a force's name or unit, or else the only one that there is."""
    free = [it for it in first.columns if it.numeric and it != clock]
    free = [it for it in free if it.is_called(*_FORCE_NAMES) or not it.is_called(*_OTHER_NAMES)]
    likely = [
        it
        for it in free
        if it.is_called(*_FORCE_NAMES) or units.is_unit(first.unit_of(it, "force") or "", "force")
    ]
    choices = likely or free
    if len(choices) != 1:
        raise InputError(
            f"{first.path}: choose the force with --column, by name or number; its columns are "
            f"{first.listing()}"
        )
    return choices[0]


@contextmanager
def open_forces(
    path: Path,
    columns: Sequence[str] = (),
    rate_hz: float | None = None,
    unit: str | None = None,
    invert: bool = False,
) -> Iterator[ForceRecord]:
    """`rate_hz` and `unit` override what the file says."""
    if rate_hz is not None and not times.LEAST_RATE_HZ <= rate_hz <= times.MOST_RATE_HZ:
        raise InputError(
            f"--rate: must be from {times.LEAST_RATE_HZ:g} to {times.MOST_RATE_HZ:,.0f} Hz"
        )
    if unit is not None and not units.si_value(unit, "force"):
        raise InputError(f'--unit: "{unit}" is no unit of force; use {units.usual_units("force")}')
    with open_table(path) as stream:
        yield ForceRecord(stream, columns, rate_hz, unit, invert)
