"""Screenshots of the station's page in each state, on each screen, by day and by night.

    python -m tools.station_screens [FOLDER]

All go into FOLDER, with a contact sheet for each state. Without one, only those that the docs
show are made, in docs/images.
"""

import io
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, expect

from bowwatch import bench
from bowwatch.bench.live_node import LiveNode
from bowwatch.link import keys
from tools.station_rig import SCREENS, Station, chromium, linked_settings

CONFIG = "lifeboat"
THREE_PANELS = Path(bench.__file__).with_name("scenarios") / "boats/three-panels.toml"
STANDBY = "49 30.6 N, 55 38.9 W"
IN_DOCS = {"warning-day-laptop", "alarm-night-laptop", "lost-day-tablet"}
SLOW_RADIO_BYTE_S = 10 / 1200
expect.set_options(timeout=120_000)


class Viewers:
    """A page with a mouse, and one with a touch screen that takes each smaller size in turn."""

    def __init__(self, browser: Browser, url: str, folder: Path | None) -> None:
        self._folder = folder
        self.laptop, self._touched = (browser.new_page(has_touch=it) for it in (False, True))
        for page in (self.laptop, self._touched):
            page.set_viewport_size({"width": 1366, "height": 768})
            page.clock.set_fixed_time(0)  # holds the flashing in its lit phase
            page.goto(url)
            page.click("#headline")

    def click(self, selector: str) -> None:
        for page in (self.laptop, self._touched):
            page.locator(selector).first.click()

    def shoot(self, state: str, headline: str = "") -> None:
        expect(self.laptop.locator("#headline")).to_contain_text(headline)
        shots: dict[str, list[Image.Image]] = {"day": [], "night": []}
        for screen, (width, height) in SCREENS.items():
            page = self.laptop if screen == "laptop" else self._touched
            page.set_viewport_size({"width": width, "height": height})
            page.evaluate("scrollTo(0, 0)")
            for theme, taken in shots.items():
                name = f"{state}-{theme}-{screen}"
                if self._folder or name in IN_DOCS:
                    taken.append(self._save(page, name))
                page.keyboard.press("n")
        if self._folder:
            _contact_sheet(list(shots.values())).save(self._folder / f"{state}.png")

    def _save(self, page: Page, name: str) -> Image.Image:
        image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
        small = image.quantize(255, Image.Quantize.FASTOCTREE)
        small.save((self._folder or Path("docs/images")) / f"station-{name}.png", optimize=True)
        return image


def _contact_sheet(rows: list[list[Image.Image]]) -> Image.Image:
    """A row for the day and one for the night, each with the SCREENS in their order."""
    places = [(0, 0), (1386, 0), (2226, 0), (0, 788)]
    sheet = Image.new("RGB", (2616, 1200 * len(rows)), "gray")
    for row, images in enumerate(rows):
        for (x, y), image in zip(places, images, strict=True):
            sheet.paste(image, (x, y + 1200 * row))
    return sheet


def sail(node: LiveNode, speed_m_s: float, *hits_kn: float) -> None:
    node.speed_m_s = speed_m_s
    for hit_kn in hits_kn:
        time.sleep(2)
        node.hit(hit_kn * 1000)
    time.sleep(3)


def voyage(node: LiveNode, viewers: Viewers) -> None:
    laptop = viewers.laptop
    expect(laptop.locator("#set-ice")).to_be_visible()
    expect(laptop.locator("#ice")).to_be_enabled()
    laptop.select_option("#ice", "medium")
    laptop.click("#set-ice")
    sail(node, 0.4, 6, 4, 8)
    viewers.shoot("green", "No alerts")
    sail(node, 1.3, 21, 12, 28, 8, 25)
    viewers.shoot("amber", "Only glancing")
    sail(node, 3.2, 38, 49, 61, 77)
    viewers.shoot("alarm", "Hull hit")
    viewers.click("#rows button")
    expect(laptop.locator("#impact-note")).to_contain_text("panel force")
    viewers.shoot("waveform")
    viewers.click("#impact button")
    sail(node, 0.1)
    laptop.keyboard.press("a")
    viewers.click("#reset-mark")
    viewers.shoot("question", "Inspect hull")
    viewers.click("#cancel")
    node.speed_m_s = None
    viewers.shoot("fault", "Speed unknown")
    sail(node, 1.0)
    laptop.keyboard.press("a")
    node.cut()
    time.sleep(12)
    viewers.shoot("lost", "Link lost")
    node.restore()
    expect(laptop.locator("#headline")).not_to_contain_text("Link")
    node.terminal.up._byte_s = SLOW_RADIO_BYTE_S
    time.sleep(12)
    viewers.shoot("lagging", "Link lagging")


def by_hand(browser: Browser, scratch: Path, folder: Path | None) -> None:
    key = keys.ensure_key(CONFIG, scratch / "key")
    node = LiveNode(linked_settings(config=CONFIG), scratch / "log", key_file=key)
    options = ("--key", key, "--record", scratch, "--standby", STANDBY)
    with node, Station(node.port, *options) as station:
        voyage(node, Viewers(browser, station.told["url"], folder))


def replay(browser: Browser, scratch: Path, folder: Path | None) -> None:
    with Station("--replay", scratch / "log") as station:
        viewers = Viewers(browser, station.told["url"], folder)
        viewers.laptop.click("#pause")
        viewers.laptop.select_option("#jump", index=3)
        time.sleep(2)
        viewers.shoot("replay")
        viewers.laptop.select_option("#pace", "64")
        viewers.laptop.click("#pause")
        viewers.shoot("ended", "Ended")


def demo(browser: Browser, scratch: Path, folder: Path | None) -> None:
    with Station("--demo") as station:
        viewers = Viewers(browser, station.told["url"], folder)
        viewers.shoot("warning", "Slow down")
        expect(viewers.laptop.locator("#banner")).to_contain_text("Hull shock")
        time.sleep(8)
        viewers.shoot("shock")


def three_panels(browser: Browser, scratch: Path, folder: Path | None) -> None:
    settings = linked_settings(config=THREE_PANELS)
    settings["alerts"]["speed_timeout_frames"] *= 100  # to hold the wait for the first fix
    node = LiveNode(settings, scratch / "panels", speed_m_s=None)
    node.cut()
    with node, Station(node.port, "--record", scratch) as station:
        viewers = Viewers(browser, station.told["watch_url"], folder)
        viewers.shoot("unheard", "No data")
        node.restore()
        viewers.shoot("starting", "Not ready")
        node.speed_m_s = 0.2
        expect(viewers.laptop.locator("#speed")).to_contain_text(".")
        node.hit(-45_000)
        time.sleep(3)
        viewers.shoot("reversed", "Sensor")
        for panel, peak_n in enumerate((30_000, 47_000, 62_000)):
            node.hit(peak_n, panel)
        time.sleep(2)
        viewers.shoot("panels", "Hull hit")


def main(folder: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        for scene in (by_hand, demo, replay, three_panels) if folder else (by_hand, demo):
            scene(browser, Path(name), folder)
            for context in browser.contexts:
                context.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
