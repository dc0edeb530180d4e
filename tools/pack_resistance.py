"""Tow the 10 m boat of Lau and Simões Ré (2006) through the floe field; print and draw its mean
resistance beside their fit, for docs/simulation.md.

    python tools/pack_resistance.py
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np

from bowwatch import plotting
from bowwatch.cli.common import progress
from bowwatch.config import load_config
from bowwatch.ice.resistance import pack_ice_resistance
from bowwatch.sim.floes import Pack
from bowwatch.sim.vessel import Vessel
from bowwatch.sim.world import tow

LENGTH, BEAM, THICKNESS = 10, 3.3, 0.65
SPEEDS = (0.5, 1, 2, 3, 4)
CONCENTRATIONS = (0.5, 0.6, 0.7)
REPORTED = {"their measurement": (18, "*"), "their simulation": (50, "D")}  # kN at 4 m/s and 0.7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n\n")[0])
    parser.add_argument("--fields", type=int, default=5)
    parser.add_argument("--figure", type=Path, default=Path("docs/images/pack-resistance.png"))
    options = parser.parse_args()
    boat = load_config().boat
    waterline = Vessel(boat).waterline() * (LENGTH / boat.length, BEAM / boat.beam)
    runs = list(product(CONCENTRATIONS, SPEEDS, range(options.fields)))
    forces = []
    with progress("Towing") as update:
        for concentration, speed, seed in runs:
            pack = Pack(THICKNESS, concentration)
            forces.append(tow(waterline, pack, speed, boat.restitution, seed) / 1e3)
            update(len(forces), len(runs))
    towed = np.reshape(forces, (len(CONCENTRATIONS), len(SPEEDS), -1))

    figure, (axes,) = plotting.figure(size=(7.5, 4.2))
    print("| Concentration |", *(f"{speed:g} m/s |" for speed in SPEEDS))
    print("|--:" * (1 + len(SPEEDS)) + "|")
    for concentration, fields, colour in zip(CONCENTRATIONS, towed, plotting.SERIES, strict=False):
        mean = fields.mean(axis=1)
        fit = [pack_ice_resistance(v, THICKNESS, concentration, BEAM) / 1e3 for v in SPEEDS]
        cells = (f"{own:.1f} / {their:.1f} |" for own, their in zip(mean, fit, strict=True))
        print(f"| {concentration} |", *cells)
        spread = (mean - fields.min(axis=1), fields.max(axis=1) - mean)
        axes.errorbar(
            SPEEDS, mean, spread, fmt="o-", color=colour, capsize=3, label=f"field, {concentration}"
        )
        axes.plot(SPEEDS, fit, "--", color=colour, label=f"published fit, {concentration}")
    for label, (force, marker) in REPORTED.items():
        axes.plot(4, force, marker, color=plotting.VERMILION, label=f"{label}, 0.7")
    axes.set(xlabel="speed, m/s", ylabel="mean ice resistance, kN", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set_title(f"A {LENGTH} m boat in {THICKNESS} m floes, by concentration", fontsize=11)
    figure.legend(loc="outside right center", frameon=False, fontsize=9)
    plotting.save(figure, options.figure, dpi=100)


if __name__ == "__main__":
    main()
