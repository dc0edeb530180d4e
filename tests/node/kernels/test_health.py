"""Drift, re-zeroing and the faults of cells."""

import pytest

from bowwatch_node.kernels import health
from bowwatch_node.kernels import messages as m
from tests.node.kernels.rig import Kernels, boat, boot
from tests.support import ZERO


def zeros(node):
    return [zero - ZERO for zero in node.advisor.health.state[: node.width]]


def masks(node):
    state = node.advisor.health.state
    return state[health.STUCK], state[health.OFF_ZERO], state[health.STEADY]


def started_with(offsets, settings=None, **options):
    """The ripple rounds every mean up by one, so these are the means."""
    node = Kernels(settings, settle=False, **options)
    node.offsets, node.ripples = [offset - 1 for offset in offsets], [1] * len(offsets)
    node.lamps.update(2000)
    return node


def resting(*panels, **changes):
    settings = boat(*panels, **changes)
    node = started_with([0] * len(settings["cells"]), settings)
    node.wait(2)
    return node


def test_a_zero_follows_at_the_drift_rate_each_way_and_stops_at_the_mean():
    node = resting((1, 2))
    node.offsets = [4, 4, -6]
    seen = []
    for _ in range(4):
        node.wait(1)
        seen.append(zeros(node))
    assert seen == [[2, 2, -2], [4, 4, -4], [5, 5, -5], [5, 5, -5]]
    node.hit(10_000)
    assert node.last(m.IMPACT)["peak_n"] == 10_000 - 2
    assert zeros(node) == [5, 5, -5]


def test_a_squeeze_as_slow_as_drift_hides_no_more_than_the_band():
    node = resting((0, 1))
    for force in range(0, 900, 2):
        node.wait(1, {0: force})
    assert zeros(node) == [300]
    assert node.last(m.IMPACT)["peak_n"] >= 890 - 300


@pytest.mark.parametrize("offset", [300, -300])
def test_an_offset_within_the_band_at_power_up_opens_no_event(offset):
    node = started_with([offset] * 8, boat((1, 3), (0, 4)))
    node.wait(3)
    assert not node.heard.of(m.OPEN)
    assert zeros(node) == [offset] * 8
    assert [second["settling"] for second in node.heard.of(m.SECOND)] == [3, 0, 0]
    assert node.green()
    node.hit(504, panel=1)
    assert node.last(m.IMPACT)["peak_n"] == 500


@pytest.mark.parametrize(("force", "events"), [(1405, 0), (1406, 1)])
def test_the_first_second_allows_for_the_bands_and_no_more(force, events):
    node = Kernels(settle=False)
    node.hit(force)  # 500 N, and three bands of 300 counts, each rounded up by a count and a newton
    assert [opened["trigger_n"] for opened in node.heard.of(m.OPEN)] == [1406] * events


def test_the_first_second_never_hides_a_limit():
    settings = boat()
    settings["limits"]["near_n"] = 900
    node = Kernels(settings, settle=False)
    node.hit(900)
    assert node.last(m.LIMIT)["level"] == m.NEAR


def test_a_hit_at_power_up_is_not_taken_for_the_zero():
    node = started_with([0, 200], boat((0, 1), (0, 1)))
    node.hit(9000)
    assert zeros(node) == [0, 200]
    node.offsets[0] = 99
    node.wait(1)
    node.hit(600)
    assert zeros(node) == [100, 200]
    assert [second["settling"] for second in node.heard.of(m.SECOND)] == [3, 1, 0]
    assert [node.last(m.OPEN)[key] for key in ("trigger_n", "pre_frames")] == [500, 0]


def test_waves_at_power_up_do_not_keep_the_trigger_raised():
    node = started_with([0], boat((0, 1)))
    node.hit(700)
    node.wait(0.5)
    node.hit(700)
    assert [(r.sample, r["pre_frames"]) for r in node.heard.of(m.OPEN)] == [(150, 5)]


def test_without_drift_tracking_the_calibrated_zero_and_trigger_stand():
    settings = boat((0, 1))
    settings["cells"][0]["drift_step"] = 0
    node = started_with([100], settings)
    node.hit(401)
    node.wait(2)
    assert (zeros(node), node.last(m.IMPACT)["peak_n"]) == ([0], 500)
    assert {second["settling"] for second in node.heard.of(m.SECOND)} == {0}


