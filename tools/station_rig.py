"""What the station's tests and tools share: a bench node, a station process and a browser."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, sync_playwright

from bowwatch.config import compile_settings, load_config
from bowwatch.config.compiler import Settings
from bowwatch.config.link import Link

SCREENS = {
    "laptop": (1366, 768),
    "tablet": (820, 1180),
    "phone": (390, 750),
    "phone-on-its-side": (844, 340),
}


def find_chromium() -> str | None:
    """The setting BOWWATCH_CHROMIUM, else the system's own."""
    names = [os.environ.get("BOWWATCH_CHROMIUM") or "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium(*flags: str) -> Iterator[Browser]:
    program = find_chromium() or sys.exit("install chromium, or set BOWWATCH_CHROMIUM")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        try:
            yield browser
        finally:
            browser.close()


def linked_settings(baud: int = 115_200, config: str | Path | None = None) -> Settings:
    return compile_settings(load_config(config).model_copy(update={"link": Link(baud=baud)}))


class Station:
    """`bowwatch station` in a process of its own, on loopback. `told` is its JSON."""

    def __init__(self, *arguments: str | Path | int) -> None:
        command = ["-m", "bowwatch", "station", "--json", "--http-port", "0", *map(str, arguments)]
        self.process = subprocess.Popen([sys.executable, *command], stdout=subprocess.PIPE)
        assert self.process.stdout
        with self.process.stdout as out:
            self.told: dict[str, Any] = json.loads(out.readline())

    def __enter__(self) -> "Station":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> int:
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()
