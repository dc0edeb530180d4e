"""Figures as the report writes them."""

from bowwatch.logs import Voyage


def force(newtons: float, at_least: bool = False) -> str:
    return f"{'at least ' * at_least}{newtons / 1000:,.{1 if newtons >= 1000 else 2}f}\xa0kN"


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


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def moment(voyage: Voyage, time_s: float) -> str:
    """UTC as far as the receiver gave it, and else the time from power-up."""
    if utc := voyage.clock.utc(time_s):
        return f"{utc:%Y-%m-%d %H:%M:%S} UTC"
    if of_day := voyage.clock.time_of_day(time_s):
        return f"{of_day} UTC, run {voyage.run.boot}"
    return f"{span(time_s)} into run {voyage.run.boot}"


def place(lat_deg: float, lon_deg: float) -> str:
    def angle(degrees: float, sides: str) -> str:
        whole, thousandths = divmod(round(abs(degrees) * 60_000), 60_000)
        return f"{whole}°{thousandths / 1000:06.3f}′{sides[degrees < 0]}"

    return f"{angle(lat_deg, 'NS')} {angle(lon_deg, 'EW')}"
