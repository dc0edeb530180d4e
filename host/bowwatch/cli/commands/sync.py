from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.linking import BaudOption, KeyOption
from bowwatch.cli.verdicts import PlainOption, show_verdict, verdict_facts
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from bowwatch.link import Client, Event
    from bowwatch.link.sync import Outcome

_INTERRUPTED = "interrupted"


def command(
    port: Annotated[
        str,
        typer.Argument(metavar="PORT", help="A serial port, socket://HOST:PORT or a mounted card."),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The archive: a folder a boat.")],
    baud: BaudOption = None,
    key: KeyOption = None,
    wait: Annotated[
        float, typer.Option(min=1, metavar="SECONDS", help="How long a silent node is waited for.")
    ] = 30,
    skip_raw: Annotated[
        bool, typer.Option("--skip-raw", help="Leave the every-sample files, which are large.")
    ] = False,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
    plain: PlainOption = False,
) -> None:
    """Fetch what is new in a node's log, check it by hash, and verify it.

    Stop it at any time: the next sync goes on from there. Exits with 1 if the copy is
    incomplete or does not verify, and so does every later sync until that is cured.

    Example: bowwatch sync /dev/ttyUSB0 archive
    """
    from bowwatch.link import Client
    from bowwatch.link.sources import NodeSource, Source, find_cards
    from bowwatch.link.sync import Sync

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder for the archive")
    outcomes = []
    with ExitStack() as stack:
        sources: list[Source] = []
        if Path(port).is_dir():
            cards = find_cards(Path(port))
            sources += [card for card in cards if not card.is_within(folder)]
            if not sources:
                raise InputError(f"{port}: is part of the archive; give a card or a port")
        elif Path(port).is_file():
            raise InputError(f"{port}: is a file; give the card's folder or a serial port")
        else:
            baud = baud or common.load(config).link.baud
            client = stack.enter_context(Client(port, baud, key, syncing=True, give_up_s=wait))
            stack.callback(_warn_of_troubles, client)
            sources.append(NodeSource(client, wait, _alert_teller()))
        for source in sources:
            sync = Sync(source, folder, not skip_raw)
            outcomes.append(sync.outcome)
            try:
                with common.progress(f"Fetching from {source.boat}") as progress:
                    sync.fetch(progress)
            except KeyboardInterrupt:
                sync.outcome.failures.append(_INTERRUPTED)
                break
            with common.progress("Verifying") as progress:
                sync.verify(progress, plain)

    ok = all(outcome.ok for outcome in outcomes)
    for outcome in outcomes:
        for warning in outcome.warnings:
            common.warn(warning)
        if not as_json:
            _show(outcome)
    if as_json:
        common.print_json({"ok": ok, "boats": [_facts(outcome) for outcome in outcomes]})
    if not ok:
        raise typer.Exit(common.CHECK_FAILED)


def _warn_of_troubles(client: "Client") -> None:
    for trouble in client.troubles():
        common.warn(trouble)


def _alert_teller() -> "Callable[[Event], None]":
    """A sync holds the port, so it must pass on what a station would have shown."""
    from bowwatch import words
    from bowwatch.link import Connected, Status

    told: dict[str, str] = {}

    def tell(event: "Event") -> None:
        if isinstance(event, Connected) and event.node.injected:
            common.warn("the node is on a bench test: its samples are not from the boat's cells")
        elif isinstance(event, Status):
            for alert, state in event.alerts.items():
                before = told.get(alert, "N")
                if state != before and (state == "V" or (state != "N" and before == "N")):
                    named = words.alert(alert)
                    title = named.afterwards if state == "U" else ""
                    common.warn(f"the boat shows the alert {alert}: {title or named.title}")
            told.update(event.alerts)

    return tell


def _facts(outcome: "Outcome") -> dict[str, Any]:
    facts: dict[str, Any] = asdict(outcome) | {"ok": outcome.ok, "folder": str(outcome.folder)}
    if outcome.verdict:
        facts["verdict"] = verdict_facts(outcome.verdict)
    return facts


def _show(outcome: "Outcome") -> None:
    print(
        f"{outcome.boat}: {outcome.files} files listed, {outcome.fetched} fetched, "
        f"{outcome.fetched_bytes / 1024:.1f} kB, into {outcome.folder}"
        + (f"; {outcome.confirmed} confirmed to the node." if outcome.confirmed else ".")
    )
    for failure in outcome.failures:
        print(f"  {failure}")
    if outcome.failures:
        print("INCOMPLETE. Run the same command again to go on from here.")
    elif outcome.verdict:
        show_verdict(outcome.verdict)
    else:
        print("The archive was up to date.")
