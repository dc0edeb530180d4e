from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import number
from bowwatch.errors import InputError

# For each quantity, its unit and the ending of its JSON key.
_UNITS = {
    "length": ("m", "m"),
    "strength": ("kPa", "kpa"),
    "speed": ("m/s", "m_s"),
    "force": ("N", "n"),
    "toughness": ("kPa·√m", "kpa_sqrt_m"),
}


def command(
    scale: Annotated[float, number("", 1, 1000, "7 for a model at 1:7.")],
    length: Annotated[float | None, number("m", 0, 1e6, "Or a thickness.")] = None,
    strength: Annotated[float | None, number("kPa", 0, 1e9, "Or a modulus.")] = None,
    speed: Annotated[float | None, number("m/s", 0, 100, "Of the boat or the ice.")] = None,
    force: Annotated[float | None, number("N", 0, 1e12, "Or a resistance.")] = None,
    toughness: Annotated[float | None, number("", 0, 1e6, "Against fracture, kPa·√m.")] = None,
    to_tank: Annotated[
        bool, typer.Option("--to-tank", help="The figures are full scale; convert them down.")
    ] = False,
    as_json: common.JsonOption = False,
) -> None:
    """Convert a tank test's figures to full scale, or back.

    Example: bowwatch ice scale --scale 7 --length 0.046 --strength 40 --speed 0.6 --force 25
    """
    from bowwatch.ice.strength import full_scale

    given = dict(zip(_UNITS, (length, strength, speed, force, toughness), strict=True))
    pairs = {
        name: (full_scale(name, value, 1 / scale), value)
        if to_tank
        else (value, full_scale(name, value, scale))
        for name, value in given.items()
        if value is not None
    }
    if not pairs:
        raise InputError(f"give at least one of {', '.join(f'--{name}' for name in _UNITS)}")
    if as_json:
        sides = {
            side: {f"{name}_{_UNITS[name][1]}": pair[index] for name, pair in pairs.items()}
            for index, side in enumerate(("tank", "full_scale"))
        }
        common.print_json({"scale": scale, **sides})
        return
    table = common.table("", f">Tank, 1:{scale:g}", ">Full scale", "")
    for name, (tank, full) in pairs.items():
        table.add_row(name.capitalize(), f"{tank:.5g}", f"{full:.5g}", _UNITS[name][0])
    common.console().print(table)
