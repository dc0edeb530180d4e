"""The cells' counts as a running node sees them, over its link or from its own log."""

import math
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import fmean

from bowwatch.config.compiler import Settings
from bowwatch.errors import InputError
from bowwatch.link import Client, Telemetry
from bowwatch.logs import Record, find_runs
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m

SECONDS = 3
PATIENCE_S = 20

Seconds = Generator[tuple[Record, Settings], None, None]


def mean_counts(node: str, baud: int, cells: Sequence[str] | None = None) -> list[float]:
    """Of `cells`, or of all, over the next few seconds.

    `node` is a port, or the folder that the node is logging to.
    """
    with closing(_from_log(Path(node)) if Path(node).is_dir() else _from_link(node, baud)) as heard:
        # The first second may have begun before the load was on.
        seconds = list(islice((it for it in heard if it[0]["frames"]), 1, 1 + SECONDS))
    if len(seconds) < SECONDS:
        raise InputError(
            f"{node}: no samples are coming; check that the node is running and its fault lamp, "
            "and for a port its cable and --baud"
        )
    settings = seconds[-1][1]
    names = layout.cell_names(settings)
    if absent := [name for name in cells or () if name not in names]:
        raise InputError(
            f"{node}: runs a config without the cell {absent[0]}; its cells are "
            f"{', '.join(names)}. Start the node on the config that you are calibrating"
        )
    # The kernels' means are of flipped counts, and the flips are those that the node runs on.
    return [
        fmean(second.cells("mean")[i] ^ settings["cells"][i]["flip"] for second, _ in seconds)
        for i in map(names.index, cells or names)
    ]


def _from_link(port: str, baud: int) -> Seconds:
    end_s = time.monotonic() + PATIENCE_S
    with Client(port, baud) as client:
        while time.monotonic() < end_s:
            for event in client.poll():
                if client.node and client.node.injected:
                    raise InputError(f"{port}: takes its samples from a bench, not from its cells")
                fresh = isinstance(event, Telemetry) and not event.late and event.record
                if client.node and fresh and fresh.kind == m.SECOND:
                    yield fresh, client.node.settings


def _from_log(folder: Path) -> Seconds:
    run = find_runs(folder)[-1]
    if not run.settings:
        return
    # What was not yet committed when we began is from before the load, too.
    unwritten_s = math.ceil(run.settings["storage"]["commit_ms"] / 1000)
    end_s = time.monotonic() + PATIENCE_S + 2 * unwritten_s
    after = None
    while time.monotonic() < end_s:
        newest = next(it for it in find_runs(folder) if it.id == run.id)
        newest.segments = dict(sorted(newest.segments.items())[-2:])
        seconds = [it for it in newest.records() if isinstance(it, Record) and it.kind == m.SECOND]
        if after is None:
            after = (seconds[-1].sample if seconds else 0) + unwritten_s * run.rate_hz
        for second in seconds:
            if second.sample > after:
                after = second.sample
                yield second, run.settings
        time.sleep(0.5)
