"""From power-up to a running node, and what becomes of one that fails or is stopped."""

import gc
import json
import sys
from time import sleep_ms

import machine

from bowwatch_node.boards.rp2 import KEY_FILE, SETTINGS_FILE, STARTED, STOPPED, stop_phrase
from bowwatch_node.boards.rp2.panel import Panel
from bowwatch_node.boards.rp2.ports import Usb
from bowwatch_node.compat import TYPE_CHECKING, Settings, const, frame_buffer, micropython
from bowwatch_node.link.auth import read_key

if TYPE_CHECKING:
    from collections.abc import Callable

_RESTART_MS = const(2000)
_BOTH_BUTTONS = const(3)

# Code lives in the heap. As `deploy` links the firmware, it adds functions here that drop
# whatever only `_start` can reach.
_droppers: "list[Callable[[], None]]" = []


class Boot:
    """The fault lamp is lit whenever nothing watches."""

    def __init__(self) -> None:
        micropython.alloc_emergency_exception_buf(128)  # type: ignore[attr-defined]
        self._settings = _read_settings()
        self._panel = Panel(self._settings["rp2"])
        self._panel.show_blind()
        self._key = read_key(KEY_FILE)
        self._usb = Usb(stop_phrase(self._key), self._panel.buttons() == _BOTH_BUTTONS)

    def start(self) -> "Callable[[], None] | None":
        """Gives what runs the node, unless it has run on a bench and been told to stop."""
        run = _start(self._settings, self._panel, self._usb, self._key)
        while _droppers:
            _droppers.pop()()
        sys.modules.clear()  # so that each lasts only as long as its code is referred to
        gc.collect()
        gc.threshold(-1)
        return run

    def restart(self, error: Exception) -> None:
        self._panel.show_blind()
        self._usb.close()  # so that a node that cannot start can be deployed to
        sys.print_exception(error)
        sleep_ms(_RESTART_MS)
        machine.reset()

    def stop(self) -> None:
        self._panel.show_blind()
        self._usb.close()
        print(STOPPED)


def _read_settings() -> Settings:
    """Read twice, so that each key is one interned name and not a string in every table."""
    with open(SETTINGS_FILE) as file:
        _intern_keys(json.load(file))
        file.seek(0)
        settings: Settings = json.load(file)
    return settings


def _intern_keys(value: object) -> None:
    if isinstance(value, dict):
        for key in value:
            hasattr(value, key)  # which interns it
            _intern_keys(value[key])
    elif isinstance(value, list):
        for item in value:
            _intern_keys(item)


def _start(
    settings: Settings, panel: Panel, usb: Usb, key: "bytes | None"
) -> "Callable[[], None] | None":
    """Gives what runs the node. On a bench, where nodes are built anew, it runs them itself."""
    if settings.get("bench", {}).get("injection"):
        from bowwatch_node.boards.rp2.injection import serve

        print(STARTED)
        serve(settings, panel, usb)
        return None
    # The largest block comes first, while the heap is still in one piece.
    captured = frame_buffer(settings["rp2"]["capture_words"], 1)
    panel.allocate(settings["rp2"], len(settings["cells"]))
    # Garbage would scatter what stays, and every later allocation would search past the holes.
    gc.threshold(settings["rp2"]["loading_garbage_bytes"])
    from bowwatch_node.boards.rp2.app import App

    gc.threshold(settings["rp2"]["building_garbage_bytes"])
    return App(settings, panel, usb, key, captured).run
