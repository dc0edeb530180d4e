"""From power-up to a running node, and what becomes of one that fails or is stopped."""

import gc
import json
import sys
from array import array
from time import sleep_ms

import machine

from bowwatch_node.boards.rp2 import KEY_FILE, SETTINGS_FILE, STARTED, STOPPED, stop_phrase
from bowwatch_node.boards.rp2.panel import Panel
from bowwatch_node.boards.rp2.ports import Usb
from bowwatch_node.compat import const, micropython
from bowwatch_node.link.auth import read_key

_RESTART_MS = const(2000)
_BOTH_BUTTONS = const(3)
# While loading, so that garbage does not scatter what stays. At 1 kB, start-up takes twice as long.
_COLLECT_BYTES = const(8192)


def main() -> None:
    """Returns to the REPL only if told to stop. The fault lamp is lit whenever nothing watches."""
    micropython.alloc_emergency_exception_buf(128)  # type: ignore[attr-defined]
    with open(SETTINGS_FILE) as file:
        settings = json.load(file)
    own = settings["rp2"]
    panel = Panel(own)
    panel.show_blind()
    key = read_key(KEY_FILE)
    usb = Usb(stop_phrase(key), panel.buttons() == _BOTH_BUTTONS)
    try:
        if settings.get("bench", {}).get("injection"):
            from bowwatch_node.boards.rp2.injection import serve

            print(STARTED)
            serve(settings, panel, usb)
        else:
            # The largest block comes first, while the heap is still in one piece.
            captured = array("H", range(own["capture_words"]))
            panel.allocate(own)
            gc.threshold(_COLLECT_BYTES)
            from bowwatch_node.boards.rp2.app import App

            app = App(settings, panel, usb, key, captured)
            del own
            gc.threshold(-1)
            app.run()
    except Exception as error:
        panel.show_blind()
        usb.close()  # so that a node that cannot start can be deployed to
        sys.print_exception(error)
        sleep_ms(_RESTART_MS)
        machine.reset()
    panel.show_blind()
    usb.close()
    print(STOPPED)
