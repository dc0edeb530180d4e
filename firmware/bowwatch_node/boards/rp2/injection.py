"""A Pico on a test bench: samples come over USB, and only the lamps are real."""

from time import ticks_ms

import machine

from bowwatch_node.boards.bench.port import serve_bench
from bowwatch_node.boards.rp2 import FLASH_LOG
from bowwatch_node.boards.rp2.panel import Panel
from bowwatch_node.boards.rp2.ports import Usb
from bowwatch_node.compat import Settings


def serve(settings: Settings, panel: Panel, usb: Usb) -> None:
    """Returns when told to stop. There is no watchdog, since time stands still between blocks."""

    def read() -> "bytes | None":
        data = usb.read()
        if usb.told_to_stop:
            raise KeyboardInterrupt
        if not data:
            machine.idle()
        return data

    def write(data: bytes) -> None:
        while data:
            data = data[usb.write(data) :]

    try:
        serve_bench(settings, FLASH_LOG, read, write, panel.show, ticks_ms)
    except KeyboardInterrupt:
        pass
