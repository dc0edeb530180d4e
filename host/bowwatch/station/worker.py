"""A part of the station that works in a thread of its own, so that it holds up no alert."""

import threading
from collections.abc import Callable
from typing import Self


class Worker:
    """Leaving its `with` block sets `_closing`, and waits for the work to return."""

    def _start(self, work: Callable[[], None]) -> None:
        self._closing = threading.Event()
        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
