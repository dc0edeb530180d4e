import math

from hypothesis import given, settings
from hypothesis import strategies as st

from bowwatch_node.compat import frame_buffer
from bowwatch_node.drivers.aligner import Aligner

PERIOD_US = 1163
ZERO = 32768
three = lambda each: st.tuples(each, each, each)  # noqa: E731
periods = three(st.integers(1057, 1292))  # clocks within 10 %
phases = three(st.integers(0, 1000))


def aligned(results, flip=0):
    """`results` are (time, cell, count); returns the y cells' frames, with None for a lost one."""
    cells = [{"flip": flip, "zero": ZERO ^ flip}] * 6
    aligner = Aligner({"rate_hz": 1000, "cells": cells}, PERIOD_US, 0)
    buffer, frames = frame_buffer(8), []
    end_us = max(results)[0] + 5 * PERIOD_US
    for at_us, cell, count in [*sorted(results), (end_us, None, None)]:
        if cell is not None:
            aligner.put(cell, count, at_us)
        while done := aligner.read(buffer, 0, 8, at_us):
            frames += [tuple(buffer[6 * i + 3 : 6 * i + 6]) for i in range(done)] or [None] * -done
    return frames


@settings(max_examples=60)
@given(periods, phases, three(st.lists(st.integers(0, 0xFFFF), min_size=12, max_size=12)))
def test_every_count_was_measured_and_every_peak_survives(periods, phases, counts):
    results = [
        (phases[cell] + (i + 1) * periods[cell], cell, count)
        for cell in range(3)
        for i, count in enumerate(counts[cell])
    ]
    frames = [frame for frame in aligned(results) if frame]
    for cell in range(3):
        own, shown = counts[cell], {frame[cell] for frame in frames}
        peaks = {b for a, b, c in zip(own, own[1:], own[2:], strict=False) if a <= b > c}
        assert peaks <= shown <= {*own, ZERO}


@settings(max_examples=150)
@given(
    periods, phases, st.integers(3000, 30_000), st.integers(0, 999), st.sampled_from([0, 0xFFFF])
)
def test_peaks_that_come_together_add_up_in_full(periods, phases, length_us, shift_us, flip):
    def count(middle_us):
        angle = math.pi * (middle_us - 20_000 - shift_us) / length_us
        return ZERO + round(20_000 * math.cos(angle)) * (abs(angle) < math.pi / 2)

    results = [
        (at_us, cell, count(at_us - periods[cell] / 2) ^ flip)
        for cell in range(3)
        for at_us in range(phases[cell], 40_000, periods[cell])
    ]
    peaks = [max(it[2] ^ flip for it in results if it[1] == cell) for cell in range(3)]
    frames = [frame for frame in aligned(results, flip) if frame]
    assert max(sum(it ^ flip for it in frame) for frame in frames) == sum(peaks)


def steady(times_us, cells=range(3)):
    return [(at_us, cell, 40_000) for at_us in times_us for cell in cells]


def test_one_missed_result_is_bridged_and_two_are_a_loss():
    times_us = [PERIOD_US * i for i in range(1, 20)]
    assert None not in aligned(steady(times_us[:8] + times_us[9:]))
    # Nothing was measured from 9.304 to 11.630 ms, which holds one whole frame.
    frames = aligned(steady(times_us[:8] + times_us[10:]))
    assert [i for i, frame in enumerate(frames) if frame is None] == [10]


def test_a_missing_cell_stands_at_its_zero():
    frames = aligned(steady(range(PERIOD_US, 20_000, PERIOD_US), cells=(0, 2)), flip=0xFFFF)
    assert set(frames) == {(40_000, ZERO, 40_000)}


def test_time_is_kept_through_a_stall_longer_than_the_ring():
    frames = aligned(steady([1000, 2000, *range(900_000, 910_000, 1000)]))
    assert len(frames) == 910 and set(frames[3:898]) == {None}
