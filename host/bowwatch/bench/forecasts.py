"""What the node should forecast and advise, by the float model."""

from collections.abc import Callable
from typing import NamedTuple

from bowwatch.config import Boat, Config, Ice, Limits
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


def speed_for(some: list[Place], ice: Ice, force_n: Callable[[Limits], float]) -> float:
    """The speed at which the first of these places reaches a force that depends on its limits."""
    return min(popov.safe_speed(boat, ice, force_n(limits), basis) for boat, limits, basis in some)


def advice(config: Config, ice: Ice, scale: float = 1) -> tuple[float, float]:
    """The advised speed and the speed for green. Each is where its alerts end."""
    rules = config.alerts
    glancing, square = places(config)

    def speed_at(some: list[Place], share: float) -> float:
        return speed_for(some, ice, lambda limits: share * limits.yield_ / scale)

    ends, warns_m_s = 1 - rules.hysteresis, speed_at(glancing, 1)
    quiet_m_s = max(warns_m_s - rules.speed_noise, warns_m_s / 2)
    advised_m_s = min(speed_at(glancing, ends), quiet_m_s, config.boat.top_speed)
    cautions_m_s = min(speed_at(square, ends), speed_at(glancing, ends * rules.near_limit))
    return advised_m_s, min(cautions_m_s, advised_m_s)


def figures(config: Config, told: Forecast) -> list[Figure]:
    ice, rules = config.ice.presets[told.ice], config.alerts
    glancing, _ = places(config)
    chosen = config.panels[told.panel]

    def force_n(boat: Boat, basis: popov.Basis, scale: float = told.scale) -> float:
        return min(MOST_FORCE_N, scale * popov.forecast_force(boat, ice, told.speed_m_s, basis))

    forecast_n, floor_n = force_n(chosen.boat, rules.forecast), _FLOOR_N * told.scale
    worst = max(force_n(boat, basis) / limits.yield_ for boat, limits, basis in glancing)
    advised_m_s, green_m_s = advice(config, ice, told.scale)
    return [
        Figure(
            "published forecast", told.published_n, force_n(chosen.boat, "published", 1), _FLOOR_N
        ),
        Figure("envelope", told.envelope_n, force_n(chosen.boat, "envelope", 1), _FLOOR_N),
        Figure("forecast", told.forecast_n, forecast_n, floor_n),
        Figure("worst panel's share", forecast_n / chosen.limits.yield_, worst, _FLOOR_SHARE),
        Figure("square hit", told.square_n or 0, force_n(config.stem_boat, "envelope"), floor_n),
        Figure("advised speed", told.advised_speed_m_s, advised_m_s, _FLOOR_M_S),
        Figure("speed for green", told.square_speed_m_s or 0, green_m_s, _FLOOR_M_S),
    ]
