import math
from typing import Annotated

from bowwatch.cli import common
from bowwatch.cli.figures import number
from bowwatch.constants import ICE_DENSITY, SEA_WATER_DENSITY

_LABELS = {
    "level_ice_n": "Level ice (Lindqvist)",
    "broken_ice_n": "Broken ice (Lindqvist)",
    "pack_ice_n": "Pack ice (Lau and Simões Ré; rough)",
    "open_water_n": "Open water, to add (their 10 m boat)",
}


def command(
    speed: Annotated[float, number("m/s", 0, 30, "Through the water.")],
    thickness: Annotated[float, number("m", 0.005, 10, "Of the ice.")],
    concentration: Annotated[float, number("", 0, 1, "The share that pack ice covers.")] = 0.5,
    flexural_strength: Annotated[float, number("kPa", 1, 1e4, "Of level ice.")] = 391,
    density: Annotated[float, number("kg/m³", 700, 1000, "Of the ice.")] = ICE_DENSITY,
    stem_angle: Annotated[float, number("deg", 5, 89, "From the horizontal.")] = 83,
    entrance_angle: Annotated[float, number("deg", 5, 90, "Of the waterline at the stem.")] = 44,
    bottom_area: Annotated[float, number("m²", 0, 1e4, "That ice slides over.")] = 2,
    bow_area: Annotated[float, number("m²", 0, 1e4, "That ice slides over.")] = 5,
    friction: Annotated[float, number("", 0, 1, "Between ice and hull.")] = 0.05,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Estimate the mean resistance in level, broken and pack ice.

    Length, beam and draft come from the config. The defaults for the bow are those of Kennedy's
    worked example, a 9.7 m lifeboat.

    Example: bowwatch ice resistance --speed 1.5 --thickness 0.14 --concentration 0.6
    """
    from bowwatch.ice import resistance

    boat = common.load(config).boat
    angles = math.radians(stem_angle), math.radians(entrance_angle)
    hull = resistance.Hull(
        boat.length, boat.beam, boat.draft, *angles, bottom_area, bow_area, friction
    )
    sheet = hull, speed, thickness, SEA_WATER_DENSITY - density
    forces = {
        "level_ice_n": resistance.level_ice_resistance(*sheet, flexural_strength * 1e3),
        "broken_ice_n": resistance.broken_ice_resistance(*sheet),
        "pack_ice_n": resistance.pack_ice_resistance(
            speed, thickness, concentration, boat.beam, density
        ),
        "open_water_n": resistance.open_water_resistance(speed),
    }
    warnings = resistance.cautions(speed, concentration)
    for warning in warnings:
        common.warn(warning)
    if as_json:
        common.print_json({**forces, "warnings": warnings})
        return
    for key, force in forces.items():
        print(f"{_LABELS[key]:38}{force / 1e3:8.2f} kN")
    print(
        f"With a stem at {stem_angle:g}°, an entrance of {entrance_angle:g}°, friction "
        f"{friction:g}, and pack ice over {concentration:.0%} of the sea."
    )
