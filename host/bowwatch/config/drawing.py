"""Draws the hull with its axes, panels and angles: as a picture, and as text for a terminal."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from bowwatch.config.core import Core
from bowwatch.config.motion import outline
from bowwatch.config.panels import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Point = tuple[float, float]

_COLUMNS, _MOST_ROWS = 57, 15
_CHARACTER_ASPECT = 2.1  # height over width


def waterline(config: Core) -> list[Point]:
    """A closed outline through the first panel on a shoulder. Its other lines are schematic."""
    shoulders = (panel.boat for panel in config.panels if panel.zone.endswith("_bow"))
    corners = [(x, y) for x, y, _ in outline(next(shoulders, config.boat))]
    return [*corners, corners[0]]


def describe(panel: Panel) -> str:
    boat = panel.boat
    return (
        f"{panel.name} ({panel.zone.replace('_', ' ')}): x {boat.contact_x:g} m, "
        f"y {boat.contact_y:g} m, waterline angle {math.degrees(boat.waterline_angle):.3g}°, "
        f"frame angle {math.degrees(boat.frame_angle):.3g}°"
    )


def sketch_hull(config: Core) -> str:
    """The hull from above in characters, bow to the right, with its panels numbered."""
    hull = waterline(config)
    places = [(panel.boat.contact_x, panel.boat.contact_y) for panel in config.panels]
    reach_x, reach_y = (max(map(abs, axis)) for axis in zip(*hull, *places, strict=True))
    step = max(reach_x / (_COLUMNS // 2), reach_y / (_MOST_ROWS // 2) / _CHARACTER_ASPECT)
    half_rows = max(3, math.ceil(reach_y / step / _CHARACTER_ASPECT - 0.5))
    rows = [[" "] * (_COLUMNS + 1) for _ in range(2 * half_rows + 1)]

    def put(x: float, y: float, text: str) -> None:
        row, column = half_rows - round(y / step / _CHARACTER_ASPECT), round(x / step)
        start = _COLUMNS // 2 + column
        rows[row][start : start + len(text)] = text

    for (x0, y0), (x1, y1) in pairwise(hull):
        for share in (i / _COLUMNS for i in range(_COLUMNS)):
            put(x0 + share * (x1 - x0), y0 + share * (y1 - y0), ".")
    put(0, 0, "+-----> x")
    put(0, step * _CHARACTER_ASPECT, "|")
    put(0, 2 * step * _CHARACTER_ASPECT, "^ y")
    for number, place in enumerate(places, 1):
        put(*place, str(number))
    boat = config.boat
    lines = ["port".center(_COLUMNS + 12), *("      " + "".join(row) for row in rows)]
    lines[half_rows + 1] = "stern " + "".join(rows[half_rows]) + "bow"
    lines += ["starboard".center(_COLUMNS + 12), ""]
    lines.append(
        f"+  the datum: amidships, on the centreline, at the waterline; z is up. "
        f"Hull {boat.length:g} by {boat.beam:g} m"
    )
    for number, panel in enumerate(config.panels, 1):
        others = f"; others {', '.join(panel.other_cells)}" if panel.other_cells else ""
        lines += [
            f"{number}  {describe(panel)}",
            f"   cells {' + '.join(panel.normal_cells)}{others}",
        ]
    return "\n".join(line.rstrip() for line in lines)


def draw_hull(config: Core) -> "Figure":
    """Three views: from above, from starboard, and a section through the first panel."""
    from matplotlib.figure import Figure

    plot = Figure(figsize=(9, 7.2), layout="constrained", facecolor="white")
    views = plot.subplot_mosaic("PP;SF", height_ratios=(1.9, 1), width_ratios=(1.7, 1))
    _plan(views["P"], config)
    _profile(views["S"], config)
    shoulders = (panel for panel in config.panels if panel.zone != "stem")
    _section(views["F"], next(shoulders, config.panels[0]))
    for axes in views.values():
        axes.set_aspect("equal")
        axes.set_axis_off()
        axes.margins(0.06, 0.1)
    return plot


def _plan(axes: "Axes", config: Core) -> None:
    from bowwatch import plotting

    length, beam = config.boat.length, config.boat.beam
    _body(axes, f"{config.name} from above: {length:g} by {beam:g} m", waterline(config))
    axes.plot([-0.54 * length, 0.72 * length], [0, 0], "-.", color=plotting.GREY, linewidth=0.6)
    _axes_arrows(axes, 0.3 * beam, "x, forward", "y, to port")
    _label(axes, (0, 0), "datum: amidships", (0, -12), ha="center")
    for panel in config.panels:
        boat = panel.boat
        point, side = (boat.contact_x, boat.contact_y), -1 if boat.contact_y < 0 else 1
        along = math.pi - side * boat.waterline_angle  # the waterline's direction, looking aft
        _panel(axes, point, along, 0.055 * length)
        angle = f"waterline_angle {math.degrees(boat.waterline_angle):.3g}°"
        text = f"{panel.name} panel\ncontact_x {point[0]:g} m\ncontact_y {point[1]:g} m\n{angle}"
        if panel.zone in ("stem", "stern"):
            _label(axes, point, text, (10, 0), va="center", backgroundcolor="white")
        else:
            _angle(axes, point, math.pi, along, 0.16 * length)
            _label(axes, point, text, (6, 10 * side), va="bottom" if side > 0 else "top")
            axes.update_datalim([(point[0] + 0.2 * length, point[1] + side * 0.12 * length)])


def _profile(axes: "Axes", config: Core) -> None:
    boat, rake = config.boat, config.stem.rake
    half, top, keel = boat.length / 2, max(boat.depth - boat.draft, 0.1), -boat.draft
    stem = [(half + z * min(math.tan(rake), 2), z) for z in (keel, top)]
    _body(axes, "From starboard", [(-half, top), (-half, 0), (-0.9 * half, keel), *stem], half)
    _axes_arrows(axes, 0.18 * boat.length, "x", "z, up")
    _angle(axes, (half, 0), math.pi / 2, math.pi / 2 - rake, 0.2 * boat.length)
    rake_words = f"stem.rake {math.degrees(rake):.3g}°"
    _label(axes, (half, 0.2 * boat.length), rake_words, (-5, -2), ha="right", va="top")
    _label(axes, (-half, keel), f"draft {boat.draft:g} m, depth {boat.depth:g} m", (8, -12))


def _section(axes: "Axes", panel: Panel) -> None:
    boat = panel.boat
    half, top, keel = boat.beam / 2, max(boat.depth - boat.draft, 0.1), -boat.draft
    point = (half, boat.contact_z)
    side = [(max(0, half + (z - point[1]) * math.tan(boat.frame_angle)), z) for z in (keel, top)]
    _body(axes, f"Square through the {panel.name} panel", [(0, top), (0, keel), *side], half)
    along = math.pi / 2 - boat.frame_angle
    _panel(axes, point, along, 0.2 * boat.depth)
    _angle(axes, point, math.pi / 2, along, 0.9 * boat.depth)
    words = f"frame_angle {math.degrees(boat.frame_angle):.3g}°"
    _label(axes, (half, point[1] + 0.9 * boat.depth), words, (-5, -2), ha="right", va="top")
    _label(axes, point, f"contact_z {boat.contact_z:g} m", (7, -12))


def _body(axes: "Axes", title: str, corners: list[Point], water_to: float = 0) -> None:
    from bowwatch import plotting

    xs, ys = zip(*corners, strict=True)
    axes.fill(xs, ys, facecolor=plotting.ZONES[0], edgecolor=plotting.INK, linewidth=1.2)
    axes.set_title(title, loc="left", fontsize=11)
    if water_to:
        axes.plot(
            [1.1 * min(xs), water_to + 0.4 * max(ys) + 0.1 * water_to],
            [0, 0],
            color=plotting.SKY,
            linewidth=1,
        )


def _panel(axes: "Axes", point: Point, direction: float, half: float) -> None:
    from bowwatch import plotting

    ends = [_from(point, direction, reach) for reach in (-half, half)]
    axes.plot(
        *zip(*ends, strict=True), color=plotting.VERMILION, linewidth=5, solid_capstyle="butt"
    )
    axes.plot(*point, "o", color=plotting.INK, markersize=4, zorder=5)


def _angle(axes: "Axes", corner: Point, start: float, end: float, reach: float) -> None:
    """Two legs from `corner`, and the arc between them."""
    from bowwatch import plotting

    legs = [_from(corner, start, reach), corner, _from(corner, end, reach)]
    arc = [_from(corner, start + (end - start) * i / 20, 0.85 * reach) for i in range(21)]
    for points, dashes in ((legs, "--"), (arc, "-")):
        axes.plot(*zip(*points, strict=True), dashes, color=plotting.BLUE, linewidth=1.1)


def _axes_arrows(axes: "Axes", reach: float, right: str, up: str) -> None:
    for tip, name, offset in (((reach, 0), right, (3, 4)), ((0, reach), up, (4, -2))):
        axes.annotate("", tip, (0, 0), arrowprops={"arrowstyle": "-|>", "shrinkA": 0, "color": "k"})
        axes.update_datalim([tip])
        _label(axes, tip, name, offset)
    axes.plot(0, 0, "ko", markersize=4)


def _label(axes: "Axes", point: Point, text: str, offset: Point, **style: Any) -> None:
    axes.annotate(text, point, offset, textcoords="offset points", fontsize=9, **style)


def _from(point: Point, direction: float, distance: float) -> Point:
    return point[0] + distance * math.cos(direction), point[1] + distance * math.sin(direction)
