"""The speed card's figures. Each is the node's own advice, rounded down."""

import csv
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bowwatch.config import Config, Ice, compile_settings
from bowwatch.config.compiler import round_down
from bowwatch.config.model import RIGID
from bowwatch.config.units import floor_knots
from bowwatch.constants import ICE_DENSITY
from bowwatch.ice.onboard import NodeForecast
from bowwatch.ice.popov import Basis
from bowwatch_node.kernels.alerts import NEAR_LIMIT

FLOE_SIZES_M = (1, 2, 3, 5, 10, 20, math.inf)
SOFT_THICKNESSES_M = (0.05, 0.10, 0.15, 0.20, 0.30, 0.50)
HARD_THICKNESSES_M = (0.10, 0.30, 0.50, 1.0, 2.0)

Row = dict[str, str | float | None]
_Ask = Callable[[NodeForecast], float]


class Speed(NamedTuple):
    m_s: float
    knots: float
    is_top_speed: bool  # the ice would allow more than the boat can do


class Grid(NamedTuple):
    """Speeds for each thickness, in the order of FLOE_SIZES_M."""

    name: str
    crushing_strength: float
    rows: dict[float, list[Speed]]


class Preset(NamedTuple):
    blinks: int
    name: str
    ice: Ice
    caution: Speed  # above which the amber lamp shows `near_limit`
    safe: Speed


@dataclass(frozen=True)
class Card:
    """`grids` and `presets` hold the speeds for a glancing hit, the lowest of any panel's."""

    config: Config
    basis: Basis
    grids: list[Grid]
    presets: list[Preset]
    any_ice: Speed  # safe for any hit, against ice that neither moves nor crushes
    square_grids: list[Grid] = field(default_factory=list)  # safe for any hit
    square_presets: dict[str, Speed] = field(default_factory=dict)
    panel_presets: dict[str, dict[str, Speed]] = field(default_factory=dict)  # by preset and panel


def make_card(config: Config, basis: Basis | None = None) -> Card:
    """A `basis` other than the node's can lower the card's speeds, but never raise them."""
    settings = compile_settings(config)
    bases = {config.alerts.forecast, basis or config.alerts.forecast}
    presets = config.ice.presets
    top_m_s = settings["hull"]["top_speed_mm_s"] / 1000

    def speed(ask: _Ask, *ices: Ice, panel: str | None = None) -> Speed:
        m_s = min(ask(NodeForecast(settings, ice, each, panel)) for ice in ices for each in bases)
        allowed = min(m_s, top_m_s)
        return Speed(round_down(allowed * 100) / 100, floor_knots(allowed), m_s >= top_m_s)

    def cell(ask: _Ask, thickness: float, size: float, crushing: float) -> Speed:
        floe = Ice.model_construct(
            kind="pack",
            thickness=thickness,
            floe_mass=ICE_DENSITY * thickness * size**2,
            crushing_strength=crushing,
            flexural_strength=max(ice.flexural_strength for ice in presets.values()),
        )
        if math.isinf(size):
            return speed(ask, floe, floe.model_copy(update={"kind": "level"}))
        return speed(ask, floe)

    def grids(ask: _Ask) -> list[Grid]:
        return [
            Grid(name, pa, {h: [cell(ask, h, size, pa) for size in FLOE_SIZES_M] for h in rows})
            for name, pa, rows in _kinds_of_ice(config)
        ]

    def each_panel(ice: Ice) -> dict[str, Speed]:
        return {panel.name: speed(_glancing, ice, panel=panel.name) for panel in config.panels}

    return Card(
        config,
        "envelope" if "envelope" in bases else "published",
        grids(_glancing),
        [
            Preset(blinks, name, ice, speed(_near_limit, ice), speed(_glancing, ice))
            for blinks, (name, ice) in enumerate(presets.items(), 1)
        ],
        cell(_any_hit, 100, math.inf, RIGID),
        grids(_any_hit),
        {name: speed(_any_hit, ice) for name, ice in presets.items()},
        {name: each_panel(ice) for name, ice in presets.items()},
    )


def _any_hit(forecast: NodeForecast) -> float:
    return forecast.any_hit_m_s


def _glancing(forecast: NodeForecast) -> float:
    return forecast.glancing_m_s


def _near_limit(forecast: NodeForecast) -> float:
    return forecast.speed_for(NEAR_LIMIT)


def _kinds_of_ice(config: Config) -> Iterator[tuple[str, float, tuple[float, ...]]]:
    """The name, crushing strength and thicknesses of each grid."""
    if soft := {ice.crushing_strength for ice in config.ice.presets.values()} - {RIGID}:
        trial = Ice.model_fields["crushing_strength"].default
        yield "soft", max(trial, *soft), SOFT_THICKNESSES_M
    yield "hard", RIGID, HARD_THICKNESSES_M


def size_name(size: float) -> str:
    return "larger" if math.isinf(size) else f"{size:g} m"


def card_rows(card: Card) -> list[Row]:
    """One row for each cell and each preset. None stands for a size or strength without limit.

    With several panels, a preset's row also gives the advice for each.
    """
    several = [panel.name for panel in card.config.panels] if len(card.config.panels) > 1 else []

    def of_ice(table: str, thickness: float, size: float, mass: float, crushing: float) -> Row:
        return {
            "table": table,
            "preset": None,
            "blinks": None,
            "thickness_m": thickness,
            "floe_size_m": None if math.isinf(size) else size,
            "floe_mass_kg": None if math.isinf(mass) else round(mass),
            "crushing_strength_mpa": None if math.isinf(crushing) else crushing / 1e6,
        }

    def of_speeds(glancing: Speed, square: Speed, panels: dict[str, Speed]) -> Row:
        row: Row = {
            "advised_speed_m_s": glancing.m_s,
            "advised_speed_knots": glancing.knots,
            "limited_by": "top speed" if glancing.is_top_speed else "ice",
            "square_speed_m_s": square.m_s,
            "square_speed_knots": square.knots,
        }
        return row | {f"{n}_panel_knots": panels[n].knots if panels else None for n in several}

    rows = [
        of_ice(grid.name, h, size, ICE_DENSITY * h * size**2, grid.crushing_strength)
        | of_speeds(glancing, square, {})
        for grid, squares in zip(card.grids, card.square_grids, strict=True)
        for h in grid.rows
        for size, glancing, square in zip(FLOE_SIZES_M, grid.rows[h], squares.rows[h], strict=True)
    ]
    for blinks, name, ice, _, safe in card.presets:
        mass = ice.floe_mass if ice.kind == "pack" else math.inf
        named: Row = {"preset": name, "blinks": blinks}
        rows.append(
            of_ice("preset", ice.thickness, math.inf, mass, ice.crushing_strength)
            | named
            | of_speeds(safe, card.square_presets[name], card.panel_presets[name])
        )
    return rows


def card_csv(card: Card) -> str:
    words = {"floe_mass_kg": "immovable", "crushing_strength_mpa": "rigid"}
    rows = card_rows(card)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(row | {key: word for key, word in words.items() if row[key] is None})
    return text.getvalue()
