"""The driver against the chip's model, with a list standing in for PIO and DMA."""

import struct
from array import array
from binascii import crc_hqx
from itertools import chain

import pytest

from bowwatch.emulator import ads131m08 as model
from bowwatch_node.drivers.ads131m08 import GAINS, UNSETTLED, WORDS, Stream, configure
from bowwatch_node.kernels import messages as m
from tests.support import run_micropython

SIZE = 3328  # frames in the ring, as on a Pico


def wired_to(chip):
    def transfer(frame):
        answer = chip.select().ljust(len(frame), b"\0")[: len(frame)]
        chip.deselect(bytes(frame))
        frame[:] = answer

    return transfer


def counts_at(number, cells=6):
    return [(number * 6 + cell) * 37 % 65536 for cell in range(cells)]


class Bench:
    def __init__(self, first_ms=0, cells=6, spare=False):
        self.cells, self.spare, self.words = cells, spare, cells + spare + 2
        self.chip = model.Ads131m08()
        self.ring = array("H", bytes(2 * self.words * SIZE))
        self.clock = 0  # in frames
        self.stream = Stream(
            self.ring,
            lambda: self.head,
            lambda: (first_ms + self.clock // 8) % 2**30,
            8000,
            cells,
            spare,
        )
        self.restart()
        self.first = self.clock
        self.seen = []  # one entry for each sample index: its counts, or None if it was lost
        self.faults = 0

    def restart(self):
        self.chip.reset()
        assert configure(wired_to(self.chip), 8000, 128, self.cells, self.spare)
        self.head = 0
        self.stream.start()
        self.capture(UNSETTLED)

    def capture(self, frames, spoil=lambda words: words):
        for _ in range(frames):
            volts = [model.volts_of(count, 128) for count in counts_at(self.clock, self.cells)]
            self.chip.convert(volts + [0.6] * (8 - self.cells))
            frame = bytearray(20)
            wired_to(self.chip)(frame)
            words = struct.unpack(">10H", frame)
            kept = spoil([*words[: self.words - 1], words[9]])
            self.ring[self.head : self.head + self.words] = array("H", kept)
            self.head = (self.head + self.words) % len(self.ring)
            self.clock += 1

    def drain(self, most=128):
        width = self.cells
        frames = array("H", bytes(2 * width * (most + 1)))
        while count := self.stream.read(frames, 1, most):
            self.faults |= self.stream.faults
            self.seen += [None] * -count
            self.seen += [list(frames[width * (i + 1) : width * (i + 2)]) for i in range(count)]

    def run(self, frames):
        for _ in range(frames // 32):
            self.capture(32)
            self.drain()

    def lost(self):
        """Having checked that every delivered frame is right, and at its right time."""
        assert len(self.seen) == self.clock - self.first
        for number, counts in enumerate(self.seen, self.first):
            assert counts in (None, counts_at(number, self.cells))
        return self.seen.count(None)


@pytest.fixture
def bench():
    bench = Bench()
    bench.run(64)
    return bench


def test_the_model_follows_the_datasheet():
    assert crc_hqx(b"123456789", 0xFFFF) == 0x29B1
    chip = model.Ads131m08()
    assert chip.period_s == 1 / 4000
    assert chip.select()[:3] == b"\xff\x28\x00"
    chip.deselect(bytes(30))
    chip.convert([1.3, -1.3, 0.6, -1.2 / 2**23])
    assert chip.select()[:15].hex(" ", 3) == "05ff00 7fffff 800000 400000 ffffff"


def test_a_locked_model_ignores_writes():
    chip = model.Ads131m08()
    chip.deselect(b"\x05\x55".ljust(30, b"\0"))
    assert not configure(wired_to(chip), 8000, 1)


@pytest.mark.parametrize("gain", GAINS)
def test_set_up_gives_the_datasheets_register_values(gain):
    chip = model.Ads131m08()
    assert configure(wired_to(chip), 8000, gain)
    assert chip.registers[model.CLOCK] == 0x3F0A
    assert chip.period_s == 1 / 8000
    chip.convert([0.6 / gain] * 8)
    assert struct.unpack(">10H", chip.select())[1:9] == (0x4000,) * 6 + (0, 0)


@pytest.mark.parametrize("level", [0, 0xFF])
def test_set_up_fails_without_a_chip(level):
    def floating(frame):
        frame[:] = bytes([level]) * len(frame)

    assert not configure(floating, 8000, 128)


def test_set_up_fails_if_a_write_does_not_take():
    chip = model.Ads131m08()
    write = chip.write
    chip.write = lambda address, value: address != model.GAIN2 and write(address, value)
    assert not configure(wired_to(chip), 8000, 128)


def test_every_frame_arrives_round_the_ring_and_across_the_clocks_wrap():
    bench = Bench(first_ms=2**30 - 200)
    bench.run(SIZE + 512)
    assert (bench.lost(), bench.faults) == (0, 0)


@pytest.mark.parametrize(
    ("cells", "spare"), [(1, False), (1, True), (6, True), (7, True), (8, False)]
)
def test_any_number_of_cells_arrives_and_every_word_is_checked(cells, spare):
    bench = Bench(cells=cells, spare=spare)
    bench.run(64)
    assert (bench.lost(), bench.faults) == (0, 0)
    assert list(bench.stream.recall(3, 5))[: 5 * cells] == list(chain(*bench.seen[3:8]))
    if spare:
        assert bench.stream.spare_count() == 0xC000  # 0.6 V of 1.2, at a gain of 1
    for word in range(bench.words):
        bench.capture(1, lambda words, at=word: [x ^ (i == at) << 11 for i, x in enumerate(words)])
        bench.run(64)
    assert bench.lost() == bench.words


def test_unused_channels_are_scaled_to_zero_before_they_are_turned_off():
    chip = model.Ads131m08()
    written, write = [], chip.write
    chip.write = lambda address, value: written.append(address) or write(address, value)
    assert configure(wired_to(chip), 8000, 128)
    assert max(written.index(0x2A), written.index(0x2F)) < written.index(model.CLOCK)


def test_any_one_wrong_bit_costs_that_frame_alone(bench):
    for bit in range(16 * WORDS):
        bench.seen.clear()
        bench.first = bench.clock
        bench.capture(3)
        bench.capture(1, lambda w, b=bit: [x ^ (i == b // 16) << b % 16 for i, x in enumerate(w)])
        bench.capture(3)
        bench.drain()
        assert bench.seen[:4] == [*map(counts_at, range(bench.first, bench.first + 3)), None]
        if bench.stream.stopped:  # the bit was a flag that means a reset
            assert bit in (8, 9, 10, 13, 15)
            bench = Bench()
        else:
            assert bench.lost() == 1


def test_frames_left_behind_a_bad_one_are_known_to_wait(bench):
    bench.capture(5)
    bench.capture(1, lambda words: [*words[:7], words[7] ^ 1])
    bench.capture(5)
    assert bench.stream.read(array("H", bytes(1200)), 0, 100) == 5
    assert bench.stream.is_behind()
    bench.drain()
    assert not bench.stream.is_behind()


def test_the_longest_erase_loses_nothing(bench):
    bench.capture(32 + 3200)
    bench.drain()
    assert bench.lost() == 0


@pytest.mark.parametrize("frames", [SIZE - 1, SIZE + 1, 2 * SIZE + 500])
def test_an_overrun_is_counted_exactly(bench, frames):
    bench.capture(frames)
    bench.drain()
    bench.run(64)
    assert frames - SIZE < bench.lost() <= frames - SIZE * 3 // 4


def test_an_overrun_of_exactly_one_lap_is_not_missed(bench):
    bench.capture(SIZE)
    bench.drain()
    assert bench.stream.stopped  # it looks like silence
    bench.restart()
    bench.run(64)
    assert bench.seen.count(None) == pytest.approx(SIZE + UNSETTLED, abs=8)


@pytest.mark.parametrize(
    "upset",
    [lambda chip: chip.reset(), lambda chip: chip.write(model.GAIN1, 0)],
    ids=["reset", "one register"],
)
def test_a_chip_back_at_its_default_gain_delivers_nothing_until_set_up_again(bench, upset):
    upset(bench.chip)
    bench.run(160)
    assert bench.stream.stopped
    assert bench.stream.faults == m.ADC_RESET
    assert not any(bench.seen[64:])
    bench.restart()
    bench.run(64)
    assert bench.stream.faults == 0
    assert bench.seen[-1] == counts_at(bench.clock - 1)
    assert len(bench.seen) == pytest.approx(bench.clock - bench.first, abs=8)


@pytest.mark.parametrize("level", [0, 0xFFFF])
def test_a_dead_data_line_is_a_bus_fault(bench, level):
    bench.capture(100, lambda words: [level] * WORDS)
    bench.drain()
    assert bench.stream.stopped
    assert bench.faults == m.ADC_BUS
    assert not any(bench.seen[64:])


def test_a_frame_read_twice_is_not_a_new_sample(bench):
    frame = bytearray(20)
    wired_to(bench.chip)(frame)
    words = struct.unpack(">10H", frame)
    bench.capture(1, lambda _: [*words[:7], words[9]])
    bench.drain()
    assert bench.seen[-1] is None


def test_silence_asks_for_a_new_set_up(bench):
    bench.clock += 8 * 99
    bench.drain()
    assert not bench.stream.stopped
    bench.clock += 8
    bench.drain()
    assert bench.stream.stopped


def test_frames_are_recalled_across_a_gap_until_they_are_overwritten(bench):
    bench.capture(1, lambda words: [*words[:7], words[7] ^ 1])
    bench.run(3200)
    delivered = [counts for counts in bench.seen if counts]
    assert list(bench.stream.recall(20, 128)) == list(chain(*delivered[20:148]))
    assert bench.stream.recall(len(delivered) - 5, 6) is None
    bench.capture(SIZE - 3265 + 21)
    assert bench.stream.recall(20, 128) is None
    assert list(bench.stream.recall(21, 128)) == list(chain(*delivered[21:149]))


def test_reading_allocates_nothing_in_micropython(tmp_path):
    bench = Bench()
    bench.capture(40)
    bench.capture(1, lambda words: [*words[:7], words[7] ^ 1])
    bench.capture(40)
    script = tmp_path / "locked.py"
    script.write_text(f"""
import micropython
from array import array
from bowwatch_node.drivers.ads131m08 import Stream
ring = array("H", {list(bench.ring[:8000])})
frames = array("H", range(600))
results = [0, 0, 0, 0]
stream = Stream(ring, lambda: {bench.head}, lambda: 0, 8000)
stream.start()
def read():
    micropython.heap_lock()
    for i in range(4):
        results[i] = stream.read(frames, 0, 100)
    micropython.heap_unlock()
read()
print(results, list(frames[:6]))
""")
    assert run_micropython(script).strip() == f"[40, -1, 40, 0] {counts_at(UNSETTLED + 41)}"
