import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from bowwatch.bench.simulated_boat import SimulatedBoat


def command(
    scenario: Annotated[
        str,
        typer.Argument(metavar="[SCENARIO]", help="A scenario file or a shipped name, to sail."),
    ] = "pack-ice",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The TCP port; 0 for any free one.")
    ] = 4000,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other machines connect.")
    ] = "127.0.0.1",
    baud: Annotated[
        int, typer.Option(min=4800, max=2_000_000, metavar="N", help="Of the simulated radio.")
    ] = 115_200,
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Made if missing. Default: where the commands look."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the node's log here.")
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option("--for", metavar="TIME", help='Stop after a time, such as "2 min".'),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A config file or shipped name. Default: the scenario's."
        ),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Start a simulated boat on a TCP port, for trying station, send, sync or your own client.

    It sails the scenario over and over until Ctrl-C, and is marked as a bench test.

    Example: bowwatch simulate --baud 9600
    """
    import signal
    from contextlib import ExitStack, suppress

    from bowwatch.bench import NodeStopped, load_scenario
    from bowwatch.bench.simulated_boat import simulated_boat

    seconds = None if duration is None else _seconds(duration)
    story = load_scenario(scenario)
    loaded = common.load(config) if config else story.own_config()
    try:
        with ExitStack() as stack, suppress(KeyboardInterrupt):
            former = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, former)
            boat = stack.enter_context(
                simulated_boat(loaded, story, (listen, port), key, out, baud)
            )
            if not listen.startswith(("127.", "localhost", "::1")):
                common.warn(f"--listen {listen}: anyone on the network can watch, and read the log")
            _announce(boat, story.name, key, out, as_json)
            boat.node.wait(seconds)
    except NodeStopped as error:
        common.warn(f"the simulated boat stopped: {error}")
        raise typer.Exit(common.CHECK_FAILED) from None


def _seconds(text: str) -> float:
    from bowwatch.config.units import parse_quantity

    try:
        seconds = parse_quantity(text if text[-1:].isalpha() else f"{text} s", "time")
    except ValueError as error:
        raise InputError(f"--for: {error}") from None
    if not 0 < seconds <= 1e6:
        raise InputError("--for: must be above 0 and at most 1,000,000 s; or leave it out")
    return seconds


def _announce(
    boat: "SimulatedBoat", scenario: str, key: Path | None, out: Path | None, as_json: bool
) -> None:
    import shlex

    if as_json:
        common.print_json(
            {"boat": boat.name, "bench_test": True, "scenario": scenario}
            | {"port": boat.port, "baud": boat.baud, "key": str(boat.key_file)}
            | {"log": out and str(boat.log)}
        )
    else:
        print(f"BENCH TEST: the simulated boat {boat.name} is sailing {scenario}.")
        print(f"Port  {boat.port}, at {boat.baud} baud")
        print(f"Key   {boat.key_file}")
        if out:
            print(f"Log   {boat.log}")
        print("\nIn another terminal, try one of these at a time. Ctrl-C stops the boat.")
        for verb, rest in (("station", []), ("send", ["set-ice", "thick"]), ("sync", ["archive"])):
            keyed = ["--key", str(key)] if key else []
            print(" ", shlex.join(["bowwatch", verb, boat.port, *rest, *keyed]))
    sys.stdout.flush()
