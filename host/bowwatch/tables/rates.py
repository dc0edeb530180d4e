"""The sample rate and the starting time, as loggers and oscilloscopes state them in a heading."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from bowwatch.tables import numbers, units
from bowwatch.tables.header import Fact

LEAST_RATE_HZ, MOST_RATE_HZ = 1e-3, 1e7

_FILLERS = {"sample", "samples", "sampling", "scan", "acquisition", "data", "time", "per", "in"}
_FILLERS |= {"log", "logging", "logger", "recording", "measurement", "storage", "actual", "wf"}
_RATE_WORDS = {"rate", "samplerate", "samplingrate", "frequency", "freq", "fs"}
_RATE_WORDS |= {"abtastrate", "messrate"}
_STEP_WORDS = {"interval", "period", "step", "dt", "delta", "x", "t"}
_STEP_WORDS |= {"increment", "xincr", "hresolution"}
_START_KEYS = (["start"], ["x", "0"], ["hoffset"])
_CHANNEL = re.compile(r"^CH\d+: ?")


def stated_rate(facts: Sequence[Fact]) -> float | None:
    """From a line such as "Rate (Hz): 1000" or "Delta_X 0.001", if all such lines agree."""
    # A LineScale calls its rate Speed, which on a test machine is the crosshead's.
    linescale = any(fact.key == "LogNo" for fact in facts)
    rates = set()
    for fact in facts:
        key = {word for word in units.words(fact.key) if not units.is_unit(word)} - _FILLERS
        if key == {"speed"}:
            rates |= {*_values(fact, "frequency", bare=linescale)}
        elif key and key <= _RATE_WORDS:
            rates |= {*_values(fact, "frequency")}
        elif key <= _RATE_WORDS | _STEP_WORDS and not key <= {"x", "t"}:
            rates |= {float(f"{1 / step:.9g}") for step in _values(fact, "time") if step}
    rates -= {0}
    agreed = rates and math.isclose(min(rates), max(rates), rel_tol=1e-3)
    return max(rates) if agreed and max(rates) >= LEAST_RATE_HZ else None


def stated_start(facts: Sequence[Fact]) -> float:
    """The time of the first row, in seconds."""
    stating = (fact for fact in facts if units.words(fact.key) in _START_KEYS)
    starts = {start for fact in stating for start in _values(fact, "time")}
    return starts.pop() if len(starts) == 1 else 0.0


def _values(fact: Fact, kind: str, bare: bool = True) -> Iterator[float]:
    """In SI units, and once for each way to read them. A unit may stand in the next cell."""
    for value, after in zip_longest(fact.values, fact.values[1:], fillvalue=""):
        if not (number := numbers.split_number(_CHANNEL.sub("", value))):
            continue
        digits, unit = number
        after = units.bracketed(after) or after
        unit = unit or after * units.is_unit(after) or units.bracketed(fact.key) or ""
        unit = unit or units.named_unit(fact.key, kind) or ""
        if scale := units.si_value(unit, kind) if unit else bare:
            yield from (
                numbers.to_float(digits, it) * scale for it in numbers.possible_marks(digits)
            )
