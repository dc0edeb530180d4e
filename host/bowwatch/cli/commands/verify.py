from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.verdicts import show_verdict


def command(
    path: Annotated[Path, typer.Argument(help="A folder of logs, an archive, or one segment.")],
    as_json: common.JsonOption = False,
) -> None:
    """Replay logs through the node's own kernels, and name the first difference.

    Exits with 1 on any mismatch or damage.

    Example: bowwatch verify bowwatch-out/heavy-ice
    """
    from bowwatch.logs import verify

    with common.progress("Verifying") as progress:
        verdict = verify(path, progress)
    if as_json:
        first = verdict.first()
        common.print_json({"ok": verdict.ok, "first": first and str(first)} | asdict(verdict))
    else:
        show_verdict(verdict)
    if not verdict.ok:
        raise typer.Exit(common.CHECK_FAILED)
