"""The driver against the register-level model of its chip."""

import json

import numpy as np
import pytest

from bowwatch.config import load_config
from bowwatch.config.motion import Motion
from bowwatch.emulator.lsm6dso32 import Lsm6dso32Model
from bowwatch.motion_units import from_counts
from bowwatch_node.boards.base import TICKS_MASK
from bowwatch_node.drivers.lsm6dso32 import I2cBus, Lsm6dso32
from bowwatch_node.motion_ring import BREAK, SIZE
from tests.support import run_micropython

G = 9.80665
BOAT = load_config("lifeboat-imu")


class Rig:
    def __init__(self, steady=(0, 0, G, 0, 0, 0), poll_ms=50, **mounting):
        self.chip = Lsm6dso32Model()
        self.steady = np.array(steady, float)
        self.noise = np.full(6, 0.03)
        self.chip.signal = lambda count: rng.normal(self.steady, self.noise, (count, 6))
        rng = np.random.default_rng(0)
        self.motion = Motion(**mounting).compiled(BOAT)
        self.sensor = Lsm6dso32(I2cBus(self, 0x6A), self.motion)
        self.ring = self.sensor.ring
        self.poll_ms = poll_ms
        self.now_ms = TICKS_MASK - 300
        self.traffic = []

    def readfrom_mem_into(self, address, register, buffer):
        assert address == 0x6A
        buffer[:] = self.chip.read(register, len(buffer))
        self.traffic.append(bytes(buffer).hex())

    def writeto_mem(self, address, register, data):
        self.chip.write(register, data)

    def stall(self, ms):
        self.chip.advance(ms / 1000)
        self.now_ms = (self.now_ms + ms) & TICKS_MASK

    def run(self, seconds):
        """Returns each problem that showed."""
        problems = set()
        for _ in range(round(seconds * 1000 / self.poll_ms)):
            self.stall(self.poll_ms)
            self.sensor.poll(self.now_ms)
            assert self.ring.failed == bool(self.sensor.problem)
            problems.add(self.sensor.problem)
        return problems - {""}

    def newest(self, count):
        rows = np.array(self.ring.samples).reshape(-1, 6)
        return rows[np.arange(self.ring.written - count, self.ring.written) % SIZE]


@pytest.fixture
def running():
    rig = Rig()
    assert not rig.run(1.5)
    assert rig.ring.written
    return rig


@pytest.mark.parametrize("poll_ms", [20, 60, 250])
def test_it_starts_within_the_nodes_patience_and_leaves_the_registers_as_st_gives_them(poll_ms):
    rig = Rig(poll_ms=poll_ms)
    assert not rig.run(2.5)
    assert rig.ring.written
    expected = {0x09: 0x57, 0x0A: 0x06, 0x10: 0x74, 0x11: 0x54, 0x12: 0x44, 0x14: 0}
    assert {register: rig.chip.registers[register] for register in expected} == expected
    assert abs(from_counts(rig.newest(rig.ring.written)) - rig.steady).max() < 0.2


def test_every_sample_arrives_once_and_in_order_round_the_ring(running):
    made = [0]

    def sawtooth(count):
        rows = np.random.default_rng(made).normal(running.steady, 0.05, (count, 6))
        rows[:, 0] = (made[0] + np.arange(count)) % 100 * 0.976e-3 * G
        made[0] += count
        return rows

    running.chip.signal = sawtooth
    before = running.ring.written
    assert not running.run(3)
    assert running.ring.written - before == made[0] == pytest.approx(3 * 833, abs=1)
    assert (running.newest(2000)[:, 0] - 0x8000 == np.arange(made[0] - 2000, made[0]) % 100).all()


@pytest.mark.parametrize(
    ("forward", "up", "chip"),
    [
        ("+x", "+z", (1, 2, G, 10, 20, 30)),
        ("+x", "-z", (1, -2, -G, 10, -20, -30)),  # under the deck
        ("+y", "+z", (-2, 1, G, -20, 10, 30)),
        ("-z", "+x", (G, 2, -1, 30, 20, -10)),  # on the after face of a bulkhead
    ],
)
def test_samples_come_in_the_boats_axes(forward, up, chip):
    rig = Rig(chip, forward=forward, up=up)
    assert not rig.run(1.5)
    assert from_counts(rig.newest(200)).mean(axis=0) == pytest.approx(
        (1, 2, G, 10, 20, 30), abs=0.03
    )


def test_the_end_of_the_range_is_not_taken_for_a_loss(running):
    running.steady[0] = -40 * G
    running.run(0.05)
    assert (running.newest(30)[:, 0] == 1).all()


