from pathlib import Path
from typing import Annotated, Any

import typer

from bowwatch.cli import common

_QUALITIES = {1: "GPS", 2: "DGPS", 3: "precise", 4: "RTK fixed", 5: "RTK float", 9: "SBAS"}
_JSON_LISTEN_S = 10


def command(
    source: Annotated[
        str, typer.Argument(metavar="FILE_OR_PORT", help="A capture or a serial port.")
    ],
    baud: Annotated[int, typer.Option(min=1, help="Of a serial port.")] = 9600,
    seconds: Annotated[
        float | None,
        typer.Option(
            min=0, help="How long to listen to a port. Default: until Ctrl-C; 10 with --json."
        ),
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show what the on-board parser makes of a GPS receiver.

    Example: bowwatch gps /dev/ttyUSB0 --baud 4800
    """
    from bowwatch import receiver
    from bowwatch_node.formats.nmea import Fix, Parser
    from bowwatch_node.gps import NO_CHECKSUMS

    fixes: list[dict[str, Any]] = []

    def on_fix(fix: Fix) -> None:
        row = receiver.describe(fix)
        if as_json:
            fixes.append(row)
            return
        speed = "no speed" if row["sog_m_s"] is None else f"{row['sog_m_s']:.3f} m/s"
        position = f"{row['lat_deg']:12.7f} {row['lon_deg']:12.7f}"
        print(f"{row['utc_time']} {position}  {speed:>11}  {_QUALITIES[fix.quality]}", flush=True)

    parser = Parser(on_fix, require_checksum=common.load(config).gps.require_checksum)
    if receiver.is_port(source) and not Path(source).is_file():
        limit_s = _JSON_LISTEN_S if seconds is None and as_json else seconds
        chunks = receiver.read_port(source, baud, limit_s)
    else:
        chunks = receiver.read_capture(Path(source))
    for chunk in chunks:
        parser.feed(chunk)
    has_fix = parser.fix is not None
    parser.flush()

    if parser.unchecked and not parser.sentences:
        common.warn(f"{source}: {NO_CHECKSUMS}")
    elif not parser.sentences:
        common.warn(
            f"{source}: no RMC, GGA, GLL or VTG sentence was found; for a port, check --baud"
        )
    elif not has_fix:
        common.warn(f"{source}: the receiver has no fix yet")
    counts = {
        "sentences": parser.sentences,
        "bad": parser.bad,
        "without_checksum": parser.unchecked,
    }
    if as_json:
        common.print_json({"fixes": fixes} | counts)
    else:
        print(f"{parser.sentences} sentences used, {parser.bad + parser.unchecked} refused")
