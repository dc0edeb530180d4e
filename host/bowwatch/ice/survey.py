"""Turns whatever was measured on a sheet of ice into its properties, and those into a preset."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bowwatch.config.model import RIGID, Ice
from bowwatch.constants import ICE_DENSITY, SEA_WATER_DENSITY
from bowwatch.errors import InputError
from bowwatch.ice import strength
from bowwatch.ice.includes import Entry, Tables

# Assumed. Ice that is colder than freezing sea water is not decaying, as the trial ice was.
COLD_BELOW_C = -2.0
LIGHTEST_LIKELY_ICE = 700.0


class Finding(NamedTuple):
    value: float
    source: str


@dataclass
class Survey:
    """What is known so far. A later measurement of a property replaces an earlier estimate."""

    water_density: float = SEA_WATER_DENSITY
    findings: dict[str, Finding] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    _crushes: bool = False

    def add_brine(self, temperature_c: float, salinity_ppt: float) -> None:
        brine = strength.brine_volume(temperature_c, salinity_ppt)
        source = f"{temperature_c:g} °C and {salinity_ppt:g} ppt"
        if brine >= strength.MOST_BRINE:
            raise InputError(
                f"{source} give {brine:.0%} brine, and the formula holds only below "
                f"{strength.MOST_BRINE:.0%}; give the salinity of the melted ice, not of the sea"
            )
        self.findings["brine_volume"] = Finding(brine, source)
        self.findings["crushing_strength_pa"] = Finding(strength.crushing_strength(brine), source)
        self._set_flexural(strength.flexural_strength(brine), source)
        self._crushes = temperature_c >= COLD_BELOW_C and salinity_ppt > 0

    def add_beam(self, load: float, length: float, width: float, thickness: float) -> None:
        self._set_flexural(strength.beam_strength(load, length, width, thickness), "beam test")
        if not 5 <= round(length / thickness, 6) <= 7:
            self.warnings.append(
                f"the beam is {length / thickness:.1f} thicknesses long; cut it 5 to 7"
            )
        if not 1.5 <= round(width / thickness, 6) <= 2.5:
            self.warnings.append(
                f"the beam is {width / thickness:.1f} thicknesses wide; cut it about 2"
            )

    def add_plate(self, load: float, deflection: float, radius: float, thickness: float) -> None:
        length = strength.characteristic_length(load, deflection, self.water_density)
        modulus = strength.plate_modulus(length, thickness, self.water_density)
        self.findings["characteristic_length_m"] = Finding(length, "plate test")
        self.findings["elastic_modulus_pa"] = Finding(modulus, "plate test")
        if radius >= 0.2 * length:
            self.warnings.append(
                f"the plate load's radius is {radius / length:.2f} of the characteristic length, "
                "so the modulus is too high; keep it under 0.2"
            )

    def add_submergence(self, force: float, volume: float) -> None:
        density = strength.submerged_density(force, volume, self.water_density)
        if density < LIGHTEST_LIKELY_ICE:
            raise InputError(
                f"{force:g} N on {volume:g} m³ gives {density:.0f} kg/m³, too light for ice; "
                "check both, and their units"
            )
        self.findings["density_kg_m3"] = Finding(density, "submergence test")

    def add_crushing(self, pressure: float) -> None:
        self.findings["crushing_strength_pa"] = Finding(pressure, "as given")
        self._crushes = True

    def preset_crushing(self) -> Finding:
        """What to forecast with: rigid ice, unless a strength is known that can be trusted."""
        if self._crushes:
            return self.findings["crushing_strength_pa"]
        if "brine_volume" in self.findings:
            return Finding(RIGID, "the formula is too low for cold or fresh ice")
        return Finding(RIGID, "no crushing strength was measured")

    def _set_flexural(self, pressure: float, source: str) -> None:
        self.findings["flexural_strength_pa"] = Finding(pressure, source)
        modulus = strength.elastic_modulus(pressure)
        self.findings["elastic_modulus_pa"] = Finding(modulus, "5000 x flexural strength")


def preset_tables(name: str, survey: Survey, thickness: float, floe_size: float | None) -> Tables:
    """A preset for a config's `include`. A `floe_size` of None means an unbroken sheet.

    Every key is written, so that nothing of an earlier preset of the same name shows through.
    """
    crushing = survey.preset_crushing()
    assumed = Finding(Ice.model_fields["flexural_strength"].default, "ASSUMED, as the trial ice")
    flexural = survey.findings.get("flexural_strength_pa", assumed)
    density = survey.findings.get("density_kg_m3", Finding(ICE_DENSITY, "")).value
    mass = density * thickness * (floe_size or math.inf) ** 2
    what = "sheet" if floe_size is None else "floes"
    across = f" and {floe_size:g} m across" if math.isfinite(mass) else ""
    entries = {
        "description": Entry(f"Surveyed {what} to {thickness:g} m thick{across}"),
        "kind": Entry("level" if floe_size is None else "pack"),
        "thickness": Entry(f"{thickness:g} m"),
        "floe_mass": Entry("immovable" if math.isinf(mass) else f"{math.ceil(round(mass, 6))} kg"),
        "crushing_strength": Entry(
            "rigid" if crushing.value == RIGID else f"{crushing.value / 1e6:.4g} MPa",
            crushing.source,
        ),
        "flexural_strength": Entry(f"{flexural.value / 1e3:.4g} kPa", flexural.source),
    }
    return {("ice", "presets", name): entries}
