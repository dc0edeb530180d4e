"""Writes the small log that tests/stored_logs keeps for today's format and kernel versions.

Run it once, from the repository's root, after raising either version. Until that version is
released, delete its folder to make it again.

    python -m tools.make_stored_log
"""

import sys
from pathlib import Path

import tomlkit

from bowwatch import shipped
from bowwatch.config.document import Document
from bowwatch.config.loading import find_config
from bowwatch_node import buttons
from bowwatch_node.formats.records import FORMAT_VERSION
from bowwatch_node.kernels import KERNEL_VERSION
from bowwatch_node.kernels import messages as m
from tools.rigged_boat import TWO_PANELS, Boat, boat_settings

STORED = Path(__file__).resolve().parents[1] / "tests/stored_logs"


def main() -> None:
    folder = STORED / f"format-{FORMAT_VERSION}-kernel-{KERNEL_VERSION}"
    if folder.exists():
        sys.exit(f"{folder} exists, and a released log is never rewritten")
    boat = Boat(STORED, boat_settings(TWO_PANELS))
    boat.card = folder
    boat.offsets[0] = 50
    boat.switch_on()
    boat.wait(3)
    boat.command(m.REZERO)
    boat.sail(1.5)
    boat.hit(3000)
    boat.hit(30_000, panel=1)
    boat.press(buttons.ICE)
    boat.sail(3.8)
    boat.hit(80_000)
    boat.command(m.SILENCE)
    boat.gps_alive = boat.adc_alive = False
    boat.wait(0.5)
    boat.adc_alive = True
    boat.wait(20)
    boat.gps_alive, boat.speed_m_s = True, 0
    boat.restart()
    boat.wait(2)
    boat.hit(9000, panel=-1)
    boat.press(buttons.ACKNOWLEDGE)
    boat.switch_off(orderly=True)
    config = Document.load(find_config(Path("lifeboat")), shipped.CONFIGS).data
    (folder / "boat.toml").write_text(tomlkit.dumps(config))
    (folder / "panels.toml").write_text(f'include = ["lifeboat.toml"]\n{TWO_PANELS}')


if __name__ == "__main__":
    main()
