from enum import StrEnum
from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.linking import BaudOption, KeyOption


class Action(StrEnum):
    ACKNOWLEDGE = "acknowledge"
    SILENCE = "silence"
    SET_ICE = "set-ice"
    RESET_MARK = "reset-mark"
    STATUS = "status"


_STATES = {"V": "raised", "S": "silenced", "A": "active", "U": "over, but not acknowledged"}


def command(
    port: Annotated[
        str, typer.Argument(metavar="PORT", help="A serial port or socket://HOST:PORT.")
    ],
    action: Annotated[Action, typer.Argument(metavar="ACTION", help="status needs no key.")],
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", help="The preset for set-ice; or one alert, not all."),
    ] = None,
    baud: BaudOption = None,
    key: KeyOption = None,
    wait: Annotated[
        float, typer.Option(min=1, metavar="SECONDS", help="How long a silent node is waited for.")
    ] = 20,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Send one command to a node, and show its state afterwards.

    Exits with 1 if the node refused it or did not answer.

    Example: bowwatch send /dev/ttyUSB0 set-ice trial
    """
    from bowwatch.link import Client
    from bowwatch.link.once import send_once

    with Client(port, baud or common.load(config).link.baud, key) as client:
        reply = send_once(client, action.value.replace("-", "_"), name, wait)
    if as_json:
        common.print_json({"ok": not reply.error} | vars(reply))
    else:
        if action != Action.STATUS:
            print(f"NOT CONFIRMED: {reply.error}" if reply.error else "Done.")
        if reply.alerts is not None:
            print(f"{ascii(reply.boat)[1:-1]}: the ice is set to {ascii(reply.ice)[1:-1]}.")
            for alert, state in reply.alerts.items():
                print(f"  {alert}: {_STATES[state]}")
        if reply.alerts == {}:
            print("  No alert." if reply.sees_all else "  No alert, but not every input is proven.")
    if reply.error:
        raise typer.Exit(common.CHECK_FAILED)
