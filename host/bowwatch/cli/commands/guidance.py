from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import chosen_preset, number
from bowwatch.errors import InputError

if TYPE_CHECKING:
    from bowwatch.config import Config
    from bowwatch.guidance.card import Card
    from bowwatch.guidance.sensitivity import Effect


class BasisName(StrEnum):
    ENVELOPE = "envelope"
    PUBLISHED = "published"


def command(
    out: Annotated[
        Path,
        typer.Option(
            metavar="PATH",
            help="A folder for card and plots, or a .pdf, .png, .svg or .csv for the card alone.",
        ),
    ] = Path("bowwatch-out/guidance"),
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Show what each input does to the forecast.")
    ] = False,
    basis: Annotated[
        BasisName | None,
        typer.Option(help="Default: the config's. Never lifts the card above the node's advice."),
    ] = None,
    speed: Annotated[
        float | None, number("m/s", 0.1, 30, "For the plots. Default: the boat's top speed.")
    ] = None,
    ice: Annotated[
        str | None, typer.Option(metavar="PRESET", help="For the plots. Default: the config's.")
    ] = None,
    floe_mass: Annotated[
        float, number("kg", 1, 1e9, "For force against thickness; inf is immovable.", or_inf=True)
    ] = 380_000,
    panel: Annotated[
        str | None, typer.Option(metavar="NAME", help="For the plots. Default: the first.")
    ] = None,
    config: common.ConfigOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Make the printable speed card, and plot force against ice thickness.

    Example: bowwatch guidance --sensitivity --out cards
    """
    from bowwatch import plotting
    from bowwatch.guidance.card import card_rows, make_card
    from bowwatch.guidance.page import save_card
    from bowwatch.guidance.sensitivity import draw_sensitivity, effects
    from bowwatch.guidance.thickness import BASES, draw_thickness, thickness_at, yield_words

    loaded = common.load(config)
    presets = loaded.ice.presets
    ice = chosen_preset(loaded, ice)
    speed = speed or loaded.boat.top_speed
    chosen = next(each for each in BASES if each == (basis or loaded.alerts.forecast))
    floe = presets[ice].model_copy(update={"kind": "pack", "floe_mass": floe_mass})
    card = make_card(loaded, chosen)
    plotted = _with_only(loaded, panel)
    if card.basis != chosen:
        common.warn(f"the card keeps the {card.basis} forecast, which this node warns by")

    alone = out.suffix.lower() in (".csv", *(f".{kind}" for kind in plotting.FORMATS))
    files = [out] if alone else [out / f"card.{kind}" for kind in (*plotting.FORMATS, "csv")]
    save_card(card, files)
    if not alone:
        files.append(out / "force-thickness.png")
        plotting.save(draw_thickness(plotted, floe, speed, chosen), files[-1])
        if sensitivity:
            files.append(out / "sensitivity.png")
            plotting.save(draw_sensitivity(plotted, ice, speed), files[-1])

    reached = {b: thickness_at(plotted.boat, floe, speed, plotted.limits.yield_, b) for b in BASES}
    changes = effects(plotted.boat, presets[ice], speed) if sensitivity else []
    if as_json:
        common.print_json(
            {
                "basis": chosen,
                "speed_m_s": speed,
                "yield_thickness_m": reached,
                "card_basis": card.basis,
                "any_hit_speed_m_s": card.any_ice.m_s,
                "any_hit_speed_knots": card.any_ice.knots,
                "card": card_rows(card),
                "sensitivity": [_effect_json(effect) for effect in changes],
                "files": [str(file) for file in files],
            }
        )
        return
    _show_card(card)
    against = "an immovable floe" if floe_mass > 1e9 else f"{floe_mass / 1e3:g} t"
    print(
        f"A glancing hit at {speed:g} m/s against {against}, with the strength of the {ice} preset:"
    )
    for name, thickness in reached.items():
        print(f"  {name:9}  {yield_words(thickness)}")
    if changes:
        print(f"\nEach input alone, at {speed:g} m/s in the {ice} preset:")
        _show_effects(changes)
    print("\nWrote", *files, sep="\n  ")


def _with_only(config: "Config", name: str | None) -> "Config":
    """The config with one panel's place, stiffness and limits as the boat's own, for the plots."""
    panels = {panel.name: panel for panel in config.panels}
    if name and name not in panels:
        raise InputError(f"--panel: {name} is no panel; choose from {', '.join(panels)}")
    panel = panels[name] if name else config.panels[0]
    title = f"{config.name}, {panel.name} panel," if len(panels) > 1 else config.name
    return config.model_copy(update={"name": title, "boat": panel.boat, "limits": panel.limits})


def _show_card(card: "Card") -> None:
    from bowwatch.guidance.card import FLOE_SIZES_M, size_name

    screen = common.console()
    print(f"Safe for any hit, in any ice: {card.any_ice.knots:.1f} knots.")
    print("The speeds below are safe for any hit; those in brackets, only for a glancing one.\n")
    for grid, glancing in zip(card.square_grids, card.grids, strict=True):
        print(f"Knots in {grid.name} ice, by thickness and floe size:")
        table = common.table("", *(f">{size_name(size)}" for size in FLOE_SIZES_M))
        table.padding = 0
        for thickness, speeds in grid.rows.items():
            pairs = zip(speeds, glancing.rows[thickness], strict=True)
            table.add_row(
                f"{thickness:.2f} m", *(f"{a.knots:.1f} ({b.knots:.1f})" for a, b in pairs)
            )
        screen.print(table, "")
    panels = [f">({panel.name})" for panel in card.config.panels]
    glancing_headings = panels if len(panels) > 1 else [">(Glancing)"]
    table = common.table(">Blinks", "Preset", ">Any hit", *glancing_headings, "Ice")
    for blinks, name, ice, _, _ in card.presets:
        each = (f"({speed.knots:.1f})" for speed in card.panel_presets[name].values())
        any_hit = f"{card.square_presets[name].knots:.1f}"
        table.add_row(str(blinks), name, any_hit, *each, ice.description)
    screen.print(table, "")


def _show_effects(changes: "list[Effect]") -> None:
    table = common.table("Input", ">From", ">To", ">Envelope", ">Published")
    for sweep, forces in changes:
        ends = (f"{end / sweep.unit_si:.3g} {sweep.unit}" for end in (sweep.low, sweep.high))
        shifts = (
            f"{low / base - 1:+.1%} to {high / base - 1:+.1%}"
            for low, base, high in forces.values()
        )
        table.add_row(sweep.label, *ends, *shifts)
    common.console().print(table)


def _effect_json(effect: "Effect") -> dict[str, Any]:
    sweep = effect.sweep
    values = [value / sweep.unit_si for value in (sweep.low, sweep.base, sweep.high)]
    forces = {f"{basis}_n": forces for basis, forces in effect.forces.items()}
    return {"input": sweep.key, "unit": sweep.unit, "values": values} | forces
