"""What the node should forecast and advise, by the float model."""

from typing import NamedTuple

from bowwatch.config import Boat, Config
from bowwatch.config.boat import Limits
from bowwatch.config.crabbing import square_limits
from bowwatch.ice import popov
from bowwatch.logs.voyage import Forecast
from bowwatch_node.kernels.popov import MOST_FORCE_N

_FLOOR_N = 20
_FLOOR_M_S = 0.002
_FLOOR_SHARE = 0.001


class Place(NamedTuple):
    """A part of the hull for which the node makes a forecast."""

    boat: Boat
    limits: Limits
    basis: popov.Basis


class Figure(NamedTuple):
    name: str
    found: float
    true: float
    floor: float  # the least error that counts


def places(config: Config) -> tuple[list[Place], list[Place]]:
    """Those that raise the speed warnings, and those that raise the caution for a square hit."""
    apart = config.alerts.square_hit and any(panel.zone != "stem" for panel in config.panels)
    glancing, square = [], [Place(config.stem_boat, square_limits(config).limits, "envelope")]
    for panel in config.panels:
        if apart and panel.zone == "stem":
            square.append(Place(panel.boat, panel.limits, "envelope"))
        else:
            glancing.append(Place(panel.boat, panel.limits, config.alerts.forecast))
    return glancing, square


def figures(config: Config, told: Forecast) -> list[Figure]:
    ice, rules = config.ice.presets[told.ice], config.alerts
    glancing, square = places(config)
    chosen = config.panels[told.panel]

    def force_n(boat: Boat, basis: popov.Basis, scale: float = told.scale) -> float:
        return min(MOST_FORCE_N, scale * popov.forecast_force(boat, ice, told.speed_m_s, basis))

    def clears_at(some: list[Place], share: float = 1) -> float:
        aim = share * (1 - rules.hysteresis) / told.scale
        speeds = [popov.safe_speed(boat, ice, aim * own.yield_, basis) for boat, own, basis in some]
        return min(*speeds, config.boat.top_speed)

    forecast_n, floor_n = force_n(chosen.boat, rules.forecast), _FLOOR_N * told.scale
    worst = max(force_n(boat, basis) / limits.yield_ for boat, limits, basis in glancing)
    green_m_s = min(clears_at(square), clears_at(glancing, rules.near_limit))
    return [
        Figure(
            "published forecast", told.published_n, force_n(chosen.boat, "published", 1), _FLOOR_N
        ),
        Figure("envelope", told.envelope_n, force_n(chosen.boat, "envelope", 1), _FLOOR_N),
        Figure("forecast", told.forecast_n, forecast_n, floor_n),
        Figure("worst panel's share", forecast_n / chosen.limits.yield_, worst, _FLOOR_SHARE),
        Figure("square hit", told.square_n or 0, force_n(config.stem_boat, "envelope"), floor_n),
        Figure("advised speed", told.advised_speed_m_s, clears_at(glancing), _FLOOR_M_S),
        Figure("speed for green", told.square_speed_m_s or 0, green_m_s, _FLOOR_M_S),
    ]