def test_a_late_poll_loses_nothing_until_the_fifo_overruns(running):
    before = running.ring.written
    running.stall(350)
    assert not running.run(0.05)
    assert running.ring.written - before == pytest.approx(0.4 * 833, abs=1)

    before = running.ring.written
    running.stall(600)
    assert running.run(0.05) == {"was read too late, and lost samples"}
    lost = running.newest(running.ring.written - before)[:, 0] == BREAK
    assert lost[0] and not lost[-340:].any()
    running.run(1.9)
    assert running.ring.failed
    running.run(0.1)
    assert not running.run(2)


def set_to(name, value):
    return lambda rig: setattr(rig.chip, name, value)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (set_to("dead", True), "does not answer"),
        (set_to("identity", 0x69), "WHO_AM_I reads 0x69"),
        (set_to("gain", 2), "scale is wrong"),
        (set_to("gain", 0.5), "scale is wrong"),
        (set_to("self_test", [500, 45, 500, 300, 300, 300]), "self-test"),
        (set_to("self_test", [1750, 500, 500, 300, 300, 300]), "self-test"),
        (set_to("self_test", [500, 500, 500, 300, 300, 145]), "self-test"),
        (set_to("self_test", [500, 500, 500, 710, 300, 300]), "self-test"),
        (set_to("clock_error", -1 + 1e-6), "no samples"),
        (lambda rig: rig.steady.put(2, -G), "motion.up"),
        (lambda rig: rig.steady.put([1, 2], [0.75 * G, 0.66 * G]), "motion.up"),
    ],
)
def test_a_bad_sensor_is_named_and_gives_no_samples(spoil, words):
    rig = Rig()
    spoil(rig)
    (problem,) = rig.run(2.5)
    assert words in problem
    assert rig.ring.failed
    assert rig.ring.written == 0


def test_a_self_test_just_within_its_limits_passes():
    rig = Rig()
    rig.chip.self_test = [55, 1650, -500, 155, 690, -300]
    assert not rig.run(1.5)


@pytest.mark.parametrize(
    ("spoil", "words", "within_s"),
    [
        (set_to("dead", True), "does not answer", 0.05),
        (lambda rig: rig.chip.reset(), "lost its settings", 0.05),
        (lambda rig: rig.chip.write(0x10, b"\x70"), "lost its settings", 0.05),
        (lambda rig: rig.chip.write(0x0A, b"\x00"), "no samples", 0.25),
        (lambda rig: rig.chip.fifo.append(b"\xff" * 7), "garbled", 0.05),
        (lambda rig: rig.noise.put(4, 0), "never changes", 2),
        (lambda rig: rig.chip.write(0x11, b"\x00"), "never changes", 2),
        (set_to("clock_error", 0.2), "samples a second", 2),
        (set_to("gain", 2), "scale is wrong", 10),
    ],
)
def test_a_fault_under_way_is_marked_named_and_recovered_from(running, spoil, words, within_s):
    spoil(running)
    assert any(words in problem for problem in running.run(within_s))
    assert running.newest(1)[0, 0] == BREAK
    running.chip.dead, running.chip.gain, running.chip.clock_error = False, 1, 0
    running.noise[:] = 0.03
    running.run(2.2)
    assert not running.run(1.1)
    assert from_counts(running.newest(100))[:, 2] == pytest.approx(G, abs=0.2)


def test_heavy_heaving_and_a_clock_that_is_a_little_off_are_no_fault(running):
    running.chip.clock_error = 0.05
    for step in range(110):
        running.steady[2] = G * (1 + 0.8 * np.sin(step / 6))
        assert not running.run(0.1)


REPLAY = """
import binascii, json, sys
from bowwatch_node.drivers.lsm6dso32 import Lsm6dso32
motion, traffic, polls = json.load(open(sys.argv[1]))
class Bus:
    def read(self, register, buffer):
        buffer[:] = binascii.unhexlify(traffic.pop(0))
    def write(self, register, value):
        pass
sensor = Lsm6dso32(Bus(), motion)
for poll in range(polls):
    sensor.poll(50 * poll)
print(json.dumps(list(sensor.ring.samples[: 6 * sensor.ring.written])))
"""


def test_micropython_makes_the_same_samples_of_the_same_bytes(tmp_path):
    rig = Rig((1, -2, -G, 10, -20, -30), up="-z")
    rig.run(2)
    rig.chip.fifo.append(b"\xff" * 7)
    rig.run(0.05)
    (tmp_path / "bus.json").write_text(json.dumps([rig.motion, rig.traffic, 41]))
    (tmp_path / "replay.py").write_text(REPLAY)
    samples = json.loads(run_micropython(tmp_path / "replay.py", tmp_path / "bus.json"))
    assert len(samples) > 3000
    assert samples == rig.newest(rig.ring.written).ravel().tolist()
