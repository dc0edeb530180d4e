"""The detector on any layout, against a plain account of its rules, a sample at a time."""

import random
from array import array

import pytest

from bowwatch_node.kernels import layout, scan
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.detector import Detector
from tests.node.kernels.rig import Heard, boat
from tests.support import ZERO

LAYOUTS = [
    [(3, 3)],
    [(0, 1)],
    [(1, 2)],
    [(0, 8)],
    [(2, 5)],
    [(0, 2), (1, 1)],
    [(1, 3), (0, 3), (0, 1)],
]


def newtons(cell, counts):
    return -(-counts * cell["gain"] >> cell["shift"])


def account(settings, rows):
    """What should be said of `rows` of counts: {kind: [(sample, {field: value})]}."""
    rules, cells = settings["detector"], settings["cells"]
    rows = [[count ^ cell["flip"] for count, cell in zip(row, cells, strict=True)] for row in rows]
    said = {m.OPEN: [], m.LIMIT: [], m.IMPACT: [], m.SECOND: []}
    forces, loaded = [], []
    for index, panel in enumerate(layout.panels(settings)):
        normal = range(panel["normal"], panel["end"])
        sums = [sum((row[i] - cells[i]["zero"]) * cells[i]["gain"] for i in normal) for row in rows]
        force = [-(-total >> cells[normal[0]]["shift"]) for total in sums]
        rails = [sum(1 << i for i in normal if row[i] >= cells[i]["clip_high"]) for row in rows]
        forces.append(force)
        loaded.append([])
        at = idle_from = flags = 0
        while at < len(rows):
            if not (flags or force[at] >= rules["trigger_n"] or rails[at]):
                at += 1
                continue
            pre = min(rules["pre_frames"], at - idle_from)
            said[m.OPEN].append(
                (at, {"panel": index, "flags": flags, "pre_frames": pre, "frame": at})
            )
            start, loud, level = at, 0, 0
            while at - start - loud < rules["hold_frames"] and at - start < rules["longest_frames"]:
                limits = [panel["limits"][key] for key in ("near_n", "yield_n", "ultimate_n")]
                new_rails = rails[at] if level < m.YIELD else 0
                now = max(sum(force[at] >= limit for limit in limits), m.YIELD * bool(new_rails))
                if now > level:
                    level = now
                    facts = {"panel": index, "level": now, "force_n": force[at], "rails": new_rails}
                    said[m.LIMIT].append((at, facts))
                at += 1
                loud = at - start if force[at - 1] >= rules["release_n"] else loud
            during = force[start:at]
            cut = loud == len(during) and max(during) >= rules["trigger_n"]
            peaks, clipped = [0] * len(cells), 0
            for i in range(panel["first"], panel["end"]):
                column = [row[i] for row in rows[start:at]]
                ends = [max(column) - cells[i]["zero"], min(column) - cells[i]["zero"]]
                reach = ends[0] if i in normal or ends[0] >= -ends[1] else ends[1]
                peaks[i] = newtons(cells[i], reach)
                railed = max(column) >= cells[i]["clip_high"] or min(column) <= cells[i]["clip_low"]
                clipped |= railed << i
            impulse = sum(value for value in during if value >= rules["release_n"])
            facts = {"panel": index, "flags": flags | m.CUT * cut, "frames": len(during)}
            facts |= {"loud_frames": loud, "peak_frames": during.index(max(during))}
            facts |= {"peak_n": max(during), "cell_sum_n": sum(peaks[i] for i in normal)}
            facts |= {"impulse_high": impulse >> 28, "impulse_low": impulse % 2**28}
            facts |= {"clipped": clipped, "level": level, "cell_peak_n": peaks}
            said[m.IMPACT].append((at, facts))
            loaded[-1] += range(start, at)
            flags, idle_from = m.CONTINUED * cut, at

    window = rules["window_frames"]
    for end in range(window, len(rows) + 1, window):
        columns = list(zip(*rows[end - window : end], strict=True))
        lows = [min(force[end - window : end]) for force in forces]
        highs = [max(force[end - window : end]) for force in forces]
        facts = {"frames": window, "force_min_n": min(lows), "force_max_n": max(highs)}
        facts |= {"panel_min_n": lows, "panel_max_n": highs, "settling": 0}
        facts["mean"] = [(2 * sum(column) + window) // (2 * window) for column in columns]
        facts["span"] = [max(column) - min(column) for column in columns]
        lowest = zip(map(min, columns), cells, strict=True)
        facts["railed"] = sum(1 << i for i, (low, c) in enumerate(lowest) if low <= c["clip_low"])
        busy = [any(end - window <= at < end for at in own) for own in loaded]
        if not any(at == end for at, _ in said[m.OPEN]):  # a continuation opens before the SECOND
            facts["loaded"] = sum(own << index for index, own in enumerate(busy))
        said[m.SECOND].append((end, facts))
    return said


def voyage(panels, seed):
    chance = random.Random(seed)
    settings = boat(*panels, hold_frames=5, longest_frames=12, pre_frames=3, window_frames=20)
    for cell in settings["cells"]:
        cell |= {"flip": chance.choice([0, 0xFFFF]), "zero": ZERO + chance.randint(-900, 900)}
        cell |= {"gain": chance.choice([1500, 2048, 4000]), "clip_low": chance.randint(10, 20)}
    for index, panel in enumerate(settings["panels"][1:], 1):
        panel["limits"] = {"near_n": 9000 * index, "yield_n": 20_000, "ultimate_n": 30_000}
    rows = []
    while len(rows) < 240:
        size = chance.choice([0, 0, 0, 150, 400, 9000, 30_000])
        loads = [chance.randint(-size // 2, size) * chance.randint(0, 1) for _ in settings["cells"]]
        for _ in range(chance.choice([1, 1, 2, 5, 6, 14])):
            row = [
                c["zero"] + load + chance.randint(-2, 2)
                for c, load in zip(settings["cells"], loads, strict=True)
            ]
            if chance.random() < 0.06:
                i = chance.randrange(len(row))
                ends = [settings["cells"][i][key] for key in ("clip_low", "clip_high")]
                row[i] = chance.choice([0, 65535, *(end + by for end in ends for by in (-1, 0, 1))])
            rows.append(row)
    rows += [[cell["zero"] for cell in settings["cells"]]] * 20
    flips = [cell["flip"] for cell in settings["cells"]]
    return settings, [
        [count ^ flip for count, flip in zip(row, flips, strict=True)] for row in rows
    ]


def detect(settings, rows, block=10_000, **options):
    heard = Heard()
    detector = Detector(settings, heard, **options)
    frames = array("H", [count for row in rows for count in row])
    for first in range(0, len(rows), block):
        detector.feed(frames, first, min(block, len(rows) - first))
    return heard


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("panels", LAYOUTS)
def test_every_field_is_as_the_rules_say_however_the_blocks_are_cut(panels, seed):
    settings, rows = voyage(panels, seed)
    heard = detect(settings, rows)
    for kind, expected in account(settings, rows).items():
        expected.sort(key=lambda said: (said[0], said[1].get("panel", 0)))
        found = sorted(heard.of(kind), key=lambda r: (r.sample, kind != m.SECOND and r["panel"]))
        assert [record.sample for record in found] == [at for at, _ in expected]
        for record, (_, facts) in zip(found, expected, strict=True):
            for label, value in facts.items():
                ours = record.cells(label)[: len(value)] if type(value) is list else record[label]
                assert ours == value, (record.name, record.sample, label)
    assert [record.sample for record in heard] == sorted(record.sample for record in heard)
    opened = {record["event"]: record["panel"] for record in heard.of(m.OPEN)}
    assert list(opened) == list(range(1, len(heard.of(m.OPEN)) + 1))
    assert all(opened[r["event"]] == r["panel"] for r in heard.of(m.LIMIT) + heard.of(m.IMPACT))
    assert detect(settings, rows, block=1) == heard


def test_simultaneous_hits_are_two_events_and_each_replays_alone():
    settings = boat((0, 1), (1, 2))
    rows = [[ZERO] * 4] * 10 + [[ZERO + 3000, ZERO + 7, ZERO + 900, ZERO + 800]] + [[ZERO] * 4] * 30
    both = detect(settings, rows)
    found = [(r["event"], r["panel"], r["peak_n"]) for r in both.of(m.IMPACT)]
    assert found == [(1, 0, 3000), (2, 1, 1700)]
    assert [r.cells("zero")[:4] for r in both.of(m.OPEN)] == [[ZERO, 0, 0, 0], [0, *[ZERO] * 3]]
    assert [(r["panel"], r["peak_n"]) for r in detect(settings, rows, only=1).of(m.IMPACT)] == [
        (1, 1700)
    ]


@pytest.mark.parametrize(("cells", "lengths"), [(6, [20, 30, 26]), (7, [24, 32, 30])])
def test_only_a_boat_with_more_than_six_cells_has_the_longer_records(cells, lengths):
    heard = detect(boat((0, cells)), [[ZERO + 500] * cells] + [[ZERO] * cells] * 99)
    assert [len(record.values) for record in heard] == lengths


@pytest.mark.parametrize(
    "wrong", [{"first": -1}, {"first": 4}, {"normal": 6}, {"end": 7}, {"cells": 9}]
)
def test_a_panel_outside_the_frame_is_refused(wrong):
    settings = boat((3, wrong.get("cells", 6) - 3))
    settings["panels"][0] |= wrong
    with pytest.raises(ValueError, match="not in the frame"):
        Detector(settings, Heard())


def test_released_settings_mean_one_panel_of_six_cells():
    settings = boat((1, 1))
    assert layout.cell_names(settings) == ["c0", "c1"]
    settings, rows = voyage([(3, 3)], 0)
    heard = detect(settings, rows)
    del settings["panels"], settings["detector"]["suspect_frames"]
    assert detect(settings, rows) == heard
    assert layout.cell_names(settings) == ["fz1", "fx1", "fx2", "fy1", "fy2", "fy3"]


def flags_of(forces, **rules):
    rows = [[ZERO + force] for force in [*forces, *[0] * 25]]
    return [r["flags"] for r in detect(boat((0, 1), suspect_frames=3, **rules), rows).of(m.IMPACT)]


@pytest.mark.parametrize(
    ("forces", "suspect"),
    [
        ([9000], True),
        ([9000, 9000], True),
        ([9000, 9000, 9000], False),
        ([9000, 4500, 4500], False),
        ([9000, 4500, 4499], True),
        ([4500, 4500, 9000], False),
        ([4500, 4500, 9001], True),
        ([9000, 9000, 0, 9000, 9000], True),
        ([9000, 0, 9000, 9000, 9000], False),
        ([1000] * 9 + [30_000] + [1000] * 9, True),
        ([9000] * 3 + [0, 9100], False),
    ],
)
def test_a_peak_that_is_too_narrow_is_suspect(forces, suspect):
    assert flags_of(forces) == [m.SUSPECT * suspect]


@pytest.mark.parametrize(
    ("forces", "flags"),
    [
        ([600] * 8 + [9000] * 3, [m.CUT, m.CONTINUED]),  # one pulse, halved by the cut
        ([600] * 7 + [9000, 600, 600], [m.CUT | m.SUSPECT, m.CONTINUED]),
        ([600] * 12 + [9000], [m.CUT, m.CONTINUED]),
        ([600] * 13 + [9000], [m.CUT, m.CONTINUED | m.SUSPECT]),
    ],
)
def test_the_edge_of_a_cut_is_not_taken_for_a_spike(forces, flags):
    assert flags_of(forces, longest_frames=10, hold_frames=5) == flags


@pytest.mark.parametrize(("peak", "cut"), [(499, False), (500, True)])
def test_a_load_is_continued_only_if_it_would_have_opened_an_event(peak, cut):
    flags = flags_of([600] * 10 + [peak] * 10, longest_frames=10, hold_frames=5)
    assert flags[1] == m.CONTINUED | m.CUT * cut


@pytest.mark.parametrize("frames", [127, 128, 257])
def test_the_impulse_carries(frames):
    settings = boat((0, 1), longest_frames=400)
    settings["cells"][0] |= {"gain": 8192, "shift": 6}  # 128 N a count
    (impact,) = detect(settings, [[ZERO + 2**14]] * frames + [[ZERO]] * 20).of(m.IMPACT)
    assert (impact["impulse_high"], impact["impulse_low"]) == divmod(frames * 2**21, 2**28)


class Fed:
    def __init__(self, *panels, first_sample=0):
        self.heard = Heard()
        self.detector = Detector(boat(*panels), self.heard, first_sample)

    def feed(self, count, *loads):
        self.detector.feed(array("H", [ZERO + load for load in loads]) * count, 0, count)


def test_a_gap_ends_every_event_and_the_seconds_go_on():
    fed = Fed((0, 1), (0, 1), first_sample=m.SAMPLE_MASK - 99)
    detector = fed.detector
    assert (detector.is_open(), detector.age()) == (False, -1)
    fed.feed(10, 900, 0)
    assert (detector.is_open(), detector.age()) == (True, 10)
    fed.feed(5, 900, 900)
    assert detector.age() == 15
    detector.skip(205, m.NO_SAMPLES)
    assert (detector.is_open(), detector.age()) == (False, -1)
    assert (detector.sample(), detector.frame()) == (120, m.SAMPLE_MASK - 84)
    assert [r["flags"] for r in fed.heard.of(m.IMPACT)] == [m.BROKEN] * 2
    assert fed.heard.of(m.GAP)[0].values == [m.SAMPLE_MASK - 84, 205, m.NO_SAMPLES]
    first, empty = fed.heard.of(m.SECOND)
    assert (first.sample, first["frames"], first.cells("mean")[:2]) == (
        0,
        15,
        [ZERO + 900, ZERO + 300],
    )
    assert (empty.sample, set(empty.values[1:])) == (100, {0})
    fed.feed(50, 0, 0)
    detector.skip(1, m.OVERRUN)
    fed.feed(2, 0, 0)
    fed.feed(40, 900, 0)
    assert (fed.heard.of(m.OPEN)[-1]["pre_frames"], detector.frame()) == (2, 7)
    assert len(fed.heard.of(m.IMPACT)) == 2


@pytest.mark.parametrize(("after", "step"), [(0, 5), (3, 2), (5, 0), (9, 0)])
def test_an_event_tells_of_a_change_of_zero_in_its_pre_trigger(after, step):
    fed = Fed((1, 1), first_sample=m.SAMPLE_MASK - 21)
    for zeros in ([0, ZERO + 1, ZERO + 2], [0, ZERO + 7, ZERO + 30]):
        fed.feed(10, 0, 0)
        fed.detector.set_zero(array("i", zeros), 1)
    fed.feed(after, 0, 0)
    fed.feed(1, 0, 530)
    (opened,) = fed.heard.of(m.OPEN)
    assert (opened["step_frames"], opened["trigger_n"]) == (step, 500)
    assert opened.cells("zero")[:2] == [ZERO + 7, ZERO + 30]
    assert opened.cells("start_zero")[:2] == (
        [ZERO + 1, ZERO + 2] if step else [ZERO + 7, ZERO + 30]
    )


def test_a_replay_resumes_at_an_event_and_its_trigger():
    fed = Fed((0, 1), (0, 1))
    fed.detector.resume(0, False, 900)
    fed.feed(1, 899, 0)
    assert not fed.heard
    fed.feed(1, 900, 0)
    assert (fed.heard[0]["event"], fed.heard[0]["trigger_n"]) == (0, 900)
    fed = Fed((0, 1))
    fed.feed(1, 700)
    fed.feed(20, 0)
    fed.detector.resume(7, True)
    fed.detector.finish()
    opened, impact = fed.heard[-2:]
    assert (opened["event"], opened["flags"], opened["trigger_n"]) == (7, m.CONTINUED, 500)
    assert impact.values[1:3] == [7, m.CONTINUED | m.BROKEN]
    assert set(impact.values[3:]) == {0}


def test_a_cell_at_count_zero_has_no_span():
    (second,) = detect(boat((1, 1)), [[0, ZERO]] * 100)
    assert (second.cells("mean")[0], second.cells("span")[0]) == (0, 0)


def test_force_rounds_up_from_the_least_excess():
    settings = boat((0, 1))
    settings["cells"][0]["gain"] = 2049
    (second,) = detect(settings, [[ZERO + 1]] * 100)
    assert second["force_max_n"] == 2


def test_spare_lanes_read_forward_and_a_long_calm_cannot_overflow():
    fed = Fed((2, 1))
    state = fed.detector._panels[0].s
    assert list(state[scan.LANES + scan.CELL :: scan.LANE]) == [2, 2, 2]  # `fast` has no sign
    state[scan.AGE] = scan.NEVER
    fed.feed(5, 0, 0, 0)
    assert state[scan.AGE] == scan.NEVER


def test_a_panels_state_is_copied_whole():
    state = array("i", range(1, 34))
    state[scan.LANES_END] = len(state)
    copy = array("i", [0] * len(state))
    scan.copy(copy, state)
    assert copy == state
