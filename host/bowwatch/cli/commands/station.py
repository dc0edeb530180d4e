import os
import re
import secrets
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.linking import BaudOption, KeyOption
from bowwatch.errors import InputError, require

if TYPE_CHECKING:
    from bowwatch.station.server import Addresses

_RECORDINGS = Path("bowwatch-out/station")
_TOKEN = "BOWWATCH_STATION_TOKEN"


def _port(help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(min=0, max=65535, metavar="N", help=help)
    return option


def command(
    port: Annotated[
        str | None, typer.Argument(metavar="[PORT]", help="The radio's serial port, or a URL.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Watch a simulated boat.")] = False,
    scenario: Annotated[
        str, typer.Option(metavar="NAME", help="For --demo: a scenario file or a shipped name.")
    ] = "heavy-ice",
    replay: Annotated[
        Path | None, typer.Option(metavar="LOG", help="Watch a node's log or a recording.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.5, max=1000, metavar="TIMES", help="For --replay.")
    ] = 1,
    start: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="For --replay: where to begin.")
    ] = 0,
    record: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help=f"Where to record. Default with a PORT: {_RECORDINGS}."),
    ] = None,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other machines watch.")
    ] = "127.0.0.1",
    http_port: Annotated[int, _port("Of the page; 0 for any that is free.")] = 8755,
    nmea_port: Annotated[int | None, _port("Serve NMEA 0183 over TCP, often on 10110.")] = None,
    signalk_port: Annotated[int | None, _port("Serve Signal K deltas over TCP.")] = None,
    baud: BaudOption = None,
    key: KeyOption = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show the boat's speed, forces and alerts in a browser, and record all that it sends.

    Runs until Ctrl-C. Only the printed address with the token can give commands.

    Example: bowwatch station /dev/ttyUSB0 --nmea-port 10110
    """
    if (port is not None) + demo + (replay is not None) != 1:
        raise InputError("give one of PORT, --demo and --replay LOG; try: bowwatch station --demo")
    if replay and record:
        raise InputError("--record: a replay is not recorded; leave the option out")
    token = os.environ.get(_TOKEN) or secrets.token_urlsafe(16)
    if not re.fullmatch(r"[A-Za-z0-9_-]{16,200}", token):
        raise InputError(f"{_TOKEN}: must be 16 to 200 letters, digits, - and _; or unset it")
    require("aiohttp", "station")
    import asyncio

    from bowwatch.station import server
    from bowwatch.station.hub import Hub
    from bowwatch.station.picture import Picture
    from bowwatch.station.recording import Recording
    from bowwatch.station.replay import Replay
    from bowwatch.station.sources import Linked, Source

    with ExitStack() as stack:
        folder = record or (_RECORDINGS if port else None)
        recording = stack.enter_context(Recording(folder)) if folder else None
        on_bytes = recording.add if recording else None
        source: Source
        if replay:
            source = Replay(replay, speed, start)
        elif port is None:
            from bowwatch.bench import load_scenario
            from bowwatch.station.demo import demo_client

            story = load_scenario(scenario)
            boat = common.load(config) if config else story.own_config()
            source = Linked(stack.enter_context(demo_client(story, boat, on_bytes)))
        else:
            from bowwatch.config.link import Link
            from bowwatch.link import Client

            baud = baud or (common.load(config).link or Link()).baud
            source = Linked(stack.enter_context(Client(port, baud, key, on_bytes)))
        hub = Hub(Picture("replay" if replay else "demo" if demo else "live"), source, recording)
        wanted = server.Addresses(listen, http_port, nmea_port, signalk_port)

        def ready(bound: "Addresses") -> None:
            _announce(bound, token, recording.path if recording else None, as_json)

        with suppress(KeyboardInterrupt):
            asyncio.run(server.run(hub, wanted, token, ready))


def _announce(bound: "Addresses", token: str, recording: Path | None, as_json: bool) -> None:
    if not bound.loopback:
        common.warn(f"--listen {bound.host}: the page and its token cross the network unencrypted")
    lines = {
        "url": ("Operator", f"{bound.url}#token={token}"),
        "watch_url": ("Watch only", bound.url),
        "nmea_port": ("NMEA port", bound.nmea),
        "signalk_port": ("Signal K port", bound.signalk),
        "recording": ("Recording", recording and str(recording)),
    }
    if as_json:
        common.print_json({key: value for key, (_, value) in lines.items()})
    else:
        for label, value in lines.values():
            if value:
                print(f"{label:<15}{value}")
        print("Open the first address in a browser. Ctrl-C stops the station.")
    sys.stdout.flush()
