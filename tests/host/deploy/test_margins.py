"""What can be counted of a Pico's margins without its image.

The limits on size allow about 2 kB of growth, which is what the emulated Pico has beyond 40 kB
of free heap. If one fails, run tools/benchmark_pico.py before moving it.
"""

import json
import re
import struct
import subprocess
import sys
from binascii import crc_hqx
from pathlib import Path

import pytest

from bowwatch import shipped
from bowwatch.bench import load_scenario, on_cpython, stimuli
from bowwatch.config import compile_settings, load_config
from bowwatch.deploy.bundle import compile_module, linked_sources
from bowwatch.logs import find_runs, read_voyage, verify
from bowwatch.sim.receiver import rmc
from bowwatch_node.formats import stimulus
from bowwatch_node.node import Node
from tests.support import ROOT, micropython

MOST_CODE_BYTES = 59_000
MOST_DESKTOP_HEAP = 247_500
MOST_CALLS_IN_SENSE = 9
LOADED = ("rp2_boot", "rp2_app", "rp2_capture", "link_service", "formats_frames", "marine_service")


def test_the_code_that_a_pico_keeps_has_not_grown():
    sources = linked_sources(shipped.NODE_MAIN)
    names = [Path(f"_{chunk}.py") for chunk in LOADED]
    assert sum(len(compile_module(name, sources[name])) for name in names) <= MOST_CODE_BYTES


def captured(counts):
    """A frame of six cells and a sound excitation, as PIO keeps it."""
    words = [0x007F, *(count ^ 0x8000 for count in counts), round(0x8000 / 1.2)]
    return struct.pack("<9H", *words, crc_hqx(struct.pack(">9H", *words, 0), 0xFFFF))


def test_the_linked_firmware_boots_logs_a_hit_and_fits_its_heap(tmp_path):
    (tmp_path / "boat.toml").write_text('include = ["pico.toml"]\n[marine]\n[rp2.marine]\ntx = 4\n')
    config = load_config(tmp_path / "boat.toml")
    (tmp_path / "settings.json").write_text(json.dumps(compile_settings(config)))
    for folder in ("log", "bowwatch_node"):
        (tmp_path / folder).mkdir()
    for name, source in linked_sources(shipped.NODE_MAIN).items():
        # A desktop cannot run Thumb code, so each function's reference stands in for it.
        thumb = r"@micropython.asm_thumb\ndef (\w+)_thumb.*?\n(?=\S)(?<!:\n)"
        source = re.sub(thumb, r"\1_thumb = \1\n", source, flags=re.DOTALL)
        (tmp_path / ("" if name.stem == "main" else "bowwatch_node") / name).write_text(source)
    played = stimuli(load_scenario("one-hit"), config)
    frames = b"".join(payload for kind, payload in played if kind == stimulus.FRAMES)
    (tmp_path / "frames.bin").write_bytes(
        b"".join(map(captured, struct.iter_unpack("<6H", frames)))
    )
    (tmp_path / "gps.txt").write_bytes(b"".join(rmc(second, 0.5) for second in range(10)))

    script = ROOT / "tests/host/deploy/desktop_pico.py"
    command = [micropython(), "-O3", "-X", "heapsize=4M", script, tmp_path, str(8 * 9)]
    said = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "bowwatch stopped" in said.stdout, said.stdout + said.stderr
    assert verify(tmp_path / "log").ok
    voyage = read_voyage(find_runs(tmp_path / "log")[0])
    assert [hit.peak_n for hit in voyage.impacts] == [pytest.approx(82_500, abs=50)]
    assert voyage.impacts[0].speed_m_s == pytest.approx(0.5, abs=0.01)
    assert (voyage.gaps, voyage.notes) == ([], [{"reset": "power"}])
    assert "sensor_fault" not in [alert.id for alert in voyage.alerts]
    assert json.loads(said.stdout.splitlines()[-1])["heap"] <= MOST_DESKTOP_HEAP


SLOWEST = """
duration = "4 s"
timeline = [
  { at = "0 s", speed = "0.6 m/s" },
  { at = "1.2 s", impact = "40 kN" },
  { at = "1.607 s", impact = "50 kN" },
  { at = "1.9 s", ice = "brash" },
  { at = "2.2 s", impact = "80 kN" },
  { at = "2.35 s", fault = "samples_lost", for = "10 ms" },
]
"""


def test_the_interrupt_nests_no_deeper_than_the_stack_that_is_kept_for_it(tmp_path):
    """The deepest work is a change of scale. Here a timer brings one within every message."""
    config = load_config("pico")
    settings = compile_settings(config)
    settings["alerts"]["relax_frames"] = 40
    calls, chains = [], set()

    def count(frame, event, argument):
        if event == "call" and (calls or frame.f_code is Node.sense.__code__):
            calls.append(frame.f_code.co_name)
            module = frame.f_globals["__name__"]
            if ".kernels." in module and not module.endswith("rounded"):  # whose calls are small
                chains.add(tuple(calls))
        elif event == "return" and calls:
            calls.pop()

    (tmp_path / "slowest.toml").write_text(SLOWEST)
    played = list(stimuli(load_scenario(tmp_path / "slowest.toml"), config))
    sys.setprofile(count)
    try:
        list(on_cpython(settings, played, tmp_path))
    finally:
        sys.setprofile(None)
    for way in ("_close _expire", "_end_second _expire", "_open _expire", "_lose", "_command"):
        assert any({"scaled", *way.split()} <= set(chain) for chain in chains), way
    assert [chain for chain in chains if len(chain) > MOST_CALLS_IN_SENSE] == []
