"""Lays the speed card out on one A4 page. Positions are in mm from the top left corner."""

import math
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from bowwatch import __version__, plotting
from bowwatch.config import Ice
from bowwatch.config.crabbing import square_limits
from bowwatch.files import write_atomically
from bowwatch.guidance.card import FLOE_SIZES_M, Card, Grid, Speed, card_csv, size_name

_WIDTH, _HEIGHT = 210, 297
_LEFT, _RIGHT = 14, 196
_ROWS_MM = 140  # shared among the rows of all the tables
_LABEL_MM = 21
_COLUMN_MM = 20  # of each speed in the table of presets
_TITLES = {
    "soft": "Soft ice: thawing first-year ice",
    "hard": "Hard ice: cold, old or glacial, or if you cannot tell",
}


class _Page:
    def __init__(self) -> None:
        self.figure = Figure(figsize=(_WIDTH / 25.4, _HEIGHT / 25.4), facecolor="white")
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(_HEIGHT, 0))
        self.axes.set_axis_off()
        self.y = 0.0

    def text(self, x: float, y: float, text: str, size: float, **style: Any) -> None:
        style = {"va": "center_baseline", "color": plotting.INK} | style
        self.axes.text(x, y, plotting.literal(text), fontsize=size, **style)

    def fitted(
        self, x: float, y: float, text: str, size: float, room: float, weight: str, ha: str = "left"
    ) -> None:
        """Text in a column `room` wide: on two lines if need be, and small enough to fit."""

        def width(line: str) -> float:
            font = FontProperties(size=size, weight=weight)
            return text_to_path.get_text_width_height_descent(line, font, False)[0] * 25.4 / 72

        lines = [text]
        if width(text) > 1.25 * room:
            size, most = 7, len(text) // 2
            while len(lines := textwrap.wrap(text, most)) > 2:
                most += 1
        size *= min(1, room / max(map(width, lines)))
        self.text(x, y, "\n".join(lines), size, weight=weight, ha=ha, va="center", linespacing=1.0)

    def box(self, x: float, y: float, width: float, height: float, fill: str) -> None:
        self.axes.add_patch(
            Rectangle((x, y), width, height, facecolor=fill, edgecolor=plotting.GREY, lw=0.5)
        )

    def heading(self, title: str, aside: str) -> None:
        self.text(_LEFT, self.y + 6, title, 11.5, weight="bold")
        self.text(_RIGHT, self.y + 6.3, aside, 8, ha="right")
        self.y += 9.5

    def speed(
        self, x: float, width: float, height: float, any_hit: Speed, glancing: Speed | None = None
    ) -> None:
        """Shading and weight both mark where the ice, not the engine, sets the limit."""
        free, middle = any_hit.is_top_speed, self.y + height / 2
        self.box(x, self.y, width, height, "white" if free else plotting.ZONES[1])
        style = {"ha": "center", "weight": "normal" if free else "bold"}
        centre = x + width * (0.33 if glancing else 0.5)
        self.text(centre, middle, f"{any_hit.knots:.1f}", min(13, 1.8 * height), **style)
        if glancing:
            self.text(x + width - 1.2, middle, f"({glancing.knots:.1f})", 7.5, ha="right")


def save_card(card: Card, paths: Iterable[Path | str]) -> None:
    """Write the card in the format that each path's ending names."""
    page = draw_card(card)
    for path in map(Path, paths):
        if path.suffix.lower() == ".csv":
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, card_csv(card))
        else:
            plotting.save(page, path, dpi=200)


def draw_card(card: Card) -> Figure:
    page = _Page()
    rows = sum(len(grid.rows) for grid in card.grids) + len(card.presets)
    row_mm = min(9, _ROWS_MM / rows)
    _banner(page, card)
    for square, glancing in zip(card.square_grids, card.grids, strict=True):
        _grid(page, square, glancing, row_mm)
    _presets(page, card, row_mm)
    _notes(page, card)
    return page.figure


def _banner(page: _Page, card: Card) -> None:
    page.text(_LEFT, 16, "Highest speed in ice, knots", 20, weight="bold")
    page.text(_LEFT, 23.5, card.config.name, 12, weight="bold")
    page.text(_LEFT, 29.5, "Large figure: safe for any hit on the bow.", 9, weight="bold")
    page.text(
        _LEFT, 34, "(In brackets): safe only for a glancing hit. Shaded: below full speed.", 9
    )
    page.text(_LEFT, 38.5, "Round up the thickness and the floe's longest side.", 9)
    page.box(146, 12, _RIGHT - 146, 28, plotting.ZONES[1])
    page.text(171, 16.5, "Safe for any hit", 10, ha="center", weight="bold")
    page.text(171, 26, f"{card.any_ice.knots:.1f} knots", 22, ha="center", weight="bold")
    page.text(171, 35.5, "in thicker ice, or if in doubt", 9, ha="center")
    page.y = 41


