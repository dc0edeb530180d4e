"""Design pressures for ships and platforms, for context. Pressures are in MPa and areas in m².

Kennedy (2010) concludes that these rules do not suit a small, flexible boat.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.config import Config
from bowwatch.extremes import Tail

RAM_AREA = 0.018
_CSA_SEAS = {"Bering spring": 0.12, "Bering winter": 0.28, "Beaufort autumn": 0.53}
_ASPPR_FACTORS = {1: 1.0, 2: 0.8, 3: 0.6, 4: 0.4}


class Load(NamedTuple):
    name: str
    force_n: float
    area_m2: float

    @property
    def pressure_mpa(self) -> float:
        return self.force_n / self.area_m2 / 1e6


LAMINATE = Load("Trial laminate, at failure", 75e3, RAM_AREA)
FIELD_LOADS = (Load("Trial impact", 8176, 0.039), Load("Trial impact", 9124, 0.065))


class Curve(NamedTuple):
    name: str
    pressure: Callable[[float], float]
    areas: tuple[float, float] | None = None  # over which its source gives it, where known

    def covers(self, area: float) -> bool | None:
        return self.areas[0] <= area <= self.areas[1] if self.areas else None


def iso_global(area: float, width: float) -> float:
    """The ISO 19906 draft. Like Kennedy, it takes the area as the thickness times 1 m."""
    exponent = -0.5 + area / 5 if area < 1 else -0.3
    return 2.8 * math.pow(area, exponent) * math.pow(width / area, -0.16)


def iso_local(thickness: float) -> float:
    return 2.5 * (4.0 if thickness <= 0.35 else 2.35 / math.sqrt(thickness))


def csa_local(area: float, coefficient: float) -> float:
    """What 250 impacts pass with a chance of 1 %."""
    return Tail(coefficient * math.pow(area, -0.7), 0).level(0.01, 250)


def asppr_bow(area: float, category: int, kilotonnes: float, megawatts: float) -> float:
    """For bow plating on transverse frames, whose spacing is the square root of the area."""
    size = math.pow(kilotonnes, 0.9) + math.pow(kilotonnes, 0.68) * math.pow(megawatts, 0.33)
    return _ASPPR_FACTORS[category] * (5.79 + 0.02456 * size) / math.sqrt(area)


def design_curves(beam: float, mass: float, power: float) -> list[Curve]:
    """For a boat's beam in m, mass in kg and power in W."""

    def law(on_1_m2: float, exponent: float) -> Callable[[float], float]:
        return lambda area: on_1_m2 * math.pow(area, exponent)

    ship = partial(asppr_bow, kilotonnes=mass / 1e6, megawatts=power / 1e6)
    return [
        Curve("ISO 19906 draft, global", partial(iso_global, width=beam)),
        Curve("ISO 19906 draft, local", iso_local),
        Curve("CSA global", law(3.0, -0.4)),
        *(
            Curve(f"CSA local, {sea}", partial(csa_local, coefficient=coefficient))
            for sea, coefficient in _CSA_SEAS.items()
        ),
        Curve("Louis S. St. Laurent, 1 % a year", law(7.3, -0.7), (0.72, 10)),
        Curve("Masterson and Frederking", law(8.1, -0.5), (0.1, 29)),
        Curve("Ritch", law(5.9, -0.4), (0.67, 8)),
        Curve("Indenter TFR02, multi-year ice", law(14, -0.125)),
        *(Curve(f"ASPPR bow, CAC{n}", partial(ship, category=n)) for n in _ASPPR_FACTORS),
    ]


def draw_pressures(config: Config, curves: list[Curve]) -> Figure:
    """Rules on the left and measurements on the right, each beside the same small loads."""
    plot, panels = plotting.figure(1, 2, (11, 6.5), sharey=True)
    rules = [curve for curve in curves if curve.name.startswith(("ISO", "CSA", "ASPPR"))]
    groups = {
        "Design rules": rules,
        "Measured on ships and with an indenter": [it for it in curves if it not in rules],
    }
    areas = np.geomspace(0.01, 30, 200)
    for (title, group), axes in zip(groups.items(), panels, strict=True):
        families = [curve.name.split()[0] for curve in group]
        for index, curve in enumerate(group):
            colour = plotting.SERIES[list(dict.fromkeys(families)).index(families[index])]
            dashes = ("-", "--", "-.", (0, (6, 1, 1, 1, 1, 1)))[
                families[:index].count(families[index])
            ]
            pressures = np.array([curve.pressure(area) for area in areas])
            held = np.array([curve.covers(area) is not False for area in areas.tolist()])
            axes.plot(areas[held], pressures[held], color=colour, ls=dashes, label=curve.name)
            if curve.areas:
                axes.plot(areas, pressures, ":", color=colour, linewidth=0.9)
        if group is not rules:
            axes.plot([], [], ":", color=plotting.GREY, label="beyond its source's areas")
        ultimate = config.limits.ultimate
        axes.plot(areas, ultimate / areas / 1e6, color=plotting.ULTIMATE, linewidth=2)
        axes.annotate(
            f"{config.name}: ultimate, {ultimate / 1e3:g} kN",
            (0.3, ultimate / 0.3e6),
            (6, 2),
            textcoords="offset points",
            size=9,
        )
        for load in (LAMINATE, *FIELD_LOADS):
            point = load.area_m2, load.pressure_mpa
            axes.plot(*point, "s" if load is LAMINATE else "o", color=plotting.MEASURED)
            name, shift = ("Trial laminate", 8) if load is LAMINATE else (load.name, -6)
            side = "left" if shift > 0 else "right"
            axes.annotate(name, point, (shift, -2), textcoords="offset points", ha=side, size=9)
        axes.set(xscale="log", yscale="log", xlim=(0.01, 30), ylim=(0.05, 200), xlabel="Area, m²")
        axes.set_title(title, loc="left")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=2, fontsize=8.5)
        plotting.plain_log_ticks(axes)
    panels[0].set_ylabel("Pressure, MPa")
    return plot
