from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import number
from bowwatch.cli.linking import BaudOption, KeyOption, known_hulls
from bowwatch.errors import printable

if TYPE_CHECKING:
    from bowwatch.link.once import Reply


class Action(StrEnum):
    ACKNOWLEDGE = "acknowledge"
    SILENCE = "silence"
    SET_ICE = "set-ice"
    RESET_MARK = "reset-mark"
    REZERO = "rezero"
    STATUS = "status"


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
    wait: Annotated[float, number("s", 1, 1e9, "How long a silent node is waited for.")] = 20,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Send one command to a node, and show its state afterwards.

    Exits with 1 if the node refused it or did not answer.

    Example: bowwatch send /dev/ttyUSB0 set-ice trial
    """
    from bowwatch.link import Client
    from bowwatch.link.once import send_once

    hulls = known_hulls(config)
    with Client(port, baud or common.load(config).link.baud, key) as client:
        reply = send_once(client, action.value.replace("-", "_"), name, wait, hulls)
        troubles = client.troubles()
    for trouble in troubles:
        common.warn(trouble)
    if as_json:
        common.print_json({"ok": not reply.error} | vars(reply))
    else:
        if reply.bench_test:
            print("BENCH TEST: this node is fed test signals, and is not watching a hull.")
        if action != Action.STATUS:
            print(f"NOT CONFIRMED: {reply.error}" if reply.error else "Done.")
        _show(reply)
    if reply.error:
        raise typer.Exit(common.CHECK_FAILED)


def _show(reply: "Reply") -> None:
    from bowwatch import words

    if reply.alerts is None:
        return
    print(printable(f"{reply.boat}: the ice is set to {reply.ice}."))
    speeds = [f"Speed {'unknown' if reply.speed_m_s is None else words.knots(reply.speed_m_s)}."]
    if reply.square_speed_m_s is not None:
        speeds.append(f"Safe for any hit: {words.knots(reply.square_speed_m_s, advice=True)}.")
    if reply.advised_speed_m_s is not None:
        speeds.append(f"For glancing hits: {words.knots(reply.advised_speed_m_s, advice=True)}.")
    print(" ", *speeds)
    for alert, state in reply.alerts.items():
        print(f"  {alert}: {words.alert_state(alert, state)} ({words.alert(alert).title})")
    if not reply.alerts:
        print("  No alert." if reply.sees_all else "  No alert, but not every input is proven.")
