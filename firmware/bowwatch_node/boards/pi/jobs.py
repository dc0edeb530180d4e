"""Runs each of the node's jobs in a thread, and notices one that dies or hangs."""

import threading
from collections.abc import Callable, Sequence

_CHECK_S = 0.1


class JobFailed(Exception):
    """Its cause, if it has one, is what the job raised."""


class Job:
    """Calls `work` again and again. A turn may take `patience_s`, or for ever if that is None."""

    def __init__(
        self, name: str, work: Callable[[], object], pause_s: float, patience_s: float | None
    ) -> None:
        self._work = work
        self._pause_s = pause_s
        self._patience_s = patience_s
        self._error: BaseException | None = None
        self._waited_s = 0.0
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def check(self) -> None:
        # Checks are counted, not timed, so that a pause of the whole machine blames no job.
        self._waited_s += _CHECK_S
        if not self._thread.is_alive():
            raise JobFailed(f"{self._thread.name} died") from self._error
        if self._patience_s is not None and self._waited_s > self._patience_s:
            raise JobFailed(f"{self._thread.name} hung for {self._patience_s:g} s")

    def stop(self, wait_s: float) -> bool:
        """Returns whether it has ended."""
        self._stop.set()
        self._thread.join(wait_s)
        return not self._thread.is_alive()

    def _run(self) -> None:
        try:
            while not self._stop.wait(self._pause_s):
                self._work()
                self._waited_s = 0
        except BaseException as error:
            self._error = error


def supervise(jobs: Sequence[Job], stop: threading.Event, all_well: Callable[[], object]) -> None:
    """Start the jobs and watch them until `stop` is set. Raises JobFailed."""
    for job in jobs:
        job.start()
    while not stop.wait(_CHECK_S):
        for job in jobs:
            job.check()
        all_well()
