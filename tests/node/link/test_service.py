import hashlib
import random
import struct

import pytest

from bowwatch_node.formats import protocol as p
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from tests.node.link.bench import Plug

BULK = "000000-aa-0000000.bwr"
DATA = random.Random(1).randbytes(20_000)
HISTORY, FLAGS, ACTIVE, MORE_HISTORY = 2, 5, 10, 42  # in a status


@pytest.fixture
def plug(sea):
    (sea.folder / BULK).write_bytes(DATA)
    return Plug(sea)


def request(text, start=0, end=0, tag=1):
    return struct.pack("<BBII", tag, 0, start, end) + text.encode()


def test_an_alert_then_a_status_come_next_in_the_middle_of_bulk(plug):
    plug.ask(p.READ, request(BULK, 0, len(DATA)), p.PART, 1)
    first = len(plug.frames)
    plug.sea.load([80_000])
    plug.sea.wait(2)
    kinds = [kind for kind, _ in plug.frames[first:]]
    assert plug.frames[first + kinds.index(p.STATUS) - 1][1][4] == m.ALERT
    assert kinds[: kinds.index(p.PART)].count(p.STATUS) >= 4


def test_the_node_keeps_the_line_busy_and_never_runs_a_frame_ahead_of_it(plug):
    plug.sea.wait(5)  # an idle line earns no credit
    plug.written = b""
    plug.put(p.READ, request(BULK, 0, len(DATA)))
    for tenths in range(1, 60):
        plug.sea.wait(0.1)
        assert 90 * tenths - 30 < len(plug.written) < 96 * tenths + 400
    assert b"\x03" not in plug.written


@pytest.mark.parametrize("fault", ["full", "raises"])
def test_a_host_that_stops_reading_costs_no_lamp_and_no_memory(plug, fault, monkeypatch):
    def broken(*_):
        raise OSError(5)

    plug.put(p.READ, request(BULK, 0, len(DATA)))
    plug.sea.wait(0.1)
    plug.room = 0
    if fault == "raises":
        monkeypatch.setattr(plug, "write", broken)
    for _ in range(30):
        plug.sea.hit(80_000)
    assert "hull_red" in plug.sea.lit(1)
    monkeypatch.undo()
    plug.room = 7
    first = len(plug.frames)
    plug.sea.wait(2)
    assert plug.status()[ACTIVE] & alerts.HULL_ULTIMATE
    assert len(plug.of(p.MESSAGE, first)) < 20


def test_a_stalled_disk_holds_up_neither_status_nor_commands(plug):
    plug.sea.send(stimulus.DISK, stimulus.DISK_STALLED)
    assert plug.ask(p.READ, request(BULK, 0, 100), p.PART, 3) == []
    assert plug.status()[ACTIVE] & alerts.LOG_FAULT
    assert plug.command(plug.order(m.SET_ICE, 1)) == [p.OBEYED]
    assert plug.ask(p.SETTINGS, b"\0\0", p.SETTINGS + p.ANSWER)[0].startswith(b'\0\0{"name"')


def test_a_digest_is_of_the_stretch_asked_for(plug):
    (answer,) = plug.ask(p.DIGEST, request(BULK, 0, 17_000), p.PART)
    assert answer == struct.pack("<BBII", 1, 1, 0, 17_000) + hashlib.sha256(DATA[:17_000]).digest()


@pytest.mark.parametrize("name", ["../link.key", "link.key", "synced", "", "9-a-9.bwl"])
@pytest.mark.parametrize("kind", [p.READ, p.DIGEST, p.SIFT])
def test_only_log_files_are_served(plug, kind, name):
    for folder in (plug.sea.folder, plug.sea.folder.parent):
        (folder / "link.key").write_text("secret")
    answers = plug.ask(kind, request(name, 0, 100), p.PART)
    assert answers == [struct.pack("<BBII", 1, p.NO_FILE, 0, 0)]


def test_a_greeting_ends_what_an_earlier_host_asked_for(plug):
    plug.ask(p.READ, request(BULK, 0, len(DATA)), p.PART)
    assert plug.ask(p.HELLO, b"", p.PART, 2) == []


def test_no_request_however_malformed_stops_the_node(plug):
    chance = random.Random(3)
    for _ in range(600):
        tail = chance.choice([b"", BULK.encode(), b":", b"\xff:", b"a:b:c"])
        payload = chance.randbytes(chance.choice([0, 1, 2, 9, 10, 10, 10, 40])) + tail
        plug.put(chance.randrange(10), payload)
        plug.sea.wait(0.01)
    plug.sea.hit(80_000)
    plug.sea.wait(1)
    assert plug.status()[ACTIVE] & alerts.HULL_ULTIMATE
    assert not plug.sea.of(m.COMMAND)


def test_a_host_that_cannot_show_a_new_warning_is_not_told_that_all_is_well(plug):
    plug.sea.wait(2)
    assert plug.status()[FLAGS] & (p.SEES_ALL | p.PROVEN) == p.SEES_ALL | p.PROVEN
    plug.sea.rig.node.monitor.advisor.alerts.strike(alerts.HULL_SHOCK)
    plug.sea.wait(1)
    assert plug.status()[FLAGS] & (p.SEES_ALL | p.PROVEN) == p.PROVEN


def test_new_kinds_of_record_are_counted_apart_from_those_that_a_released_host_knows(plug):
    assert plug.command(plug.order(m.REZERO)) == [p.OBEYED]
    plug.sea.wait(2)
    known = [record for record in plug.sea.records if record.kind in (m.IMPACT, m.ALERT, m.COMMAND)]
    assert (plug.status()[HISTORY], plug.status()[MORE_HISTORY]) == (len(known), 1)
