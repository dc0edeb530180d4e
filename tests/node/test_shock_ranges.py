"""The shock kernel's 32-bit range proof, made as in kernels/test_ranges.py.

The filter is linear, so square waves from rail to rail give its extremes: slow ones the largest
pulses, and quick ones the largest angular accelerations.
"""

import itertools
import json
from array import array
from types import SimpleNamespace

import pytest

from bowwatch.config import load_config
from bowwatch.config.motion import Motion
from bowwatch_node.kernels import messages as m
from tests.node.kernels import checked, shock_corpus
from tests.node.kernels.test_shock import DIGESTS
from tests.support import run_micropython

NAMES = ("shock", "shock_estimate", "shock_filter", "shock_pulse")
KERNELS = SimpleNamespace(**{name: checked.load(f"kernels.{name}") for name in NAMES})
BOAT = load_config("lifeboat-imu")


def extreme_settings(large):
    size = {"length": 16, "beam": 1.6, "mass": 30e3} if large else {"length": 0.15, "beam": 0.1}
    boat = BOAT.boat.model_copy(
        update={"mass": 100, "draft": size["beam"], "restitution": 0.9 * large} | size
    )
    place = {"x": "8 m", "y": "-8 m", "z": "8 m", "trigger": "0.5 kN"} if large else {}
    stiffness = {"stiffness_n_m": 10**9 if large else 50_000}
    return {
        "motion": Motion(**place).compiled(BOAT.model_copy(update={"boat": boat})),
        "hull": {"top_speed_mm_s": 30_000},
        "boat": stiffness,
        "stem": {"boat": stiffness},
    }


@pytest.mark.parametrize("large", [False, True])
def test_square_waves_from_rail_to_rail(large):
    finder = KERNELS.shock.ShockFinder(extreme_settings(large))
    finder.restart(m.SAMPLE_MASK - 500)
    shocks = 0
    lengths = itertools.cycle((30, 330, 80))
    for speed, (x, y, roll, yaw) in zip(
        itertools.cycle((514_444, 0)), itertools.product((1, 65535), repeat=4)
    ):
        finder.fix(speed)
        there = [x, y, 32768, roll, 65536 - roll, yaw]
        back = [65536 - count for count in there]
        samples = array("H", back * 100 + there * next(lengths) + back * 50)
        at = 0
        while at < len(samples) // 6 or finder.found:
            at += finder.feed(samples, at, len(samples) // 6 - at)
            shocks += finder.found
    assert shocks


def test_every_sum_is_covered():
    for stage in (shock_corpus.filtering, shock_corpus.estimating, shock_corpus.finding):
        assert shock_corpus.digest(stage, KERNELS) == DIGESTS[stage.__name__]
    pulse = array("i", [KERNELS.shock_pulse.TICK_MASK] + [64] * 7)
    assert KERNELS.shock_pulse.samples_needed(pulse)[1] < 1024
    assert not {place for place in checked.written - checked.reached if "shock" in place[0]}


def test_micropython_gives_the_same_digests():
    assert json.loads(run_micropython(shock_corpus.__file__)) == DIGESTS
