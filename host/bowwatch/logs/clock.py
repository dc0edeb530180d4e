"""Maps a run's sample index to UTC, where its GPS gave a time that can be believed."""

from bisect import bisect_right
from datetime import UTC, date, datetime, timedelta

from bowwatch.logs.reader import Record
from bowwatch_node import NOT_BEFORE

DAY_S = 86_400
_AGREE_S = 2.0


class _Offsets:
    """GPS time less run time. A value counts once two fixes in a row agree on it."""

    def __init__(self, period_s: float | None) -> None:
        self._period_s = period_s
        self._from_s: list[float] = []
        self._offsets_s: list[float] = []
        self._last: tuple[float, float] | None = None

    def add(self, time_s: float, offset_s: float) -> None:
        last, self._last = self._last, (time_s, offset_s)
        confirmed = last and self._apart(offset_s, last[1]) < _AGREE_S
        if (
            last
            and confirmed
            and not (self._offsets_s and self._apart(last[1], self._offsets_s[-1]) < 1)
        ):
            self._from_s.append(last[0])
            self._offsets_s.append(last[1])

    def at(self, time_s: float) -> float | None:
        if not self._offsets_s:
            return None
        return time_s + self._offsets_s[max(0, bisect_right(self._from_s, time_s) - 1)]

    def _apart(self, a: float, b: float) -> float:
        if self._period_s is None:
            return abs(a - b)
        return min((a - b) % self._period_s, (b - a) % self._period_s)


class Clock:
    """Good to about a second. A time before the first fix is counted back from it.

    A date before the software that logged it existed is a week-number rollover or a
    receiver's default. It is dropped rather than mended, which would be a guess.
    """

    def __init__(self, rate_hz: int, not_before: str = NOT_BEFORE) -> None:
        self._rate_hz = rate_hz
        self._not_before = date.fromisoformat(not_before)
        self._dated = _Offsets(None)
        self._undated = _Offsets(DAY_S)
        self.refused_date: date | None = None  # the last one that could not be true

    def add(self, position: Record) -> None:
        time_s = position.sample / self._rate_hz
        of_day_s = position["utc_ms"] / 1000
        self._undated.add(time_s, of_day_s - time_s)
        day = _date(position["date_ddmmyy"])
        if day and day < self._not_before:
            self.refused_date = day
        elif day:
            midnight = datetime(day.year, day.month, day.day, tzinfo=UTC)
            self._dated.add(time_s, midnight.timestamp() + of_day_s - time_s)

    def utc(self, time_s: float) -> datetime | None:
        stamp = self._dated.at(time_s)
        if stamp is None:
            return None
        return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=round(stamp * 1000))

    def time_of_day(self, time_s: float) -> str | None:
        """HH:MM:SS in UTC, which may be known although the date is not."""
        seconds = self._undated.at(time_s)
        return None if seconds is None else format_time_of_day(int(seconds % DAY_S * 1000))[:8]


def format_time_of_day(utc_ms: int) -> str:
    """HH:MM:SS.sss; a leap second shows as 23:59:60."""
    minutes = min(utc_ms // 60_000, 24 * 60 - 1)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{(utc_ms - minutes * 60_000) / 1000:06.3f}"


def _date(ddmmyy: int) -> date | None:
    year = ddmmyy % 100
    try:
        return date(year + (1900 if year >= 80 else 2000), ddmmyy // 100 % 100, ddmmyy // 10000)
    except ValueError:
        return None
