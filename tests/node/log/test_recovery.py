"""What a node remembers at power-up, and when it says that a hit may have been missed."""

import shutil

import pytest

from bowwatch.logs import verify
from bowwatch_node import buttons
from bowwatch_node.compat import ints
from bowwatch_node.formats import records as r
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.log import doubts
from bowwatch_node.log.way import Way
from tests.host.logs.editing import read_records, write_records
from tests.support import ROOT
from tools.rigged_boat import TWO_PANELS, Boat, boat_settings

HULL = {"hull_yield": "V", "hull_ultimate": "V"}
MISSED = {"missed_hit": "V"}


def berthed(folder, memo=False, settings=None):
    """As a Pico is set up: routine records wait 10 s for their commit."""
    boat = Boat(folder, settings or boat_settings(commit_ms=10_000), memo)
    boat.switch_on()
    boat.wait(3)
    return boat


@pytest.fixture
def boat(tmp_path):
    return berthed(tmp_path)


def newest(boat, kind="bwl"):
    return max(boat.card.glob(f"*.{kind}"))


def after_restart(boat):
    boat.speed_m_s, boat.gps_alive, boat.adc_alive = 0, True, True
    boat.restart()
    boat.wait(2)
    return boat.alerts()


@pytest.mark.parametrize(
    ("speeds", "under_way"),
    [
        ([299] * 9, False),
        ([499, 499, 0, 499, 499], False),
        ([300] * 3, True),
        ([500], True),
        ([1500, 0], True),
        ([1500, 0, 1500, 0], True),
        ([1500, 299, 299], False),
    ],
)
def test_noise_neither_starts_nor_stops_the_boat(speeds, under_way):
    way = Way({"alerts": {"rest_mm_s": 300}})
    for speed in speeds:
        way.hear(speed)
    assert way.under_way == under_way


@pytest.mark.parametrize("memo", [False, True])
def test_a_blank_card_and_the_battery_switch_at_the_berth_raise_nothing(tmp_path, memo):
    boat = berthed(tmp_path, memo)
    assert boat.is_green()
    boat.sail(1.5, 5)
    boat.sail(0, 2.5)
    assert after_restart(boat) == {}
    assert boat.is_green()


def test_power_lost_at_the_hit_is_a_warning_until_it_is_acknowledged(boat):
    boat.sail(1.5, 1.3)  # long before the next routine commit
    boat.hit(80_000, then_s=0)
    assert (after_restart(boat), boat.doubt) == (MISSED, doubts.UNDER_WAY)
    assert not boat.is_green()
    assert (after_restart(boat), boat.doubt) == (MISSED, doubts.UNANSWERED)
    boat.press(buttons.ACKNOWLEDGE)
    assert boat.is_green()
    assert after_restart(boat) == {}


@pytest.mark.parametrize(("gps", "doubt"), [(False, doubts.NO_SPEED), (True, 0)])
def test_a_run_of_a_second_must_have_seen_the_boat_at_rest(boat, gps, doubt):
    boat.restart()
    boat.gps_alive = gps
    boat.wait(1)
    after_restart(boat)
    assert boat.doubt == doubt


def test_a_shutdown_under_way_ends_the_watch_too(boat):
    boat.sail(1.5)
    boat.switch_off(orderly=True)
    assert after_restart(boat) == MISSED


@pytest.mark.parametrize(("orderly", "doubt"), [(False, doubts.NO_SPEED), (True, 0)])
def test_a_stale_speed_does_not_show_that_the_boat_was_at_rest(boat, orderly, doubt):
    boat.gps_alive = False
    boat.wait(4)
    boat.switch_off(orderly)
    after_restart(boat)
    assert boat.doubt == doubt


@pytest.mark.parametrize(
    ("speed_m_s", "gps", "doubt"),
    [(0, True, 0), (1.5, True, doubts.UNDER_WAY), (0, False, doubts.NO_SPEED)],
)
def test_a_segment_just_begun_knows_what_came_before(tmp_path, speed_m_s, gps, doubt):
    boat = berthed(tmp_path, settings=boat_settings(segment_bytes=1))
    boat.hit(3000)
    boat.gps_alive = gps
    boat.sail(speed_m_s, 4)
    boat.gps_alive = False
    boat.command(m.TAKE_CHECKPOINT)
    assert m.SPEED not in dict(read_records(newest(boat)))
    after_restart(boat)
    assert boat.doubt == doubt


