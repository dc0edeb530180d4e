import os
import re
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import number
from bowwatch.cli.linking import BaudOption, KeyOption, known_hulls
from bowwatch.errors import InputError, require

if TYPE_CHECKING:
    from bowwatch.link import Client
    from bowwatch.station.server import Addresses

_RECORDINGS = Path("bowwatch-out/station")
_DEMO_STANDBY = "49 31.0 N, 55 38.1 W"  # near where the simulated boat starts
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
    ] = "pack-ice",
    replay: Annotated[
        Path | None, typer.Option(metavar="LOG", help="Watch a node's log or a recording.")
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.5, max=1000, metavar="TIMES", help="For --replay.")
    ] = 1,
    start: Annotated[float, number("s", 0, 1e9, "For --replay: where to begin.")] = 0,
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
    sync: Annotated[bool, typer.Option(help="Fetch the boat's log in the background.")] = True,
    archive: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the log here, and tell the boat so, as sync does."),
    ] = None,
    standby: Annotated[
        str | None,
        typer.Option(
            metavar="LAT,LON", help="The standby vessel's position, for range and bearing."
        ),
    ] = None,
    standby_gps: Annotated[
        str | None, typer.Option(metavar="PORT", help="Or its NMEA feed: a serial port or a URL.")
    ] = None,
    standby_baud: Annotated[int, typer.Option(min=1, metavar="N", help="Of that feed.")] = 4800,
) -> None:
    """Watch the boat in a browser, record all that it sends, and fetch its log meanwhile.

    Runs until Ctrl-C. Only the printed address with the token can give commands.

    Example: bowwatch station /dev/ttyUSB0 --nmea-port 10110
    """
    if (port is not None) + demo + (replay is not None) != 1:
        raise InputError("give one of PORT, --demo and --replay LOG; try: bowwatch station --demo")
    if replay and record:
        raise InputError("--record: a replay is not recorded; leave the option out")
    if archive and (replay or not sync):
        raise InputError("--archive: no log is fetched with --replay or --no-sync; leave it out")
    if archive and archive.exists() and not archive.is_dir():
        raise InputError(f"--archive {archive}: is a file; give a folder")
    if standby and standby_gps:
        raise InputError("give one of --standby and --standby-gps")
    token = os.environ.get(_TOKEN) or secrets.token_urlsafe(16)
    if not re.fullmatch(r"[A-Za-z0-9_-]{16,200}", token):
        raise InputError(f"{_TOKEN}: must be 16 to 200 letters, digits, - and _; or unset it")
    require("aiohttp", "station")
    import asyncio

    from bowwatch.station import server
    from bowwatch.station.background_sync import BackgroundSync
    from bowwatch.station.hub import Hub
    from bowwatch.station.picture import Picture
    from bowwatch.station.recording import Recording
    from bowwatch.station.replay import Replay
    from bowwatch.station.sources import Linked
    from bowwatch.station.standby import Standby, StandbyFeed, parse_place

    with ExitStack() as stack:
        standby = _DEMO_STANDBY if demo and standby is None else standby
        own = Standby(None if standby is None else parse_place(standby))
        if standby_gps:
            own = stack.enter_context(StandbyFeed(standby_gps, standby_baud))
        folder = record or (_RECORDINGS if port else None)
        recording = stack.enter_context(Recording(folder)) if folder else None
        on_bytes = recording.add if recording else None
        if replay:
            played = Replay(replay, speed, start)
            picture = Picture(
                "replay", source_clock=lambda: played.position_s, hulls=known_hulls(config)
            )
            hub = Hub(picture, played, None, None, own)
        else:
            if port is None:
                client = stack.enter_context(_demo(scenario, config, on_bytes))
            else:
                from bowwatch.config.link import Link
                from bowwatch.link import Client

                baud = baud or (common.load(config).link or Link()).baud
                client = stack.enter_context(Client(port, baud, key, on_bytes))
            if client.key_warning:
                common.warn(client.key_warning)
            for_keeps = archive is not None
            archive = (archive or (folder and folder / "archive")) if sync else None
            root = archive or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            syncer = stack.enter_context(BackgroundSync(client, root, for_keeps)) if sync else None
            picture = Picture("demo" if demo else "live", hulls=known_hulls(config))
            hub = Hub(picture, Linked(client), recording, syncer, own)
        wanted = server.Addresses(listen, http_port, nmea_port, signalk_port)

        def ready(bound: "Addresses") -> None:
            _announce(bound, token, recording.path if recording else None, archive, as_json)

        with suppress(KeyboardInterrupt):
            asyncio.run(server.run(hub, wanted, token, ready))


def _demo(
    scenario: str, config: Path | None, on_bytes: Callable[[bytes], None] | None
) -> "AbstractContextManager[Client]":
    from bowwatch.bench import load_scenario
    from bowwatch.station.demo import demo_client

    story = load_scenario(scenario)
    return demo_client(story, common.load(config) if config else story.own_config(), on_bytes)


def _announce(
    bound: "Addresses", token: str, recording: Path | None, archive: Path | None, as_json: bool
) -> None:
    if not bound.loopback:
        common.warn(f"--listen {bound.host}: the page and its token cross the network unencrypted")
    lines = {
        "url": ("Operator", f"{bound.url}#token={token}"),
        "watch_url": ("Watch only", bound.url),
        "nmea_port": ("NMEA port", bound.nmea),
        "signalk_port": ("Signal K port", bound.signalk),
        "recording": ("Recording", recording and str(recording)),
        "archive": ("Log archive", archive and str(archive)),
    }
    if as_json:
        common.print_json({key: value for key, (_, value) in lines.items()})
    else:
        for label, value in lines.values():
            if value:
                print(f"{label:<15}{value}")
        print("Open the first address in a browser. Ctrl-C stops the station.")
    sys.stdout.flush()
