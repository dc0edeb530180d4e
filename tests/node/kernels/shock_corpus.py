"""Runs each stage of the shock kernel over awkward inputs, and digests all that it gives.

The inputs are made of integers alone, so MicroPython runs this too: as a script, it prints the
digests. Values are coarse, so that they often fall exactly on the kernel's thresholds.
"""

import json
from array import array
from binascii import crc32

from bowwatch_node.compat import ints
from bowwatch_node.kernels import shock, shock_estimate, shock_filter, shock_pulse
from bowwatch_node.kernels.messages import SAMPLE_MASK

SQUARE = [[2000, -900, 0], [2000, 900, 1], [500, 1100, 3], [-2000, 1000, 5], [-2000, -1000, 4]]
SQUARE += [[500, -1100, 2]]


def settings(**changes):
    motion = {"place_mm": [0, 0, 0], "trigger_n": 5000, "mass_kg": 3800, "gps_delay_ms": 500}
    motion.update({"sway_32nds": 48, "yaw_radius_mm": 1573, "restitution_permille": 200})
    motion["outline"] = SQUARE
    motion.update(changes)
    return {
        "motion": motion,
        "hull": {"top_speed_mm_s": 3100},
        "boat": {"stiffness_n_m": 2_910_000},
        "stem": {"boat": {"stiffness_n_m": 4_000_000}},
    }


class Run:
    """A source of dice, and a digest."""

    def __init__(self, seed):
        self.seed = seed
        self.digest = 0

    def below(self, count):
        self.seed = (self.seed * 1103515245 + 12345) % 2**31
        return (self.seed >> 8) % count

    def pick(self, *choices):
        return choices[self.below(len(choices))]

    def about(self, most):
        return self.below(2 * most + 1) - most

    def note(self, *rows):
        for row in rows:
            self.digest = crc32(
                bytes(row if isinstance(row, array) else array("i", row)), self.digest
            )


def filtering(run, kernels):
    smoothing = kernels.shock_filter.Filter(
        settings(place_mm=[-7900, 7000, 6100], sway_32nds=95, gps_delay_ms=999)["motion"]
    )
    smoothing.restart(SAMPLE_MASK - 2001)
    for stretch in range(150):
        level = [32768 + run.about(run.pick(30, 3000, 32000)) for _ in range(6)]
        count = 60 + run.below(130)
        samples = array("H", level * (count + 1))
        samples[6 + run.below(6 * count)] = run.pick(1, 63, 64, 65471, 65472, 65535)
        samples[6 + 6 * run.below(count) + run.below(2)] = run.pick(63, 64, 65471, 65472)
        if stretch % 37 == 20:
            samples[6 * count] = 0
        if stretch == 8:
            smoothing.restart((smoothing.sample + 77) & SAMPLE_MASK)
        smoothing.feed(samples, 1, count)
        now = smoothing.sample >> 2
        run.note(smoothing.ticks, [smoothing.speed_mm_s(now - ago) for ago in (1, 60)])
        if stretch % 3 == 0 and not 60 < stretch < 110:
            smoothing.fix(run.pick(0, 700, 3000, 40_000))


def carrying(run, kernels):
    """Gentle motion, so that the speed stays within its limits and every correction shows."""
    smoothing = kernels.shock_filter.Filter(settings()["motion"])
    for stretch in range(110):
        count = run.pick(4, 40, 160, 240, 400)
        level = [32768 + run.about(40) for _ in range(6)]
        smoothing.feed(array("H", level * count), 0, count)
        now = smoothing.sample >> 2
        run.note([smoothing.speed_mm_s(now - ago) for ago in range(1, 120)])
        if stretch > 3 and not 40 < stretch < 75:
            smoothing.fix(run.pick(0, 900, 1000, 2500, 6000))


def _lay(run, kernels, ticks, first, count, level):
    """Ticks that run in straight pieces from `level`, as pulses, steps and slopes do."""
    columns = kernels.shock_filter
    scale = run.pick(1, 1, 2, 4, 16)
    heading = run.pick((1, 0), (0, -1), (-1, 0), (-1, 1), (2, 1), (1, -8))
    height = up = yaw = 0
    made = 0
    while made < count:
        goal = scale * run.pick(0, 0, 0, 0, -128, 256, 384, 512, 512, 768, 992, 1024, 1024, 2000)
        goal_up = run.pick(0, 0, 0, 0, 0, 1024, -6144) * scale
        if not run.below(6):
            heading = run.pick((1, 0), (0, 1), (-1, 0), (-1, -1), (8, 1), (8, -1), (-1, 8))
        steps = run.pick(1, 2, 4, 4, 4, 8, 8, 8, 16, 16, 90)
        rocking = run.pick(0, 0, 8000)
        start, start_up = height, up
        for step in range(1, min(steps, count - made) + 1):
            height = start + (goal - start) * step // steps
            up = start_up + (goal_up - start_up) * step // steps
            yaw += height >> 4
            longest = max(abs(heading[0]), abs(heading[1]))
            row = ((first + made) % columns.TICKS) * columns.ROW
            ticks[row + columns.AHEAD] = columns.OFFSET + level + height * heading[0] // longest
            ticks[row + columns.TO_PORT] = columns.OFFSET - level + height * heading[1] // longest
            ticks[row + columns.UP] = columns.OFFSET + 9800 + up
            ticks[row + columns.YAW] = columns.OFFSET + yaw - 3000
            ticks[row + columns.ROCKING] = rocking
            odd = run.below(400)
            ticks[row + columns.FLAGS] = columns.BLIND if odd == 0 else int(odd < 5)
            made += 1


