"""The boat as a report knows it: its outline, its panels and their limits, and what watched it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from bowwatch.config import Config, compile_settings
from bowwatch.logs.replay import IMPOSSIBLE
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

Point = tuple[float, float]  # metres forward of amidships, and to port

_LONGEST_NAME = 40
# For a log that does not give its hull: the trial boat's, of which only the shape is shown
_PLAIN_HULL = {"length_mm": 5280, "beam_mm": 2200}
_PLAIN_PANEL = {"x_mm": 1800, "y_mm": 800}


class Limits(NamedTuple):
    near_n: float
    yield_n: float
    ultimate_n: float

    def level(self, force_n: float, clipped: bool = False) -> int:
        """0, NEAR, YIELD or ULTIMATE. A clipped sensor counts as yield, as it does on the node."""
        return max(sum(force_n >= limit for limit in self), m.YIELD * clipped)


def lowest(limits: Iterable[Limits]) -> Limits:
    return Limits(*map(min, zip(*limits, strict=True)))


@dataclass(frozen=True)
class Panel:
    name: str
    zone: str
    place: Point
    limits: Limits
    normal_cells: dict[str, int]  # each one's column in a frame


@dataclass(frozen=True)
class Hull:
    outline: list[Point]
    panels: list[Panel]
    limits: Limits  # off the panels
    stem_limits: Limits
    top_speed_m_s: float | None
    motion_sensor: bool

    def panel(self, name: str) -> Panel | None:
        return next((panel for panel in self.panels if panel.name == name), None)

    def limits_at(self, zone: str) -> Limits:
        return self.stem_limits if zone == "stem" else self.limits

    def judged_by(self, others: list["Hull"]) -> "Hull":
        """With the lowest limits that `others` set, for each panel by its name."""

        def limits_for(name: str) -> Limits:
            named = [panel for hull in others if (panel := hull.panel(name))]
            return lowest(
                it.limits for it in named or [it for hull in others for it in hull.panels]
            )

        return replace(
            self,
            panels=[replace(panel, limits=limits_for(panel.name)) for panel in self.panels],
            limits=lowest(hull.limits for hull in others),
            stem_limits=lowest(hull.stem_limits for hull in others),
        )


def hull_of_config(config: Config) -> Hull:
    return _read(compile_settings(config, forecast=False))


def logged_hull(settings: dict[str, Any]) -> Hull | None:
    """None if the logged config is lost, or was damaged or edited into nonsense."""
    try:
        return _read(settings)
    except (*IMPOSSIBLE, AttributeError):
        return None


def _read(settings: dict[str, Any]) -> Hull:
    size = settings.get("hull", _PLAIN_HULL)
    names = [str(name)[:_LONGEST_NAME] for name in layout.cell_names(settings)]
    panels = [
        Panel(
            str(panel["name"])[:_LONGEST_NAME],
            layout.ZONES[panel["zone"]],
            _point(*((_PLAIN_PANEL | panel)[key] for key in ("x_mm", "y_mm"))),
            _limits(panel),
            {names[cell]: cell for cell in range(panel["normal"], panel["end"])},
        )
        for panel in layout.panels(settings)
    ]
    if "motion" in settings:
        outline = [_point(x_mm, y_mm) for x_mm, y_mm, _ in settings["motion"]["outline"]]
        if not all(max(along) > min(along) for along in zip(*outline, strict=True)) or not outline:
            raise ValueError("the outline encloses nothing")
    else:
        outline = _plain_outline(*(_positive(size[key]) / 1e3 for key in _PLAIN_HULL))
    return Hull(
        outline,
        panels,
        _limits(settings),
        _limits(settings.get("stem", settings)),
        _positive(size["top_speed_mm_s"]) / 1e3 if "top_speed_mm_s" in size else None,
        "motion" in settings,
    )


def _limits(part: dict[str, Any]) -> Limits:
    return Limits(*(_positive(part["limits"][name]) for name in Limits._fields))


def _positive(value: Any) -> int:
    if not isinstance(value, int) or not 0 < value < 2**31:
        raise ValueError(value)
    return value


def _point(x_mm: int, y_mm: int) -> Point:
    return int(x_mm) / 1e3, int(y_mm) / 1e3


def _plain_outline(length: float, beam: float) -> list[Point]:
    """Parallel sides, with a long elliptical bow and a short round stern."""
    turns = [step * math.pi / 24 for step in range(13)]
    bow, stern = 0.45 * length, min(0.2 * length, beam / 2)
    port = [(length / 2 - bow * (1 - math.cos(at)), beam / 2 * math.sin(at)) for at in turns]
    port += [(stern * (1 - math.sin(at)) - length / 2, beam / 2 * math.cos(at)) for at in turns]
    return port + [(x, -y) for x, y in port[-2:0:-1]]
