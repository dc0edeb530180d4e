"""The alert rules, driven through the whole node on the bench."""

from array import array

import pytest

from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels import outlook
from tests.support import ZERO, Sea, frames_of, unit_settings


def tell_speed(sea, speed_mm_s):
    sea.speed_m_s = None
    sea.rig.node.post(m.SPEED, [speed_mm_s])
    sea.wait(0.02)


def changes(sea, index):
    return [(r.sample, chr(r["state"])) for r in sea.of(m.ALERT) if r["alert"] == index]


@pytest.mark.parametrize(
    ("limit", "alert"), [(44_000, "near_limit"), (55_000, "hull_yield"), (75_000, "hull_ultimate")]
)
@pytest.mark.parametrize("over", [-1, 0, 1])
def test_measured_limits(sea, limit, alert, over):
    tell_speed(sea, 200)  # too slow for the hit to scale the forecast
    sea.hit(limit + over)
    assert (alert in sea.active()) == (over >= 0)


@pytest.mark.parametrize(
    ("key", "alert"),
    [("near_n", "near_limit"), ("yield_n", "speed_yield"), ("ultimate_n", "speed_ultimate")],
)
@pytest.mark.parametrize("over", [-1, 0, 1])
def test_forecast_limits(sea, tmp_path, key, alert, over):
    speed = {"near_n": 2700, "yield_n": 3600, "ultimate_n": 5200}[key]
    tell_speed(sea, speed)
    settings = unit_settings()
    settings["limits"][key] = sea.of(m.FORECAST)[-1]["forecast_n"] - over
    other = Sea(tmp_path / "other", settings)
    tell_speed(other, speed)
    assert (alert in other.active()) == (over >= 0)


def test_a_speed_alert_ends_with_hysteresis_and_waits_to_be_acknowledged(sea):
    # In the trial ice 55 kN is 3.547 m/s, and 5 % less force is about 3.33 m/s.
    states = []
    for speed in (3540, 3560, 3400, 3300):
        tell_speed(sea, speed)
        states.append(sea.state("speed_yield"))
    assert states == ["N", "V", "V", "U"]
    assert "buzzer" not in sea.lit(1)
    sea.press(buttons.ACKNOWLEDGE)
    assert sea.state("speed_yield") == "N"


def test_slowing_to_the_advised_speed_ends_the_speed_alert(sea):
    tell_speed(sea, 4000)
    tell_speed(sea, sea.of(m.FORECAST)[-1]["advised_speed_mm_s"])
    assert sea.state("speed_yield") == "U"


def test_a_hull_alert_is_latched_then_a_mark_until_reset(sea):
    sea.hit(80_000)
    sea.wait(20)
    sea.command(m.RESET_MARK)
    assert sea.state("hull_ultimate") == "V"
    sea.press(buttons.ACKNOWLEDGE)
    assert sea.lit(3)["hull_red"] == 1
    sea.hit(60_000)
    assert (sea.state("hull_yield"), sea.state("hull_ultimate")) == ("V", "A")
    sea.press(buttons.ACKNOWLEDGE | buttons.ICE, seconds=2.9)
    assert sea.state("hull_yield") == "A"
    sea.press(buttons.ACKNOWLEDGE | buttons.ICE, seconds=3.1)
    assert (sea.state("hull_yield"), sea.state("hull_ultimate")) == ("N", "N")
    assert sea.of(m.FORECAST)[-1]["ice"] == 1


@pytest.mark.parametrize("acknowledged", [False, True])
def test_hull_alerts_ice_and_a_heavy_hit_outlive_a_power_cut(sea, acknowledged):
    sea.press(buttons.ICE)
    sea.hit(80_000)
    if acknowledged:
        sea.press(buttons.ACKNOWLEDGE)
    before = sea.of(m.FORECAST)[-1]
    for _ in range(2):
        sea.send(stimulus.POWER_CUT, 0)
        sea.wait(2)
        assert sea.state("hull_ultimate") == ("A" if acknowledged else "V")
        after = sea.of(m.FORECAST)[-1]
        assert (after["ice"], after["scale"]) == (2, before["scale"])


def test_a_preset_is_carried_over_by_name(sea):
    sea.command(m.SET_ICE, 4)
    settings = unit_settings()
    del settings["ice"][0]
    again = Sea(sea.close(), settings)
    again.wait(0.1)
    assert settings["ice"][again.of(m.FORECAST)[-1]["ice"]]["name"] == "medium"


def test_a_sixty_second_squeeze_alarms_once_at_its_limit(sea):
    start = sea.rig.board.clock
    sea.load(range(1, 60_001))
    assert changes(sea, 1) == [(start + 54_999, "V")]
    assert max(impact["frames"] for impact in sea.of(m.IMPACT)) == 2000


def test_a_mark_cannot_be_reset_nor_raised_anew_while_its_load_lasts(sea):
    sea.wait(1, force=60_000)
    for action in (m.ACKNOWLEDGE, m.RESET_MARK):
        sea.rig.node.command(action, 0, m.FROM_LINK)
        sea.wait(3, force=60_000)
        assert sea.state("hull_yield") == "A"


def test_boot_under_load(tmp_path):
    sea = Sea(tmp_path)
    sea.wait(0.02, force=56_000)
    assert changes(sea, 1) == [(0, "V")]
    assert "ok" not in sea.lit(10, force=56_000)
    assert sea.of(m.IMPACT)[-1]["peak_n"] == 56_000


