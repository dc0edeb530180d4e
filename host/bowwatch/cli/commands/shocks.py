from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import number

if TYPE_CHECKING:
    from bowwatch.config import Config
    from bowwatch.shocks.search import Shock

_MOST_SHOWN = 200


def command(
    file: Annotated[
        Path,
        typer.Argument(help="Time, ax, ay, az, gx, gy, gz, with units: text, .xlsx or TDMS."),
    ],
    speed: Annotated[float, number("m/s", 0, 30, "The boat's speed just before each hit.")],
    rate: Annotated[
        float | None, number("Hz", 100, 1e6, "Rows a second, in place of the file's times.")
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the hits in a recording of a boat's motion, with the on-board kernel.

    The axes are the boat's: x forward, y to port, z up, with gravity included. The boat is the
    config's, and so is the sensor's place if it has a [motion] table. Forces are estimates.

    Example: bowwatch shocks phone.csv --speed "5 kn"
    """
    from bowwatch.shocks.recording import MotionRecording
    from bowwatch.shocks.survey import find_shocks
    from bowwatch.tables import open_table

    loaded = common.load(config)
    with open_table(file) as stream:
        recording = MotionRecording(stream, rate)
        shocks = find_shocks(recording, loaded, speed)
    for warning in recording.warnings:
        common.warn(f"{file}: {warning}")
    if not as_json:
        print(f"{recording.rows:,} rows at {recording.rate_hz:.4g} Hz, on the boat {loaded.name}.")
        _show(shocks, loaded)
        return
    rows = [
        {
            "time_s": round(shock.time_s, 4),
            "zone": shock.zone,
            "impulse_n_s": shock.impulse_n_s,
            "force_n": shock.force_n,
            "at_least": shock.at_least,
            "level": _level(shock, loaded),
            "mass_kg": shock.mass_kg,
            "x_m": shock.x_m,
            "y_m": shock.y_m,
        }
        for shock in shocks
    ]
    common.print_json(
        {
            "shocks": rows,
            "rows": recording.rows,
            "rate_hz": round(recording.rate_hz, 3),
            "lines": recording.account.as_json(),
            "warnings": recording.warnings,
        }
    )


def _level(shock: "Shock", config: "Config") -> str | None:
    limits = config.stem_limits if shock.zone == "stem" else config.limits
    if shock.force_n >= limits.ultimate:
        return "ultimate"
    return "yield" if shock.force_n >= limits.yield_ else None


def _show(shocks: "list[Shock]", config: "Config") -> None:
    from bowwatch import words

    print(f"Shocks: {len(shocks):,}")
    shown = sorted(shocks, key=lambda shock: -shock.force_n)[:_MOST_SHOWN]
    table = common.table(">Time (s)", "Zone", ">Impulse (N s)", ">Force", "Above")
    for shock in sorted(shown, key=lambda shock: shock.time_s):
        table.add_row(
            f"{shock.time_s:.3f}",
            words.zone(shock.zone),
            f"{shock.impulse_n_s:,}",
            words.force(shock.force_n, shock.at_least, estimated=True),
            _level(shock, config),
        )
    if shown:
        common.console().print(table)
    if len(shocks) > len(shown):
        print(f"Those are the hardest {len(shown)}; --json lists all.")
