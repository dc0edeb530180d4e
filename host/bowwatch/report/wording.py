"""Times and counts as the report writes them. Forces, speeds and places are in `words`."""

from bowwatch import words
from bowwatch.logs import Voyage
from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.words", "force", "place")


def span(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.3g}\xa0ms" if seconds else "0\xa0s"
    if seconds < 60:
        return f"{seconds:.1f}\xa0s"
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes}\xa0min {rest}\xa0s"
    return f"{minutes // 60:,}\xa0h {minutes % 60}\xa0min"


def chance(probability: float) -> str:
    """An extrapolated tail supports neither "never" nor "certain"."""
    if probability < 1e-4:
        return "<\xa00.01\xa0%"
    return ">\xa099\xa0%" if probability > 0.99 else f"{100 * probability:.2g}\xa0%"


def share(fraction: float) -> str:
    return "<\xa00.1\xa0%" if fraction < 0.001 else f"{100 * fraction:.1f}\xa0%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listing(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def panel(name: str, zone: str) -> str:
    return f"the {words.panel(name)}" + f" on the {words.zone(zone)}" * (name != zone)


def moment(voyage: Voyage, time_s: float) -> str:
    """UTC as far as the receiver gave it, and else the time from power-up."""
    if utc := voyage.clock.utc(time_s):
        return f"{utc:%Y-%m-%d %H:%M:%S} UTC"
    if of_day := voyage.clock.time_of_day(time_s):
        return f"{of_day} UTC, run {voyage.run.boot}"
    return f"{span(time_s)} into run {voyage.run.boot}"
