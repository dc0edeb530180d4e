from enum import StrEnum
from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import quantity


class IceKind(StrEnum):
    PACK = "pack"
    LEVEL = "level"


def command(
    speed: Annotated[float, quantity("m/s", "Speed over ground.")],
    ice: Annotated[IceKind, typer.Option(help="Floes, or an unbroken sheet.")],
    thickness: Annotated[float, typer.Option(metavar="M", help="Ice thickness in m.")],
    floe_mass: Annotated[
        float | None, typer.Option(metavar="KG", help="Default: immovable.")
    ] = None,
    crushing_strength: Annotated[
        float, typer.Option(metavar="MPA", help="inf for ice that does not crush.")
    ] = 1.44,
    flexural_strength: Annotated[
        float, typer.Option(metavar="KPA", help="Caps the published form in level ice.")
    ] = 391,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Forecast an impact with the on-board kernel.

    Example: bowwatch predict --speed 2.5 --ice pack --thickness 0.14 --floe-mass 3800
    """
    from bowwatch.config.units import KNOT_M_S
    from bowwatch.ice.onboard import ice_from_options, predict

    loaded = common.load(config)
    preset = ice_from_options(ice.value, thickness, floe_mass, crushing_strength, flexural_strength)
    result = predict(loaded, preset, speed)
    if as_json:
        common.print_json(result._asdict())
        return
    limits = loaded.limits
    print(f"Envelope forecast   {result.envelope_n / 1e3:6.1f} kN")
    print(f"Published forecast  {result.published_n / 1e3:6.1f} kN")
    print(f"Yield, ultimate     {limits.yield_ / 1e3:6.1f} kN, {limits.ultimate / 1e3:.1f} kN")
    for label, value in (
        ("Speed for yield", result.safe_speed_m_s),
        ("Advised speed", result.advised_speed_m_s),
    ):
        print(f"{label:19} {value:6.2f} m/s, {value / KNOT_M_S:.1f} knots")
    print(f"Alert               {result.alert or 'none'}, by the {result.basis} forecast")
