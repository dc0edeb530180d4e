from pathlib import Path
from typing import Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import number

_QUALITIES = {1: "GPS", 2: "DGPS", 3: "precise", 4: "RTK fixed", 5: "RTK float", 9: "SBAS"}
_JSON_LISTEN_S = 10


def command(
    source: Annotated[
        str, typer.Argument(metavar="FILE_OR_PORT", help="A capture or a serial port.")
    ],
    baud: Annotated[int, typer.Option(min=1, help="Of a serial port.")] = 9600,
    seconds: Annotated[
        float | None,
        number("s", 0, 1e9, "How long to listen to a port. Default: until Ctrl-C; 10 with --json."),
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show what the node would make of a GPS receiver, or of a wire with several.

    Lists the fixes and the sources, and warns of whatever would raise no_speed.

    Example: bowwatch gps /dev/ttyUSB0 --baud 4800
    """
    from bowwatch import receiver, words
    from bowwatch.config import compile_settings
    from bowwatch.gps_survey import Survey

    fixes: list[dict[str, Any]] = []
    warnings: list[str] = []

    def show(row: dict[str, Any]) -> None:
        speed = "no speed" if row["sog_m_s"] is None else f"{row['sog_m_s']:.3f} m/s"
        position = f"{row['lat_deg']:12.7f} {row['lon_deg']:12.7f}"
        quality = _QUALITIES[row["quality"]]
        print(f"{row['utc_time']} {position}  {speed:>11}  {quality}  {row['source']}", flush=True)

    def warn(text: str) -> None:
        warnings.append(text)
        common.warn(f"{source}: {text}")

    survey = Survey(compile_settings(common.load(config)), fixes.append if as_json else show)
    if receiver.is_port(source) and not Path(source).is_file():
        limit_s = _JSON_LISTEN_S if seconds is None and as_json else seconds
        survey.listen(receiver.read_port(source, baud, limit_s, warn), baud)
    else:
        survey.play(receiver.read_capture(source))
    for text in survey.warnings():
        warn(text)

    parser = survey.parser
    if as_json:
        common.print_json(
            {
                "fixes": fixes,
                "sentences": parser.sentences,
                "bad": parser.bad,
                "without_checksum": parser.unchecked,
                "sources": [it.facts() for it in survey.sources.values()],
                "conflict": survey.conflict,
                "no_speed_s": survey.no_speed_s,
                "warnings": warnings,
            }
        )
        return
    if survey.sources:
        table = common.table("Source", "Sends", "State", ">Last speed", ">Speeds", ">Used")
        for it in survey.sources.values():
            speed = "" if it.speed_m_s is None else words.knots(it.speed_m_s)
            sends = " ".join(it.kinds)
            table.add_row(it.talker, sends, it.state, speed, str(it.speeds), str(it.used))
        print()
        common.console().print(table)
    print(f"{parser.sentences} sentences used, {parser.bad + parser.unchecked} refused")
