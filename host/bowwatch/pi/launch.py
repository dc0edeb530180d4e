"""Gives a Pi node its ports, key and services, and tells the console what it does."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from bowwatch import words
from bowwatch.config.compiler import Settings
from bowwatch.errors import InputError, printable
from bowwatch.link.keys import ensure_key, exposure, load_key
from bowwatch.logs import Record
from bowwatch.logs.voyage import AlertChange, Impact
from bowwatch.moved import moved_to
from bowwatch.ports import open_port
from bowwatch_node.boards.pi.hardware import Hardware
from bowwatch_node.boards.pi.jobs import Job
from bowwatch_node.boards.pi.port import Port
from bowwatch_node.boards.pi.runner import Runner
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.layout import cell_names
from bowwatch_node.link.service import Link
from bowwatch_node.marine.service import Marine

__getattr__ = moved_to("bowwatch.bench.pi_node", "run_on_bench")

_MEND_S = 0.5


class Commentary:
    """A service that queues lines for another thread to print, since a console can block."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._rate_hz = settings["rate_hz"]
        self._presets = [ice["name"] for ice in settings["ice"]]
        self._cells = cell_names(settings)
        self._lines: deque[str] = deque(maxlen=200)
        self.say = self._lines.append

    def print(self) -> None:
        while self._lines:
            with suppress(OSError, ValueError):  # a console's trouble must not stop the node
                print(printable(self._lines.popleft()), flush=True)

    def note(self, facts: Settings) -> None:
        for name, value in facts.items():
            shown = ", ".join(value) if isinstance(value, list) else value
            self.say(f"{name.replace('_', ' ')}: {shown}")

    def on_message(self, kind: int, values: list[int]) -> None:
        record = Record(kind, values, sample=values[0])
        if kind == m.ALERT:
            change = AlertChange.of(record, self._rate_hz)
            self.say(f"{change.id}: {words.alert_state(change.id, change.state)}")
        elif kind == m.IMPACT:
            impact = Impact.of(record, self._rate_hz, self._presets, self._settings)
            force = words.force(impact.peak_n, impact.at_least, suspect=impact.suspect)
            self.say(f"impact: {force} on panel {impact.panel}")
        elif kind == m.SHOCK:
            force = words.force(record["force_n"], estimated=True)
            self.say(f"shock: {force}, {words.zone(record['zone'])}")
        elif kind == m.HEALTH:
            causes = words.sensor_faults(record, self._cells)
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
    if warning := exposure(path):
        say(warning)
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
