"""The station's demo: a simulated boat in this process, behind a real link."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bowwatch.bench import Scenario
from bowwatch.bench.simulated_boat import simulated_boat
from bowwatch.config import Config
from bowwatch.link import Client
from bowwatch.moved import moved_to

__getattr__ = moved_to("bowwatch.bench.wire", "BenchWire")


@contextmanager
def demo_client(
    scenario: Scenario, config: Config, on_bytes: Callable[[bytes], None] | None
) -> Iterator[Client]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        simulated_boat(config, scenario, key_file=Path(scratch, "key")) as boat,
        Client(boat.port, boat.baud, boat.key_file, on_bytes) as client,
    ):
        yield client
