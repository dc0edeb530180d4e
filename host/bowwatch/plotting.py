"""The style that every plot shares. It keeps no global state and needs no display.

The colours are Okabe and Ito's, which need no red-green vision. Limits also differ in dash
pattern and carry their names, so that a plot still reads in black and white.
"""

import io
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bowwatch.errors import InputError
from bowwatch.files import write_atomically

INK = "#1a1a1a"
GREY = "#6b6b6b"
FAINT = "#e3e3e3"
BLUE = "#0072b2"
SKY = "#56b4e9"
ORANGE = "#e69f00"
VERMILION = "#c43c00"
PURPLE = "#cc79a7"
TEAL = "#009e73"

MEASURED, ENVELOPE, PUBLISHED, YIELD, ULTIMATE = INK, BLUE, PURPLE, ORANGE, VERMILION
SERIES = (BLUE, PURPLE, INK, SKY, TEAL, GREY)  # none can be taken for a limit

# Below yield, from yield to ultimate, and above. They darken in that order.
ZONES = ("#eef6fc", "#fbe3ae", "#e8ab8f")

FORMATS = ("pdf", "png", "svg")
_NO_DATE: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (8, 4.5), **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `size` inches and its axes, row by row. `subplots` may hold `sharex` and such."""
    result = Figure(figsize=size, layout="constrained", facecolor="white")
    grid = result.subplots(rows, columns, squeeze=False, **subplots)
    return result, [styled(axes) for axes in grid.flat]


def styled(axes: Axes) -> Axes:
    """Give the shared look to axes that were made some other way."""
    axes.set_prop_cycle(color=SERIES)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(which="both", color=GREY, labelsize=9)
    axes.grid(color=FAINT, linewidth=0.6)
    axes.set_axisbelow(True)
    return axes


def limit_lines(axes: Axes, yield_n: float, ultimate_n: float, zones: bool = False) -> None:
    """Mark the hull's limits on a y axis in kN, and bring them into view. Call it last."""
    yield_kn, ultimate_kn = yield_n / 1e3, ultimate_n / 1e3
    bottom, top = axes.get_ylim()
    top = max(top, ultimate_kn * (1.6 if axes.get_yscale() == "log" else 1.15))
    axes.set_ylim(bottom, top)
    heights = axes.transAxes.inverted().transform(
        axes.transData.transform([(1, yield_kn), (1, ultimate_kn)])
    )[:, 1]
    crowded = heights[1] - heights[0] < 0.1
    for name, force, colour, dashes, rise in (
        ("yield", yield_kn, YIELD, "--", -3 if crowded else 2),
        ("ultimate", ultimate_kn, ULTIMATE, "-", 2),
    ):
        axes.axhline(force, color=colour, linestyle=dashes, linewidth=1.4, zorder=1.5)
        axes.annotate(
            f"{name} {force:.4g} kN",
            (0, force),
            xycoords=("axes fraction", "data"),
            xytext=(4, rise),
            textcoords="offset points",
            va="top" if rise < 0 else "bottom",
            fontsize=8.5,
            color=INK,
        )
    if zones:
        edges = (bottom, yield_kn, ultimate_kn, top)
        for low, high, colour in zip(edges, edges[1:], ZONES, strict=False):
            axes.axhspan(low, high, color=colour, linewidth=0, zorder=0)


def plain_log_ticks(axes: Axes) -> None:
    """Label the decades of two log axes as 0.1, 1 and 10, not as powers."""
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")


def literal(text: str) -> str:
    """Text from a user's file, kept from being read as a formula."""
    return text.replace("$", r"\$")


def render(plot: Figure, kind: str, dpi: int = 130) -> bytes:
    """The figure in one of FORMATS. The same figure always gives the same bytes."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "bowwatch", "pdf.fonttype": 42}):
        plot.savefig(buffer, format=kind, dpi=dpi, metadata=_NO_DATE.get(kind))
    return buffer.getvalue()


def save(plot: Figure, path: Path | str, dpi: int = 130) -> None:
    """Write the figure in the format that the path's ending names, making its folder."""
    path = Path(path)
    kind = path.suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .pdf, .png or .svg")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, render(plot, kind, dpi))
