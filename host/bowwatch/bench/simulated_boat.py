"""A boat to try a host against: a node with a key that sails a scenario in endless laps."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from bowwatch.bench.live_node import LiveNode
from bowwatch.bench.playing import laps
from bowwatch.bench.runner import fresh_folder
from bowwatch.bench.scenario import Scenario
from bowwatch.bench.script import Script
from bowwatch.config import Config, compile_settings
from bowwatch.config.link import Link
from bowwatch.link.keys import ensure_key
from bowwatch.sim.receiver import START

BAUD = 115_200
_LONGEST_NAME = 24
_QUOTA_BYTES = 64 << 20


class SimulatedBoat(NamedTuple):
    name: str
    port: str  # as `link.Client` and the commands take it
    baud: int
    key_file: Path
    log: Path
    node: LiveNode


@contextmanager
def simulated_boat(
    config: Config,
    scenario: Scenario,
    listen: tuple[str, int] = ("127.0.0.1", 0),
    key_file: Path | str | None = None,
    folder: Path | str | None = None,
    baud: int = BAUD,
) -> Iterator[SimulatedBoat]:
    """The node tells every host, and its log, that it is a bench test.

    Its name is the config's after "bench-", so that it shares no key and no archive with the real
    boat. The key is made if need be, by default where the host's commands look for it. Without
    `folder`, the log is removed at the end. The receiver's clock starts at the present time.
    """
    name = f"bench-{config.name}"[:_LONGEST_NAME]
    script = Script(scenario, config)
    settings = compile_settings(config.model_copy(update={"name": name, "link": Link(baud=baud)}))
    settings["storage"]["quota_bytes"] = settings["storage"]["quota_bytes"] or _QUOTA_BYTES
    key = ensure_key(name, Path(key_file) if key_file else None)
    voyage = laps(script, round((datetime.now(UTC) - START.replace(tzinfo=UTC)).total_seconds()))
    with tempfile.TemporaryDirectory() as scratch:
        log = fresh_folder(folder or scratch)
        with LiveNode(settings, log, False, key, voyage, listen=listen, injected=True) as node:
            yield SimulatedBoat(name, node.port, baud, key, log, node)
