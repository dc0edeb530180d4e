"""Times the station from a frame's arrival to the page, and follows its memory for 12 hours.

    python -m tools.benchmark_station [latency|memory] [--pages N]

Each has 20 viewers. One has stalled, N are pages in Chromium, and the rest ask and read as a
page does but draw nothing, as if they were on machines of their own. Exits with 1 on a miss.
"""

import argparse
import asyncio
import gc
import json
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count, islice
from pathlib import Path

import aiohttp

from bowwatch.bench import Stimulus
from bowwatch.bench.calm import Calm
from bowwatch.bench.live_node import LiveNode
from bowwatch.bench.wire import BenchWire
from bowwatch.config import compile_settings, load_config
from bowwatch.config.compiler import Settings
from bowwatch.config.link import Link
from bowwatch.link import Client, Status
from bowwatch.link.events import Timeline
from bowwatch.sim.receiver import rmc
from bowwatch.station.hub import Hub
from bowwatch.station.picture import Picture
from bowwatch.station.recording import Recording
from bowwatch.station.server import Addresses, serving
from bowwatch.station.sources import Linked
from bowwatch_node.formats import protocol, stimulus
from bowwatch_node.formats.frames import Decoder
from tools.station_rig import Station, chromium, linked_settings

VIEWERS = 20
CHANGES = 100
MOST_P95_MS = 100
HOURS = 12
FULL_AFTER_HOURS = 3  # by when each of the station's bounded histories has filled
MOST_GROWTH_MB = 2

# The second callback runs once the frame that shows the change has been drawn.
STAMP = """
window.stamps = [];
const speed = document.getElementById("speed");
new MutationObserver(() => {
  const text = speed.textContent;
  requestAnimationFrame(() => setTimeout(() => stamps.push([text, Date.now() / 1000])));
}).observe(speed, { childList: true });
"""


async def view(url: str, stalled: bool) -> None:
    async with aiohttp.ClientSession() as session:
        while True:
            with suppress(aiohttp.ClientError, ConnectionError, TypeError):
                live = await session.ws_connect(f"{url}live")
                while True:
                    await live.send_str("watching")
                    if stalled:  # it keeps asking, and never reads
                        await asyncio.sleep(0.05)
                    else:
                        json.loads(await live.receive_str())
            await asyncio.sleep(0.5)


@contextmanager
def crowd(url: str, readers: int) -> Iterator[None]:
    """That many viewers without a screen, and one that has stalled."""
    stop = threading.Event()

    async def watch() -> None:
        viewers = [asyncio.create_task(view(url, not n)) for n in range(readers + 1)]
        await asyncio.to_thread(stop.wait)
        assert not any(viewer.done() for viewer in viewers)

    thread = threading.Thread(target=asyncio.run, args=(watch(),))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def stamp_arrivals(node: LiveNode) -> list[tuple[str, float]]:
    """Each new speed, and when the status that first carried it was handed to the port."""
    arrivals: list[tuple[str, float]] = []
    decoder, get = Decoder(), node.terminal.up.get

    def stamped(now_s: float) -> bytes:
        data = get(now_s)
        for kind, payload in decoder.feed(data):
            if kind == protocol.STATUS:
                speed_mm_s = Status.of(payload, Timeline(0, 0, 0), 0).forecast["speed_mm_s"]
                text = f"{speed_mm_s / 1000:.1f}"
                if not arrivals or arrivals[-1][0] != text:
                    arrivals.append((text, time.time()))
        return data

    node.terminal.up.get = stamped  # type: ignore[method-assign]
    return arrivals


