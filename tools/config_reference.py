"""Writes the key reference in docs/config.md from the config's model, and draws its pictures.

Run: .venv/bin/python tools/config_reference.py
"""

import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from bowwatch import plotting
from bowwatch.config import Config, load_config
from bowwatch.config.drawing import draw_hull
from bowwatch.config.keys import model_keys
from bowwatch.config.units import UNITS
from bowwatch.files import write_atomically

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- The rest of this page is written by tools/config_reference.py. -->\n"

NOTES = {
    "boat": "With `[panels]`, leave out the contact point and its two angles.",
    "stem": "`[stem.limits]` takes the keys of `[limits]`. Without it, `[limits]` is assumed.",
    "panels.NAME": "`[panels.NAME.limits]` takes the keys of `[limits]`, which holds without it.",
    "cells.NAME": "Give `slope` and `offset`, or `capacity` and `sensitivity`.",
    "ice.presets.NAME": "There may be twelve presets.",
    "link": "The radio or cable to the station; see [the link](protocol.md).",
    "marine": "NMEA 0183 output, if the table is there; see [marine interfaces](marine.md).",
    "motion": "The [motion sensor](motion-sensor.md), if the table is there.",
    "pi": "A [Raspberry Pi](raspberry-pi.md) node. Pins are BCM numbers.",
    "rp2": "A [Pico or Pico 2](pico.md) node. Pins are GP numbers.",
    "bench": "A node on the [test bench](bench.md).",
}


def reference() -> Iterator[str]:
    yield from ("", "## Units", "", "Every quantity is written in quotes, with its unit.", "")
    yield from ("| Kind | Units |", "|---|---|")
    for kind, units in UNITS.items():
        yield f"| {kind} | {', '.join(units)} |"
    yield from ("", "A kB is 1024 bytes. Note that `kn` is knots, and `kN` kilonewtons.")
    yield from ("", "## Every key", "")
    yield "A default holds where no file sets the key. The shipped files set all that are required,"
    yield "and `bowwatch config show` gives the values in force. NAME is a name of your choice."
    keys = [info for info in model_keys(Config) if "limits" not in info.key[1:]]
    tables = list(dict.fromkeys(info.key[:n] for info in keys for n in range(len(info.key))))
    keys.sort(key=lambda info: tables.index(info.key[:-1]))
    for table, own in groupby(keys, lambda info: ".".join(info.key[:-1])):
        yield from ("", f"### `[{table}]`" if table else "### Before the first table", "")
        if table in NOTES:
            yield from (NOTES[table], "")
        yield from ("| Key | Takes | Default | Meaning |", "|---|---|---|---|")
        if not table:
            yield "| `include` | a list | | The files that this one builds on. |"
        for info in own:
            yield f"| `{info.key[-1]}` | {info.takes} | {info.default} | {info.description} |"


def page_text() -> str:
    written = (DOCS / "config.md").read_text("utf-8").partition(MARK)[0]
    return written + MARK + "\n".join(reference()) + "\n"


def draw_panel() -> Figure:
    """A schematic of the trial boat's six-cell panel, from inboard and in section."""
    plot = Figure(figsize=(9, 3.9), layout="constrained", facecolor="white")
    face, cut = plot.subplots(1, 2)
    label = {"ha": "center", "va": "center", "fontsize": 9}
    plate: dict[str, Any] = {"facecolor": "#f6d9c8", "edgecolor": plotting.VERMILION}

    face.set_title("The port panel from inboard", loc="left", fontsize=11)
    face.add_patch(Rectangle((-1.2, -1), 2.4, 2, **plate))
    for number in range(3):
        turn = 2 * math.pi * number / 3
        place = (0.9 * math.cos(turn), 0.8 * math.sin(turn))
        face.add_patch(Circle(place, 0.21, color=plotting.BLUE))
        face.text(*place, f"fy{number + 1}", color="white", weight="bold", **label)
    links = {"fx1": (-1.7, 0.42, 0.5, 0.26), "fx2": (-1.7, -0.68, 0.5, 0.26)}
    for name, (x, y, width, height) in (links | {"fz1": (-0.19, -1.42, 0.38, 0.42)}).items():
        face.add_patch(Rectangle((x, y), width, height, color=plotting.GREY))
        face.text(x + width / 2, y + height / 2, name, color="white", weight="bold", **label)
    face.annotate("bow", (1.9, 0), (1.3, 0), va="center", arrowprops={"arrowstyle": "-|>"})
    face.set(xlim=(-1.9, 2), ylim=(-1.55, 1.2))

    cut.set_title("The same from above, in section", loc="left", fontsize=11)
    for x in (-2, 1.27):
        cut.add_patch(Rectangle((x, 0), 0.73, 0.14, color=plotting.INK))
    cut.add_patch(Rectangle((-1.2, -0.06), 2.4, 0.2, **plate))
    cut.add_patch(Rectangle((-1.85, -0.9), 3.7, 0.24, color=plotting.FAINT))
    for x in (-1.85, 1.67):
        cut.add_patch(Rectangle((x, -0.7), 0.18, 0.7, color=plotting.FAINT))
    for x, name in ((-0.45, "fy2\nfy3"), (0.9, "fy1")):
        cut.add_patch(Rectangle((x - 0.2, -0.66), 0.4, 0.6, color=plotting.BLUE))
        cut.text(x, -0.36, name, color="white", weight="bold", **label)
    cut.annotate("ice", (0, 0.16), (0, 0.85), arrowprops={"arrowstyle": "-|>", "lw": 2}, **label)
    for x, y, text in ((-1.63, 0.3, "hull"), (0.6, 0.3, "panel"), (0, -0.78, "stiff frame")):
        cut.text(x, y, text, **label)
    cut.text(0, -1.25, "panel force = fy1 + fy2 + fy3", **label)
    cut.set(xlim=(-2.05, 2.05), ylim=(-1.55, 1.2))
    for axes in (face, cut):
        axes.set_aspect("equal")
        axes.set_axis_off()
    return plot


def main() -> None:
    write_atomically(DOCS / "config.md", page_text())
    plotting.save(draw_hull(load_config("lifeboat")), DOCS / "images" / "hull-axes.png", dpi=90)
    plotting.save(draw_panel(), DOCS / "images" / "panel-cells.png", dpi=90)


if __name__ == "__main__":
    main()
