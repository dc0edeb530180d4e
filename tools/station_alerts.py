"""Times alerts from the hit to the drawn page, while the station syncs over 9600 baud.

    python -m tools.station_alerts [--tries N] [--bad-radio]

It runs in real time, about 3 s a try. Exits with 1 if over 1 % took longer than a second.
"""

import argparse
import random
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, expect

from bowwatch.bench.live_node import LiveNode
from bowwatch.bench.radio import SOUND
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from tools.link_benchmark import BAD_RADIO, BAUD, HIT_N, leave_log
from tools.station_rig import Station, chromium, linked_settings

TRIES_A_VOYAGE = 50  # whose log takes longer to fetch than they do to make
ALERT = "Hull hit: over yield"
# The second callback runs once the frame that shows the alert has been drawn.
STAMP = """alert => {
  window.stamps = [];
  const headline = document.getElementById("headline");
  new MutationObserver(() => {
    if (headline.textContent !== alert) return;
    requestAnimationFrame(() => setTimeout(() => stamps.push(Date.now() / 1000)));
  }).observe(headline, { childList: true });
}"""
expect.set_options(timeout=120_000)


def one_try(node: LiveNode, page: Page, wait_s: float) -> float:
    expect(page.locator("#headline")).to_have_text("No alerts")
    expect(page.locator("#health progress")).to_be_visible()
    page.evaluate("stamps.length = 0")
    time.sleep(wait_s)
    hit_s = time.time()
    node.hit(HIT_N)
    time.sleep(1)
    while not (stamps := page.evaluate("stamps")):
        time.sleep(0.2)
    node.send(stimulus.COMMAND, m.ACKNOWLEDGE)
    node.send(stimulus.COMMAND, m.RESET_MARK)
    return float(stamps[0]) - hit_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=200)
    parser.add_argument("--bad-radio", action="store_true", help="lose and damage frames")
    options = parser.parse_args()
    settings = linked_settings(BAUD)
    settings["alerts"]["near_hold_frames"] = 1  # or each try would wait for its caution to end
    faults = BAD_RADIO if options.bad_radio else SOUND
    chance = random.Random(2)
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        scratch = Path(name)
        leave_log(scratch / "log", 1 + options.tries // TRIES_A_VOYAGE)
        with (
            LiveNode(settings, scratch / "log", True, faults=faults, speed_m_s=0.2) as node,
            Station(node.port, "--record", scratch) as station,
        ):
            node.send(stimulus.COMMAND, m.ACKNOWLEDGE)
            node.send(stimulus.COMMAND, m.RESET_MARK)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(station.told["url"])
            page.evaluate(STAMP, ALERT)
            expect(page.locator("#health")).to_contain_text("% of")
            start_s = time.monotonic()
            # Long enough for the log to have the line again after the last try's commands
            waits_s = [chance.uniform(1, 2) for _ in range(options.tries)]
            delays_s = np.array([one_try(node, page, wait_s) for wait_s in waits_s])
            progress = page.locator("#health li", has_text="Sync").text_content()
            print(f"after {time.monotonic() - start_s:.0f} s: {progress}")
    print(f"within 1 s: {(delays_s <= 1).sum()} of {len(delays_s)}")
    figures = np.percentile(delays_s, [50, 99, 100])
    print("median {:.2f} s, 99th percentile {:.2f} s, longest {:.2f} s".format(*figures))
    raise SystemExit(int((delays_s <= 1).mean() < 0.99))


if __name__ == "__main__":
    main()