def test_drift_that_holds_an_event_open_is_still_followed():
    node = resting((1, 2))
    node.offsets = [900, 299, 220]  # the other cell is no part of the load
    node.wait(12)
    assert not node.monitor.detector.is_open()
    assert zeros(node)[1:] == [24, 24]
    assert [r.cells("zero")[1] - ZERO for r in node.heard.of(m.OPEN)] == [0, 2, 6, 10, 14]


def test_a_flat_load_that_puts_one_cell_out_of_its_band_moves_no_zero():
    node = resting((0, 2))
    node.wait(3, {0: 900, 1: 100})
    assert zeros(node) == [0, 0]


def test_a_load_on_one_panel_does_not_stop_the_other_from_following():
    node = resting((0, 1), (0, 1))
    node.offsets = [49, 49]
    node.hit(2000, panel=0)
    node.hit(2000, panel=0)
    node.hit(2000, panel=1)
    assert zeros(node) == [2, 4]


@pytest.mark.parametrize("cell", [0, 1, 6, 7])
def test_a_stuck_cell_is_a_fault_after_two_seconds(cell):
    node = resting((1, 3), (0, 4))
    node.ripples[cell] = 0
    seen = []
    for _ in range(3):
        node.wait(1)
        seen.append(masks(node)[0])
    assert seen == [0, 1 << cell, 1 << cell]
    assert node.last(m.HEALTH).values[1:] == [0, 0, 1 << cell, 0, 0, 0]
    node.ripples[cell] = 1
    node.wait(1)
    assert node.state("sensor_fault") == "U"


def test_the_watch_for_stuck_cells_can_be_off():
    node = resting((0, 1), stuck_s=0)
    node.ripples = [0]
    node.wait(3)
    assert not node.active()


@pytest.mark.parametrize(("offset", "fault"), [(300, 0), (301, 1), (-300, 0), (-301, 1)])
@pytest.mark.parametrize("cell", [0, 1])
def test_a_cell_off_its_zero_is_a_fault_after_three_seconds(cell, offset, fault):
    node = resting((1, 2))
    node.offsets[cell] = offset - 1
    seen = []
    for _ in range(4):
        node.wait(1)
        seen.append(masks(node)[1])
    assert seen == [0, 0, fault << cell, fault << cell]
    assert node.active() == ({"sensor_fault"} if fault else set())


@pytest.mark.parametrize("load", [400, 4000])
@pytest.mark.parametrize(("back_to", "fault"), [(264, True), (263, False)])
def test_a_cell_must_come_well_back_into_its_band(load, back_to, fault):
    node = resting((0, 1), (0, 1), steady_s=4)
    node.wait(5, {1: load})
    node.wait(1, {0: 300, 1: back_to})
    assert masks(node)[1] | masks(node)[2] == 2 * fault


@pytest.mark.parametrize(("low", "fault"), [(-750, False), (-751, True)])
def test_hits_do_not_hide_a_panel_that_pulls(low, fault):
    node = resting((1, 2))
    node.offsets = [5000, low - 1, -1]
    for _ in range(3):
        node.frames(1, {2: 15_000})  # a mean of 150, against two bands of 300
        node.frames(99)
    assert masks(node)[1] == 3 * fault


@pytest.mark.parametrize(("cell", "fault"), [(0, 0), (1, 2), (2, 4)])
def test_a_normal_cell_that_touches_its_tension_rail_is_a_fault_at_once(cell, fault):
    node = resting((1, 2))
    node.frames(1, {cell: -40_000})
    node.frames(99)
    assert masks(node)[1] == fault


@pytest.mark.parametrize("loads", [{1: 4000}, {1: 4000, 2: 4000}, {1: 9000, 2: -5000}])
def test_a_flat_load_of_either_sign_ends_green_after_twenty_seconds(loads):
    node = resting((1, 2))
    node.wait(19, loads)
    assert node.green()
    node.wait(1, loads)
    assert node.last(m.HEALTH).values[1:] == [0, 0, 0, 0, sum(1 << cell for cell in loads), 0]
    node.wait(5, loads)
    assert node.active() == {"sensor_fault"}
    assert not node.green()
    node.wait(1)
    assert not node.active()


