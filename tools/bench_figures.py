"""Makes the bench page's plot, and the synthetic recording of the `playback` scenario."""

import tempfile
from pathlib import Path

import numpy as np

from bowwatch.bench import on_cpython, run_script
from bowwatch.bench.plot import save_plot
from bowwatch.bench.runner import scripts_for
from bowwatch.bench.scenario import SHIPPED
from bowwatch.config import load_config
from bowwatch.sim.impacts import floe_impact
from bowwatch.sim.panel import NORMAL

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
RATE_HZ = 500


def recording() -> str:
    config = load_config()
    force = np.random.default_rng(1).normal(0, 15, 2 * RATE_HZ)
    for at_s, preset in ((0.1, "brash"), (0.7, "trial"), (1.5, "thin")):
        hit = floe_impact(config.boat, config.ice.presets[preset], 1.5, RATE_HZ)
        first = round(at_s * RATE_HZ)
        force[first : first + len(hit)] += hit[:, NORMAL].sum(axis=1)
    rows = (f"{index / RATE_HZ:.3f},{value / 1e3:.2f}\n" for index, value in enumerate(force))
    return "Time (s),Panel force (kN)\n" + "".join(rows)


def main() -> None:
    (SHIPPED / "synthetic-recording.csv").write_text(recording())
    with tempfile.TemporaryDirectory() as folder:
        result = run_script(
            scripts_for("heavy-ice", load_config("lifeboat"))[0], on_cpython, Path(folder)
        )
    save_plot([result], IMAGES / "bench-heavy-ice.png")


if __name__ == "__main__":
    main()
