"""Lays the speed card out on one A4 page. Positions are in mm from the top left corner."""

import math
import textwrap
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from bowwatch import __version__, plotting
from bowwatch.config import Ice
from bowwatch.config.hull import stem_energy_ratio
from bowwatch.files import write_atomically
from bowwatch.guidance.card import FLOE_SIZES_M, Card, Grid, Speed, card_csv, size_name

_WIDTH, _HEIGHT = 210, 297
_LEFT, _RIGHT = 14, 196
_ROWS_MM = 148  # shared among the rows of all the tables
_LABEL_MM = 28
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

    def fitted(self, x: float, y: float, text: str, size: float, room: float, weight: str) -> None:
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
        self.text(x, y, "\n".join(lines), size, weight=weight, va="center", linespacing=1.0)

    def box(self, x: float, y: float, width: float, height: float, fill: str) -> None:
        self.axes.add_patch(
            Rectangle((x, y), width, height, facecolor=fill, edgecolor=plotting.GREY, lw=0.5)
        )

    def heading(self, title: str, aside: str) -> None:
        self.text(_LEFT, self.y + 6, title, 11.5, weight="bold")
        self.text(_RIGHT, self.y + 6.3, aside, 8, ha="right")
        self.y += 9.5

    def speed(self, x: float, width: float, height: float, speed: Speed) -> None:
        """Shading and weight both mark where the ice, not the engine, sets the limit."""
        free = speed.is_top_speed
        self.box(x, self.y, width, height, "white" if free else plotting.ZONES[1])
        style = {"ha": "center", "weight": "normal" if free else "bold"}
        self.text(x + width / 2, self.y + height / 2, f"{speed.knots:.1f}", 1.8 * height, **style)


def save_card(card: Card, paths: list[Path]) -> None:
    """Write the card in the format that each path's ending names."""
    page = draw_card(card)
    for path in paths:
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
    for grid in card.grids:
        _grid(page, grid, row_mm)
    _presets(page, card, row_mm)
    _notes(page, card)
    return page.figure


def _banner(page: _Page, card: Card) -> None:
    page.text(_LEFT, 17, "Highest speed in ice, knots", 20, weight="bold")
    page.text(_LEFT, 25.5, card.config.name, 12, weight="bold")
    page.text(
        _LEFT,
        31,
        "Round up the thickness and the floe's longest side. Shaded: below full speed.",
        9,
    )
    page.box(150, 12, _RIGHT - 150, 21.5, plotting.ZONES[1])
    page.text(173, 16.5, "Thicker, or in doubt", 9.5, ha="center")
    page.text(173, 25.5, f"{card.any_ice.knots:.1f} knots", 20, ha="center", weight="bold")
    page.y = 35


def _grid(page: _Page, grid: Grid, row_mm: float) -> None:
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
        for x, speed in zip(columns, speeds, strict=True):
            page.speed(x, width, row_mm, speed)
        page.y += row_mm


def _presets(page: _Page, card: Card, row_mm: float) -> None:
    page.heading("Ice setting: press the ice button, count the blinks", "set the heaviest in sight")
    page.box(_LEFT, page.y, _RIGHT - _LEFT, 6, plotting.FAINT)
    for x, title in ((16, "Blinks"), (30, "Setting"), (62, "Ice")):
        page.text(x, page.y + 3, title, 8)
    page.text(163, page.y + 3, "Amber above", 8, ha="center")
    page.text(185, page.y + 3, "Highest", 8, ha="center")
    page.y += 6
    for blinks, name, ice, caution, safe in card.presets:
        middle = page.y + row_mm / 2
        page.box(_LEFT, page.y, _RIGHT - _LEFT, row_mm, "white")
        page.text(20, middle, str(blinks), 12, ha="center", weight="bold")
        page.fitted(30, middle, name, 10, 29, "bold")
        page.fitted(62, middle, _printable(ice.description) or _describe(ice), 9, 92, "normal")
        amber = "–" if caution.is_top_speed else f"{caution.knots:.1f}"
        page.text(163, middle, amber, 10, ha="center")
        page.speed(174, _RIGHT - 174, row_mm, safe)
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
    boat, limits = config.boat, config.limits
    ratio = stem_energy_ratio(boat)
    stem_knots = math.floor(card.any_ice.knots / math.sqrt(ratio) * 10) / 10
    notes = [
        "At a shaded speed, a glancing hit on the panel reaches "
        f"{100 * (1 - config.alerts.hysteresis):.0f} % of the hull's yield limit.",
        f"Stem-on, a hit has up to {math.ceil(ratio)} times the energy and the monitor does not "
        f"feel it: keep under {stem_knots:.1f} knots.",
        "If the monitor advises less than this card, obey the monitor. Allow for waves and "
        "drifting ice.",
        "The forecast was checked only in thawing ice up to 20 cm thick. Beyond that it is theory.",
    ]
    if card.basis == "published":
        notes.insert(
            0, "CAUTION: this card uses the published forecast, which most trial hits beat."
        )
    for number, note in enumerate(notes):
        bold = number == (0 if card.basis == "published" else 1)
        page.text(_LEFT, page.y + 6.5 + 5 * number, note, 8.5, weight="bold" if bold else "normal")
    profile = _printable(limits.name)
    basis = (
        f"Yield {limits.yield_ / 1e3:g} kN, ultimate {limits.ultimate / 1e3:g} kN"
        f"{f' ({profile})' if profile else ''}. Boat {boat.mass:g} kg, panel "
        f"{boat.stiffness / 1e6:g} MN/m, hull angles {math.degrees(boat.waterline_angle):.3g}° and "
        f"{math.degrees(boat.frame_angle):.3g}°. {card.basis.capitalize()} forecast, square floes. "
        f"Bowwatch {__version__}: advice only, approved by no authority."
    )
    page.text(_LEFT, 285, textwrap.fill(basis, 135), 7, va="bottom")
