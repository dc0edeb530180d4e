"""Each kind of gap gives "unknown" and is named; an ordinary trip has none."""

import shutil

import pytest

from bowwatch.logs import find_gaps, find_runs, verify
from bowwatch_node import buttons
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import messages as m
from tests.host.logs.editing import read_records, write_records
from tools.random_voyages import report_level
from tools.rigged_boat import Boat, boat_settings


def trip(boat):
    """30 m, and then an hour with the battery switch off."""
    boat.switch_on()
    boat.wait(3)
    boat.sail(1.5, 20)
    boat.hit(4000)
    boat.sail(0, 3)
    boat.switch_off()
    boat.wait(3600)


@pytest.fixture
def boat(tmp_path):
    boat = Boat(tmp_path, boat_settings(commit_ms=10_000))
    trip(boat)
    return boat


def only_gap(folder, kind, ok=True):
    verdict = verify(folder)
    assert [gap.kind for gap in verdict.gaps] == [kind] + ["failed_verification"] * (not ok)
    assert (verdict.ok, verdict.record) == (ok, "unknown")
    assert find_gaps(find_runs(folder)) == verdict.gaps[:1]
    assert report_level(folder) == "unknown"
    return verdict.gaps[0]


def test_ordinary_trips_are_accounted_for(boat, cli):
    boat.gps_noise_m_s = 0.1
    trip(boat)
    outcome = cli("verify", boat.card, "--strict", "--json")
    assert (outcome.code, outcome.json["record"], outcome.json["gaps"]) == (0, "unbroken", [])
    assert outcome.json["watched_s"] == pytest.approx(2 * 26, abs=3)
    assert outcome.json["off_s"] == pytest.approx(3600, abs=4)
    assert outcome.json["sailed_m"] == pytest.approx(2 * 1.5 * 20.5, abs=4)
    assert report_level(boat.card) == "clear"


@pytest.mark.parametrize(("metres", "moved"), [(45, False), (55, True)])
def test_a_boat_that_moved_while_the_monitor_was_off(boat, cli, metres, moved):
    boat.north_m += metres
    trip(boat)
    assert [cli("verify", boat.card, *flag).code for flag in ([], ["--strict"])] == [0, moved]
    if moved:
        gap = only_gap(boat.card, "moved")
        assert (gap.metres, gap.seconds) == pytest.approx((55, 3600), rel=0.01)
        assert "UNKNOWN" in (out := cli("verify", boat.card).out) and "moved 55 m" in out


def test_a_card_that_died_at_the_quay(boat):
    boat.switch_on()
    boat.wait(3)
    boat.card_condition = stimulus.DISK_FAILING
    boat.sail(1.5, 40)
    boat.hit(80_000)
    boat.sail(0)
    boat.switch_off(orderly=True)
    boat.card_condition = stimulus.DISK_SOUND
    for empty in boat.card.glob("000002-*.bww"):
        empty.unlink()
    boat.switch_on()
    boat.wait(12)
    assert "moved" in [gap.kind for gap in verify(boat.card).gaps]
    assert report_level(boat.card) == "unknown"


def test_a_run_that_starts_under_way(boat):
    boat.speed_m_s = 1.5
    trip(boat)
    assert "Run 2 starts" in only_gap(boat.card, "starts_under_way").message


@pytest.mark.parametrize(("gps", "kind"), [(True, "ends_under_way"), (False, "ends_without_speed")])
def test_a_run_that_may_end_under_way(boat, gps, kind):
    boat.switch_on()
    boat.wait(3)
    boat.gps_alive = gps
    boat.sail(1.5, 4)
    assert "2027-03-01 10:00:" in only_gap(boat.card, kind).message


def test_a_run_without_a_position_needs_one_on_either_side(boat):
    boat.gps_alive = False
    boat.switch_on()
    boat.node.post(m.SPEED, [0])  # as from a receiver that sends only VTG
    boat.wait(2)
    only_gap(boat.card, "position_unknown")
    boat.gps_alive = True
    trip(boat)
    assert verify(boat.card).gaps == []


def test_a_missing_run(boat):
    boat.switch_on()
    boat.wait(3)
    trip(boat)
    next(boat.card.glob("000002-*")).unlink()
    assert "Run 2 (" in only_gap(boat.card, "missing_run", ok=False).message


def test_earlier_runs_need_not_be_there_unless_they_left_a_doubt(boat):
    boat.switch_on()
    boat.sail(1.5)
    trip_3 = boat.folder / "trip"
    boat.speed_m_s = 0
    trip(boat)
    shutil.copytree(boat.card, trip_3, ignore=shutil.ignore_patterns("00000[12]-*"))
    assert "gone off under way" in only_gap(trip_3, "missed_hit").message


def test_a_tail_that_the_next_run_saw(boat):
    boat.switch_on()
    boat.wait(3)
    boat.press(buttons.ICE)
    trip(boat)
    (path,) = boat.card.glob("000002-*")
    write_records(path, read_records(path)[:-2])
    only_gap(boat.card, "missing_tail", ok=False)


def test_a_last_segment_that_was_not_copied(tmp_path):
    boat = Boat(tmp_path, boat_settings(segment_bytes=1))
    boat.switch_on()
    boat.wait(3)
    boat.command(m.TAKE_CHECKPOINT)
    max(boat.card.glob("*.bwl")).unlink()
    only_gap(boat.card, "missing_tail", ok=False)


def test_lost_samples(boat):
    boat.switch_on()
    boat.wait(3)
    boat.adc_alive = False
    boat.wait(2)
    boat.adc_alive = True
    boat.wait(12)
    assert 2 <= only_gap(boat.card, "blind").seconds < 5


def two_cards(boat, cli, runs):
    old, boat.card = boat.card, boat.folder / "new"
    for _ in range(runs):
        boat.switch_on()
        boat.wait(3)
        boat.switch_off(orderly=True)
        boat.wait(60)
    return old, boat.card


def test_another_cards_run_does_not_fill_a_hole(boat, cli, tmp_path):
    trip(boat)
    old, new = two_cards(boat, cli, 3)
    next(new.glob("000002-*")).unlink()
    assert [cli("sync", card, tmp_path / "archive").code for card in (old, new)] == [0, 1]
    assert [run.boot for run in find_runs(tmp_path / "archive")] == [1, 2, 1, 3]
    kinds = [gap.kind for gap in verify(tmp_path / "archive").gaps]
    assert kinds == ["card_changed", "missing_run", "failed_verification"]


@pytest.mark.parametrize("memo", [False, True])
def test_only_a_memo_joins_two_cards(tmp_path, cli, memo):
    boat = Boat(tmp_path / "boat", boat_settings(), memo)
    boat.folder.mkdir()
    boat.switch_on()
    boat.wait(3)
    boat.switch_off(orderly=True)
    two_cards(boat, cli, 1)
    only_gap(boat.folder, "missed_hit" if memo else "card_changed")


def test_a_device_is_refused(cli):
    outcome = cli("verify", "/dev/zero")
    assert outcome.code == 2 and "is a device" in outcome.err


def test_text_from_a_log_stays_text(boat, cli):
    boat.switch_on()
    (waveform,) = boat.card.glob("*.bww")
    boat.node.log.recorder.removed(waveform.name, "\x1b[31m")
    boat.switch_off(orderly=True)
    waveform.unlink()
    out = cli("verify", boat.card).out
    assert "[31m" in out and "\x1b" not in out
