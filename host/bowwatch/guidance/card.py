"""The speed card's figures. Each is the node's own advice, rounded down."""

import csv
import io
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from bowwatch.config import Config, Ice, compile_ice, compile_settings
from bowwatch.config.compiler import round_down
from bowwatch.config.model import RIGID
from bowwatch.config.units import KNOT_M_S
from bowwatch.ice.constants import ICE_DENSITY
from bowwatch.ice.popov import Basis
from bowwatch_node.kernels.outlook import ADVISED_SPEED_MM_S, Outlook
from bowwatch_node.kernels.popov import UNSCALED, Popov

FLOE_SIZES_M = (1, 2, 3, 5, 10, 20, math.inf)
SOFT_THICKNESSES_M = (0.05, 0.10, 0.15, 0.20, 0.30, 0.50)
HARD_THICKNESSES_M = (0.10, 0.30, 0.50, 1.0, 2.0)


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
    config: Config
    basis: Basis
    grids: list[Grid]
    presets: list[Preset]
    any_ice: Speed  # against ice that neither moves nor crushes


def make_card(config: Config, basis: Basis | None = None) -> Card:
    """A `basis` other than the node's can lower the card's speeds, but never raise them."""
    settings = compile_settings(config)
    bases = {config.alerts.forecast, basis or config.alerts.forecast}
    presets = config.ice.presets

    def advice_mm_s(ice: Ice, published: bool) -> int:
        alerts = settings["alerts"] | {"published_basis": published}
        outlook = Outlook(settings | {"ice": [compile_ice(ice)], "alerts": alerts})
        outlook.set_ice(0)
        return outlook.state[ADVISED_SPEED_MM_S]

    def caution_mm_s(ice: Ice, published: bool) -> int:
        kernel = Popov(settings["boat"], compile_ice(ice))
        return kernel.safe_speed_mm_s(settings["limits"]["near_n"], UNSCALED, published)

    def speed(*ices: Ice, ask: Callable[[Ice, bool], int] = advice_mm_s) -> Speed:
        mm_s = min(ask(ice, each == "published") for ice in ices for each in bases)
        return _rounded_down(mm_s / 1000, config.boat.top_speed)

    def cell(thickness: float, size: float, crushing: float) -> Speed:
        floe = Ice.model_construct(
            kind="pack",
            thickness=thickness,
            floe_mass=ICE_DENSITY * thickness * size**2,
            crushing_strength=crushing,
            flexural_strength=max(ice.flexural_strength for ice in presets.values()),
        )
        if math.isinf(size):
            return speed(floe, floe.model_copy(update={"kind": "level"}))
        return speed(floe)

    def grid(name: str, crushing: float, thicknesses: tuple[float, ...]) -> Grid:
        rows = {h: [cell(h, size, crushing) for size in FLOE_SIZES_M] for h in thicknesses}
        return Grid(name, crushing, rows)

    grids = [grid("hard", RIGID, HARD_THICKNESSES_M)]
    if soft := {ice.crushing_strength for ice in presets.values()} - {RIGID}:
        trial = Ice.model_fields["crushing_strength"].default
        grids.insert(0, grid("soft", max(trial, *soft), SOFT_THICKNESSES_M))
    return Card(
        config,
        "envelope" if "envelope" in bases else "published",
        grids,
        [
            Preset(blinks, name, ice, speed(ice, ask=caution_mm_s), speed(ice))
            for blinks, (name, ice) in enumerate(presets.items(), 1)
        ],
        cell(100, math.inf, RIGID),
    )


def _rounded_down(m_s: float, top_m_s: float) -> Speed:
    allowed = min(m_s, top_m_s)
    knots = math.floor(round(allowed / KNOT_M_S * 10, 9)) / 10
    return Speed(round_down(allowed * 100) / 100, knots, m_s >= top_m_s)


def size_name(size: float) -> str:
    return "larger" if math.isinf(size) else f"{size:g} m"


def card_rows(card: Card) -> list[dict[str, str | float | None]]:
    """One row for each cell and each preset. None stands for a size or strength without limit."""

    def row(
        table: str, thickness: float, size: float, mass: float, crushing: float, speed: Speed
    ) -> dict[str, str | float | None]:
        return {
            "table": table,
            "preset": None,
            "blinks": None,
            "thickness_m": thickness,
            "floe_size_m": None if math.isinf(size) else size,
            "floe_mass_kg": None if math.isinf(mass) else round(mass),
            "crushing_strength_mpa": None if math.isinf(crushing) else crushing / 1e6,
            "advised_speed_m_s": speed.m_s,
            "advised_speed_knots": speed.knots,
            "limited_by": "top speed" if speed.is_top_speed else "ice",
        }

    rows = [
        row(grid.name, h, size, ICE_DENSITY * h * size**2, grid.crushing_strength, speed)
        for grid in card.grids
        for h, speeds in grid.rows.items()
        for size, speed in zip(FLOE_SIZES_M, speeds, strict=True)
    ]
    for blinks, name, ice, _, safe in card.presets:
        mass = ice.floe_mass if ice.kind == "pack" else math.inf
        figures = row("preset", ice.thickness, math.inf, mass, ice.crushing_strength, safe)
        rows.append(figures | {"preset": name, "blinks": blinks})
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
