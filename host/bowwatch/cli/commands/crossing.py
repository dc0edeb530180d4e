from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import quantity

if TYPE_CHECKING:
    from bowwatch.sim.crossing import Crossing


class HelmKind(StrEnum):
    GREEN = "green"
    OBEY = "obey"
    FULL = "full"


def _share(given: str | float) -> float:
    text = str(given).strip()
    whole = 100 if text.endswith("%") else 10 if text.endswith("/10") else 1
    return float(text.removesuffix("%" if whole == 100 else "/10")) / whole


def command(
    thickness: Annotated[float, quantity("m", "Ice thickness.")] = 0.4,
    concentration: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="Of the sea under ice: 0.6, 60% or 6/10.", parser=_share
        ),
    ] = 0.6,
    floe_size: Annotated[float, quantity("m", "Typical distance across a floe.")] = 3.9,
    helm: Annotated[
        HelmKind,
        typer.Option(help="Hold the speed for green, the advised speed, or full throttle."),
    ] = HelmKind.OBEY,
    ice: Annotated[
        str | None, typer.Option(metavar="PRESET", help="Default: the first that covers the ice.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Picks the floes.")] = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For picture and log. Default: a new crossing-N."),
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Drive the boat and its node through simulated pack ice, and draw the crossing.

    Exits with 1 if a hit on a panel reached yield.

    Example: bowwatch crossing --thickness 0.6 --helm green --config lifeboat
    """
    from bowwatch.errors import require

    require("pymunk", "bench")
    from bowwatch import plotting
    from bowwatch.sim.crossing import cross
    from bowwatch.sim.floes import Pack
    from bowwatch.sim.picture import picture

    loaded = common.load(config)
    pack = Pack(thickness, concentration, floe_size)
    out = out or _unused_folder()
    obeying, green = helm is not HelmKind.FULL, helm is HelmKind.GREEN
    with common.progress("Crossing") as update:
        crossing = cross(loaded, pack, obeying, out / "log", seed, ice, update, green)
    plotting.save(picture(crossing, loaded.limits), out / "crossing.png")
    result = _summary(crossing)
    result |= {"picture": str(out / "crossing.png"), "log": str(out / "log")}
    if as_json:
        common.print_json(result)
    else:
        _print(result)
    if result["hits"]["panel"]["above_yield"]:
        raise typer.Exit(common.CHECK_FAILED)


def _unused_folder() -> Path:
    number = 1
    while (folder := Path(f"crossing-{number}")).exists():
        number += 1
    return folder


def _summary(crossing: "Crossing") -> dict[str, Any]:
    from bowwatch.sim.vessel import PARTS

    hits = {}
    for part in PARTS:
        own = [hit for hit in crossing.hits if hit.part == part]
        hits[part] = {
            "count": len(own),
            "above_yield": sum(hit.above_yield for hit in own),
            "peak_n": round(max((hit.force for hit in own), default=0)),
        }
    duration, in_ice = crossing.duration, crossing.in_ice
    return {
        "helm": crossing.helm,
        "ice": crossing.preset,
        "duration_s": None if duration is None else round(duration, 1),
        "hits": hits,
        "above_yield_while_green": sum(
            hit.above_yield and hit.before.green for hit in crossing.hits
        ),
        "green_share": round(sum(at.green for at in in_ice) / max(1, len(in_ice)), 3),
        "alerts": sorted({alert for moment in crossing.moments for alert in moment.alerts}),
    }


def _print(result: dict[str, Any]) -> None:
    from bowwatch import words
    from bowwatch.sim.crossing import HELMS

    duration = result["duration_s"]
    outcome = "the boat was beset" if duration is None else f"it crossed in {duration:.0f} s"
    print(
        f"Simulated: at {HELMS[result['helm']]}, with the ice set to {result['ice']}, {outcome}.\n"
    )
    table = common.table("Hits on", ">Number", ">Above yield", ">Hardest, kN")
    for part, hits in result["hits"].items():
        name = part if part == "panel" else f"{part} (not measured)"
        hardest = f"{hits['peak_n'] / 1e3:.1f}"
        table.add_row(name, str(hits["count"]), str(hits["above_yield"]), hardest)
    common.console().print(table)
    print(f"\nThe lamp was green for {result['green_share']:.0%} of the time in the ice.")
    if unwarned := result["above_yield_while_green"]:
        print(f"Hits above yield while it was green: {unwarned}.")
    titles = [words.alert(alert).title for alert in result["alerts"]]
    print(f"\nAlerts   {'; '.join(titles) or 'none'}")
    print(f"Picture  {result['picture']}")
    print(f"Log      {result['log']}")
