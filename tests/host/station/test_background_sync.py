"""The sync's thread beside a client that is polled in the bench's own time."""

import threading
import time

import pytest

from bowwatch.link import sources
from bowwatch.link.archive import Archive
from bowwatch.logs import find_runs, verify_runs
from bowwatch.station.background_sync import BackgroundSync
from bowwatch_node.kernels import messages as m


@pytest.fixture(autouse=True)
def keep_pace(watch, monkeypatch):
    monkeypatch.setattr(sources, "_STEP_S", 0.0005)
    watch.each_poll = lambda: time.sleep(0.0005)
    watch.sea.speed_m_s = 0.1


def up_to_date(watch, sync):
    with sync.up_to_date() as done:
        watch.until(done.done, 600)
        return done.result()


@pytest.mark.parametrize("for_keeps", [False, True])
def test_the_copy_verifies_and_the_node_is_told_only_of_one_for_keeps(watch, tmp_path, for_keeps):
    watch.hit(60_000)
    watch.wait(2)
    with BackgroundSync(watch.client, tmp_path / "archive", for_keeps) as sync:
        verdict = verify_runs(find_runs(up_to_date(watch, sync)))
    assert (verdict.ok, verdict.replayed_impacts) == (True, 1)
    told = [it for it in watch.sea.of(m.COMMAND) if it["action"] == m.CONFIRM_SYNC]
    assert bool(told) == for_keeps


def test_with_the_link_lost_a_copy_serves_only_if_it_lacks_no_hit(watch, tmp_path):
    with BackgroundSync(watch.client, tmp_path / "archive") as sync, sync.up_to_date():
        assert up_to_date(watch, sync)
        for hit_n, serves in [(0, True), (60_000, False)]:
            watch.radio.cut(False)
            watch.connect().hit(hit_n)
            watch.wait(1)
            watch.radio.cut()
            watch.wait(4)
            assert bool(up_to_date(watch, sync)) == serves


def test_a_stalled_disk_at_the_station_delays_no_alert(watch, tmp_path, monkeypatch):
    stalled, freed = threading.Event(), threading.Event()
    monkeypatch.setattr(Archive, "lacks", lambda *_: stalled.set() or freed.wait(60))
    with BackgroundSync(watch.client, tmp_path / "archive"):
        try:
            watch.until(stalled.is_set, 600)
            watch.hit(80_000)
            assert watch.titles()[0] == "Hull hit: over ultimate"
        finally:
            freed.set()


def test_an_archive_that_cannot_be_written_is_shown(watch, tmp_path):
    (tmp_path / "file").touch()
    with BackgroundSync(watch.client, tmp_path / "file/archive") as sync:
        assert up_to_date(watch, sync) is None
        assert sync.health().level == "caution" and "not a directory" in sync.health().text
