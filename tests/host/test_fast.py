import subprocess
import sys
from array import array

import numpy as np
import pytest

from bowwatch import fast
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import scan
from bowwatch_node.kernels.detector import Detector
from tests.node.kernels.rig import Heard, boat
from tests.support import ZERO


@pytest.mark.parametrize("layout", [((3, 3),), ((0, 1),), ((1, 5), (0, 1), (0, 1))])
def test_compiled_and_plain_kernels_say_the_same(layout):
    settings = boat(*layout, suspect_frames=3)
    settings["cells"][-1]["flip"] = 0xFFFF
    width = len(settings["cells"])
    random = np.random.default_rng(1)
    loads = random.choice([0, 0, 0, 300, 9000, 40_000, -40_000], (60, width)).repeat(150, axis=0)
    loads[random.random(len(loads)) < 0.002] *= 4
    loads[np.arange(len(loads)) // 600 % 2 == 0] = 0
    counts = (ZERO + loads + random.integers(-5, 6, loads.shape)).clip(0, 65535)
    frames = array("H", counts.astype("<u2").tobytes())

    plain, compiled = Heard(), Heard()
    Detector(settings, plain).feed(frames, 0, len(counts))
    with fast.compiled() as used:
        Detector(settings, compiled).feed(frames, 0, len(counts))
    assert used
    assert len(plain.of(m.IMPACT)) >= 5
    assert compiled == plain


def test_plain_is_a_flag_away_and_is_restored(monkeypatch):
    reference = scan.scan
    with fast.compiled():
        assert scan.scan.py_func is reference
    assert scan.scan is reference
    with fast.compiled(plain=True) as used:
        assert not used
    monkeypatch.setenv(fast.PLAIN_VARIABLE, "1")
    with fast.compiled() as used:
        assert not used
        assert scan.scan is reference


def test_a_small_job_never_imports_the_compiler():
    script = (
        "import sys; from bowwatch import fast\n"
        "with fast.compiled(8000): print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"
