"""Writes the small log that tests/stored_logs keeps for today's format and kernel versions.

Run it once, from the repository's root, after raising either version:

    python -m tools.make_stored_log
"""

import importlib
import sys

import tomlkit

from bowwatch import shipped
from bowwatch.config.document import Document
from bowwatch.config.loading import find_config
from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.formats.records import FORMAT_VERSION
from bowwatch_node.kernels import KERNEL_VERSION
from bowwatch_node.kernels import messages as m


def main() -> None:
    support = importlib.import_module("tests.support")
    folder = support.ROOT / f"tests/stored_logs/format-{FORMAT_VERSION}-kernel-{KERNEL_VERSION}"
    if folder.exists():
        sys.exit(f"{folder} exists, and a stored log is never rewritten")
    folder.mkdir(parents=True)
    sea = support.Sea(folder, support.unit_settings(rate_hz=200), block=4)
    sea.wait(2)
    sea.hit(3000)
    sea.hit(30_000)
    sea.press(buttons.ICE)
    sea.speed_m_s = 3.8
    sea.wait(2)
    sea.hit(80_000)
    sea.command(m.SILENCE)
    sea.speed_m_s = None
    sea.send(stimulus.LOSE, 10)
    sea.wait(32)
    sea.send(stimulus.POWER_CUT, 0)
    sea.speed_m_s = 0.2
    sea.wait(3, force=9000)
    sea.wait(1)
    sea.press(buttons.ACKNOWLEDGE)
    sea.close()
    config = Document.load(find_config(), shipped.CONFIGS).data
    (folder / "boat.toml").write_text(tomlkit.dumps(config))


if __name__ == "__main__":
    main()
