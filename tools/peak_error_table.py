"""Rewrites the table of docs/peak-error.md, for every shipped config that names a board."""

import re
from pathlib import Path

from bowwatch import shipped
from bowwatch.config import load_config
from bowwatch.config.ads1x15 import CLOCK_TOLERANCE
from bowwatch.config.peak_error import peak_error

PULSES_MS = (2, 5, 10, 50)


def _row(name: str, converter: str, rate_hz: float, order: int, lost: int = 0) -> str:
    errors = [100 * peak_error(ms / 1e3, rate_hz, order, lost) for ms in PULSES_MS]
    shown = ["< 0.1 %" if error < 0.1 else f"{error:.1f} %" for error in errors]
    return f"| {' | '.join([name, converter, *shown])} |"


def table() -> str:
    rows = [f"| Config | Converter | {' | '.join(f'{ms} ms' for ms in PULSES_MS)} |"]
    rows += ["|---|---|" + "--:|" * len(PULSES_MS)]
    for path in sorted(shipped.CONFIGS.glob("*.toml"), key=lambda path: path.stem):
        config, name = load_config(path), f"`{path.stem}`"
        if config.motion or (config.bench and config.bench.injection):
            continue
        if adc := config.pi.adc if config.pi else config.rp2 and config.rp2.ads1x15:
            slowest_hz = adc.data_rate * (1 - CLOCK_TOLERANCE)
            rows += [_row(name, f"{adc.chip}, {adc.data_rate:g} Hz", slowest_hz, 1)]
            rows += [_row("", "… with one result missed", slowest_hz, 1, lost=1)]
        elif config.rp2:
            rate_hz = config.sampling.rate
            rows += [_row(name, f"ADS131M08, {rate_hz:g} Hz", rate_hz, 3)]
    return "\n".join(rows)


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs/peak-error.md"
    page.write_text(
        re.sub(r"(?m)(^\|.*\n)+", table() + "\n", page.read_text("utf-8"), count=1), "utf-8"
    )
