import random
import zlib

import pytest

from bowwatch.bench.radio import Faults
from bowwatch.errors import InputError
from bowwatch.link import CommandError, Connected, Lost, Status, Telemetry, Unavailable
from bowwatch.link.once import send_once
from bowwatch.logs import read_waveform
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats import stimulus
from bowwatch_node.formats.frames import encode
from bowwatch_node.kernels import messages as m
from tests.host.link.radio import Host, Radio, key_file
from tests.support import unit_settings

BAD = Faults(0.1, 0.05, 0.05)


@pytest.fixture
def host(tmp_path, key):
    return Host(Radio(tmp_path / "log"), key).connect()


def history(records):
    return sorted((r.kind, r.values) for r in records if r.kind in p.HISTORY)


def told(host):
    return history(event.record for event in host.of(Telemetry))


def test_connecting_gives_the_settings_and_the_whole_state(tmp_path):
    radio = Radio(tmp_path / "log")
    radio.sea.wait(2)
    radio.sea.hit(60_000)
    host = Host(radio).connect()
    node, status = host.events[0].node, host.status
    assert (node.boat, node.boot, node.rate_hz, node.can_command) == ("trial-boat", 1, 500, False)
    assert node.settings == radio.sea.settings
    assert (status.alerts["hull_yield"], status.alerts["hull_ultimate"]) == ("V", "N")
    assert status.sees_all and status.has_speed and status.has_fix
    assert status.forecast.values[1:] == radio.sea.of(m.FORECAST)[-1].values[1:]
    assert status.position["lat_deg"] == 49
    assert status.free_bytes > 0 and status.log_faults == 0


def test_status_tells_of_a_lost_receiver_a_bad_converter_and_a_failing_disk(host):
    sea = host.radio.sea
    sea.speed_m_s = None
    sea.send(stimulus.ADC_FAULTS, m.ADC_CRC)
    sea.send(stimulus.DISK, stimulus.DISK_FAILING)
    host.wait(11)
    assert not host.status.has_speed and not host.status.has_fix
    assert host.status.health["adc"] == m.ADC_CRC
    assert host.status.log_faults


def test_on_a_bad_link_every_impact_and_alert_comes_exactly_once(tmp_path):
    host = Host(Radio(tmp_path / "log", BAD)).connect()
    for number in range(30):
        host.hit(2_000 + 2_500 * number)
    host.wait(20)
    assert told(host) == history(host.radio.sea.records)
    assert {event.late for event in host.of(Telemetry)} == {False, True}
    assert host.status.missing == 0
    seconds = [record.sample for record in host.records(m.SECOND)]
    assert len(seconds) == len(set(seconds))


@pytest.mark.parametrize("first_sample", [0, m.SAMPLE_MASK - 4_000])
def test_a_cut_is_told_in_3_s_and_what_it_hid_is_caught_up(tmp_path, first_sample):
    settings = unit_settings(500, segment=8192)
    settings["alerts"]["checkpoint_frames"] = 1000
    settings["storage"]["segment_bytes"] = 3_500
    host = Host(Radio(tmp_path / "log", settings=settings, first_sample=first_sample)).connect()
    host.radio.cut()
    host.until(lambda: host.of(Lost), 3.05)
    ends = []
    for _ in range(20):
        ends.append(host.radio.sea.rig.board.clock + 110)  # a block, and 200 ms of quiet
        host.hit(60_000)
    assert len(list(host.radio.sea.folder.glob("*.bwl"))) > 2
    host.radio.cut(False)
    host.until(lambda: len(host.of(Connected)) == 2, 3)
    assert host.status.alerts["hull_yield"] == "V" and host.status.missing
    host.until(lambda: not host.status.missing)
    assert sorted(record.sample for record in host.records(m.IMPACT)) == ends
    assert host.status.sample == pytest.approx(host.radio.sea.rig.board.clock, abs=500)


def test_a_hit_before_a_reboot_that_the_link_missed_is_told_under_its_own_run(host):
    old = host.client.node.run
    host.radio.cut()
    host.hit(80_000)
    host.wait(1)
    host.radio.reboot()
    host.radio.cut(False)
    host.until(lambda: host.records(m.IMPACT) and len(host.of(Connected)) == 2)
    impact = next(event for event in host.of(Telemetry) if event.record.kind == m.IMPACT)
    assert impact.run == old != host.client.node.run
    assert host.status.alerts["hull_ultimate"] == "V"
    assert host.result(host.client.command(m.ACKNOWLEDGE)) is None


