import math
from pathlib import Path
from typing import Annotated

import typer

from bowwatch.cli import common
from bowwatch.cli.figures import Figure, OverwriteOption, number, together
from bowwatch.constants import SEA_WATER_DENSITY
from bowwatch.errors import InputError

# For each finding: its name, its unit, and that unit in SI.
_SHOWN = {
    "brine_volume": ("Brine volume", "%", 0.01),
    "flexural_strength_pa": ("Flexural strength", "kPa", 1e3),
    "crushing_strength_pa": ("Crushing strength", "MPa", 1e6),
    "elastic_modulus_pa": ("Elastic modulus", "MPa", 1e6),
    "characteristic_length_m": ("Characteristic length", "m", 1),
    "density_kg_m3": ("Density", "kg/m³", 1),
}


def command(
    temperature: Annotated[Figure, number("°C", -60, -0.001, "Of the ice.")] = None,
    salinity: Annotated[Figure, number("ppt", 0, 40, "Of the melted ice.")] = None,
    thickness: Annotated[Figure, number("m", 0.005, 100, "For a beam, plate or preset.")] = None,
    beam_load: Annotated[Figure, number("N", 0.001, 1e6, "That broke a cantilever.")] = None,
    beam_length: Annotated[Figure, number("m", 0.01, 50, "From its root to the load.")] = None,
    beam_width: Annotated[Figure, number("m", 0.005, 20, "Of the cantilever.")] = None,
    plate_load: Annotated[Figure, number("N", 0.001, 1e7, "Set on the unbroken sheet.")] = None,
    plate_deflection: Annotated[Figure, number("mm", 1e-4, 1000, "Under that load.")] = None,
    plate_radius: Annotated[Figure, number("m", 0, 20, "Of the loaded patch.")] = None,
    submerge_force: Annotated[Figure, number("N", 0.001, 1e5, "That just sinks a piece.")] = None,
    volume: Annotated[Figure, number("m³", 1e-6, 100, "Of that piece.")] = None,
    water_density: Annotated[
        float, number("kg/m³", 990, 1100, "For the plate and density tests.")
    ] = SEA_WATER_DENSITY,
    crushing_strength: Annotated[
        Figure, number("MPa", 0.01, 100, "If measured; inf for old or glacial ice.", or_inf=True)
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a preset, for a config's include.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(metavar="PRESET", help="Default: the file's name.")
    ] = None,
    floe_size: Annotated[
        float, number("m", 0.1, 1e5, "Side of the preset's square floes.", or_inf=True)
    ] = math.inf,
    level: Annotated[
        bool, typer.Option("--level", help="The preset is an unbroken sheet.")
    ] = False,
    overwrite: OverwriteOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Find ice strength, and write it as a preset.

    Give the temperature and salinity, the figures of a beam, plate or density test, or several.

    Example: bowwatch ice strength --temperature -0.32 --salinity 0.3 --thickness 0.25
    --floe-size 4 --out harbour.toml
    """
    from bowwatch.ice.includes import write_include
    from bowwatch.ice.survey import Survey, preset_tables

    def measured_thickness(needs: str) -> float:
        if thickness is None:
            raise InputError(f"{needs} also needs --thickness")
        return thickness

    survey = Survey(water_density)
    if brine := together(temperature=temperature, salinity=salinity):
        survey.add_brine(*brine)
    if beam := together(beam_load=beam_load, beam_length=beam_length, beam_width=beam_width):
        survey.add_beam(beam[0], beam[1], beam[2], measured_thickness("--beam-load"))
    if plate := together(
        plate_load=plate_load, plate_deflection=plate_deflection, plate_radius=plate_radius
    ):
        survey.add_plate(plate[0], plate[1] / 1e3, plate[2], measured_thickness("--plate-load"))
    if piece := together(submerge_force=submerge_force, volume=volume):
        survey.add_submergence(*piece)
    if crushing_strength:
        survey.add_crushing(crushing_strength * 1e6)
    if not survey.findings:
        raise InputError("give --temperature and --salinity, or a test's figures; see --help")

    if out:
        if level and math.isfinite(floe_size):
            raise InputError("--floe-size: an unbroken sheet has none; drop it, or drop --level")
        depth = measured_thickness("--out")
        tables = preset_tables(name or out.stem, survey, depth, None if level else floe_size)
        write_include(out, "An ice preset, written by `bowwatch ice strength`.", tables, overwrite)
    trusted = survey.preset_crushing()
    if math.isinf(trusted.value) and not crushing_strength and (out or brine):
        survey.warnings.append(f"a preset takes this ice as rigid: {trusted.source}")
    for warning in survey.warnings:
        common.warn(warning)

    found = {key: each for key, each in survey.findings.items() if math.isfinite(each.value)}
    if as_json:
        figures = {key: found[key].value if key in found else None for key in _SHOWN}
        common.print_json(
            figures | {"rigid": math.isinf(trusted.value), "warnings": survey.warnings}
        )
        return
    for key, (label, unit, unit_si) in _SHOWN.items():
        if key in found:
            print(f"{label:22}{found[key].value / unit_si:8.4g} {unit:6} {found[key].source}")
    if out:
        print(f'Wrote {out}. Add "{out.name}" to the end of the include list in your config.')
