import errno
import os
import time

import pytest

from bowwatch.errors import InputError
from bowwatch.link import Status, Unavailable
from bowwatch.station import recording
from bowwatch.station.picture import Picture
from bowwatch.station.recording import Recording, read_recording
from bowwatch.station.replay import Replay
from bowwatch_node.kernels import messages as m
from tests.support import Sea, unit_settings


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
    clock = iter([100, 100, 102])
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    batches = [[e.sample / 500 for e in replay.poll() if isinstance(e, Status)] for _ in range(3)]
    assert batches[0][-1] == pytest.approx(2.75, abs=0.25)
    assert batches[1] == []
    assert batches[2][-1] == pytest.approx(6.75, abs=0.25)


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
