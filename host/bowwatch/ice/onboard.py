"""The on-board forecast kernel, called with SI values."""

import math
from typing import NamedTuple

from pydantic import ValidationError

from bowwatch.config import Config, Ice, compile_ice, compile_settings
from bowwatch.config.compiler import Settings, round_up
from bowwatch.errors import InputError
from bowwatch_node.kernels.popov import MOST_SPEED_MM_S, UNSCALED, Popov

_SPEED_ALERTS = {"ultimate_n": "speed_ultimate", "yield_n": "speed_yield", "near_n": "near_limit"}


class PanelPrediction(NamedTuple):
    name: str
    published_n: int
    envelope_n: int
    yield_n: int
    ultimate_n: int
    safe_speed_m_s: float
    advised_speed_m_s: float


class Prediction(NamedTuple):
    """The forces are those of `panel`, and each speed is the lowest of any panel's."""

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


class Contact:
    """The kernel's forecast for one place on the hull, in one kind of ice."""

    def __init__(self, settings: Settings, place: Settings, ice: Ice, published: bool) -> None:
        self.kernel = Popov(place.get("boat", settings["boat"]), compile_ice(ice))
        self.limits: dict[str, int] = place.get("limits", settings["limits"])
        self._published = published
        self._top_mm_s: int = settings["hull"]["top_speed_mm_s"]

    def force_n(self, speed_mm_s: int) -> int:
        forecast = self.kernel.published_n if self._published else self.kernel.envelope_n
        return forecast(speed_mm_s)

    def speed_at(self, limit: str) -> float:
        """The speed in m/s at which the forecast reaches a limit, such as "yield_n"."""
        return self.kernel.safe_speed_mm_s(self.limits[limit], UNSCALED, self._published) / 1000

    @property
    def advised_m_s(self) -> float:
        return min(self.speed_at("yield_clear_n"), self._top_mm_s / 1000)


class Bow:
    """A glancing hit on each panel and a square one on the stem, as a node forecasts them."""

    def __init__(self, settings: Settings, ice: Ice, published: bool) -> None:
        self.stem = Contact(settings, settings["stem"], ice, published=False)
        self.panels = {
            panel["name"]: Contact(settings, panel, ice, published) for panel in settings["panels"]
        }

    @property
    def glancing_m_s(self) -> float:
        return min(panel.advised_m_s for panel in self.panels.values())

    @property
    def any_hit_m_s(self) -> float:
        return min(self.stem.advised_m_s, self.glancing_m_s)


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
    bow = Bow(compile_settings(config), ice, config.alerts.forecast == "published")
    speed = round_up(speed_m_s * 1000)
    panels = {
        name: PanelPrediction(
            name,
            panel.kernel.published_n(speed),
            panel.kernel.envelope_n(speed),
            panel.limits["yield_n"],
            panel.limits["ultimate_n"],
            panel.speed_at("yield_n"),
            panel.advised_m_s,
        )
        for name, panel in bow.panels.items()
    }
    nearest = max(panels.values(), key=lambda p: bow.panels[p.name].force_n(speed) / p.yield_n)
    return Prediction(
        published_n=nearest.published_n,
        envelope_n=nearest.envelope_n,
        safe_speed_m_s=min(panel.safe_speed_m_s for panel in panels.values()),
        advised_speed_m_s=bow.glancing_m_s,
        basis=config.alerts.forecast,
        alert=_alert(bow, speed, config.alerts.square_hit),
        square_n=bow.stem.force_n(speed),
        square_yield_n=bow.stem.limits["yield_n"],
        square_speed_m_s=bow.stem.speed_at("yield_n"),
        square_advised_speed_m_s=bow.any_hit_m_s,
        panel=nearest.name,
        panels=tuple(panels.values()),
    )


def _alert(bow: Bow, speed_mm_s: int, square_hit: bool) -> str | None:
    """The gravest alert that a node raises at this speed."""
    for limit, alert in _SPEED_ALERTS.items():
        if any(panel.force_n(speed_mm_s) >= panel.limits[limit] for panel in bow.panels.values()):
            return alert
    if square_hit and bow.stem.force_n(speed_mm_s) >= bow.stem.limits["yield_n"]:
        return "square_hit"
    return None
