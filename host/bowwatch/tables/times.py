"""When each row of a recording was taken: by a time column, a stated rate, or clock stamps."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from bowwatch.errors import InputError
from bowwatch.moved import moved_to
from bowwatch.tables import units
from bowwatch.tables.header import Column
from bowwatch.tables.rates import stated_rate, stated_start
from bowwatch.tables.table import Floats, Table

__getattr__ = moved_to("bowwatch.tables.rates", "LEAST_RATE_HZ", "MOST_RATE_HZ")

_TIME_NAMES = ("time", "timestamp", "elapsed", "t", "x value", "zeit", "temps", "tiempo", "tid")
_CLOCK = re.compile(r"(?:.*[ T_])?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?(AM|PM)?(?:Z| ?UTC)?")
_DAY_S = 86_400
_LATEST_S = 1e11


def time_column(first: Table, of: Column | None = None) -> Column | None:
    """The first column of numbers that has a unit of time, or else a name for it.

    Where each channel has a time column of its own, the one that stands before `of`.
    """
    free = [it for it in first.columns if it.numeric]
    own = {it: it.unit or units.named_unit(it.name, "time") for it in free}
    named = [it for it in free if it.is_called(*_TIME_NAMES)]
    stated = {it: first.unit_of(it, "time") if it in named else own[it] for it in free}
    timed = [it for it in free if units.si_value(stated[it] or "", "time")]
    bare = [it for it in named if not it.unit or it.is_called("x value")]
    found = [it for it in named if it in timed] or bare or timed
    alike = [it for it in found if units.words(it.name)[:1] == units.words(found[0].name)[:1]]
    before = [
        it for it in alike if of and it.number < of.number and it.number - 1 not in _numbers(alike)
    ]
    return before[-1] if before else next(iter(found), None)


def _numbers(columns: list[Column]) -> list[int]:
    return [column.number for column in columns]


def unnamed_time_column(first: Table) -> Column | None:
    """In a file without names, a first column of numbers that only ever rises."""
    numeric = [it for it in first.columns if it.numeric]
    if len(numeric) < 2 or numeric[0].name:
        return None
    return numeric[0] if (np.diff(first.numbers(numeric[0], gaps=True)) > 0).all() else None


class TimeAxis:
    """Called with each block in turn, it gives the rows' times in seconds.

    `channels` are the columns to be timed, which may have a rate of their own.
    """

    def __init__(
        self,
        first: Table,
        column: Column | None,
        rate_hz: float | None,
        warn: Callable[[str], None],
        channels: Sequence[Column] = (),
    ) -> None:
        facts = [it for it in first.facts if it.column in (None, *_numbers(list(channels)))]
        stated_hz = stated_rate(facts)
        if column and stated_hz and not rate_hz and _is_rounded(first, column, stated_hz):
            rate_hz = stated_hz
        self.column = None if rate_hz else column
        self._rate_hz = rate_hz or (None if column else stated_hz)
        self._start_s = 0.0
        self._rows = 0
        self._last_clock_s: float | None = None
        self._days = 0
        if rate_hz and column:
            self._start_s = _agreed_start(first, column, rate_hz, warn)
        elif column:
            _check_unit(first, column, warn)
        elif self._rate_hz:
            self._start_s = 0.0 if rate_hz else stated_start(facts)
        else:
            stamped = (it for it in first.columns if _clock_s(first.texts(it)[0]) is not None)
            self.column = next(stamped, None)
            if self.column is None:
                raise InputError(
                    f"{first.path}: has no time column and states no sample rate; give --rate HZ"
                )

    def __call__(self, block: Table, kept: NDArray[np.bool_] | None = None) -> Floats:
        """With `kept`, the times of those rows only. The others still take their time."""
        self._rows += len(block)
        if self.column is None:
            assert self._rate_hz
            times = self._start_s + np.arange(self._rows - len(block), self._rows) / self._rate_hz
            return times if kept is None else times[kept]
        if not self.column.numeric:
            return self._clock_times(block, self.column, kept)
        block = block if kept is None else block.only(kept.nonzero()[0].tolist())
        times = block.numbers(self.column, "time", default="s")
        for row in (abs(times) > _LATEST_S).nonzero()[0][:1]:
            problem = "is too large for seconds; put its unit after the column's name, as in (ms)"
            raise block.error(int(row), self.column, problem)
        return times

    def _clock_times(self, block: Table, column: Column, kept: NDArray[np.bool_] | None) -> Floats:
        """From the first row. A stamp whose date is not ISO counts by its time of day alone."""
        times = []
        for row, cell in enumerate(block.texts(column)):
            clock_s = _clock_s(cell)
            wanted = kept is None or kept[row]
            if clock_s is None:
                if wanted:
                    raise block.error(row, column, "is not a time such as 13:05:02.125")
                continue
            if self._last_clock_s is None:
                self._start_s = clock_s
            elif clock_s + _DAY_S / 2 < self._last_clock_s <= _DAY_S:
                self._days += 1
            self._last_clock_s = clock_s
            if wanted:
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
    times = first.numbers(column, gaps=True)
    times = times[~np.isnan(times)]
    if len(times) > 1 and (times % 1 == 0).all():
        raise InputError(
            f"{first.path}: {column} holds whole numbers and states no unit; give --rate HZ, "
            "or put (s) or (ms) after its name"
        )
    stated_hz = stated_rate(first.facts)
    if (
        stated_hz
        and len(times) > 1
        and math.isclose((times[1] - times[0]) * stated_hz, 1, rel_tol=0.01)
    ):
        return
    if not column.name:
        warn(f"{column} has no name, and is taken as time in seconds; if it is not, give --rate")


def _is_rounded(first: Table, column: Column, rate_hz: float) -> bool:
    """Whether the column keeps that rate, but with too few digits to tell the rows apart."""
    times = first.numbers(column, "time", default="s", gaps=True)
    steps = np.diff(times)
    if not (steps == 0).any() or not (steps > 0).any():
        return False
    ahead = times - times[0] - np.arange(len(times)) / rate_hz
    return bool(abs(ahead).max() <= 1.01 * steps[steps > 0].min())


def _agreed_start(
    first: Table, column: Column, rate_hz: float, warn: Callable[[str], None]
) -> float:
    """A given rate keeps the time column's origin, if the two agree."""
    times = first.numbers(column, "time", default="s", gaps=True).tolist()
    steps = (times[-1] - times[0]) * rate_hz
    if math.isclose(steps, len(times) - 1, rel_tol=0.01) or _is_rounded(first, column, rate_hz):
        return float(times[0])
    warn(f"{column} does not step at {rate_hz:g} Hz and is ignored; times count from the first row")
    return 0.0
