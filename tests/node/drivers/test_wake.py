from array import array

import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch_node.drivers.wake import Wake

WORDS, SIZE, TICKS = 9, 400, 8
BASE = 0x20001000


class Capture:
    def __init__(self, config="pico"):
        self.config = load_config(config)
        self.ring = array("H", bytes(2 * WORDS * SIZE))
        self.registers = array("I", [0, BASE])
        self.sensed = 0
        settings = compile_settings(self.config)
        self.wake = Wake(settings, self.ring, WORDS, BASE, self.registers, self.sense)
        assert self.tick()

    def sense(self, _):
        self.sensed += 1
        return TICKS

    def tick(self, frames=24, spike=None):
        """Whether the node was called. `spike` is a cell and its force, in the last frame."""
        at = (self.registers[1] - BASE) // 2
        for frame in range(frames):
            for place, (name, cell) in enumerate(self.config.cells):
                force_n = spike[1] if spike and spike[0] == name and frame == frames - 1 else 0
                count = round(cell.zero_counts + cell.sign * force_n / cell.slope)
                self.ring[at + 1 + place] = max(0, min(0xFFFF, count)) ^ 0x8000
            at = (at + WORDS) % len(self.ring)
        self.registers[1] = BASE + 2 * at
        before = self.sensed
        self.wake.tick(None)
        return self.sensed > before


def test_an_unloaded_panel_is_looked_at_every_eighth_tick_even_if_the_chip_is_silent():
    for frames in (24, 0):
        capture = Capture()
        assert [capture.tick(frames) for _ in range(TICKS)] == [False] * 7 + [True]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("cell", ["fy1", "fy2", "fy3"])
def test_one_sample_of_a_sixth_of_the_near_limit_wakes_the_node(tmp_path, cell, sign):
    """However the load is shared, some cell carries a third of any limit that is crossed."""
    (tmp_path / "boat.toml").write_text(f'include = ["pico.toml"]\ncells.{cell}.sign = {sign}\n')
    capture = Capture(tmp_path / "boat.toml")
    near_n = capture.config.limits.yield_ * capture.config.alerts.near_limit
    assert not capture.tick(spike=(cell, 3000))
    assert not capture.tick(spike=(cell, -near_n))
    assert not capture.tick(spike=("fx1", near_n))
    assert capture.tick(spike=(cell, near_n / 6 - 1790))  # a zero may have moved by 1800 N


def test_a_cell_that_clips_below_its_share_wakes_the_node(tmp_path):
    (tmp_path / "boat.toml").write_text('include = ["pico.toml"]\ncells.fy2.clip_high = 35000\n')
    assert Capture(tmp_path / "boat.toml").tick(spike=("fy2", 3500))


def test_a_backlog_the_rings_end_and_a_coming_erase_each_wake_the_node():
    capture = Capture()
    assert capture.tick(360)
    assert capture.tick(24)
    capture.wake.hurry()
    assert [capture.tick(), capture.tick()] == [True, False]
