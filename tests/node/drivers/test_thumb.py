"""The Pico's machine code on an emulated Cortex-M0+, against the drivers' Python."""

import inspect
import random
import struct
from array import array

import pytest
from rp2040py.rp2040 import RP2040

from bowwatch import shipped
from bowwatch.deploy.bundle import compile_module
from bowwatch.deploy.folding import fold_constants
from bowwatch_node.drivers import ads131m08, wake
from tests.node.drivers.test_ads131m08 import Bench
from tests.node.drivers.test_wake import Capture

CODE, RETURN, ARGUMENTS, STACK = 0x20000000, 0x20000800, 0x20001000, 0x20040000
PUSH = struct.pack("<H", 0xB5F2)  # with which MicroPython begins the function


def thumb(number):
    """The first or the second function of the file, to be called with arrays."""
    file = shipped.NODE_PACKAGE / "boards/rp2/thumb.py"
    sources = {it.__name__: inspect.getsource(it) for it in (ads131m08, wake)}
    module = compile_module(file, fold_constants(sources | {"thumb": file.read_text()})["thumb"])
    code = PUSH + module.split(PUSH)[number]
    chip = RP2040()
    chip.sram[: len(code)] = code

    def call(*arrays):
        places, at = [], ARGUMENTS - CODE
        for register, items in enumerate(arrays):
            data = items.tobytes()
            places.append(slice(at, at + len(data)))
            chip.sram[places[-1]] = data
            chip.core.registers[register] = CODE + at
            at += len(data) + 8 & ~3
        chip.core.sp, chip.core.lr, chip.core.pc = STACK, RETURN | 1, CODE
        while chip.core.pc != RETURN:
            chip.core.execute_instruction()
        for items, place in zip(arrays, places, strict=True):
            items[:] = array(items.typecode, bytes(chip.sram[place]))
        return chip.core.registers[0]

    return call


@pytest.mark.parametrize(
    ("cells", "spare"), [(1, False), (6, False), (6, True), (7, True), (8, False)]
)
def test_it_copies_and_refuses_the_same_frames(cells, spare):
    decode = thumb(1)

    def both(*arrays):
        copies = [items[:] for items in arrays]
        decode(*copies)
        ads131m08.decode(*arrays)
        assert copies == list(arrays)

    bench = Bench(cells=cells, spare=spare)
    bench.stream._decode = both
    bits = random.Random(cells)
    for word in range(bench.words):
        wrong = 1 << bits.choice([0, 4, 11, 12] if word == 0 else range(16))
        bench.capture(3)
        bench.capture(
            1, lambda words, at=word, by=wrong: [x ^ by * (i == at) for i, x in enumerate(words)]
        )
        bench.capture(2)
        bench.drain()
    assert bench.lost() == bench.words


def test_it_wakes_for_the_same_counts():
    any_loud = thumb(2)
    capture = Capture()
    capture.tick()
    s, ring = capture.wake._s, capture.ring
    lanes = {s[at + wake.PLACE]: at for at in range(wake.LANES, s[wake.LANES_END], wake.LANE)}
    woke = 0
    for word in (
        *range(s[wake.START] - 9, s[wake.START] + 9),
        *range(s[wake.END] - 9, s[wake.END] + 9),
    ):
        lane = lanes.get(word % 9, wake.LANES)
        for excess in (0, 1):
            was, ring[word] = ring[word], s[lane + wake.HIGHEST] + excess ^ s[lane + wake.FLIP]
            assert any_loud(ring, s) == wake.any_loud(ring, s)
            woke += wake.any_loud(ring, s)
            ring[word] = was
    assert woke == 2 * 3  # each normal cell, in the tick's first frame and in its last
