"""When each row of a recording was taken: by a time column, a stated rate, or clock stamps."""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from bowwatch.errors import InputError
from bowwatch.tables import numbers, units
from bowwatch.tables.header import Column, Fact
from bowwatch.tables.table import Floats, Table

LEAST_RATE_HZ, MOST_RATE_HZ = 1e-3, 1e7

_TIME_NAMES = ("time", "timestamp", "elapsed", "t", "x value", "zeit", "temps", "tiempo", "tid")
_SAMPLING = {"sample", "samples", "sampling", "scan", "acquisition", "data", "time", "per", "in"}
_RATE_WORDS = {"rate", "samplerate", "frequency", "freq", "fs"}
_STEP_WORDS = {"interval", "period", "step", "dt", "delta", "x", "t"}
_CLOCK = re.compile(r"(?:.*[ T_])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(AM|PM)?(?:Z| ?UTC)?")
_DAY_S = 86_400
_LATEST_S = 1e11


def time_column(first: Table) -> Column | None:
    """The first column of numbers that has a unit of time, or else a name for it."""
    free = [it for it in first.columns if it.numeric]
    timed = [it for it in free if units.si_value(first.unit_of(it, "time") or "", "time")]
    named = [it for it in free if it.is_called(*_TIME_NAMES) and (it in timed or not it.unit)]
    return next(iter([it for it in named if it in timed] + named + timed), None)


def unnamed_time_column(first: Table) -> Column | None:
    """In a file without names, a first column that only ever rises."""
    column = first.columns[0]
    if column.name or not column.numeric or len(first.columns) < 2:
        return None
    return column if (np.diff(first.numbers(column)) > 0).all() else None


class TimeAxis:
    """Called with each block in turn, it gives the rows' times in seconds."""

    def __init__(
        self,
        first: Table,
        column: Column | None,
        rate_hz: float | None,
        warn: Callable[[str], None],
    ) -> None:
        self.column = None if rate_hz else column
        self._rate_hz = rate_hz or (None if column else _stated_rate(first.facts))
        self._start_s = 0.0
        self._rows = 0
        self._last_clock_s: float | None = None
        self._days = 0
        if rate_hz and column:
            self._start_s = _agreed_start(first, column, rate_hz, warn)
        elif column:
            _check_unit(first, column, warn)
        elif not self._rate_hz:
            stamped = (it for it in first.columns if _clock_s(first.texts(it)[0]) is not None)
            self.column = next(stamped, None)
            if self.column is None:
                raise InputError(
                    f"{first.path}: has no time column and states no sample rate; give --rate HZ"
                )

    def __call__(self, block: Table) -> Floats:
        self._rows += len(block)
        if self.column is None:
            assert self._rate_hz
            return self._start_s + np.arange(self._rows - len(block), self._rows) / self._rate_hz
        if not self.column.numeric:
            return self._clock_times(block, self.column)
        times = block.numbers(self.column, "time", default="s")
        for row in (abs(times) > _LATEST_S).nonzero()[0][:1]:
            problem = "is too large for seconds; put its unit after the column's name, as in (ms)"
            raise block.error(int(row), self.column, problem)
        return times

    def _clock_times(self, block: Table, column: Column) -> Floats:
        """From the first row. A stamp whose date is not ISO counts by its time of day alone."""
        times = []
        for row, cell in enumerate(block.texts(column)):
            clock_s = _clock_s(cell)
            if clock_s is None:
                raise block.error(row, column, "is not a time such as 13:05:02.125")
            if self._last_clock_s is None:
                self._start_s = clock_s
            elif clock_s + _DAY_S / 2 < self._last_clock_s <= _DAY_S:
                self._days += 1
            self._last_clock_s = clock_s
            times.append(round(clock_s - self._start_s + self._days * _DAY_S, 6))
        return np.array(times)


def _clock_s(cell: str) -> float | None:
    if ":" in cell:
        try:
            stamp = datetime.fromisoformat(cell)
        except ValueError:
            pass
        else:
            return stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp()
    if not (match := _CLOCK.fullmatch(cell.upper())):
        return None
    hours = int(match[1]) % 12 + 12 * (match[4] == "PM") if match[4] else int(match[1])
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _check_unit(first: Table, column: Column, warn: Callable[[str], None]) -> None:
    """Whole numbers with no unit could as well count samples or milliseconds."""
    if first.unit_of(column, "time"):
        return
    times = first.numbers(column)
    if len(times) > 1 and (times % 1 == 0).all():
        raise InputError(
            f"{first.path}: {column} holds whole numbers and states no unit; give --rate HZ, "
            "or put (s) or (ms) after its name"
        )
    if not column.name:
        warn(f"{column} has no name, and is taken as time in seconds; if it is not, give --rate")


def _agreed_start(
    first: Table, column: Column, rate_hz: float, warn: Callable[[str], None]
) -> float:
    """A given rate keeps the time column's origin, if the two agree."""
    times = first.numbers(column, "time", default="s", gaps=True).tolist()
    if math.isclose((times[-1] - times[0]) * rate_hz, len(times) - 1, rel_tol=0.01):
        return float(times[0])
    warn(f"{column} does not step at {rate_hz:g} Hz and is ignored; times count from the first row")
    return 0.0


def _stated_rate(facts: list[Fact]) -> float | None:
    """From a line such as "Rate (Hz): 1000" or "Delta_X 0.001", if all such lines agree."""
    rates = set()
    for fact in facts:
        key = {word for word in units.words(fact.key) if not units.is_unit(word)} - _SAMPLING
        kind = "frequency" if key <= _RATE_WORDS else "time"
        if not key or not key <= _RATE_WORDS | _STEP_WORDS or key <= {"x", "t"}:
            continue
        for digits, unit in filter(None, map(numbers.split_number, fact.values)):
            unit = unit or units.bracketed(fact.key) or units.named_unit(fact.key, kind) or ""
            scale = units.si_value(unit, kind) if unit else 1
            for mark in numbers.possible_marks(digits):
                if value := numbers.to_float(digits, mark) * (scale or 0):
                    rates.add(float(f"{value if kind == 'frequency' else 1 / value:.9g}"))
    agreed = rates and math.isclose(min(rates), max(rates), rel_tol=1e-3)
    return max(rates) if agreed and LEAST_RATE_HZ <= max(rates) <= MOST_RATE_HZ else None
