from typing import TYPE_CHECKING, Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import Figure, quantity
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from bowwatch.config import Config, Ice
    from bowwatch.ice.onboard import Prediction

_KINDS = ("pack", "level")


def command(
    speed: Annotated[float, quantity("m/s", 'Speed over ground, such as 2.5 or "5 kn".')],
    ice: Annotated[
        str | None,
        typer.Option(
            metavar="PRESET",
            help="A preset, or pack or level with --thickness. Default: the config's preset.",
        ),
    ] = None,
    thickness: Annotated[Figure, quantity("m", "Of the ice.")] = None,
    floe_mass: Annotated[Figure, quantity("kg", "Default: the preset's, or immovable.")] = None,
    crushing_strength: Annotated[
        Figure, quantity("MPa", "inf for ice that does not crush. Default: the preset's, or 1.44.")
    ] = None,
    flexural_strength: Annotated[
        Figure, quantity("kPa", "Caps the published form. Default: the preset's, or 391.")
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Forecast a square and a glancing hit with the on-board kernel.

    Example: bowwatch predict --speed "5 kn" --ice medium
    """
    from bowwatch.ice.onboard import ice_from_options, predict

    def given(value: Figure, default: float) -> float:
        return default if value is None else value

    loaded = common.load(config)
    base = _base_ice(loaded, ice or loaded.ice.default, thickness)
    chosen = ice_from_options(
        base.kind,
        given(thickness, base.thickness),
        given(floe_mass, base.floe_mass),
        given(crushing_strength, base.crushing_strength / 1e6),
        given(flexural_strength, base.flexural_strength / 1e3),
    )
    result = predict(loaded, chosen, speed)
    if as_json:
        common.print_json(result._asdict() | {"panels": [each._asdict() for each in result.panels]})
    else:
        _show(loaded, result)


def _base_ice(config: "Config", name: str, thickness: Figure) -> "Ice":
    """The ice that --ice names. "level" is the kind if a thickness is given, or else the preset."""
    from bowwatch.config import Ice

    if name in _KINDS and thickness is not None:
        return Ice.model_construct(kind="pack" if name == "pack" else "level", thickness=thickness)
    if name in config.ice.presets:
        return config.ice.presets[name]
    if name in _KINDS:
        raise InputError(f"--ice {name} also needs --thickness")
    raise InputError(
        f"--ice: {name} is no preset; choose from {', '.join(config.ice.presets)}, "
        "or give pack or level with --thickness"
    )


def _show(config: "Config", result: "Prediction") -> None:
    from bowwatch.config.units import floor_knots

    def force(label: str, newtons: float, rest: str = "") -> None:
        print(f"  {label:20}{newtons / 1e3:6.1f} kN{rest}")

    def speed(label: str, m_s: float) -> None:
        if m_s > config.boat.top_speed:
            print(f"  {label:20}  above the boat's top speed")
        else:
            print(f"  {label:20}{m_s * 1000 // 10 / 100:6.2f} m/s, {floor_knots(m_s):.1f} knots")

    print("A square hit on the stem")
    force("Envelope forecast", result.square_n)
    force("Yield", result.square_yield_n, "" if config.stem.limits else ", assumed")
    speed("Speed for yield", result.square_speed_m_s)
    speed("Safe for any hit", result.square_advised_speed_m_s)
    for panel, place in zip(result.panels, config.panels, strict=True):
        print(f"A {'square' if place.zone == 'stem' else 'glancing'} hit on the {panel.name} panel")
        force("Envelope forecast", panel.envelope_n)
        force("Published forecast", panel.published_n)
        force("Yield, ultimate", panel.yield_n, f", {panel.ultimate_n / 1e3:.1f} kN")
        speed("Speed for yield", panel.safe_speed_m_s)
        speed("Advised speed", panel.advised_speed_m_s)
    basis = "envelope" if result.alert == "square_hit" else result.basis
    print(f"Alert: {result.alert or 'none'}, by the {basis} forecast")
