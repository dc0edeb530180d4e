"""The deployed firmware on an emulated RP2040, as a target."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bowwatch.bench.playing import Stimulus
from bowwatch.bench.targets import NodeStopped, Observation
from bowwatch.config import Config, compile_settings
from bowwatch.config.compiler import Settings
from bowwatch.emulator import boot_node
from bowwatch.errors import InputError
from bowwatch.logs import Record, find_runs
from bowwatch_node.boards.bench.rig import LAMPS
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m


def on_rp2040(
    config: Config, uf2: Path, settings: Settings, stimuli: Iterable[Stimulus], folder: Path
) -> Iterator[Observation]:
    """Lamps are seen on the pins as they change. Messages are read from the log at the end."""
    if settings != compile_settings(config):
        raise InputError(f"the emulator was given the config {config.name}; the scenario's differs")
    power_ups = [0]
    clock = told = 0
    try:
        node = boot_node(config, uf2)
        for kind, payload in stimuli:
            if kind == stimulus.POWER_CUT:
                node.catch_up()
                power_ups.append(clock)
            node.apply(kind, payload)
            clock += stimulus.frames_in(kind, payload, len(settings["cells"]))
            while told < len(node.lamps) - 1:  # the last may still be changing, pin by pin
                yield Observation(node.lamps[told][0], LAMPS, [node.lamps[told][1]])
                told += 1
        node.catch_up()
        node.finish(folder)
    except RuntimeError as error:
        raise NodeStopped(str(error)) from error
    for at, mask in node.lamps[told:]:
        yield Observation(at, LAMPS, [mask])
    for began, run in zip(power_ups, find_runs(folder), strict=False):
        for record in run.records():
            if isinstance(record, Record) and record.kind >= m.BOOT and record.values:
                yield Observation(began + record.sample, record.kind, record.values)
