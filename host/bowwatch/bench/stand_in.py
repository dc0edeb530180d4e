"""A MicroPython node behind a pseudo-terminal, which stands in for a board on a serial port."""

import os
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bowwatch.bench.targets import micropython_launch
from bowwatch.config.compiler import Settings


@contextmanager
def pty_node(settings: Settings) -> Iterator[str]:
    """Yields the port's name. The node is started again whenever it resets itself."""
    import tty

    node_end, host_end = os.openpty()
    tty.setraw(host_end)
    os.set_blocking(node_end, False)
    lock = threading.Lock()
    stopping = False
    try:
        with (
            tempfile.TemporaryDirectory() as card,
            micropython_launch(".terminal", settings, Path(card, "log")) as launch,
        ):
            process = launch(stdin=node_end, stdout=subprocess.DEVNULL)

            def keep_running() -> None:
                nonlocal process
                while process.wait() == 0:
                    with lock:
                        if stopping:
                            return
                        process = launch(stdin=node_end, stdout=subprocess.DEVNULL)

            keeper = threading.Thread(target=keep_running)
            keeper.start()
            try:
                yield os.ttyname(host_end)
            finally:
                with lock:
                    stopping = True
                    process.kill()
                keeper.join()
    finally:
        os.close(node_end)
        os.close(host_end)
