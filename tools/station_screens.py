"""Screenshots of the station's page in each state, by day and night, on a laptop and a tablet.

    python -m tools.station_screens [FOLDER]

All go into FOLDER; without one, only those that the docs show are made, in docs/images.
"""

import io
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect

from bowwatch.bench.live_node import LiveNode
from bowwatch.link import keys
from tools.station_rig import Station, chromium, linked_settings

SCREENS = {"laptop": (1366, 768), "tablet": (820, 1180)}
IN_DOCS = {"warning-day-laptop", "alarm-night-laptop", "lost-day-tablet"}
expect.set_options(timeout=30_000)


def sail(node: LiveNode, speed_m_s: float, *hits_kn: float) -> None:
    node.speed_m_s = speed_m_s
    for hit_kn in hits_kn:
        time.sleep(3)
        node.hit(hit_kn * 1000)
    time.sleep(2)


def shoot(pages: dict[str, Page], state: str, folder: Path | None) -> None:
    for screen, page in pages.items():
        for theme in ("day", "night"):
            name = f"{state}-{theme}-{screen}"
            if folder or name in IN_DOCS:
                image = Image.open(io.BytesIO(page.screenshot()))
                small = image.convert("RGB").quantize(255, Image.Quantize.FASTOCTREE)
                small.save((folder or Path("docs/images")) / f"station-{name}.png", optimize=True)
            page.keyboard.press("n")


def main(folder: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        scratch = Path(name)
        key = keys.ensure_key("trial-boat", scratch / "key")
        with (
            LiveNode(linked_settings(), scratch / "log", key_file=key) as node,
            Station(node.port, "--key", key, "--record", scratch) as station,
        ):
            pages = {}
            for screen, (width, height) in SCREENS.items():
                page = pages[screen] = browser.new_page(
                    viewport={"width": width, "height": height}, has_touch=screen == "tablet"
                )
                page.clock.set_fixed_time(0)  # holds the flashing in its lit phase
                page.goto(station.told["url"])
                page.click("h1")
            laptop = pages["laptop"]
            expect(laptop.locator("#headline")).to_have_text("No alerts")
            laptop.select_option("#ice", "medium")
            laptop.click("#set-ice")
            sail(node, 0.8, 9, 14, 6, 17, 11, 4, 15)
            sail(node, 1.3, 21, 12, 28, 8, 25, 18, 30)
            shoot(pages, "quiet", folder)
            sail(node, 1.9, 33, 20, 46, 27)
            sail(node, 2.5, 38, 49)
            shoot(pages, "warning", folder)
            sail(node, 3.2, 61, 77)
            shoot(pages, "alarm", folder)
            laptop.locator("#rows button").first.click()
            expect(laptop.locator("#impact-note")).to_contain_text("panel force")
            shoot({"laptop": laptop}, "waveform", folder)
            laptop.keyboard.press("Escape")
            sail(node, 1.0)
            laptop.keyboard.press("a")
            node.speed_m_s = None
            time.sleep(6)
            shoot(pages, "fault", folder)
            sail(node, 1.0)
            node.cut()
            time.sleep(14)
            shoot(pages, "lost", folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
