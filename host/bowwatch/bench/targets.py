"""The places where a node can run. Each takes stimuli and gives observations."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import IO, NamedTuple

from bowwatch import shipped
from bowwatch.bench.playing import Stimulus
from bowwatch.config.compiler import Settings
from bowwatch.errors import InputError
from bowwatch_node.boards.bench.rig import Rig
from bowwatch_node.formats import stimulus

# A Pico has about 190 kB. Pointers are twice as wide here, so only the emulator shows its margin.
HEAP = "256k"
_MOTION_HEAP = "450k"  # the motion sensor needs a Pico 2, which has this much
_BUFFER_BYTES = 24 * 1024
FIRMWARE = shipped.NODE_PACKAGE.parent

Launch = Callable[..., subprocess.Popen[bytes]]


class Observation(NamedTuple):
    """A kernel message, whose values start with its sample index; or kind LAMPS and their mask."""

    clock: int  # frames since the bench began
    kind: int
    values: list[int]


# Runs a node with these settings on these stimuli, and leaves its log in this folder.
Target = Callable[[Settings, Iterable[Stimulus], Path], Iterator[Observation]]


class NodeStopped(Exception):
    """The node crashed, ran out of memory or stopped answering."""


def find_micropython() -> str | None:
    """The setting BOWWATCH_MICROPYTHON, else `micropython` beside this Python, else on PATH."""
    if chosen := os.environ.get("BOWWATCH_MICROPYTHON"):
        if not (found := shutil.which(chosen)):
            raise InputError(
                f"BOWWATCH_MICROPYTHON: {chosen} is not a program; correct or unset it"
            )
        return found
    beside = shutil.which("micropython", path=str(Path(sys.executable).parent))
    return beside or shutil.which("micropython")


def across_power_cuts(
    run: Callable[[Iterator[Stimulus]], Iterator[Observation]],
    stimuli: Iterable[Stimulus],
    cells: int = 6,
) -> Iterator[Observation]:
    """Call `run` for each power-up, so that nothing but the log outlives a cut."""
    rest = iter(stimuli)
    held: dict[int, bytes] = {}
    clock, cut = 0, True

    def until_cut() -> Iterator[Stimulus]:
        nonlocal clock, cut
        yield from list(held.items())
        for kind, payload in rest:
            if kind == stimulus.POWER_CUT:
                cut = True
                yield stimulus.POWER_OFF, payload
                return
            if kind in (
                stimulus.BUTTONS,
                stimulus.ADC_FAULTS,
                stimulus.DISK,
                stimulus.MOTION_FAULT,
            ):
                held[kind] = payload
            clock += stimulus.frames_in(kind, payload, cells)
            yield kind, payload

    while cut:
        began, cut = clock, False
        for since, kind, values in run(until_cut()):
            yield Observation(began + since, kind, values)


def on_cpython(
    settings: Settings,
    stimuli: Iterable[Stimulus],
    folder: Path | str,
    make_rig: Callable[..., Rig] = Rig,
) -> Iterator[Observation]:
    """In this process and in lockstep, so a stimulus may depend on the observations so far."""

    def run(some: Iterator[Stimulus]) -> Iterator[Observation]:
        seen: list[Observation] = []
        rig = make_rig(settings, str(folder), lambda *fields: seen.append(Observation(*fields)))
        kind = 0
        for kind, payload in some:
            try:
                rig.apply(kind, payload)
            except Exception as error:
                raise NodeStopped(f"the node raised {error!r}") from error
            yield from seen
            seen.clear()
        if kind != stimulus.POWER_OFF:
            rig.node.shut_down()
            yield from seen

    Path(folder).mkdir(parents=True, exist_ok=True)
    return across_power_cuts(run, stimuli, len(settings["cells"]))


def on_micropython(
    settings: Settings,
    stimuli: Iterable[Stimulus],
    folder: Path | str,
    firmware: Path | str = FIRMWARE,
) -> Iterator[Observation]:
    """In a MicroPython process with a small heap. Another thread draws the stimuli."""
    with micropython_launch("", settings, folder, firmware) as launch:
        Path(folder).mkdir(parents=True, exist_ok=True)
        yield from across_power_cuts(
            partial(through_pipes, launch), stimuli, len(settings["cells"])
        )


@contextmanager
def micropython_launch(
    module: str,
    settings: Settings,
    folder: Path | str,
    firmware: Path | str = FIRMWARE,
    heap: str = "",
) -> Iterator[Launch]:
    """Yields a `Popen` for the bench board's package, or for a `.module` in it.

    As on a deployed Pico, the firmware's constants are folded and it has no line numbers.
    """
    program = find_micropython()
    if not program:
        raise InputError(
            'no micropython found; in the checkout, run: pip install ".[bench]", or set '
            "BOWWATCH_MICROPYTHON to one, or use --target cpython"
        )
    if settings["storage"]["buffer_bytes"] > _BUFFER_BYTES:  # a Pi's would not fit the heap
        small = {"buffer_bytes": _BUFFER_BYTES, "every_sample": 0}
        settings = settings | {"storage": settings["storage"] | small}
    heap = heap or (_MOTION_HEAP if "motion" in settings else HEAP)
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "settings.json").write_text(json.dumps(settings))
        for name, source in _folded(Path(firmware).resolve()).items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_text(source, "utf-8")
        node = [f"bowwatch_node.boards.bench{module}", "settings.json", os.path.abspath(folder)]
        popen: Launch = subprocess.Popen
        yield partial(
            popen,
            [os.path.abspath(program), "-O3", "-X", f"heapsize={heap}", "-m", *node],
            cwd=scratch,
            env=os.environ | {"MICROPYPATH": scratch},
        )


@cache
def _folded(firmware: Path) -> dict[Path, str]:
    """The node's package, but for the physical boards, by path."""
    from bowwatch.deploy.folding import fold_constants

    files = {}
    for file in sorted(firmware.glob("bowwatch_node/**/*.py")):
        name = file.relative_to(firmware)
        if name.parent.name not in ("pi", "rp2"):
            files[".".join(name.with_suffix("").parts).removesuffix(".__init__")] = name
    sources = {module: (firmware / name).read_text("utf-8") for module, name in files.items()}
    return {files[module]: source for module, source in fold_constants(sources).items()}


def through_pipes(launch: Launch, stimuli: Iterable[Stimulus]) -> Iterator[Observation]:
    failures: list[Exception] = []
    said: list[str] = []
    with launch(stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout
        feeder = threading.Thread(target=_feed, args=(stimuli, process.stdin, failures))
        feeder.daemon = True
        feeder.start()
        try:
            for line in process.stdout:
                if line.startswith(b"["):
                    yield Observation(*json.loads(line))
                else:
                    said.append(line.decode(errors="replace").strip())
            process.wait()
        finally:
            process.kill()
            feeder.join()
    if failures:
        raise failures[0]
    if process.returncode:
        raise NodeStopped(f"MicroPython ended with {process.returncode}: {'; '.join(said[-2:])}")


def _feed(stimuli: Iterable[Stimulus], pipe: IO[bytes], failures: list[Exception]) -> None:
    try:
        with suppress(BrokenPipeError), pipe:
            for kind, payload in stimuli:
                pipe.write(stimulus.encode(kind, payload))
    except Exception as error:
        failures.append(error)