def test_a_node_that_talks_but_has_stopped_sampling_is_lost(host, monkeypatch):
    monkeypatch.setattr(host.radio.node, "sense", lambda: None)
    host.until(lambda: host.of(Lost), 4)
    good = host.client.wire.good
    host.wait(8)
    assert isinstance(host.events[-1], Lost)
    assert host.client.wire.good > good


def test_commands_on_a_bad_link_each_act_once_and_in_order(tmp_path, key):
    host = Host(Radio(tmp_path / "log", Faults(0.2, 0.05, 0.2)), key).connect()
    presets = [number % 3 for number in range(18)]
    for at in range(0, 18, 2):
        host.connect()
        for future in [host.client.command(m.SET_ICE, ice) for ice in presets[at : at + 2]]:
            host.result(future)
    assert [record["argument"] for record in host.radio.sea.of(m.COMMAND)] == presets


def reason(host, *order):
    with pytest.raises(CommandError) as refusal:
        host.result(host.client.command(*order))
    return refusal.value.reason


def test_each_failure_of_a_command_has_its_reason(tmp_path, host, key):
    assert reason(host, m.SET_ICE, 11) == reason(host, m.SET_ICE, -1) == "invalid"
    assert reason(Host(host.radio).connect(), m.SILENCE) == "no_key"
    other = key_file(tmp_path, bytes(range(1, 33)))
    assert reason(Host(host.radio, other).connect(), m.SILENCE) == "wrong_key"
    host.wait(2)
    host.radio.cut()
    assert reason(host, m.SILENCE) == "timeout"
    assert reason(host, m.SILENCE) == "no_link"
    host.radio.cut(False)
    host.wait(3)
    assert not host.radio.sea.of(m.COMMAND)


def test_an_answer_without_the_proof_confirms_nothing(host, monkeypatch):
    def answer(kind, payload=b""):
        forged = encode(p.COMMAND + p.ANSWER, b"\0" + payload[-16:-12] + bytes(16))
        host.radio.up.put(forged, host.radio.now_s())

    monkeypatch.setattr(host.radio, "send", answer)
    assert reason(host, m.ACKNOWLEDGE) == "timeout"


def test_a_waveform_comes_whole_over_a_bad_link_while_status_goes_on(tmp_path):
    host = Host(Radio(tmp_path / "log", BAD)).connect()
    host.radio.forces += range(1_000, 60_000, 1_000)
    host.until(lambda: host.radio.sea.of(m.IMPACT))
    host.events.clear()
    waveform = host.result(host.client.waveform(host.client.node.run, 1))
    assert waveform.blocks == read_waveform(next(host.radio.sea.folder.glob("*.bww"))).blocks
    assert waveform.impact["peak_n"] == 59_000
    assert host.of(Status) and not host.of(Lost)


@pytest.mark.parametrize("run", [None, "../x"])
def test_a_waveform_that_is_not_kept_says_so(host, run):
    with pytest.raises(Unavailable, match="not kept the samples of impact 7"):
        host.result(host.client.waveform(run or host.client.node.run, 7))


def test_sound_frames_of_nonsense_do_not_stop_the_client(host):
    chance = random.Random(5)
    run = bytes.fromhex(host.client.node.run)
    for _ in range(400):
        kind = chance.choice([0x21, 0x22, 0x24, p.STATUS, p.MESSAGE, p.PART, 0x7F])
        payload = chance.choice([b"", run]) + chance.randbytes(chance.choice([0, 1, 2, 5, 12]))
        host.radio.up.put(encode(kind, payload), host.radio.now_s())
        host.wait(0.04)
    host.connect().hit(80_000)
    host.until(lambda: host.status.alerts["hull_ultimate"] == "V", 3)
    assert host.client.wire.bad


def test_a_newer_protocol_is_refused_by_name(tmp_path):
    radio = Radio(tmp_path / "log")
    radio.tamper = lambda _: (
        b"\xc0\x02\x30" + zlib.crc32(b"\x02\x30").to_bytes(4, "little") + b"\xc0"
    )
    with pytest.raises(InputError, match="protocol 2, and this Bowwatch speaks 1"):
        Host(radio).connect()


def test_a_command_into_a_dying_link_shows_no_state_from_before(host):
    radio = host.radio
    radio.each_block = lambda: radio.cut(bool(radio.sea.of(m.COMMAND)))
    reply = send_once(host.client, "silence", None, 2)
    assert "may or may not have acted" in reply.error and reply.alerts is None
