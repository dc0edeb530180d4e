"""Draws docs/images/pi-wiring.png from the pins of the shipped Pi configs."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from bowwatch import plotting
from bowwatch.config import load_config
from bowwatch_node.kernels import lamps

# The place on the 40-pin header of each BCM number from 0 to 27
HEADER = (27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15,
          16, 18, 22, 37, 13)  # fmt: skip
CONVERTERS = (
    ("0x48", "GND", "fy1"),
    ("0x49", "3.3 V", "fy2"),
    ("0x4A", "SDA", "fy3"),
    ("0x4B", "SCL", "fz1\nfx1\nfx2"),
)
LEFT, RIGHT = 9, 13.6  # the Pi's sides


def box(axes: Axes, left: float, right: float, y: float, height: float, text: str) -> None:
    corner = (left, y - height / 2)
    axes.add_patch(
        Rectangle(corner, right - left, height, fc="#f4f6f8", ec=plotting.GREY, zorder=2)
    )
    axes.text((left + right) / 2, y, text, ha="center", va="center", fontsize=8.5)


def wire(axes: Axes, pin: int, y: float, to_x: float, colour: str = plotting.INK) -> None:
    """From a pin of the Pi, to either side."""
    on_left = to_x < LEFT
    axes.plot([LEFT if on_left else RIGHT, to_x], [y, y], color=colour, lw=1.2, zorder=1)
    x, side = (LEFT + 0.1, "left") if on_left else (RIGHT - 0.1, "right")
    axes.text(x, y, f"GPIO{pin} ({HEADER[pin]})", ha=side, va="center", fontsize=8.5)


def main() -> None:
    pi = load_config("pi-ads1015").pi
    assert pi and pi.pins.pilot
    plot, (axes,) = plotting.figure(size=(10, 5.6))
    axes.set(xlim=(-0.1, 20.1), ylim=(-1.4, 13.2))
    axes.axis("off")
    box(axes, LEFT, RIGHT, 6.3, 13.4, "")
    axes.text((LEFT + RIGHT) / 2, 12.5, "Raspberry Pi (header pin)", ha="center", weight="bold")

    for name, pin, x, y, colour in (
        ("SDA", 2, 7.8, 11.7, plotting.BLUE),
        ("SCL", 3, 8.3, 11.1, plotting.VERMILION),
    ):
        wire(axes, pin, y, x, colour)
        taps = [y - 1.6 - 2.4 * chip for chip in range(4)]
        axes.plot([x, x], [y, taps[-1]], color=colour, lw=1.2)
        for tap in taps:
            axes.plot([6.6, x], [tap, tap], color=colour, lw=1.2, marker="o", ms=3, markevery=[1])
            axes.text(6.7, tap + 0.08, name, fontsize=7, color=colour)
    for chip, (address, tie, cells) in enumerate(CONVERTERS):
        y, names = 9.5 - 2.4 * chip, cells.split()
        box(axes, 4, 6.6, y, 2, f"ADS1x15\n{address}\nADDR to {tie}\nA3 to REF")
        wire(axes, pi.pins.ready[chip], y - 0.6, 6.6)
        axes.text(6.7, y - 0.52, "ALRT", fontsize=7)
        for number, name in enumerate(names):
            at = y + 0.7 * ((len(names) - 1) / 2 - number)
            box(axes, 0, 2.9, at, 0.6, f"{name} and amplifier")
            axes.plot([2.9, 4], [at, at], color=plotting.INK, lw=1.2)
            axes.text(3.4, at + 0.08, f"A{number}", fontsize=7)
    box(axes, 0, 6.6, 0.3, 0.7, "pilot divider, to every amplifier (ADS1015 only)")
    wire(axes, pi.pins.pilot, 0.3, 6.6)

    outputs = [(getattr(pi.pins, name), f"driver, then {name}") for name in lamps.NAMES]
    outputs += [
        (pi.pins.acknowledge_button, "acknowledge button, to ground"),
        (pi.pins.ice_button, "ice button, to ground"),
        (15, "GPS transmit, at 3.3 V"),
    ]
    for row, (pin, text) in enumerate(outputs):
        box(axes, 15, 20, 11.4 - 1.1 * row, 0.7, text)
        wire(axes, pin, 11.4 - 1.1 * row, 15)
    footer = "Converters, amplifiers and bridges share one 3.3 V supply, and the Pi's ground."
    axes.text(10, -1.1, footer, ha="center", fontsize=9)
    plotting.save(plot, Path(__file__).parents[1] / "docs/images/pi-wiring.png", dpi=100)


if __name__ == "__main__":
    main()
