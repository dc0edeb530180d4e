"""The 32-bit range proof.

Desktop interpreters hide overflow, so the kernels run here with every result checked.
Their arithmetic is monotonic or bilinear in counts, gains, zeros and lengths, so its extremes
lie at the corners of the accepted configs and inputs, and those are what is run.
"""

import itertools
import math
from array import array

import pytest

from bowwatch.config import Config, compile_boat, compile_ice, compile_settings
from bowwatch.config.document import Document
from bowwatch.config.loading import find_config
from bowwatch.config.model import CELL_NAMES, Boat, Ice
from bowwatch.shipped import CONFIGS
from bowwatch_node.kernels import messages as m
from tests.node.kernels import checked

COVERED = [f"kernels/{name}.py" for name in ("detector", "scan", "outlook", "speed_alerts")]
TRIAL = Document.load(find_config(), CONFIGS).data


class Discard:
    def take(self, kind, sample, values, count):
        assert count <= m.LONGEST


def corners(**ranges):
    return [dict(zip(ranges, ends, strict=True)) for ends in itertools.product(*ranges.values())]


def widened(settings, panels):
    """The settings with eight of their last cell, at the largest sum of gains, in these panels."""
    cells, listed = [], []
    for others, normal in panels:
        first = len(cells)
        cell = settings["cells"][-1]
        gain = min(2**14 - 1, (2**15 - 1) // normal)
        shift = cell["shift"] - 2 if normal > 3 else cell["shift"] + (normal == 1)
        gain = min(gain, 64 << shift)
        cells += [cell] * others + [cell | {"gain": gain, "shift": shift}] * normal
        listed.append(
            settings["panels"][0] | {"first": first, "normal": first + others, "end": len(cells)}
        )
    rules = settings["alerts"] | {"speed_noise_mm_s": 1000, "square_hit": 1, "spare_caution": 1}
    detector = settings["detector"] | {"suspect_frames": 4}
    return settings | {
        "cells": cells,
        "panels": listed,
        "alerts": rules,
        "detector": detector,
        "motion": {},
    }


def extreme_settings(slopes, zero, rate="50 Hz", basis="envelope", limits=("3.9 MN", "4 MN")):
    cells = {
        name: {
            "slope": f"{slope} N/count",
            "offset": f"{-slope * zero} N",
            "clip_low": 0,
            "clip_high": 65535,
        }
        for name, slope in zip(CELL_NAMES, slopes * 2, strict=True)
    }
    longest = {"near_limit_hold": "10 min", "no_speed_after": "30 s", "heavy_ice_half_life": "24 h"}
    changes = {
        "cells": cells,
        "sampling": {"rate": rate},
        "limits": {"yield": limits[0], "ultimate": limits[1]},
        "detector": {
            "hold": "5 s",
            "longest_event": "10 s",
            "drift_band": "16 N",
            "drift_rate": "100 N/s",
        },
        "alerts": longest | {"forecast": basis},
    }
    return compile_settings(Config.model_validate(TRIAL | changes))


def monitor_for(settings):
    return checked.load("kernels.monitor").Monitor(
        settings, Discard(), None, False, m.SAMPLE_MASK - 20
    )


def tell(monitor, kind, *values):
    monitor.tell(kind, array("i", [*values, *[0] * (m.LONGEST - len(values))]), len(values))


def test_the_checker_catches_overflow():
    with pytest.raises(OverflowError):
        checked.run_checked("x = 1 << 29\nx += x", "example", {})
    source = "def viper(f): return f\n@viper\ndef f(x): return x * 2\nf({})"
    checked.run_checked(source.format(2**30 - 1), "example", {})
    with pytest.raises(OverflowError):
        checked.run_checked(source.format(2**30), "example", {})


# 2.6666 and 1.9999 give the largest sum of gains and the largest single gain.
SLOPES = [(64,) * 3, (0.001,) * 3, (2.6665,) * 3, (1.9998, 1.4, 0.5999), (16, 64, 64)]


def exercise(settings):
    monitor = monitor_for(settings)
    lamps = checked.load("kernels.lamps").Lamps(monitor.advisor)
    rate = settings["rate_hz"]
    width = len(settings["cells"])
    for speed in (500, 514_444, 0):
        for jump in (514_444, 0, 514_444, 514_444, 0, 0, 0):
            tell(monitor, m.SPEED, jump, 0, 1)
            monitor.detector.feed(
                array("H", [settings["cells"][0]["zero"]] * width * rate), 0, rate
            )
        tell(monitor, m.SPEED, speed)
        tell(monitor, m.POSITION, 86_400_999, 311_299, 9, -90, -599_999_999, 180, 599_999_999)
        for y in itertools.product((0, 65535), repeat=3):
            monitor.detector.feed(array("H", y * 3), 0, 1)
        monitor.detector.feed(array("H", [65535] * width), 0, 1)
        for count, seconds in ((65535, 11), (0, 6), (settings["cells"][0]["zero"] + 1, 2)):
            monitor.detector.feed(array("H", [count] * width * rate * seconds), 0, rate * seconds)
            lamps.update(60_000)
            assert monitor.detector.slack() > 0
            tell(monitor, m.SHOCK, 1, 0, 1, 2**24, 2**24, 100_000, 0, 2**20, 2**24, 0, 0, 2**30 - 1)
            tell(monitor, m.COMMAND, m.REZERO, 0, 0, 0)
        for action in (m.NEXT_ICE, m.SILENCE, m.ACKNOWLEDGE, m.RESET_MARK, m.TAKE_CHECKPOINT):
            tell(monitor, m.COMMAND, action, 0, 0, 0)
            lamps.update(50)
    tell(monitor, m.FAULTS, 127, 31)
    monitor.detector.skip(70_000, m.OVERRUN)
    monitor.catch_up()


@pytest.mark.parametrize("zero", [65, 65470])
@pytest.mark.parametrize("slopes", SLOPES)
def test_monitor_at_the_extremes_of_the_cells(slopes, zero):
    exercise(extreme_settings(slopes, zero))


@pytest.mark.parametrize("zero", [65, 65470])
@pytest.mark.parametrize("slopes", SLOPES[:2])
@pytest.mark.parametrize("panels", [[(0, 8)], [(1, 4), (0, 2), (0, 1)]])
def test_monitor_with_eight_cells_several_panels_and_every_feature(panels, slopes, zero):
    exercise(widened(extreme_settings(slopes, zero), panels))


def test_monitor_at_the_lowest_limits_on_the_published_basis():
    exercise(extreme_settings(SLOPES[0], 65, basis="published", limits=("1 kN", "1.001 kN")))


def test_sums_and_timers_at_the_highest_rate():
    monitor = monitor_for(extreme_settings(SLOPES[0], 65, rate="16 kHz"))
    tell(monitor, m.SPEED, 500)
    monitor.detector.feed(array("H", [65535] * 6 * 16_000), 0, 16_000)
    monitor.detector.skip(0xFFFFF, m.OVERRUN)
    assert monitor.detector.sample() == 16_000 + 0xFFFFF - 21


def test_forecast_at_the_extremes_of_boat_and_ice():
    popov = checked.load("kernels.popov")
    boats = corners(
        mass=["100 kg", "500 t"],
        stiffness=["0.05 MN/m", "1000 MN/m"],
        bow_radius=["0.05 m", "20 m"],
        waterline_angle=["1 deg", "90 deg"],
        frame_angle=["0 deg", "80 deg"],
    )
    ices = corners(
        kind=["pack", "level"],
        thickness=["0.005 m", "100 m"],
        floe_mass=["1 kg", "1000000 t"],
        crushing_strength=["10 kPa", "100 MPa"],
    )
    for boat, ice in itertools.product(boats, ices):
        kernel = popov.Popov(
            compile_boat(Boat.model_validate(TRIAL["boat"] | boat)),
            compile_ice(Ice.model_validate(ice | {"flexural_strength": "10 MPa"})),
        )
        for speed in (1, popov.MOST_SPEED_MM_S):
            assert 0 < kernel.envelope_n(speed) <= popov.MOST_FORCE_N
            assert 0 < kernel.published_n(speed) <= popov.MOST_FORCE_N
        for limit, scale in ((1000, popov.scale_to_cover(2**24, 1)), (4_000_000, 1000)):
            assert 0 <= kernel.safe_speed_mm_s(limit, scale) <= popov.MOST_SPEED_MM_S


def test_rounded_arithmetic_at_the_extremes_of_its_mantissas():
    rounded = checked.load("kernels.rounded")
    edges = [exponent << 14 | end for exponent in range(495, 530) for end in (0, 0x3FFF)]
    for a in edges:
        assert rounded.whole(rounded.root(a, 1), 1) <= math.isqrt(2**32)
        assert rounded.whole(a, 1) <= rounded.LARGEST_INT
        for b, operation in itertools.product(edges, (rounded.add, rounded.mul, rounded.div)):
            assert operation(a, b, 1) > 0


def test_every_sum_in_the_detector_and_the_forecast_is_covered():
    for slopes in SLOPES[:2]:
        exercise(widened(extreme_settings(slopes, 65), [(1, 4), (0, 2), (0, 1)]))
    flipped = extreme_settings(SLOPES[0], 65470, limits=("50 kN", "60 kN"))
    for cell in flipped["cells"]:
        cell |= {"flip": 0xFFFF, "zero": 65}
    exercise(flipped)
    middle = extreme_settings(SLOPES[0], 32768, limits=("50 kN", "60 kN"))
    monitor = monitor_for(widened(middle, [(3, 3)]))
    monitor.detector.feed(array("H", [0] * 3 + [65535] * 3 + [32768] * 6 * 9), 0, 10)
    monitor.detector.finish()
    exercise(widened(extreme_settings(SLOPES[0], 65, limits=("50 kN", "60 kN")), [(0, 1)]))
    monitor_for(extreme_settings(SLOPES[0], 65)).detector.resume(m.SAMPLE_MASK, True)
    missed = {place for place in checked.written - checked.reached if place[0] in COVERED}
    assert not missed