def test_settings_of_the_first_release_watch_for_a_flat_load_too():
    settings = boat((0, 1))
    del settings["detector"]["steady_s"], settings["cells"][0]["rezero_limit"]
    node = Kernels(settings, boot(zero_shift=[1]))
    node.wait(19, {0: 4000})
    assert not node.active()
    node.wait(1, {0: 4000})
    assert node.active() == {"sensor_fault"}
    assert node.advisor.health.state[health.SHIFT] == 0
    node.offsets = [1]
    assert rezero(node) == m.ZERO_TOO_FAR


def test_hits_on_top_of_a_flat_load_only_delay_the_fault():
    node = resting((0, 1), steady_s=3)
    node.offsets = [4000]
    for _ in range(2):
        node.wait(1)
        node.hit(20_000)
    assert not node.active()
    node.wait(1)
    assert node.active() == {"sensor_fault"}


@pytest.mark.parametrize(("swing", "fault"), [(3997, True), (4000, False)])
def test_a_load_that_comes_back_to_zero_is_not_flat(swing, fault):
    node = resting((0, 1), steady_s=3)
    node.offsets, node.ripples = [2000], [swing]
    node.wait(4)
    assert bool(node.active()) == fault


@pytest.mark.parametrize("trouble", ["off its zero", "loaded", "stuck"])
def test_no_green_at_power_up_while_a_cell_is_in_doubt(trouble):
    offset = {"off its zero": -400, "loaded": 4000, "stuck": 0}[trouble]
    node = started_with([0, offset], boat((0, 1), (0, 1), stuck_s=5))
    if trouble == "off its zero":
        node.ripples[1] = 420
        node.offsets[1] = -610
    node.ripples[1] *= trouble != "stuck"
    node.wait(2)
    assert not node.active()
    assert not node.green()
    node.offsets[1], node.ripples[1] = 0, 1
    node.wait(1)
    assert node.green()


def test_a_flat_load_at_power_up_does_not_keep_the_trigger_raised():
    node = started_with([4000], boat((0, 1)))
    node.wait(3)
    assert [opened["trigger_n"] for opened in node.heard.of(m.OPEN)] == [802, 500]


def test_a_second_without_frames_proves_nothing():
    node = Kernels(settle=False)
    node.monitor.detector.skip(300, m.NO_SAMPLES)
    assert masks(node) == (0, 0, 0)
    assert not node.advisor.health.state[health.PROVEN]


@pytest.mark.parametrize(
    ("cell", "alert"),
    [
        (0, "spare_cell"),
        (1, "sensor_fault"),
        (2, "spare_cell"),
        (3, "spare_cell"),
        (4, "sensor_fault"),
    ],
)
@pytest.mark.parametrize("trouble", ["stuck", "off", "steady"])
def test_trouble_in_a_cell_that_no_alert_uses_is_only_a_caution(cell, alert, trouble):
    node = started_with([0] * 5, boat((1, 1), (2, 1), spare_caution=1, steady_s=3))
    node.ripples[cell] = int(trouble != "stuck")
    node.offsets[cell] = {"stuck": 0, "off": -400, "steady": 2000}[trouble]
    if trouble == "steady":  # under ice that comes and goes, on both panels
        for normal in {1, 4} - {cell}:
            node.ripples[normal] = 3000
    node.wait(4)
    assert node.active() == {alert}
    assert node.state(alert) == ("A" if alert == "spare_cell" else "V")
    assert node.advisor.sees_all() == (alert == "spare_cell")
    assert not node.green()


def rezero(node):
    node.command(m.REZERO)
    node.wait(1)
    return node.last(m.ZEROED)["outcome"]