def _grid(page: _Page, grid: Grid, glancing: Grid, row_mm: float) -> None:
    rigid = math.isinf(grid.crushing_strength)
    aside = "does not crush" if rigid else f"crushes at {grid.crushing_strength / 1e6:.3g} MPa"
    page.heading(_TITLES[grid.name], aside)
    width = (_RIGHT - _LEFT - _LABEL_MM) / len(FLOE_SIZES_M)
    columns = [_LEFT + _LABEL_MM + i * width for i in range(len(FLOE_SIZES_M))]
    page.box(_LEFT, page.y, _RIGHT - _LEFT, 9, plotting.FAINT)
    page.text(_LEFT + _LABEL_MM / 2, page.y + 4.5, "Thickness\nup to", 8, ha="center", va="center")
    for x, size in zip(columns, FLOE_SIZES_M, strict=True):
        over, name = ("Sheet, or", "larger") if math.isinf(size) else ("Floes to", size_name(size))
        page.text(x + width / 2, page.y + 2.4, over, 7.5, ha="center")
        page.text(x + width / 2, page.y + 6.2, name, 10, ha="center", weight="bold")
    page.y += 9
    for thickness, speeds in grid.rows.items():
        page.box(_LEFT, page.y, _LABEL_MM, row_mm, plotting.FAINT)
        label = f"{thickness * 100:g} cm" if thickness < 1 else f"{thickness:g} m"
        page.text(_LEFT + _LABEL_MM / 2, page.y + row_mm / 2, label, 10, ha="center", weight="bold")
        for x, speed, beside in zip(columns, speeds, glancing.rows[thickness], strict=True):
            page.speed(x, width, row_mm, speed, beside)
        page.y += row_mm


def _presets(page: _Page, card: Card, row_mm: float) -> None:
    page.heading("Ice setting: press the ice button, count the blinks", "set the heaviest in sight")
    panels = [panel.name for panel in card.config.panels]
    left = _RIGHT - _COLUMN_MM * (len(panels) + 1)
    columns = {name: left + _COLUMN_MM * (i + 1.5) for i, name in enumerate(panels)}
    page.box(_LEFT, page.y, _RIGHT - _LEFT, 9, plotting.FAINT)
    for x, title in ((16, "Blinks"), (28, "Setting"), (56, "Ice")):
        page.text(x, page.y + 4.5, title, 8)
    page.text(left + _COLUMN_MM / 2, page.y + 4.5, "Any hit", 9, ha="center", weight="bold")
    for name, centre in columns.items():
        page.text(
            centre, page.y + 2.4, "Panel" if len(panels) > 1 else "Glancing", 7.5, ha="center"
        )
        label = name if len(panels) > 1 else "hit only"
        page.fitted(centre, page.y + 6.2, label, 7.5, _COLUMN_MM - 2, "normal", "center")
    page.y += 9
    for blinks, name, ice, _, _ in card.presets:
        middle = page.y + row_mm / 2
        page.box(_LEFT, page.y, _RIGHT - _LEFT, row_mm, "white")
        page.text(20, middle, str(blinks), 12, ha="center", weight="bold")
        page.fitted(28, middle, name, 10, 26, "bold")
        page.fitted(
            56, middle, _printable(ice.description) or _describe(ice), 9, left - 58, "normal"
        )
        page.speed(left, _COLUMN_MM, row_mm, card.square_presets[name])
        for panel, speed in card.panel_presets[name].items():
            page.text(columns[panel], middle, f"({speed.knots:.1f})", 9, ha="center")
        page.y += row_mm


def _printable(text: str) -> str:
    """The text on one line, or nothing if the font lacks some of its letters."""
    text = " ".join(text.split())
    letters = get_font(findfont(FontProperties())).get_charmap()
    return text if all(ord(letter) in letters for letter in text) else ""


def _describe(ice: Ice) -> str:
    if ice.kind == "level":
        return f"An unbroken sheet to {ice.thickness:g} m thick"
    mass = "any size" if math.isinf(ice.floe_mass) else f"{ice.floe_mass / 1e3:g} t"
    return f"Floes to {ice.thickness:g} m thick and {mass}"


def _notes(page: _Page, card: Card) -> None:
    config = card.config
    stressed = [
        "Above the large figure, a square hit on the stem can damage the hull. "
        + ("The lamp turns amber." if config.alerts.square_hit else "THE LAMP STAYS GREEN.")
    ]
    if card.basis == "published":
        stressed.append(
            "CAUTION: glancing speeds use the published forecast, which most hits beat."
        )
    assumed = "" if config.stem.limits else " The stem's strength is assumed."
    percent = 100 * (1 - config.alerts.hysteresis)
    plain = [
        f"Each speed keeps its kind of hit under {percent:.0f} % of the yield limit.{assumed}",
        "If the monitor advises less than this card, obey the monitor. Allow for waves and "
        "drifting ice.",
        "The forecast was checked only in thawing ice up to 20 cm thick. Beyond that it is theory.",
    ]
    for number, note in enumerate(stressed + plain):
        weight = "bold" if note in stressed else "normal"
        page.text(_LEFT, page.y + 5.5 + 4.4 * number, note, 8.5, weight=weight)
    page.text(_LEFT, 286, textwrap.fill(_basis(card), 150), 6.5, va="bottom")


def _basis(card: Card) -> str:
    """What the speeds rest on."""
    config = card.config
    parts = [f"Boat {config.boat.mass:g} kg."]
    for panel in config.panels:
        boat, limits, source = panel.boat, panel.limits, _printable(panel.limits.name)
        credit = f" ({source})" if source and not any(source in part for part in parts) else ""
        parts.append(
            f"Panel {panel.name}: yield {limits.yield_ / 1e3:g} kN, ultimate "
            f"{limits.ultimate / 1e3:g} kN{credit}, {boat.stiffness / 1e6:g} MN/m, angles "
            f"{math.degrees(boat.waterline_angle):.3g}° and {math.degrees(boat.frame_angle):.3g}°."
        )
    parts.append(
        f"Square hit: {square_limits(config).limits.yield_ / 1e3:.3g} kN, rake "
        f"{math.degrees(config.stem.rake):.3g}°. {card.basis.capitalize()} forecast, square floes. "
        f"Bowwatch {__version__}: advice only, approved by no authority."
    )
    return " ".join(parts)
