"""A full, failing or stalled disk, and what is given up when room runs out."""

import pytest

from bowwatch.logs import Record, find_runs, read_voyage, verify
from bowwatch_node.boards.bench.board import BenchDisk
from bowwatch_node.formats import names, stimulus
from bowwatch_node.formats import records as r
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from bowwatch_node.log.disk import UNCOUNTED
from bowwatch_node.log.retention import Retention
from tests.support import Sea, unit_settings
from tools.rigged_boat import Boat, boat_settings

TROUBLES = [stimulus.DISK_FULL, stimulus.DISK_FAILING, stimulus.DISK_STALLED]


def removals(folder):
    return [
        (item.facts["file"], item.facts["reason"])
        for run in find_runs(folder)
        for item in run.records()
        if isinstance(item, Record) and item.kind == r.REMOVED
    ]


def peaks(folder):
    return [impact.peak_n for run in find_runs(folder) for impact in read_voyage(run).impacts]


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_troubled_disk_raises_log_fault_while_the_lamps_go_on(sea, trouble):
    sea.send(stimulus.DISK, trouble)
    sea.wait(2.5)
    assert sea.active() == {"log_fault"}
    sea.load([80_000] * 10)
    assert sea.rig.node.lamps & lamps.HULL_RED
    sea.wait(3)
    sea.send(stimulus.DISK, stimulus.DISK_SOUND)
    sea.wait(2)
    assert "log_fault" not in sea.active()
    assert verify(sea.close()).ok
    assert peaks(sea.folder) == [80_000]


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_long_outage_keeps_impacts_and_alerts_and_counts_the_rest(tmp_path, trouble):
    sea = Sea(tmp_path, unit_settings(rate_hz=100))
    sea.send(stimulus.DISK, trouble)
    sea.wait(300)
    sea.hit(80_000)
    sea.send(stimulus.DISK, stimulus.DISK_SOUND)
    sea.wait(5)
    verdict = verify(sea.close())
    assert "could not store" in str(verdict.first())
    assert not verdict.mismatches
    assert peaks(tmp_path) == [80_000]
    assert Sea(tmp_path).state("hull_ultimate") == "V"


def test_a_hit_that_found_no_room_in_memory_is_still_latched_afterwards(tmp_path):
    sea = Sea(tmp_path, unit_settings(rate_hz=100))
    sea.send(stimulus.DISK, stimulus.DISK_FAILING)
    for _ in range(150):
        sea.hit(3000)
    sea.hit(80_000)
    sea.send(stimulus.DISK, stimulus.DISK_SOUND)
    sea.wait(3)
    sea.send(stimulus.POWER_CUT, 0)
    assert sea.state("hull_ultimate") == "V"


