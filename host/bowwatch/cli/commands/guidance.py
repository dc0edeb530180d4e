from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import chosen_preset, number

if TYPE_CHECKING:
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
    if card.basis != chosen:
        common.warn(f"the card keeps the {card.basis} forecast, which this node warns by")

    alone = out.suffix.lower() in (".csv", *(f".{kind}" for kind in plotting.FORMATS))
    files = [out] if alone else [out / f"card.{kind}" for kind in (*plotting.FORMATS, "csv")]
    save_card(card, files)
    if not alone:
        files.append(out / "force-thickness.png")
        plotting.save(draw_thickness(loaded, floe, speed, chosen), files[-1])
        if sensitivity:
            files.append(out / "sensitivity.png")
            plotting.save(draw_sensitivity(loaded, ice, speed), files[-1])

    reached = {b: thickness_at(loaded.boat, floe, speed, loaded.limits.yield_, b) for b in BASES}
    changes = effects(loaded.boat, presets[ice], speed) if sensitivity else []
    if as_json:
        common.print_json(
            {
                "basis": chosen,
                "speed_m_s": speed,
                "yield_thickness_m": reached,
                "card_basis": card.basis,
                "card": card_rows(card),
                "sensitivity": [_effect_json(effect) for effect in changes],
                "files": [str(file) for file in files],
            }
        )
        return
    _show_card(card)
    against = "an immovable floe" if floe_mass > 1e9 else f"{floe_mass / 1e3:g} t"
    print(f"At {speed:g} m/s against {against}, with the strength of the {ice} preset:")
    for name, thickness in reached.items():
        print(f"  {name:9}  {yield_words(thickness)}")
    if changes:
        print(f"\nEach input alone, at {speed:g} m/s in the {ice} preset:")
        _show_effects(changes)
    print("\nWrote", *files, sep="\n  ")


def _show_card(card: "Card") -> None:
    from bowwatch.guidance.card import FLOE_SIZES_M, size_name

    screen = common.console()
    for grid in card.grids:
        print(f"Highest speed in {grid.name} ice, knots, by floe size:")
        table = common.table("Thickness", *(f">{size_name(size)}" for size in FLOE_SIZES_M))
        for thickness, speeds in grid.rows.items():
            table.add_row(f"{thickness:.2f} m", *(f"{speed.knots:.1f}" for speed in speeds))
        screen.print(table, "")
    table = common.table(">Blinks", "Preset", ">Knots", "Ice")
    for blinks, name, ice, _, safe in card.presets:
        table.add_row(str(blinks), name, f"{safe.knots:.1f}", ice.description)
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