@pytest.mark.parametrize(("offset", "fault"), [(-299, False), (-300, False), (-301, True)])
def test_a_cell_off_its_zero_is_a_fault_until_it_returns(sea, offset, fault):
    counts = frames_of([0] * 4000)
    for i in range(3, len(counts), 6):
        counts[i] += offset
    sea.counts(counts)
    assert ("sensor_fault" in sea.active()) == fault
    sea.wait(2)
    assert not sea.active()


def test_steady_hits_do_not_hide_a_cell_that_reads_low(sea):
    counts = frames_of([21_000 * (i % 1000 == 500) for i in range(4000)])
    for i in range(3, len(counts), 6):
        counts[i] -= 20_000
    sea.counts(counts)
    assert len(sea.of(m.IMPACT)) == 4
    assert sea.of(m.HEALTH)[-1]["off_zero"] == 1 << 3
    assert "ok" not in sea.lit(0.5)


def test_a_load_that_lifts_one_cell_is_no_fault(sea):
    counts = frames_of([9000] * 5000)
    for i in range(3, len(counts), 6):
        counts[i] -= 5000
        counts[i + 2] += 5000
    sea.counts(counts)
    assert "sensor_fault" not in sea.active()


@pytest.mark.parametrize("cell", range(6))
def test_a_stuck_cell(sea, cell):
    counts = frames_of([0] * 3000)
    counts[cell::6] = array("H", [ZERO] * 3000)
    sea.counts(counts)
    assert sea.active() == {"sensor_fault"}
    assert sea.of(m.HEALTH)[-1]["stuck"] == 1 << cell
    sea.wait(2)
    assert not sea.active()


def test_a_cell_on_its_tension_rail_is_a_fault_even_under_load(sea):
    counts = frames_of([90_000] * 1000)
    counts[3::6] = array("H", [0, 1] * 500)
    sea.counts(counts)
    assert "sensor_fault" in sea.active()


def test_gps_lost_and_regained(sea):
    sea.speed_m_s = 3.8
    sea.wait(2)
    sea.speed_m_s = None
    sea.wait(4)
    assert changes(sea, 6) == [(sea.of(m.SPEED)[-1].sample + 3000, "V")]
    assert "speed_yield" in sea.active()
    sea.hit(3000)
    assert sea.of(m.IMPACT)[0]["speed_mm_s"] == m.UNKNOWN
    assert sea.of(m.FORECAST)[-1]["advised_speed_mm_s"] > 0
    sea.speed_m_s = 1
    sea.wait(2)
    sea.press(buttons.ACKNOWLEDGE)
    assert set(sea.lit(3)) <= {"ok", "ice"}
    assert "ok" in sea.lit(3)


def test_an_impact_keeps_the_speed_and_place_from_before_contact(sea):
    sea.speed_m_s = 0.2  # the hit stops the boat; this is heard while the event is open
    sea.wait(1.5, force=9000)
    sea.wait(0.5)
    (impact,) = sea.of(m.IMPACT)
    assert (impact["speed_mm_s"], impact["quality"], impact["lat_deg"]) == (1000, 2, 49)


def test_silence_lapses_after_thirty_seconds_and_spares_no_new_alert(sea):
    sea.speed_m_s = 6
    sea.wait(2)
    sea.command(m.SILENCE)
    assert "buzzer" not in sea.lit(20)
    sea.command(m.SILENCE)
    sea.hit(60_000)
    assert (sea.state("speed_ultimate"), sea.state("hull_yield")) == ("S", "V")
    sea.wait(10)
    (_, _), (silenced, _), lapsed = changes(sea, 2)
    assert lapsed == (silenced + 30_000, "V")


def test_one_alert_can_be_acknowledged_alone(sea):
    sea.hit(80_000)
    sea.command(m.ACKNOWLEDGE, 2)
    assert (sea.state("hull_yield"), sea.state("hull_ultimate")) == ("A", "V")


@pytest.mark.parametrize("over", [-1, 0, 1])
def test_ice_is_heavier_when_a_hit_beats_the_envelope(sea, over):
    sea.hit(sea.of(m.FORECAST)[-1]["envelope_n"] + over)
    assert ("ice_heavier" in sea.active()) == (over > 0)


@pytest.mark.parametrize(("speed", "judged"), [(499, False), (500, True)])
def test_ice_is_judged_only_with_way_on(sea, speed, judged):
    tell_speed(sea, speed)
    sea.hit(30_000)
    assert ("ice_heavier" in sea.active()) == judged


def test_a_heavy_hit_still_counts_under_another_preset(sea):
    sea.hit(22_000)
    sea.command(m.SET_ICE, 6)
    assert "ice_heavier" not in sea.active()
    sea.command(m.SET_ICE, 0)
    assert sea.rig.node.monitor.advisor.outlook.state[outlook.FORECAST_N] >= 22_000


def test_the_ice_button_steps_round_and_a_bad_preset_is_ignored(sea):
    sea.command(m.SET_ICE, 7)
    for _ in range(7):
        sea.press(buttons.ICE)
    assert [record["ice"] for record in sea.of(m.FORECAST)[-7:]] == [2, 3, 4, 5, 6, 0, 1]
