from datetime import UTC, datetime

from bowwatch.logs import find_runs, read_voyage
from bowwatch_node.formats import stimulus
from tests.support import Sea, rmc, sentence, unit_settings


def sail(folder, gps, seconds=8):
    sea = Sea(folder, unit_settings(rate_hz=100))
    sea.gps = gps
    sea.wait(seconds)
    return read_voyage(find_runs(sea.close())[-1]).clock


def assert_near(clock, time_s, *fields):
    assert abs((clock.utc(time_s) - datetime(*fields, tzinfo=UTC)).total_seconds()) <= 1


def test_across_midnight_and_new_year(tmp_path):
    clock = sail(tmp_path, lambda s, v: rmc(s, v, "311226" if s < 4 else "010127", start=86396))
    assert_near(clock, 1, 2026, 12, 31, 23, 59, 57)
    assert_near(clock, 7, 2027, 1, 1, 0, 0, 3)


def test_a_date_that_lags_for_one_fix_at_midnight_is_not_believed(tmp_path):
    clock = sail(tmp_path, lambda s, v: rmc(s, v, "010326" if s <= 4 else "020326", start=86396))
    for second in range(4, 8):
        assert_near(clock, second + 0.3, 2026, 3, 2, 0, 0, second - 4)


def test_times_before_the_first_fix_are_counted_back(tmp_path):
    clock = sail(tmp_path, lambda s, v: rmc(s, v) if s >= 5 else b"")
    assert_near(clock, 0, 2026, 3, 1, 12, 0, 0)


def test_without_gps_there_is_no_time(tmp_path):
    clock = sail(tmp_path, lambda s, v: sentence("GPRMC,000001,V,,,,,,,060180,,,N"))
    assert (clock.utc(1), clock.time_of_day(1)) == (None, None)


def test_a_week_rollover_date_is_dropped_and_the_time_of_day_kept(tmp_path):
    clock = sail(tmp_path, lambda s, v: rmc(s, v, "160706"))  # 1024 weeks before 1 March 2026
    assert clock.utc(3) is None
    assert clock.time_of_day(3.5) == "12:00:03"
    assert str(clock.refused_date) == "2006-07-16"


def test_a_rollover_under_way_does_not_turn_the_clock_back(tmp_path):
    clock = sail(tmp_path, lambda s, v: rmc(s, v, "010326" if s < 4 else "160706"))
    assert_near(clock, 7, 2026, 3, 1, 12, 0, 7)


def test_runs_are_ordered_by_boot_whatever_their_dates(tmp_path):
    sea = Sea(tmp_path, unit_settings(rate_hz=100))
    for peak_n, date in ((1000, "050326"), (2000, ""), (3000, "160706"), (4000, "040326")):
        sea.gps = lambda s, v, date=date: rmc(s, v, date)
        sea.wait(3)
        sea.hit(peak_n)
        sea.send(stimulus.POWER_CUT, 0)
    voyages = [read_voyage(run) for run in find_runs(tmp_path)][:4]
    assert [voyage.impacts[0].peak_n for voyage in voyages] == [1000, 2000, 3000, 4000]
    assert [voyage.clock.utc(0) and voyage.clock.utc(0).day for voyage in voyages] == [
        5,
        None,
        None,
        4,
    ]
