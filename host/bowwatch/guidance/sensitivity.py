"""What each input does to the forecast when it alone changes."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.config import Boat, Config, Ice
from bowwatch.guidance.thickness import BASES, COLOURS
from bowwatch.ice.popov import Basis, forecast_force

_DEGREE = math.pi / 180


class Sweep(NamedTuple):
    """One field of the boat or the ice, and its range in SI."""

    key: str
    label: str
    unit: str
    unit_si: float
    low: float
    base: float
    high: float

    def force(self, boat: Boat, ice: Ice, value: float, speed: float, basis: Basis) -> float:
        if self.key in Boat.model_fields:
            return forecast_force(boat.model_copy(update={self.key: value}), ice, speed, basis)
        return forecast_force(boat, ice.model_copy(update={self.key: value}), speed, basis)


def sweeps(boat: Boat, ice: Ice) -> list[Sweep]:
    """A plausible range for each input. An immovable floe or rigid ice has no range to sweep."""

    def times(value: float, low: float, high: float) -> tuple[float, float, float]:
        return value * low, value, value * high

    def within(value: float, step: float, least: float, most: float) -> tuple[float, float, float]:
        return max(least, value - step), value, min(most, value + step)

    floe_mass = ice.floe_mass if ice.kind == "pack" else math.inf
    waterline = within(boat.waterline_angle, 10 * _DEGREE, _DEGREE, 90 * _DEGREE)
    frame = within(boat.frame_angle, 10 * _DEGREE, 0, 80 * _DEGREE)
    crushing = times(ice.crushing_strength, 0.5, 2)
    every = [
        Sweep("mass", "Boat mass", "t", 1e3, *times(boat.mass, 0.75, 1.25)),
        Sweep("floe_mass", "Floe mass", "t", 1e3, *times(floe_mass, 0.5, 2)),
        Sweep("thickness", "Ice thickness", "m", 1, *times(ice.thickness, 0.5, 2)),
        Sweep("crushing_strength", "Crushing strength", "MPa", 1e6, *crushing),
        Sweep("stiffness", "Panel stiffness", "MN/m", 1e6, *times(boat.stiffness, 0.7, 1.3)),
        Sweep("restitution", "Restitution", "", 1, *within(boat.restitution, 0.05, 0, 0.95)),
        Sweep("waterline_angle", "Waterline angle", "deg", _DEGREE, *waterline),
        Sweep("frame_angle", "Frame angle", "deg", _DEGREE, *frame),
    ]
    return [sweep for sweep in every if math.isfinite(sweep.base)]


class Effect(NamedTuple):
    """Forces in N for each basis, at the low end, the base and the high end of a sweep."""

    sweep: Sweep
    forces: dict[Basis, list[float]]


def effects(boat: Boat, ice: Ice, speed: float) -> list[Effect]:
    def forces(sweep: Sweep, basis: Basis) -> list[float]:
        values = (sweep.low, sweep.base, sweep.high)
        return [sweep.force(boat, ice, value, speed, basis) for value in values]

    return [
        Effect(sweep, {basis: forces(sweep, basis) for basis in BASES})
        for sweep in sweeps(boat, ice)
    ]


def draw_sensitivity(config: Config, preset: str, speed: float) -> Figure:
    boat, ice = config.boat, config.ice.presets[preset]
    swept = sweeps(boat, ice)
    plot, panels = plotting.figure(2, 4, size=(11, 6), sharey=True)
    for sweep, axes in zip(swept, panels, strict=False):
        values = np.linspace(sweep.low, sweep.high, 25)
        for basis, dashes in zip(BASES, ("-", "-."), strict=True):
            forces = [sweep.force(boat, ice, value, speed, basis) / 1e3 for value in values]
            axes.plot(values / sweep.unit_si, forces, dashes, color=COLOURS[basis], label=basis)
            base_kn = forecast_force(boat, ice, speed, basis) / 1e3
            axes.plot(sweep.base / sweep.unit_si, base_kn, "o", color=COLOURS[basis])
        axes.set_xlabel(f"{sweep.label}, {sweep.unit}".removesuffix(", "))
    for axes in panels[len(swept) :]:
        axes.set_visible(False)
    panels[0].set_ylim(bottom=0)
    for axes in panels[: len(swept)]:
        plotting.limit_lines(axes, config.limits.yield_, config.limits.ultimate)
    plot.supylabel("Force on the panel, kN", size=10)
    plot.suptitle(
        f"{config.name} at {speed:g} m/s in “{preset}” ice. Dots are the config's values."
    )
    handles, labels = panels[0].get_legend_handles_labels()
    plot.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    return plot
