import math
import sys
from typing import Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import number
from bowwatch.cli.linking import BaudOption
from bowwatch.errors import InputError


def command(
    port: Annotated[str, typer.Argument(metavar="PORT", help="The node's link.")],
    mass: Annotated[float, number("kg", 0.01, 1e4, "What is dropped.")],
    speed: Annotated[float | None, number("m/s", 0.01, 50, "Its speed at contact.")] = None,
    height: Annotated[float | None, number("m", 0.001, 100, "Or how far it falls.")] = None,
    stiffness: Annotated[
        float | None, number("MN/m", 0.001, 1e4, "Of the contact. Default: boat.stiffness.")
    ] = None,
    restitution: Annotated[float | None, number("", 0, 1, "Default: boat.restitution.")] = None,
    tolerance: Annotated[float, number("%", 0, 100, "On peak and impulse.")] = 20,
    drops: Annotated[int, typer.Option(metavar="N", min=1, help="How many to wait for.")] = 1,
    timeout: Annotated[float, number("s", 0.1, 86_400, "The longest wait for each.")] = 120,
    baud: BaudOption = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Compare a real node's peak and impulse with those of a known mass dropped on its panel.

    Nothing is injected. Exits with 1 if a drop is out of tolerance or does not come.

    Example: bowwatch listen /dev/ttyACM0 --mass 90 --height 0.12 --drops 3
    """
    from bowwatch.bench.listening import expected_drop, hear_drops, judge_drop
    from bowwatch.config.link import Link
    from bowwatch.constants import GRAVITY
    from bowwatch.link import Client, NodeInfo

    if (speed is None) == (height is None):
        raise InputError("give either --speed or --height")
    loaded = common.load(config)
    speed = speed or math.sqrt(2 * GRAVITY * (height or 0))
    expected = expected_drop(loaded.boat, mass, speed, stiffness and stiffness * 1e6, restitution)
    heard: list[dict[str, Any]] = []
    with Client(port, baud or (loaded.link or Link()).baud) as client:
        for news in hear_drops(client, timeout):
            if isinstance(news, NodeInfo):
                if news.injected:
                    common.warn("this node takes injected samples, so it proves no cell")
                print(f"Listening to {news.boat!r}. Drop the mass.", file=sys.stderr, flush=True)
                continue
            checks = judge_drop(news, expected, tolerance / 100)
            passed = all(check.passed for check in checks)
            measured = {"peak_n": news.peak_n, "impulse_n_s": news.impulse_n_s}
            heard.append({"passed": passed, "time_s": news.peak_time_s} | measured)
            if not as_json:
                found = "; ".join(f"{check.name} {check.detail}" for check in checks)
                print(f"Drop {len(heard)}: {'pass' if passed else 'FAIL'}: {found}", flush=True)
            if len(heard) == drops:
                break
    passed = len(heard) == drops and all(drop["passed"] for drop in heard)
    if as_json:
        common.print_json({"passed": passed, "expected": expected._asdict(), "impacts": heard})
    elif len(heard) < drops:
        print(f"FAIL: heard {len(heard)} of {drops} drops, and then none for {timeout:g} s.")
    if not passed:
        raise typer.Exit(common.CHECK_FAILED)
