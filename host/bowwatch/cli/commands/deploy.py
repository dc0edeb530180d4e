import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.linking import KeyOption
from bowwatch.errors import InputError


def command(
    port: Annotated[
        str | None, typer.Argument(help="Its serial port. Default: the one Pico plugged in.")
    ] = None,
    config: Annotated[
        Path, typer.Option("--config", metavar="FILE", help="A config file or a shipped name.")
    ] = Path("pico"),
    key: KeyOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Put the firmware and a config on a Pico, check the copy, and start it. Its log is kept.

    Exits with 1 if the copy is wrong or the node does not start.

    Example: bowwatch deploy /dev/ttyACM0 --config my-boat.toml
    """
    from bowwatch.deploy import DeployFailed, deploy
    from bowwatch.link.keys import ensure_key, exposure, load_key

    loaded = common.load(config, at_sea=True)
    if not loaded.rp2:
        raise InputError(
            f'{config}: has no [rp2] table; add include = ["pico.toml"], or use --config pico'
        )
    key_file = ensure_key(loaded.name, key)
    if warning := exposure(key_file):
        common.warn(warning)
    try:
        with common.progress("Deploying") as progress:
            done = deploy(loaded, load_key(key_file), port, progress)
    except DeployFailed as error:
        print(f"bowwatch: {error}", file=sys.stderr)
        if as_json:
            common.print_json({"ok": False, "error": str(error)})
        raise typer.Exit(common.CHECK_FAILED) from None
    if as_json:
        common.print_json({"ok": True, "key_file": str(key_file)} | asdict(done))
        return
    print(f"{loaded.name} is running on {done.port}, a {done.board}.")
    wires = loaded.rp2.ads131m08
    if wires and wires.excitation_sense != "none" and not (loaded.bench and loaded.bench.injection):
        place = f"channel {len(loaded.cell_names)}" if wires.has_spare else wires.excitation_sense
        print(f"It shows sensor_fault unless the excitation's divider is wired to {place}.")
    print(f"Files checked: {done.copied} copied, {done.unchanged} unchanged.")
    print(f"Log files kept in flash: {done.log_files_kept}. The boat's key: {key_file}")
