from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common

if TYPE_CHECKING:
    from bowwatch.config import Limits
    from bowwatch.sim.crossing import Crossing


class HelmKind(StrEnum):
    OBEY = "obey"
    FULL = "full"


def command(
    thickness: Annotated[float, typer.Option(metavar="M", help="Ice thickness in m.")] = 0.4,
    concentration: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the sea under ice.")
    ] = 0.6,
    floe_size: Annotated[
        float, typer.Option(metavar="M", help="Typical distance across a floe.")
    ] = 3.9,
    helm: Annotated[
        HelmKind, typer.Option(help="Obey the advised speed, or hold full throttle.")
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

    Exits with 1 if a hit on the panel reached yield.

    Example: bowwatch crossing --thickness 0.6 --helm full --seed 3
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
    with common.progress("Crossing") as update:
        crossing = cross(loaded, pack, helm is HelmKind.OBEY, out / "log", seed, ice, update)
    plotting.save(picture(crossing, loaded.limits), out / "crossing.png")
    result = _summary(crossing, loaded.limits)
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


def _summary(crossing: "Crossing", limits: "Limits") -> dict[str, Any]:
    from bowwatch.sim.vessel import PARTS

    hits = {}
    for part in PARTS:
        forces = [hit.force for hit in crossing.hits if hit.part == part]
        hits[part] = {
            "count": len(forces),
            "above_yield": sum(force >= limits.yield_ for force in forces),
            "peak_n": round(max(forces, default=0)),
        }
    duration = crossing.duration
    return {
        "ice": crossing.preset,
        "duration_s": None if duration is None else round(duration, 1),
        "hits": hits,
        "alerts": sorted({alert for moment in crossing.moments for alert in moment.alerts}),
    }


def _print(result: dict[str, Any]) -> None:
    duration = result["duration_s"]
    outcome = "The boat was beset" if duration is None else f"Crossed in {duration:.0f} s"
    print(f"{outcome}, with the ice set to {result['ice']}. All of it is simulated.\n")
    table = common.table("Hits on", ">Number", ">Above yield", ">Hardest, kN")
    for part, hits in result["hits"].items():
        name = part if part == "panel" else f"{part} (not measured)"
        hardest = f"{hits['peak_n'] / 1e3:.1f}"
        table.add_row(name, str(hits["count"]), str(hits["above_yield"]), hardest)
    common.console().print(table)
    if any(hits["above_yield"] for part, hits in result["hits"].items() if part != "panel"):
        print("\nThe hull passed yield where the node neither measures nor forecasts.")
    print(f"\nAlerts   {', '.join(result['alerts']) or 'none'}")
    print(f"Picture  {result['picture']}")
    print(f"Log      {result['log']}")
