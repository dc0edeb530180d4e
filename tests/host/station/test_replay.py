import errno
import os
import time

import pytest

from bowwatch.errors import InputError
from bowwatch.link import Status, Unavailable
from bowwatch.link.recording import event_line, read_recording
from bowwatch.station import recording
from bowwatch.station.picture import Picture
from bowwatch.station.recording import Recording
from bowwatch.station.replay import Replay
from bowwatch_node.kernels import messages as m
from tests.support import ROOT, Sea, unit_settings


def play(path):
    replay, picture, statuses = Replay(path, start_s=1e9), Picture("replay"), []
    while (events := replay.poll()) is not None:
        for event in events:
            picture.take(event)
            statuses += [event] * isinstance(event, Status)
    return replay, picture.view({}), statuses


def record(watch, folder):
    with Recording(folder) as made:
        for item in [b"\x01\x02", *watch.events, b"\x03"]:
            made.add(item)
    return made.path


def test_a_log_shows_what_the_link_showed(watch):
    watch.hit(76_000)
    watch.result(watch.client.command(m.SET_ICE, 4))
    watch.result(watch.client.command(m.ACKNOWLEDGE, 1))
    watch.wait(3)
    live = watch.picture.view({})
    replay, view, statuses = play(watch.sea.close())
    for key in ("alerts", "ready", "speed_m_s", "advised_m_s", "forecast_n", "ice", "position"):
        assert view["now"][key] == live["now"][key]
    for name in ("hard", "events"):
        played, seen = (
            [row | {"at": 0} for row in v["history"][name]["added"]] for v in (view, live)
        )
        assert sorted(played, key=str) == sorted(seen, key=str)
    assert view["now"]["no_commands"] == "this is a replay"
    assert not statuses[0].sees_all
    (hit,) = view["history"]["hard"]["added"]
    assert replay.waveform(hit["run"], hit["event"]).result().impact["peak_n"] == 76_000
    with pytest.raises(Unavailable):
        replay.waveform(hit["run"], 99)


def test_a_later_segment_alone_still_shows_the_latched_alarm(tmp_path):
    sea = Sea(tmp_path, unit_settings(200, segment=1024))
    sea.wait(2)
    sea.hit(80_000)
    sea.wait(32)
    _, view, statuses = play(sorted(sea.close().glob("*.bwl"))[-1])
    assert {status.alerts["hull_ultimate"] for status in statuses} == {"V"}
    assert not view["history"]["hard"]["added"]


def test_damage_is_passed_over_and_shown(watch):
    watch.hit(60_000)
    (segment,) = watch.sea.close().glob("*.bwl")
    segment.write_bytes(segment.read_bytes()[:-3])
    replay, view, _ = play(segment)
    assert replay.health()[0].level == "caution"
    assert view["now"]["alerts"][0]["id"] == "hull_yield"


def test_a_replay_keeps_its_pace(watch, monkeypatch):
    watch.wait(10)
    replay = Replay(watch.sea.close(), speed=2, start_s=3)
    batches = []
    for now_s in (100, 100, 102):
        monkeypatch.setattr(time, "monotonic", lambda now_s=now_s: now_s)
        batches.append([e.sample / 500 for e in replay.poll() if isinstance(e, Status)])
    assert batches[0][-1] == pytest.approx(2.75, abs=0.25)
    assert batches[1] == []
    assert batches[2][-1] == pytest.approx(6.75, abs=0.25)


class Player:
    """A replay and its picture, joined as the hub joins them."""

    def __init__(self, path):
        self.replay = Replay(path)
        self.replay.steer(True, None, None)
        self.picture = Picture("replay", source_clock=lambda: self.replay.position_s)
        self.replay.state()
        self.replay._scanning.join()

    def seek(self, position_s):
        replay, rewinds = self.replay, self.replay.rewinds
        replay.steer(None, None, position_s)
        while events := replay.poll():
            if replay.rewinds != rewinds:
                rewinds = replay.rewinds
                self.picture.forget()
            for event in events:
                self.picture.take(event)
        return self.picture.view({})


def test_a_paused_replay_seeks_both_ways_and_marks_each_alert(watch):
    watch.sea.speed_m_s = 0.2
    watch.wait(3)
    first_s = watch.sea.now_s
    watch.hit(60_000)
    watch.wait(4)
    second_s = watch.sea.now_s
    watch.hit(61_000)
    watch.wait(2)
    player = Player(watch.sea.close())
    marks = [mark for mark in player.replay.marks.items if mark["level"] == "warning"]
    assert [mark["position_s"] for mark in marks] == pytest.approx([first_s, second_s], abs=0.55)
    assert player.replay.state()["length_s"] == pytest.approx(watch.sea.now_s, abs=0.6)

    assert len(player.seek(second_s + 1)["history"]["hard"]["added"]) == 2
    assert player.seek(marks[0]["position_s"])["now"]["alerts"][0]["id"] == "hull_yield"
    before = player.seek(first_s - 0.5)
    assert (before["now"]["alerts"], before["history"]["hard"]["kept"]) == ([], 0)
    assert player.replay.poll() == [] and player.replay.position_s == first_s - 0.5
    assert player.picture.live


def test_a_seek_into_a_recorded_outage_shows_the_link_as_lost(watch, tmp_path):
    path = tmp_path / "a.jsonl"
    lines = [event_line(0, event) for event in watch.events] + [event_line(60, watch.status)]
    path.write_bytes(b"".join(lines))
    player = Player(path)
    assert player.seek(30)["now"]["age_s"] == pytest.approx(30, abs=0.5)
    assert not player.picture.live


def test_a_released_log_replays_with_one_advised_speed():
    folder = min(path for path in (ROOT / "tests/stored_logs").iterdir() if path.is_dir())
    _, view, statuses = play(folder)
    assert view["now"]["square_m_s"] is None and view["now"]["square_n"] is None
    assert view["now"]["boat"]["panels"][0]["zone"] == "port bow"
    assert any(status.sees_all for status in statuses)


def test_a_recording_holds_every_byte_and_replays(watch, tmp_path):
    watch.hit(60_000)
    path = record(watch, tmp_path / "station")
    assert path.with_suffix(".bin").read_bytes() == b"\x01\x02\x03"
    assert len(list(read_recording(path))) == len(watch.events)
    assert record(watch, tmp_path / "station") != path
    text = path.read_text()
    path.write_text(text.replace("\n", "\n[1]\n", 1) + text[:40], encoding="utf-16")
    replay, view, _ = play(path)
    assert view["history"] == watch.picture.view({})["history"]
    assert view["now"]["alerts"] == watch.now["alerts"]
    assert replay.health()[0].text == "damage passed over (2)"


def test_a_full_disk_is_shown_and_stops_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(recording, "_COMMIT_S", 0.01)
    with Recording(tmp_path) as made:
        made.add(b"x")
    assert made.health() == ("Recording", "caution", "no space left on device")


@pytest.mark.parametrize("text", ["", "{}\n", "force,time\n1,2\n"])
def test_a_file_that_is_no_recording(tmp_path, text):
    (tmp_path / "a.jsonl").write_text(text)
    with pytest.raises(InputError, match="holds nothing to replay"):
        Replay(tmp_path / "a.jsonl")
