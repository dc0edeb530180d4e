from typing import Annotated

from bowwatch.cli import common
from bowwatch.cli.figures import PlotOption, number


def command(
    area: Annotated[float, number("m²", 0.001, 100, "Of contact; the trial ram's.")] = 0.018,
    power: Annotated[float, number("kW", 0, 1e5, "Of the engine, for ASPPR.")] = 0,
    plot: PlotOption = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Set design pressures beside the laminate and measured loads.

    Example: bowwatch ice pressures --plot pressures.png
    """
    from bowwatch import plotting
    from bowwatch.ice import pressures

    loaded = common.load(config)
    curves = pressures.design_curves(loaded.boat.beam, loaded.boat.mass, power * 1e3)
    rows = [
        (pressures.Load(curve.name, curve.pressure(area) * area * 1e6, area), curve.covers(area))
        for curve in curves
    ]
    own = pressures.Load(f"{loaded.name}, ultimate", loaded.limits.ultimate, area)
    loads = (own, pressures.LAMINATE, *pressures.FIELD_LOADS)
    if plot:
        plotting.save(pressures.draw_pressures(loaded, curves), plot)
    if as_json:
        common.print_json(
            {
                "curves": [
                    load._asdict() | {"pressure_mpa": load.pressure_mpa, "in_range": covered}
                    for load, covered in rows
                ],
                "loads": [load._asdict() | {"pressure_mpa": load.pressure_mpa} for load in loads],
            }
        )
        return
    table = common.table("", ">Area m²", ">MPa", ">kN", "")
    for load, covered in [*rows, *((load, None) for load in loads)]:
        if load is own:
            table.add_row()
        figures = f"{load.area_m2:g}", f"{load.pressure_mpa:.2f}", f"{load.force_n / 1e3:.1f}"
        table.add_row(load.name, *figures, "extrapolated" if covered is False else "")
    common.console().print(table)
    print("The curves are for ships and platforms, and do not suit a small, flexible boat.")
    if plot:
        print(f"Wrote {plot}")
