"""The on-board forecast kernel, called with SI values."""

import math
from typing import NamedTuple

from pydantic import ValidationError

from bowwatch.config import Config, Ice, compile_ice, compile_settings
from bowwatch.config.compiler import Settings, round_up
from bowwatch.errors import InputError
from bowwatch_node.kernels import alerts, outlook
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S

_GRAVEST_FIRST = {
    alerts.SPEED_ULTIMATE: "speed_ultimate",
    alerts.SPEED_YIELD: "speed_yield",
    alerts.NEAR_LIMIT: "near_limit",
    alerts.SQUARE_HIT: "square_hit",
}


class PanelPrediction(NamedTuple):
    name: str
    published_n: int
    envelope_n: int
    yield_n: int
    ultimate_n: int
    safe_speed_m_s: float
    advised_speed_m_s: float


class Prediction(NamedTuple):
    """The forces are those of `panel`, and each glancing speed is the lowest of any panel's."""

    published_n: int
    envelope_n: int
    safe_speed_m_s: float  # at which a glancing hit reaches yield, even if above the top speed
    advised_speed_m_s: float  # lower by the alerts' hysteresis, and never above the top speed
    basis: str
    alert: str | None
    square_n: int = 0
    square_yield_n: int = 0
    square_speed_m_s: float = 0  # at which a square hit reaches yield
    square_advised_speed_m_s: float = 0  # safe for any hit
    panel: str = ""  # the one nearest its limit
    panels: tuple[PanelPrediction, ...] = ()


class NodeForecast:
    """A node's own forecast in one kind of ice, for all its panels or for the one named."""

    def __init__(self, settings: Settings, ice: Ice, basis: str, panel: str | None = None) -> None:
        changes = {
            "ice": [compile_ice(ice)],
            "alerts": settings["alerts"] | {"published_basis": int(basis == "published")},
            "panels": [each for each in settings["panels"] if panel in (None, each["name"])],
        }
        self.kernel = outlook.Outlook(settings | changes)
        self.kernel.set_ice(0)

    @property
    def glancing_m_s(self) -> float:
        return self.kernel.state[outlook.ADVISED_SPEED_MM_S] / 1000

    @property
    def any_hit_m_s(self) -> float:
        return self.kernel.state[outlook.SQUARE_SPEED_MM_S] / 1000

    def speed_for(self, alert: int) -> float:
        """The speed in m/s above which the forecast raises an alert, whatever the top speed."""
        place = [each for each, _, _ in outlook.THRESHOLDS].index(alert)
        return self.kernel.raise_mm_s[place] / 1000


def ice_from_options(
    kind: str, thickness_m: float, floe_kg: float | None, crushing_mpa: float, flexural_kpa: float
) -> Ice:
    """Check command-line values as a preset would be checked, and name the option at fault."""
    try:
        return Ice.model_validate(
            {
                "kind": kind,
                "thickness": f"{thickness_m} m",
                "floe_mass": "immovable" if floe_kg in (None, math.inf) else f"{floe_kg} kg",
                "crushing_strength": "rigid" if crushing_mpa == math.inf else f"{crushing_mpa} MPa",
                "flexural_strength": f"{flexural_kpa} kPa",
            }
        )
    except ValidationError as error:
        problem = error.errors()[0]
        option = str(problem["loc"][0]).replace("_", "-")
        raise InputError(f"--{option}: {problem['msg'].removeprefix('Value error, ')}") from None


def predict(config: Config, ice: Ice, speed_m_s: float) -> Prediction:
    """Inputs are rounded up to the kernel's mm, kg and mm/s."""
    if not 0 <= speed_m_s <= MOST_SPEED_MM_S / 1000:
        raise InputError(f"--speed: must be from 0 to {MOST_SPEED_MM_S // 1000} m/s")
    settings, basis = compile_settings(config), config.alerts.forecast

    def at_speed(panel: str | None = None) -> NodeForecast:
        forecast = NodeForecast(settings, ice, basis, panel)
        forecast.kernel.set_speed(round_up(speed_m_s * 1000))
        return forecast

    def of_panel(name: str) -> PanelPrediction:
        own = at_speed(name)
        limits = own.kernel.places[0].limits
        return PanelPrediction(
            name,
            own.kernel.state[outlook.PUBLISHED_N],
            own.kernel.state[outlook.ENVELOPE_N],
            limits["yield_n"],
            limits["ultimate_n"],
            own.speed_for(alerts.SPEED_YIELD),
            own.glancing_m_s,
        )

    whole, panels = at_speed(), tuple(of_panel(panel.name) for panel in config.panels)
    nearest = panels[whole.kernel.state[outlook.PANEL]]
    raised = whole.kernel.over & ~(0 if config.alerts.square_hit else alerts.SQUARE_HIT)
    return Prediction(
        published_n=nearest.published_n,
        envelope_n=nearest.envelope_n,
        safe_speed_m_s=whole.speed_for(alerts.SPEED_YIELD),
        advised_speed_m_s=whole.glancing_m_s,
        basis=basis,
        alert=next((name for alert, name in _GRAVEST_FIRST.items() if raised & alert), None),
        square_n=whole.kernel.state[outlook.SQUARE_N],
        square_yield_n=settings["stem"]["limits"]["yield_n"],
        square_speed_m_s=whole.speed_for(alerts.SQUARE_HIT),
        square_advised_speed_m_s=whole.any_hit_m_s,
        panel=nearest.name,
        panels=panels,
    )
