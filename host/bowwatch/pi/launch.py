"""Gives a Pi node its ports, key and services, and tells the console what it does."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from bowwatch.config.compiler import Settings
from bowwatch.config.model import CELL_NAMES
from bowwatch.errors import InputError
from bowwatch.link.keys import ensure_key, load_key
from bowwatch.logs import Record
from bowwatch.logs.voyage import AlertChange, Impact
from bowwatch.ports import open_port
from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.boards.pi.jobs import Job
from bowwatch_node.boards.pi.panel import Panel
from bowwatch_node.boards.pi.port import Port
from bowwatch_node.boards.pi.runner import Runner
from bowwatch_node.boards.pi.systemd import notify
from bowwatch_node.kernels import messages as m
from bowwatch_node.link.service import Link
from bowwatch_node.marine.service import Marine

_STATES = {"V": "raised", "S": "silenced", "A": "active", "U": "over, unacknowledged", "N": "over"}
_ADC_FAULTS = {
    m.ADC_SILENT: "a converter gives no results",
    m.ADC_RESET: "a converter lost its settings",
    m.ADC_BUS: "the I2C bus fails or is too slow",
}
_MEND_S = 0.5


class Commentary:
    """A service that queues lines for another thread to print, since a console can block."""

    def __init__(self, settings: Settings) -> None:
        self._rate_hz = settings["rate_hz"]
        self._presets = [ice["name"] for ice in settings["ice"]]
        self._lines: deque[str] = deque(maxlen=200)
        self.say = self._lines.append

    def print(self) -> None:
        while self._lines:
            with suppress(OSError, ValueError):  # a console's trouble must not stop the node
                print(self._lines.popleft(), flush=True)

    def note(self, facts: Settings) -> None:
        for name, value in facts.items():
            shown = ", ".join(value) if isinstance(value, list) else value
            self.say(f"{name.replace('_', ' ')}: {shown}")

    def on_message(self, kind: int, values: list[int]) -> None:
        record = Record(kind, values, sample=values[0])
        if kind == m.ALERT:
            change = AlertChange.of(record, self._rate_hz)
            self.say(f"{change.id}: {_STATES[change.state]}")
        elif kind == m.IMPACT:
            impact = Impact.of(record, self._rate_hz, self._presets)
            self.say(f"impact: {'at least ' * impact.at_least}{impact.peak_n / 1e3:.1f} kN")
        elif kind == m.HEALTH:
            causes = [text for bit, text in _ADC_FAULTS.items() if record["adc"] & bit]
            causes += ["samples were lost"] if record["samples_lost"] else []
            for field, text in (("stuck", "is stuck"), ("off_zero", "is off its zero")):
                causes += [
                    f"{c} {text}" for i, c in enumerate(CELL_NAMES) if record[field] >> i & 1
                ]
            self.say(f"sensors: {'; '.join(causes) or 'well'}")

    def poll(self, elapsed_ms: int) -> None:
        pass


def _kept_open(name: str, baud: int, say: Callable[[str], None]) -> tuple[Port, Job]:
    """A missing port stops nothing: a node without GPS or radio still guards the hull."""
    port = Port(partial(open_port, name, baud))
    said = ""

    def mend() -> None:
        nonlocal said
        try:
            port.mend()
            news = f"{name}: open"
        except InputError as error:
            news = str(error)
        except Exception as error:  # pyserial lets termios.error and others through
            news = f"{name}: cannot be set up: {error}"
        if news != said:
            say(said := news)

    return port, Job(name, mend, _MEND_S, patience_s=None)


def _key(boat: str, file: Path | None, say: Callable[[str], None]) -> bytes | None:
    try:
        path = ensure_key(boat, file)
        key = load_key(path)
    except (InputError, OSError) as error:
        say(f"commands over the link will be refused: {error}")
        return None
    say(f"the link's key is {path}; a host needs a copy of it to send commands")
    return key


def run_node(
    settings: Settings, key_file: Path | None, hardware: Hardware, stop: threading.Event
) -> None:
    """Until `stop` is set. Raises OSError if the hardware cannot be had, or JobFailed."""
    pi = settings["pi"]
    commentary = Commentary(settings)
    say = commentary.say
    jobs = [Job("console", commentary.print, 0.1, patience_s=None)]

    def port(name: str, baud: int) -> Port:
        made, job = _kept_open(name, baud, say)
        jobs.append(job)
        return made

    runner = Runner(settings, hardware, port(pi["gps_port"], pi["gps_baud"]).read, commentary.note)
    node = runner.node
    node.services.append(commentary)
    say(f"{settings['name']}: watching; the log is in {pi['log_folder']}; Ctrl-C stops")
    if not runner.sampler.real_time:
        say("real-time priority was refused, so results may be missed; the systemd unit grants it")
    if "link_port" in pi:
        key = _key(settings["name"], key_file, say)
        node.services.append(Link(node, port(pi["link_port"], settings["link"]["baud"]), key))
    if "marine_port" in pi:
        node.services.append(Marine(node, port(pi["marine_port"], settings["marine"]["baud"])))
    runner.run(stop, jobs)


def run_on_bench(settings: Settings, hardware: Hardware, stop: threading.Event) -> None:
    """Take samples from `bowwatch bench --target PORT` in place of the cells."""
    from bowwatch_node.boards.bench.port import serve_bench

    def read() -> bytes:
        if stop.is_set():
            raise KeyboardInterrupt
        notify("WATCHDOG=1")
        return serial.read(max(1, serial.in_waiting))

    def ticks_ms() -> int:
        return time.monotonic_ns() // 1_000_000 & TICKS_MASK

    bench = settings["bench"]
    panel = Panel(hardware, settings["pi"]["pins"])
    try:
        with open_port(bench["port"], bench["baud"], 0.05) as serial, suppress(KeyboardInterrupt):
            notify("READY=1")
            folder = settings["pi"]["log_folder"]
            serve_bench(settings, folder, read, serial.write, panel.show, ticks_ms)
    finally:
        panel.show_stopped()
