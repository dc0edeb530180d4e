from pathlib import Path
from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.verdicts import PlainOption, show_verdict, verdict_facts


def command(
    path: Annotated[Path, typer.Argument(help="A folder of logs, an archive, or one segment.")],
    strict: Annotated[
        bool, typer.Option("--strict", help="Also exit with 1 if the record has a gap.")
    ] = False,
    plain: PlainOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Replay logs through the node's own kernels, and name each difference and gap.

    Exits with 1 on any mismatch or damage.

    Example: bowwatch verify bowwatch-out/heavy-ice
    """
    from bowwatch.logs import verify

    with common.progress("Verifying") as progress:
        verdict = verify(path, progress, plain)
    if as_json:
        common.print_json(verdict_facts(verdict))
    else:
        show_verdict(verdict)
    if not verdict.ok or (strict and verdict.gaps):
        raise typer.Exit(common.CHECK_FAILED)
