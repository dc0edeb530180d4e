"""Draw the sample signals and the sample crossing of docs/simulation.md, and set the contact
model beside the measured pendulum drops.

    python tools/simulation_figures.py
"""

import tempfile
from pathlib import Path

import numpy as np

from bowwatch import plotting, shipped
from bowwatch.config import Boat, Config, load_config
from bowwatch.lab.records import read_drops
from bowwatch.sim.comparison import advised_and_green
from bowwatch.sim.impacts import floe_impact, sphere_impact
from bowwatch.sim.panel import NORMAL
from bowwatch.sim.picture import side_by_side
from bowwatch.sim.seaway import Seaway

IMAGES = Path("docs/images")
RATE_HZ = 8000


def draw_signals(config: Config) -> None:
    figure, (blow, sea) = plotting.figure(1, 2, (9, 3.2))
    cells = floe_impact(config.boat, config.ice.presets["trial"], 2.5, RATE_HZ, 1, (0.5, 0.3))
    times_ms = np.arange(len(cells)) / RATE_HZ * 1e3
    blow.plot(times_ms, cells[:, NORMAL].sum(axis=1) / 1e3, color=plotting.MEASURED, label="panel")
    for cell, colour in enumerate((plotting.BLUE, plotting.PURPLE, plotting.TEAL)):
        blow.plot(
            times_ms, cells[:, NORMAL.start + cell] / 1e3, color=colour, lw=1, label=f"fy{cell + 1}"
        )
    blow.set(title="Trial ice at 2.5 m/s", xlabel="ms", ylabel="synthetic force, kN", xlim=(0, 100))
    blow.legend(frameon=False)
    force = Seaway(config.boat, RATE_HZ, 1, 2, 2.5, 0.8).take(15 * RATE_HZ)[:, NORMAL].sum(axis=1)
    sea.plot(np.arange(len(force)) / RATE_HZ, force / 1e3, color=plotting.MEASURED, lw=0.6)
    sea.set(title="2 m waves and the engine at 2.5 m/s", xlabel="s")
    plotting.save(figure, IMAGES / "simulated-signals.png", dpi=100)


def compare_pendulum(boat: Boat) -> None:
    ratios = [
        sphere_impact(boat, drop.mass, drop.speed, RATE_HZ, seed)[:, NORMAL].sum(axis=1).max()
        / drop.force
        for seed, drop in enumerate(read_drops(shipped.PENDULUM_IMPACTS))
        if drop.mass and drop.speed and drop.force
    ]
    print(
        f"Simulated over measured peak, {len(ratios)} drops: median {np.median(ratios):.2f}, "
        f"from {min(ratios):.2f} to {max(ratios):.2f}"
    )


def main() -> None:
    config = load_config("lifeboat")
    draw_signals(config)
    compare_pendulum(config.boat)
    with tempfile.TemporaryDirectory() as folder:
        crossings = advised_and_green(config, folder)
    plotting.save(side_by_side(crossings, config.limits), IMAGES / "crossing.png", dpi=90)


if __name__ == "__main__":
    main()
