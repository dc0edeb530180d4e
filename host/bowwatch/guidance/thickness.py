"""Force against ice thickness, and the thickness at which it reaches a limit."""

import numpy as np
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.config import Boat, Config, Ice
from bowwatch.config.units import KNOT_M_S
from bowwatch.ice.popov import Basis, forecast_force

THICKEST_M = 100.0
BASES: tuple[Basis, ...] = ("envelope", "published")
COLOURS = {"envelope": plotting.ENVELOPE, "published": plotting.PUBLISHED}


def _force(boat: Boat, ice: Ice, thickness: float, speed: float, basis: Basis) -> float:
    return forecast_force(boat, ice.model_copy(update={"thickness": thickness}), speed, basis)


def thickness_at(boat: Boat, ice: Ice, speed: float, limit: float, basis: Basis) -> float | None:
    """How thick `ice`, at an unchanged mass, must be to reach `limit`; None if it never does."""
    low, high = 0.0, THICKEST_M
    if _force(boat, ice, high, speed, basis) < limit:
        return None
    for _ in range(40):
        middle = (low + high) / 2
        under = _force(boat, ice, middle, speed, basis) < limit
        low, high = (middle, high) if under else (low, middle)
    return round(low, 6)


def yield_words(thickness: float | None) -> str:
    if thickness is None:
        return "never reaches yield"
    return f"yield at {thickness:.2f} m thick" if thickness >= 0.005 else "yield at any thickness"


def draw_thickness(config: Config, ice: Ice, speed: float, basis: Basis) -> Figure:
    """Both forecasts at `speed`, and the one of `basis` at three lower speeds."""
    boat, limits = config.boat, config.limits
    reached = {each: thickness_at(boat, ice, speed, limits.yield_, each) for each in BASES}
    widest = max(1.0, *(1.2 * (thickness or 0) for thickness in reached.values()))
    thicknesses = widest * np.linspace(0.03, 1, 120) ** 2
    plot, (axes,) = plotting.figure(size=(8, 5))

    def curve(each: Basis, at: float, width: float, label: str | None) -> None:
        forces = [_force(boat, ice, h, at, each) / 1e3 for h in thicknesses]
        dashes = "-" if each == "envelope" else "-."
        axes.plot(thicknesses, forces, dashes, color=COLOURS[each], linewidth=width, label=label)
        if each == basis:
            name = f"{at:.2f} m/s\n{at / KNOT_M_S:.1f} knots"
            axes.annotate(
                name, (widest, forces[-1]), (5, 0), textcoords="offset points", va="center", size=8
            )

    for each, thickness in reached.items():
        curve(each, speed, 2.2, f"{each}, {speed:g} m/s: {yield_words(thickness)}")
        if thickness:
            axes.plot(thickness, limits.yield_ / 1e3, "o", color=COLOURS[each])
    for share in (0.75, 0.5, 0.25):
        curve(basis, share * speed, 0.9, None)

    axes.set(xlim=(0, widest), xlabel="Ice thickness, m", ylabel="Force on the panel, kN")
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    plotting.limit_lines(axes, limits.yield_, limits.ultimate, zones=True)
    edges = np.array([0, limits.yield_ / 1e3, limits.ultimate / 1e3, axes.get_ylim()[1]])
    heights = (0.06 * edges[1], edges[1:3].mean(), 0.25 * edges[2] + 0.75 * edges[3])
    for name, height in zip(("SAFE", "YIELD", "FAILURE"), heights, strict=True):
        axes.text(0.6 * widest, height, name, ha="center", va="center", weight="bold", alpha=0.6)
    rigid = np.isinf(ice.crushing_strength)
    floe = "an immovable floe" if np.isinf(ice.floe_mass) else f"a {ice.floe_mass / 1e3:g} t floe"
    crushing = "does not crush" if rigid else f"crushes at {ice.crushing_strength / 1e6:.3g} MPa"
    axes.set_title(f"{config.name} against {floe} that {crushing}", loc="left")
    plot.legend(loc="outside lower center", ncols=2, frameon=False)
    return plot
