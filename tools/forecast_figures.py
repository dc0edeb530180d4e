"""Draws the pictures in docs/forecast.md and docs/ice-tools.md, and prints their figures.

Run: .venv/bin/python tools/forecast_figures.py
"""

from pathlib import Path

import numpy as np

from bowwatch import plotting, shipped
from bowwatch.config import load_config
from bowwatch.guidance.card import make_card
from bowwatch.guidance.page import draw_card
from bowwatch.guidance.thickness import BASES, draw_thickness
from bowwatch.ice.comparison import compare, draw_comparison, standard_models
from bowwatch.tables import read_impacts

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"


def main() -> None:
    config = load_config("lifeboat")
    trial = config.ice.presets["trial"]
    models = standard_models(config.boat)
    both = compare(
        read_impacts(shipped.FIELD_IMPACTS), trial, {name: models[name] for name in BASES}
    )
    for name, forces in both.forces.items():
        correlation = np.corrcoef(np.log(forces), np.log(both.measured))[0, 1]
        print(f"{name}: {both.score(name)}, correlation of logarithms {correlation:.2f}")
    for row, force in zip(both.rows, both.forces["envelope"], strict=True):
        if force < row.force_n:
            print(f"The envelope gives {force:.0f} N for {row}")
    for name in ("envelope", "rigid_popov"):
        forces_kn = {
            preset: round(models[name](ice, config.boat.top_speed) / 1e3)
            for preset, ice in config.ice.presets.items()
        }
        print(f"{name} at top speed, kN: {forces_kn}")

    floe = trial.model_copy(update={"floe_mass": 380e3})
    thickness = draw_thickness(config, floe, config.boat.top_speed, "envelope")
    plotting.save(draw_comparison(both), IMAGES / "forecast-field.png", dpi=100)
    plotting.save(thickness, IMAGES / "force-thickness.png", dpi=90)
    plotting.save(draw_card(make_card(config)), IMAGES / "speed-card.png", dpi=70)


if __name__ == "__main__":
    main()