def watching(run, kernels):
    p = kernels.shock_pulse
    ticks = ints(kernels.shock_filter.TICKS * kernels.shock_filter.ROW)
    s = ints(p.SLOTS)
    s[p.SLIP] = p.SLIP_OFFSET
    s[p.NEXT] = p.TICK_MASK - 300
    for _ in range(70):
        if run.below(2):
            s[p.SIGHTED] = s[p.PEAK] = 0
        s[p.TRIGGER] = run.pick(256, 512)
        s[p.WAY] = run.pick(0, 2500)
        s[p.STIRRED_FOR] = run.below(200)
        _lay(run, kernels, ticks, s[p.NEXT], 250, run.pick(0, 0, 3000))
        for _ in range(250):
            run.note([p.watch(ticks, (s[p.NEXT] + 1) & p.TICK_MASK, s)], s)


def _pulses(run, kernels, stretches):
    """Takes local peaks for pulses, so that there are many."""
    p, columns = kernels.shock_pulse, kernels.shock_filter
    ticks = ints(columns.TICKS * columns.ROW)
    pulse = ints(p.PULSE_SIZE)
    for _ in range(stretches):
        first = run.below(1000)
        _lay(run, kernels, ticks, first, 256, 0)
        rows = [tick % 256 * columns.ROW for tick in range(first, first + 256)]
        sizes = [
            abs(ticks[at] - columns.OFFSET) + abs(ticks[at + 1] - columns.OFFSET) for at in rows
        ]
        known = 0
        for at in range(1, 200):
            known = 0 if ticks[rows[at - 1] + columns.FLAGS] == columns.BLIND else known + 1
            if known and sizes[at - 1] < sizes[at] >= max(sizes[at + 1], 500):
                pulse[p.FALL] = run.below(20)
                pulse[p.TICK] = first + at + pulse[p.FALL]
                pulse[p.KNOWN] = min(known, 112)
                pulse[p.LEVEL_AHEAD] = columns.OFFSET + run.pick(0, 0, 0, 0, 240, -240)
                pulse[p.LEVEL_TO_PORT] = columns.OFFSET + run.pick(0, 0, 0, 0, 240, -240)
                yield ticks, pulse


def measuring(run, kernels):
    p = kernels.shock_pulse
    for ticks, pulse in _pulses(run, kernels, 330):
        out = ints(p.MEASURES)
        run.note([p.measure(ticks, pulse, out)], out, p.samples_needed(pulse))


def estimating(run, kernels):
    p = kernels.shock_pulse
    estimators = [
        kernels.shock_estimate.Estimator(settings(**changes))
        for changes in ({}, {"mass_kg": 30_000, "yaw_radius_mm": 5300, "restitution_permille": 0})
    ]
    for ticks, pulse in _pulses(run, kernels, 110):
        pulse[p.SPEED_MM_S] = run.pick(-1, 0, 400, 1200, 3000, 30_000)
        pulse[p.SWAY_MM_S] = run.pick(0, 0, 300, -5000)
        pulse[p.STIRRED] = run.below(2)
        row = array("i", [7] * 16)
        run.note([run.pick(*estimators).estimate(ticks, pulse, row)], row)


def blows(run, count):
    """Samples with a triangular blow every so often, and a little noise."""
    samples = array("H")
    while len(samples) < 6 * count:
        half, quiet = run.pick(6, 20, 45), run.pick(30, 150, 700, 1300)
        push = [run.about(run.pick(300, 3000, 9000)) for _ in range(2)] + [0, 0, 0, run.about(900)]
        for at in range(-half - quiet, half):
            share = max(0, half - abs(at))
            rest = (32768 + at % 3, 32760, 33793, 32768, 32770, 32768 + at % 2)
            samples.extend(array("H", [rest[i] + push[i] * share // half for i in range(6)]))
        if not run.below(8):
            samples[-6 * run.pick(1, 60, 90)] = 0
    return samples


def finding(run, kernels):
    for changes in ({}, {"trigger_n": 507, "mass_kg": 999}, {"trigger_n": 20_009}):
        finder = kernels.shock.ShockFinder(settings(**changes))
        if changes.get("mass_kg"):
            finder.steady_speed_mm_s = 2000
        samples = blows(run, 7000)
        at = 0
        for block in range(1000):
            if block == 12:
                finder.restart(SAMPLE_MASK - 1000)
            end = min(at + run.pick(1, 100, 129, 700), len(samples) // 6)
            while True:
                at += finder.feed(samples, at, end - at)
                run.note([finder.sample(), finder.found], finder.pulse, finder.shock)
                if not finder.found:
                    break
            if end == len(samples) // 6:
                break
            if block % 4 == 3:
                finder.fix(run.pick(500, 3000, 9000))


class Kernels:
    shock = shock
    shock_estimate = shock_estimate
    shock_filter = shock_filter
    shock_pulse = shock_pulse


STAGES = (filtering, carrying, watching, measuring, estimating, finding)


def digest(stage, kernels=Kernels):
    run = Run(1)
    stage(run, kernels)
    return run.digest


if __name__ == "__main__":
    print(json.dumps({stage.__name__: digest(stage) for stage in STAGES}))