def test_a_stop_across_a_change_of_segment_is_a_stop(tmp_path):
    boat = berthed(tmp_path, settings=boat_settings(segment_bytes=1))
    boat.sail(1.5)
    boat.gps_alive = False
    for _ in range(2):
        boat.node.post(m.SPEED, [0])
        boat.node.command(m.TAKE_CHECKPOINT, 0, m.FROM_LINK)
        boat.wait(0.5)
        boat.node.log.recorder._segment_bytes = 1 << 20
    assert [kind for kind, _ in read_records(newest(boat))].count(m.SPEED) == 1
    assert after_restart(boat) == {}


@pytest.mark.parametrize("acknowledged", [False, True])
def test_a_sensor_fault_that_nobody_answered_is_carried_over(tmp_path, acknowledged):
    boat = berthed(tmp_path, settings=boat_settings(segment_bytes=1))
    boat.adc_alive = False
    boat.wait(1)
    boat.adc_alive = True
    boat.wait(4)
    boat.command(m.TAKE_CHECKPOINT)
    if acknowledged:
        boat.press(buttons.ACKNOWLEDGE)
    assert after_restart(boat) == ({} if acknowledged else MISSED)


@pytest.mark.parametrize("base", ["lifeboat", "trial-boat"])
@pytest.mark.parametrize("loss", ["zeroed", "cut", "removed"])
def test_a_waveform_restores_the_mark_that_the_journal_lost(tmp_path, base, loss):
    boat = berthed(tmp_path, settings=boat_settings(base=base))
    path = newest(boat)
    before = path.read_bytes()
    boat.hit(80_000)
    path.write_bytes(before.ljust(path.stat().st_size * (loss == "zeroed"), b"\0"))
    if loss == "removed":
        path.unlink()
    assert after_restart(boat) == HULL | (MISSED if base == "lifeboat" else {})
    assert boat.doubt & doubts.AT_ODDS
    boat.press(buttons.ACKNOWLEDGE)
    boat.command(m.RESET_MARK)
    assert after_restart(boat) == {}


def test_a_second_power_cut_before_the_first_commit_does_not_lose_that_mark(boat):
    before = newest(boat).read_bytes()
    boat.hit(80_000)
    newest(boat).write_bytes(before)
    after_restart(boat)
    newest(boat).write_bytes(b"")
    assert after_restart(boat) == HULL | MISSED


def flip(boat):
    data = bytearray(newest(boat).read_bytes())
    data[-200] ^= 1
    newest(boat).write_bytes(data)


def rewrite(kind, payload):
    def damage(boat):
        records = read_records(newest(boat))
        write_records(newest(boat), [(k, payload if k == kind else p) for k, p in records])

    return damage


@pytest.mark.parametrize(
    ("damage", "doubt"),
    [
        (flip, doubts.DAMAGED),
        (lambda boat: newest(boat).write_bytes(b""), doubts.DAMAGED | doubts.AT_ODDS),
        (lambda boat: newest(boat, "bww").unlink(), doubts.AT_ODDS),
        (rewrite(m.FORECAST, b"\x01"), doubts.DAMAGED),
        (rewrite(r.HEADER, b'{"ice": 5}'), doubts.DAMAGED | doubts.AT_ODDS),
        (rewrite(r.HEADER, b"[]"), doubts.DAMAGED | doubts.AT_ODDS),
    ],
)
def test_damage_warns_once(boat, damage, doubt):
    boat.hit(3000)
    damage(boat)
    assert (after_restart(boat), boat.doubt) == (MISSED, doubt)
    boat.press(buttons.ACKNOWLEDGE)
    assert after_restart(boat) == {}


def test_a_lost_last_segment_is_noticed_and_the_mark_is_read_from_the_one_before(tmp_path):
    boat = berthed(tmp_path, settings=boat_settings(segment_bytes=1))
    boat.hit(80_000)
    boat.command(m.TAKE_CHECKPOINT)
    newest(boat).unlink()
    assert after_restart(boat) == HULL | MISSED


def test_a_run_that_could_not_read_its_card_does_not_bury_the_mark(boat):
    boat.hit(80_000)
    boat.card_readable = False
    assert after_restart(boat) == MISSED | {"log_fault": "A"}
    boat.card_readable = True
    boat.press(buttons.ACKNOWLEDGE)
    boat.wait(2)
    assert after_restart(boat) == HULL


