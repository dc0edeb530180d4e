from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.linking import KeyOption
from bowwatch.errors import InputError, require


def command(
    config: common.ConfigOption = None,
    key: KeyOption = None,
    print_unit: Annotated[
        bool, typer.Option("--print-unit", help="Print a systemd unit that runs this, and stop.")
    ] = False,
    show_stopped: Annotated[
        bool, typer.Option("--show-stopped", help="Light the fault lamp alone, and stop.")
    ] = False,
) -> None:
    """Be the node, on a Raspberry Pi, until Ctrl-C.

    With a pi.link_port, the first run makes the boat's key. Exits with 1 if a part of the node
    fails; the systemd unit then starts it again.

    Example: bowwatch run --config pi-ads1115
    """
    import signal
    import threading
    import traceback

    from bowwatch.config import compile_settings
    from bowwatch.config.loading import find_config
    from bowwatch.pi.unit import unit_text

    loaded = common.load(config, at_sea=not (print_unit or show_stopped))
    if not loaded.pi:
        raise InputError(
            f"{config or 'trial-boat'}: has no [pi] table; give --config a file that has "
            'include = ["pi-ads1115.toml"] or ["pi-ads1015.toml"]'
        )
    if print_unit:
        print(unit_text(find_config(config), key), end="")
        return

    require("gpiod", "pi")
    require("adafruit_ads1x15", "pi")
    from bowwatch.pi import launch
    from bowwatch_node.boards.pi.hardware import Hardware
    from bowwatch_node.boards.pi.jobs import JobFailed
    from bowwatch_node.boards.pi.panel import Panel

    settings = compile_settings(loaded)
    if show_stopped:
        Panel(Hardware(), settings["pi"]["pins"]).show_stopped()
        return
    stop = threading.Event()
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(number, lambda *_: stop.set()) for number in signals]
    try:
        if settings.get("bench", {}).get("injection"):
            from bowwatch.bench.pi_node import run_on_bench

            run_on_bench(settings, Hardware(), stop)
        else:
            launch.run_node(settings, key, Hardware(), stop)
    except JobFailed as failure:
        traceback.print_exception(failure)  # a defect, not bad input
        raise typer.Exit(common.CHECK_FAILED) from None
    finally:
        for number, handler in zip(signals, before, strict=True):
            signal.signal(number, handler)