def latency(scratch: Path, pages: int) -> bool:
    with (
        chromium() as browser,
        LiveNode(linked_settings(), scratch / "log") as node,
        Station(node.port, "--record", scratch) as station,
        crowd(station.told["watch_url"], VIEWERS - 1 - pages),
    ):
        arrivals = stamp_arrivals(node)
        screens = [browser.new_page(viewport={"width": 1366, "height": 768}) for _ in range(pages)]
        for page in screens:
            page.goto(station.told["watch_url"])
            page.click("#units")
            page.wait_for_selector("body:not(.stale)")
            page.evaluate(STAMP)
        arrivals[:] = arrivals[-1:]
        for change in range(CHANGES):
            node.speed_m_s = 1.1 + change / 10
            node.hit(5000 + 7000 * (change % 12))
            while len(arrivals) < change + 2:
                time.sleep(0.05)
        time.sleep(2)
        shown = [dict(reversed(page.evaluate("stamps"))) for page in screens]
    # A change that a page never showed counts against it.
    delays = [1000 * (page.get(text, at + 60) - at) for page in shown for text, at in arrivals[1:]]
    missed = sum(text not in page for page in shown for text, _ in arrivals[1:])
    p95: float = statistics.quantiles(delays, n=20, method="inclusive")[-1]
    print(
        f"{len(delays)} changes on {pages} of {VIEWERS} viewers, {missed} never shown: "
        f"median {statistics.median(delays):.0f} ms, "
        f"95th percentile {p95:.0f} ms, most {max(delays):.0f} ms"
    )
    return p95 <= MOST_P95_MS


def voyage(settings: Settings) -> Iterator[Stimulus]:
    """An impact every 5 s, a third of them hard, in blocks of 0.1 s."""
    calm = Calm(settings)
    calm.speed_m_s = None
    frames = (payload for _, payload in calm)
    lap = []
    for peak_n in (8000, 60_000, 20_000):
        calm.hit(peak_n)
        lap += [b"".join(islice(frames, 10)) for _ in range(50)]
    for block in count():
        if block % 10 == 0:
            yield stimulus.NMEA, rmc(block / 10, 3 + block % 70 / 100, block * 0.33)
        yield stimulus.FRAMES, lap[block % len(lap)]


class HurriedWire(BenchWire):
    """A second of the bench's time passes at each read."""

    clock_s = 0.0

    def now_s(self) -> float:
        return self.clock_s

    def _wait(self) -> float:
        self.clock_s += 1
        return self.clock_s


def resident_mb() -> float:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


async def hourly_mb(scratch: Path) -> list[float]:
    """The node, the viewers and a listener on each feed share the station's process."""
    config = load_config()
    sampling = config.sampling.model_copy(update={"rate": 200})
    settings = compile_settings(
        config.model_copy(update={"sampling": sampling, "link": Link(baud=115_200)})
    )
    settings["storage"]["quota_bytes"] = 1 << 20
    sizes = []

    async def listen(port: int | None) -> None:
        reader, _ = await asyncio.open_connection("127.0.0.1", port)
        while await reader.read(1 << 16):
            pass

    with Recording(scratch / "station") as recording:
        wire = HurriedWire(settings, voyage(settings), scratch, bytes(range(32)), recording.add)
        picture = Picture("live", wire.now_s)
        hub = Hub(picture, Linked(Client(wire)), recording)
        async with serving(hub, Addresses(nmea=0, signalk=0), "") as bound:
            tasks = [
                asyncio.create_task(job)
                for job in (hub.pump(), listen(bound.nmea), listen(bound.signalk))
            ] + [asyncio.create_task(view(bound.url, not n)) for n in range(VIEWERS)]
            for hour in range(1, HOURS + 1):
                while picture.time_s < 3600 * hour:
                    await asyncio.sleep(0.1)
                    assert not any(task.done() for task in tasks), tasks
                sizes.append(resident_mb())
                print(f"hour {hour:2}: {sizes[-1]:.1f} MB", flush=True)
            for task in tasks[1:]:
                task.cancel()
        await tasks[0]
    return sizes


def memory(scratch: Path) -> bool:
    sizes = asyncio.run(hourly_mb(scratch))[FULL_AFTER_HOURS - 1 :]
    growth = max(sizes) - sizes[0]
    print(f"growth from hour {FULL_AFTER_HOURS} to {HOURS}: {growth:.1f} MB")
    return growth <= MOST_GROWTH_MB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", choices=["latency", "memory"])
    parser.add_argument("--pages", type=int, default=1, choices=range(1, VIEWERS), metavar="N")
    options = parser.parse_args()
    passed = True
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        if options.only != "memory":
            passed &= latency(Path(first), options.pages)
        if options.only != "latency":
            passed &= memory(Path(second))
    sys.exit(not passed)


if __name__ == "__main__":
    main()