def test_a_write_that_fails_half_way_is_resumed_without_a_repeat(sea, monkeypatch):
    append = BenchDisk.append

    def half(disk, name, pieces, start):
        data = b"".join(pieces)
        append(disk, name, [data[: len(data) // 2]], start)
        raise OSError(5)

    with monkeypatch.context() as patch:
        patch.setattr(BenchDisk, "append", half)
        sea.wait(4)
    sea.wait(2)
    assert verify(sea.close()).problems == []


def test_a_disk_unreadable_at_boot_is_a_fault_for_the_whole_run(sea, monkeypatch):
    def fail(disk):
        raise OSError(5)

    with monkeypatch.context() as patch:
        patch.setattr(BenchDisk, "prepare", fail)
        sea.send(stimulus.POWER_CUT, 0)
        sea.wait(2)
    sea.hit(80_000)
    sea.wait(3)
    assert "log_fault" in sea.active()
    sea.send(stimulus.POWER_CUT, 0)
    sea.wait(1)
    assert [run.boot for run in find_runs(sea.folder)] == [1, 2, 3]
    assert sea.state("hull_ultimate") == "V"


def test_an_impact_is_committed_as_it_ends_and_an_alert_under_load_within_a_second(tmp_path):
    sea = Sea(tmp_path, unit_settings(commit_every=60))
    sea.wait(2)
    sea.load([9000, *[0] * 209])
    assert peaks(tmp_path) == [9000]
    size = next(tmp_path.glob("*.bwl")).stat().st_size
    sea.wait(0.9, force=60_000)
    assert next(tmp_path.glob("*.bwl")).stat().st_size == size
    sea.wait(0.1, force=60_000)
    sea.send(stimulus.POWER_CUT, 0)
    assert sea.state("hull_yield") == "V"


def cramped(folder, **storage):
    room = {"quota": 128 * 1024, "reserve": 32 * 1024, "segment": 16 * 1024}
    return Sea(folder, unit_settings(rate_hz=100, **room | storage), block=50)


def test_synced_files_go_first_and_raise_no_fault(tmp_path):
    sea = cramped(tmp_path)
    sea.hit(2000)
    for _ in range(25):
        sea.wait(60)
        for path in tmp_path.glob("*.bwl"):
            sea.rig.node.log.retention.confirm(path.name, path.stat().st_size)
    assert {reason for _, reason in removals(tmp_path)} == {"synced"}
    assert not [alert for alert in sea.of(m.ALERT) if alert["alert"] == 8]
    assert list(tmp_path.glob("*-2000N.bww"))
    assert verify(sea.close()).ok


def test_giving_up_the_waveforms_of_slight_impacts_is_no_fault(tmp_path):
    sea = cramped(tmp_path, quota=512 * 1024)
    sea.hit(9000)
    while len(list(tmp_path.glob("*.bww"))) == len(sea.of(m.IMPACT)):
        sea.wait(40, force=1000)
        sea.wait(1)
    assert "log_fault" not in sea.active()
    assert list(tmp_path.glob("*-9000N.bww"))


def test_a_full_disk_stays_a_fault_until_a_sync_makes_room(tmp_path):
    sea = cramped(tmp_path)
    for _ in range(20):
        sea.wait(60)
        sea.wait(20, force=1000)
    assert [chr(x["state"]) for x in sea.of(m.ALERT) if x["alert"] == 8] == ["A"]
    for path in tmp_path.glob("*.bw?"):
        sea.rig.node.log.retention.confirm(path.name, path.stat().st_size)
    sea.wait(60)
    assert "log_fault" not in sea.active()


def test_a_partial_copy_or_a_growing_file_does_not_count_as_synced(sea):
    sea.hit(2000)
    for path, missing in ((next(sea.folder.glob("*.bwl")), 0), (next(sea.folder.glob("*.bww")), 1)):
        sea.rig.node.log.retention.confirm(path.name, path.stat().st_size - missing)
    sea.wait(0.1)
    assert not list((sea.folder / names.SYNCED).iterdir())


def test_waveforms_go_smallest_first_then_routine_records_and_summaries_last(tmp_path):
    sea = cramped(tmp_path)
    sea.wait(1)
    sizes = [7000, 2000, 60_000, 4000, 1000, 9000]
    for peak_n in sizes:
        sea.hit(peak_n)
    sea.wait(1500)
    assert "log_fault" in sea.active()
    gone = [names.parse(name) for name, _ in removals(tmp_path)]
    assert [parts[4] for parts in gone[:6]] == sorted(sizes)
    assert {parts[3] for parts in gone[6:]} == {names.SEGMENT}
    assert peaks(tmp_path) == sizes
    assert read_voyage(find_runs(tmp_path)[0]).clock.utc(0).year == 2026
    assert sum(path.stat().st_size for path in tmp_path.glob("*.bw?")) < 128 * 1024
    assert verify(sea.close()).ok


def test_room_is_still_made_when_a_summary_finds_no_memory(tmp_path, monkeypatch):
    def no_memory(read):
        raise MemoryError

    sea = cramped(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(r, "scan", no_memory)
        sea.wait(1500)
    assert (names.SEGMENT, "no room") in [(name[-4:], why) for name, why in removals(tmp_path)]
    assert sum(path.stat().st_size for path in tmp_path.glob("*.bw?")) < 128 * 1024


def test_the_node_logs_for_ever_in_a_bounded_folder(tmp_path):
    sea = cramped(tmp_path, segment=8192)
    sea.hit(80_000)
    sea.wait(3000)
    assert any(name.endswith(names.SUMMARY) for name, _ in removals(tmp_path))
    assert sum(path.stat().st_size for path in tmp_path.glob("*.bw?")) < 128 * 1024
    assert verify(sea.close()).ok
    assert Sea(tmp_path).state("hull_ultimate") == "V"


def test_waves_get_a_ration_of_waveforms_and_no_hit_loses_its_record(tmp_path):
    boat = Boat(tmp_path, boat_settings(slight_waveforms=30))
    boat.switch_on()
    boat.wait(2)
    for _ in range(33):
        boat.hit(2000)
    boat.wait(5, force_n=1000)  # three events, of which a part is written before each ends
    boat.wait(1)
    boat.hit(5400)
    boat.hit(5600)  # just above a tenth of yield
    boat.wait(120)
    boat.hit(2000)
    boat.hit(2000)
    boat.wait(1)
    (run,) = find_runs(boat.card)
    assert list(run.waveforms) == [*range(1, 31), 38, 39]
    boat.restart()
    assert not boat.doubt
    verdict = verify(boat.card)
    assert verdict.ok, verdict.first()
    assert (verdict.impacts, verdict.replayed_impacts, verdict.slight_impacts) == (40, 32, 8)


def test_shocks_are_kept_like_waveforms_and_the_weakest_of_either_goes_first(tmp_path):
    sea = cramped(tmp_path)
    sea.wait(2)
    sea.hit(7000)
    recorder = sea.rig.node.log.recorder
    for number, force_n in enumerate((60_000, 6000), 1):
        recorder.write_shock(number, force_n, [(r.NOTE, b"{}")])
    recorder.write_shock(3, 9000, None)
    sea.wait(1)
    (tmp_path / "000001-0a-0000000.bws").write_bytes(bytes(100_000))
    sea.rig.disk._used = -1
    sea.wait(65)
    gone = [(name[24:], reason) for name, reason in removals(tmp_path)][:4]
    assert gone == [("9000N.bwm", "overrun")] + [
        (name, "no room") for name in ("6000N.bwm", "7000N.bww", "60000N.bwm")
    ]


@pytest.mark.parametrize(("reserves", "looks"), [(1, 8), (9, 1)])
def test_free_space_is_counted_more_often_as_it_nears_the_reserve(
    sea, monkeypatch, reserves, looks
):
    reserve = sea.rig.node.settings["storage"]["reserve_bytes"]
    asked = []
    monkeypatch.setattr(BenchDisk, "free_bytes", lambda disk: asked.append(1) or reserves * reserve)
    retention = Retention(sea.rig.node.log.writer, sea.rig.node.settings, lambda name: False)
    for _ in range(9):
        retention.step(1)
        retention.step(1)
        sea.rig.disk.written += reserve // 8
    assert len(asked) == 1 + looks


def test_nothing_is_removed_while_free_space_is_being_counted(tmp_path, monkeypatch):
    answers = [UNCOUNTED] * 50 + [1 << 30]
    monkeypatch.setattr(BenchDisk, "unused_bytes", lambda disk: answers.pop(0))
    sea = Sea(tmp_path)
    sea.wait(1.1)
    sea.hit(9000)
    assert not answers and sea.rig.node.log.retention.free_bytes == 1 << 30
    assert not removals(tmp_path) and "log_fault" not in sea.active()
