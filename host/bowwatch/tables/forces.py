"""A recording of force against time, read a block at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np

from bowwatch.errors import InputError
from bowwatch.tables import rates, times, units
from bowwatch.tables.header import FORCE_NAMES, Column
from bowwatch.tables.numbers import AT_LEAST, AT_MOST, is_number, is_unknown
from bowwatch.tables.opening import open_table
from bowwatch.tables.stream import TableStream
from bowwatch.tables.table import Floats, Table

MOST_FORCE_N = 8e6

_OTHER_NAMES = ("sample", "index", "row", "frame", "scan", "speed", "sog", "velocity", "mass")
_COMMAND_NAMES = ("command", "setpoint", "sollwert", "consigne")


class ForceRecord:
    """Iterating gives times in seconds, on the file's own axis, and the columns' sum in newtons.

    If the file says that its values are in something other than a force, `other_unit` names it
    and they come as they stand. A row without a force is left out. Once all are read, `warnings`
    says what was assumed and what was left out.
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
        self.account = stream.account
        self.warnings: list[str] = []
        self._told_of_bounds = False
        blocks = iter(stream)
        first = next(blocks, None)
        if first is None:
            raise InputError(f"{self.path}: has no rows of numbers")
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
        clock = times.time_column(first, self.columns[0]) or clock
        clock = None if clock in self.columns else clock
        self.times = times.TimeAxis(first, clock, rate_hz, self.warnings.append, self.columns)
        self.other_unit = None if unit else self._other_unit(first)
        self.unit_assumed = not (unit or all(first.unit_of(it, "force") for it in self.columns))

    def __iter__(self) -> Iterator[tuple[Floats, Floats]]:
        for block in self._blocks:
            try:
                forces = self._forces(block)
            except InputError:
                forces = self._forces(self._unbounded(block))
            missing = np.isnan(forces)
            if not missing.any():
                yield self.times(block), forces
                continue
            block.skip_rows(missing)
            kept_times = self.times(block, ~missing)
            if len(kept_times):
                yield kept_times, forces[~missing]
        if not self.account.data:
            raise InputError(f"{self.path}: {' + '.join(map(str, self.columns))} holds no values")
        self.warnings += self.account.warnings()

    def _forces(self, block: Table) -> Floats:
        kind = None if self.other_unit else "force"
        forces = np.zeros(len(block))
        for column in self.columns:
            values = block.numbers(column, kind, unit=self._unit, default="N", gaps=True)
            forces += self._sign * values
            for row in (abs(forces) > MOST_FORCE_N).nonzero()[0][:1]:
                problem = f"takes the force past {MOST_FORCE_N / 1e6:g} MN; check its unit"
                raise block.error(int(row), column, problem)
        return forces

    def _unbounded(self, block: Table) -> Table:
        """A gauge past its range may write >48.5."""
        block, signs = block.unbounded(*self.columns)
        beyond = AT_LEAST if self._sign > 0 else AT_MOST
        if beyond in signs and not self._told_of_bounds:
            self._told_of_bounds = True
            self.warnings.append(
                f"line {block.lines[signs.index(beyond)]} gives only a bound for the force, so the "
                "peaks are at least as large as shown"
            )
        return block

    def _other_unit(self, first: Table) -> str | None:
        stated = [first.unit_of(column, "force") for column in self.columns]
        others = [it for it in stated if it and not units.is_unit(it, "force")]
        if others and len(set(stated)) > 1:
            raise InputError(
                f'{self.path}: "{others[0]}" is no unit of force, so these cannot be summed: '
                f"{first.listing(self.columns)}; if all are forces, give --unit"
            )
        return others[0] if others else None


def measured(columns: list[Column]) -> list[Column]:
    """Without what a test machine was told to reach, if what it measured is there too."""
    return [it for it in columns if not it.is_called(*_COMMAND_NAMES)] or columns


def _force_column(first: Table, clock: Column | None) -> Column:
    """The only one that has a force's name or unit, or else the only one that there is."""
    free = [it for it in first.columns if it.numeric and it != clock and it.unit != "Sequence"]
    free = [it for it in free if it.is_called(*FORCE_NAMES) or not it.is_called(*_OTHER_NAMES)]
    likely = [it for it in first.forces() if it in free]
    # A channel that starts late has no numbers in the first rows.
    named = [it for it in first.columns if it.is_called(*FORCE_NAMES) and not it.numeric]
    late = [it for it in named if is_unknown(first.texts(it)[0])]
    started = [it for it in late if any(map(is_number, first.texts(it)))]
    choices = measured(likely + started) or late or free
    if len(choices) != 1:
        raise InputError(
            f"{first.path}: choose the force with --column, by name or number; its columns are "
            f"{first.listing()}"
        )
    return choices[0]


@contextmanager
def open_forces(
    path: Path | str,
    columns: Sequence[str] = (),
    rate_hz: float | None = None,
    unit: str | None = None,
    invert: bool = False,
) -> Iterator[ForceRecord]:
    """`rate_hz` and `unit` override what the file says."""
    if rate_hz is not None and not rates.LEAST_RATE_HZ <= rate_hz <= rates.MOST_RATE_HZ:
        raise InputError(
            f"--rate: must be from {rates.LEAST_RATE_HZ:g} to {rates.MOST_RATE_HZ:,.0f} Hz"
        )
    if unit is not None and not units.si_value(unit, "force"):
        raise InputError(f'--unit: "{unit}" is no unit of force; use {units.usual_units("force")}')
    with open_table(path) as stream:
        yield ForceRecord(stream, columns, rate_hz, unit, invert)