@pytest.mark.parametrize("with_samples", [True, False])
def test_a_shock_is_carried_over_and_held_against_its_samples(boat, with_samples):
    shock = ints(f.SHOCK_SIZE)
    shock[f.SHOCK_NUMBER], shock[f.SHOCK_FORCE_N] = 1, 90_000
    boat.node.monitor.advisor.alerts.strike(alerts.HULL_SHOCK)  # this boat has no sensor to do so
    boat.node.monitor.tell(m.SHOCK, shock, f.SHOCK_SIZE)
    if with_samples:
        boat.node.log.recorder.write_shock(1, 90_000, [])
    boat.wait(1)
    assert after_restart(boat) == {"hull_shock": "V"} | ({} if with_samples else MISSED)


def test_a_segment_that_stays_unreadable_warns_once(boat):
    path = newest(boat)
    path.unlink()
    path.mkdir()
    assert after_restart(boat) == MISSED | {"log_fault": "A"}
    boat.press(buttons.ACKNOWLEDGE)
    assert after_restart(boat) == {}


def test_zeros_are_carried_until_their_cell_is_calibrated_again(tmp_path):
    boat = berthed(tmp_path, settings=boat_settings(TWO_PANELS, segment_bytes=1))
    boat.offsets[:2] = 100, -80
    boat.wait(3)
    boat.command(m.REZERO)
    boat.wait(2)

    def shifts():
        boat.restart()
        boat.wait(1)
        return boat.node.log.carried[f.BOOT_ZERO_SHIFT :][:2]

    assert shifts() == pytest.approx([100, -80], abs=1)
    boat.command(m.TAKE_CHECKPOINT)
    boat.settings["cells"][0]["zero"] += 100
    assert shifts() == pytest.approx([0, -80], abs=1)


def test_an_upgraded_node_keeps_its_mark_and_its_log(tmp_path):
    boat = Boat(tmp_path, boat_settings())
    shutil.copytree(ROOT / "tests/stored_logs/format-1-kernel-1", boat.card)
    boat.switch_on()
    boat.wait(2)
    assert boat.alerts() == dict.fromkeys(("hull_yield", "hull_ultimate", "ice_heavier"), "A")
    verdict = verify(boat.card)
    assert (verdict.ok, verdict.runs, verdict.replayed_impacts) == (True, 3, 5)
    assert not {"missing_run", "card_changed"} & {gap.kind for gap in verdict.gaps}


def test_with_a_memo_another_card_keeps_the_mark_and_the_ice_and_says_so(tmp_path):
    boat = berthed(tmp_path, memo=True)
    boat.hit(80_000)
    boat.press(buttons.ICE)
    ice = boat.node.monitor.advisor.outlook.state[f.FORECAST_ICE]
    first, boat.card = boat.card, tmp_path / "blank"
    assert (after_restart(boat), boat.doubt) == (HULL | MISSED, doubts.OTHER_CARD)
    assert boat.node.log.carried[f.BOOT_ICE] == ice != boat.settings["default_ice"]
    assert newest(boat).name.startswith("000002-")
    boat.press(buttons.ACKNOWLEDGE)
    boat.command(m.RESET_MARK)
    assert after_restart(boat) == {}
    boat.card = first
    after_restart(boat)
    assert boat.doubt == doubts.OTHER_CARD


@pytest.mark.parametrize("trouble", [stimulus.DISK_FAILING, stimulus.DISK_STALLED])
@pytest.mark.parametrize("readable", [False, True])
def test_with_a_memo_a_hit_outlives_a_dead_card(tmp_path, trouble, readable):
    boat = berthed(tmp_path, memo=True)
    boat.card_condition = trouble
    boat.sail(1.5)
    boat.hit(80_000)
    boat.sail(0)
    boat.card_condition, boat.card_readable = stimulus.DISK_SOUND, readable
    assert after_restart(boat).items() >= (HULL | MISSED).items()
    assert boat.doubt == doubts.UNWRITTEN | (0 if readable else doubts.UNREADABLE)


def test_the_memo_is_not_rewritten_on_an_ordinary_trip(tmp_path):
    boat = berthed(tmp_path, memo=True)
    boat.memo.unlink()
    boat.sail(1.5, 35)
    boat.hit(9000)
    boat.sail(0)
    assert not boat.memo.exists()


def test_a_memo_that_is_damaged_or_cannot_be_written_is_not_passed_over(tmp_path):
    boat = berthed(tmp_path, memo=True)
    boat.memo.write_bytes(boat.memo.read_bytes()[:-3])
    assert after_restart(boat) == MISSED
    boat.press(buttons.ACKNOWLEDGE)
    boat.memo = tmp_path / "no such folder" / "memo"
    assert after_restart(boat) == {"log_fault": "A"}