def test_rezeroing_at_rest_ends_the_fault_and_is_told():
    node = resting((1, 3), (0, 4))
    shifts = [400, 1000, 900, -1000, -400, 500, 0, 700]
    node.offsets = [shift - 1 for shift in shifts]
    node.wait(25)
    assert node.active() == {"sensor_fault"}
    assert rezero(node) == m.ZERO_TAKEN
    assert node.last(m.ZEROED).cells("zero_shift") == shifts == zeros(node)
    assert node.pattern("ice", 4) == "#" * 60 + "." * 5 + "#" * 5 + "." * 5 + "#" * 5
    node.wait(3)
    assert (node.active(), node.monitor.detector.is_open()) == (set(), False)
    assert (len(node.heard.of(m.ZEROED)), zeros(node)) == (1, shifts)
    assert node.advisor.zeroings == 1


@pytest.mark.parametrize(
    ("speed", "outcome"), [(300, m.ZERO_TAKEN), (301, m.ZERO_UNDER_WAY), (None, m.ZERO_UNDER_WAY)]
)
def test_rezeroing_needs_the_boat_to_be_known_at_rest(speed, outcome):
    node = resting((0, 1))
    node.speed, node.offsets = speed, [399]
    node.wait(3)
    assert rezero(node) == outcome
    assert zeros(node) == [400 * (outcome == m.ZERO_TAKEN)]
    assert node.pattern("ice", 0.2).startswith("#") == (outcome == m.ZERO_TAKEN)


@pytest.mark.parametrize(
    ("offset", "ripple", "outcome"),
    [
        (1000, 1, m.ZERO_TOO_FAR),
        (-1002, 1, m.ZERO_TOO_FAR),
        (0, 499, m.ZERO_TAKEN),
        (0, 500, m.ZERO_UNSTEADY),
        (0, 0, m.ZERO_UNSTEADY),
        (-40_000, 7250, m.ZERO_UNSTEADY),
    ],
)
def test_rezeroing_is_refused_beyond_its_limit_or_on_an_unsound_cell(offset, ripple, outcome):
    node = resting((0, 1), (1, 1))
    node.offsets, node.ripples = [400, 0, offset], [1, 1, ripple]
    node.wait(2)
    assert rezero(node) == outcome
    assert node.last(m.ZEROED).cells("zero_shift")[0] == 401 * (outcome == m.ZERO_TAKEN)


def test_another_cell_beyond_the_limit_keeps_its_zero_and_hinders_nothing():
    node = resting((1, 1))
    node.offsets = [5000, 399]
    assert rezero(node) == m.ZERO_TAKEN
    assert zeros(node) == [0, 400]


def test_no_rezeroing_without_samples():
    node = resting((0, 1))
    node.command(m.REZERO)
    node.monitor.detector.skip(100, m.NO_SAMPLES)
    assert node.last(m.ZEROED)["outcome"] == m.ZERO_UNSTEADY


def test_a_rezeroing_is_carried_over_a_restart_within_its_limit():
    node = started_with(
        [1000, -900, 0], boat((1, 2)), carried=boot(zero_shift=[1000, -900, 1001, 5])
    )
    assert zeros(node) == [1000, -900, 0]
    node.wait(5)
    assert node.green()


def test_a_large_rezeroing_opens_no_event_after_a_restart():
    node = started_with([1000] * 3, boat((0, 3)), carried=boot(zero_shift=[1000] * 3))
    node.wait(2)
    assert not node.heard.of(m.OPEN)
    node = started_with([-1000] * 3, boat((0, 3)), carried=boot(zero_shift=[-1000] * 3))
    node.hit(55_003)
    assert "hull_yield" in node.active()


@pytest.mark.parametrize(("zero", "shift", "kept"), [(100, -500, 0), (65_400, 500, 65_535)])
def test_a_zero_stays_a_count(zero, shift, kept):
    settings = boat((0, 1))
    settings["cells"][0]["zero"] = zero
    node = Kernels(settings, boot(zero_shift=[shift]), settle=False)
    assert node.advisor.health.state[health.ZERO] == kept


def test_rezeroing_is_refused_while_the_first_panel_is_unsteady():
    node = resting((0, 1), (0, 1))
    node.ripples[0] = 600
    assert rezero(node) == m.ZERO_UNSTEADY


def test_the_eighth_cell_is_watched_for_a_flat_load():
    node = resting((0, 8), steady_s=3)
    node.wait(3, {7: 4000})
    assert masks(node) == (0, 0, 128)
