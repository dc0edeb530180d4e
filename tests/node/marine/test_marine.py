"""The node's NMEA port, read back with pynmeagps."""

import json
from datetime import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import VALCKSUM, NMEAReader

from bowwatch.config import compile_settings, load_config
from bowwatch.errors import InputError
from bowwatch_node.formats import sentences, stimulus
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import messages as m
from bowwatch_node.marine.service import Marine
from bowwatch_node.marine.talker import TITLES, Talker
from tests.support import Sea, run_micropython, sentence, unit_settings


def parse(data):
    lines = data.splitlines(keepends=True)
    assert all(len(line) <= 82 and line.endswith(b"\r\n") for line in lines)
    return [NMEAReader.parse(line, validate=VALCKSUM) for line in lines]


def of(kind, heard):
    return [message for message in heard if message.msgID == kind]


def panel_xdrs(heard):
    return [message for message in of("XDR", heard) if message.tdrid_01 == "ICEPANEL"]


def drain(talker):
    return parse(b"".join(iter(talker.next, None)))


class Wire:
    def __init__(self):
        self.incoming = self.sent = b""
        self.room = 100  # bytes taken in one write

    def read(self):
        data, self.incoming = self.incoming, b""
        return data or None

    def write(self, data):
        self.sent += data[: self.room]
        return min(len(data), self.room) or None

    def heard(self):
        whole = self.sent.rfind(b"\n") + 1
        data, self.sent = self.sent[:whole], self.sent[whole:]
        return parse(data)


def wired(folder, accept_commands=1):
    marine = {"baud": 4800, "talker": "II", "accept_commands": accept_commands}
    sea, wire = Sea(folder, unit_settings() | {"marine": marine}), Wire()
    sea.rig.node.services.append(Marine(sea.rig.node, wire))
    sea.wait(2.5)
    wire.heard()
    return sea, wire


def ask(sea, wire, body):
    wire.heard()
    wire.incoming = sentence(body)
    sea.wait(0.2)
    return wire.heard()


def test_a_hit_goes_out_in_every_form(tmp_path):
    sea, wire = wired(tmp_path)
    sea.hit(76_000)
    sea.wait(8)
    heard = wire.heard()
    alf = next(m for m in of("ALF", heard) if m.alertid == "10001")
    assert (alf.talker, alf.alertcat, alf.alertpriority, alf.alertstate) == ("II", "B", "A", "V")
    assert (alf.alertinst, alf.revisionctr, alf.alerttxt) == ("1", "1", "HULL HIT SEVERE")
    assert time(12, 0, 2) <= alf.timelastchange <= time(12, 0, 3)
    alr = next(m for m in of("ALR", heard) if m.alarmnum == "001")
    assert (alr.alarmcond, alr.alarmstate, alr.alarmtext) == ("A", "V", "HULL HIT SEVERE")
    alc = of("ALC", heard)
    assert (alc[0].alertid_01, alc[0].alertid_02) == ("10001", "10002")
    assert sum(m.numAlerts for m in alc) == len(sea.active())
    assert [(m.repeatint, m.status) for m in of("HBT", heard)] == [(10, "A")]
    xdr = max(panel_xdrs(heard), key=lambda m: m.data_01)
    assert (xdr.tdrtype_01, xdr.data_01, xdr.dataunit_01, xdr.tdrid_01) == (
        "N",
        76_000,
        "N",
        "ICEPANEL",
    )
    last, forecast = of("XDR", heard)[-1], sea.of(m.FORECAST)[-1]
    assert last.data_02 == forecast["forecast_n"]
    assert 0 <= forecast["advised_speed_mm_s"] / 1000 - last.data_03 < 0.01


@pytest.mark.parametrize(
    ("body", "states"),
    [
        ("CAACN,124310.00,,10001,1,A,C", "AV"),
        ("CAACN,,,10002,,A,C", "VA"),
        ("CAACN,,,0,0,S,C", "SS"),
        ("CAACN,,,0,0,A,C", "AA"),
        ("CAACK,002", "VA"),
        ("CAACK,000", "VV"),
        ("CAACK,099", "VV"),
        ("CAACN,,,10001,1,A,", "VV"),
        ("CAACN,,,10001,2,A,C", "VV"),
        ("CAACN,,FEC,10001,1,A,C", "VV"),
        ("CAACN,,,3015,1,A,C", "VV"),
        ("CAACN,,,,1,A,C", "VV"),
    ],
)
def test_commands(tmp_path, body, states):
    sea, wire = wired(tmp_path)
    sea.hit(76_000)
    heard = ask(sea, wire, body)
    assert sea.state("hull_ultimate") + sea.state("hull_yield") == states
    told = [m.alertstate for m in of("ALF", heard) if m.alertid in ("10001", "10002")]
    assert told == list(states.replace("V", ""))
    assert {record["source"] for record in sea.of(m.COMMAND)} <= {m.FROM_NMEA}
    assert not of("ARC", heard)


@pytest.mark.parametrize(
    ("accept", "identifier", "command"), [(1, 10001, "O"), (1, 10005, "A"), (0, 10001, "A")]
)
def test_refusals(tmp_path, accept, identifier, command):
    sea, wire = wired(tmp_path, accept)
    sea.hit(76_000)
    (arc,) = of("ARC", ask(sea, wire, f"CAACN,,,{identifier},1,{command},C"))
    assert arc.payload[2:] == [str(identifier), "1", command]
    assert not sea.of(m.COMMAND)


def test_a_repeat_keeps_the_revision(tmp_path):
    sea, wire = wired(tmp_path, accept_commands=0)
    sea.hit(56_000)
    (alf,) = of("ALF", ask(sea, wire, "CAACN,,,10002,1,Q,C"))
    assert (alf.alertid, alf.alertpriority, alf.revisionctr) == ("10002", "W", "1")


def test_a_blocked_line_loses_no_peak_and_tears_no_sentence(tmp_path):
    sea, wire = wired(tmp_path)
    wire.room = 0
    sea.wait(1)
    sea.hit(60_000)
    sea.wait(5)
    wire.room = 5  # about 4800 baud
    sea.wait(3)
    heard = wire.heard()
    assert (heard[1].msgID, heard[1].alertid) == ("ALF", "10002")
    assert 60_000 in [m.data_01 for m in of("XDR", heard)]


def test_both_speeds_go_out(tmp_path):
    sea, wire = wired(tmp_path)
    sea.wait(1)
    values = {}
    for xdr in of("XDR", wire.heard()):
        for n in ("01", "02", "03"):
            values[getattr(xdr, f"tdrid_{n}", "")] = getattr(xdr, f"data_{n}", None)
    # At 1 m/s in the trial ice a square hit is 54,537 N, and 95 % of yield comes at 0.947 m/s.
    assert values["ICESTEM"] == pytest.approx(54_537, rel=0.002)
    assert (values["ICEVSAFE"], values["ICEVMAX"]) == (0.94, 3.1)


def test_a_later_alert_has_a_number_after_the_talkers_own_and_takes_commands(tmp_path):
    sea, wire = wired(tmp_path)
    sea.rig.node.monitor.advisor.alerts.strike(a.HULL_SHOCK)
    sea.wait(1.1)
    alf = of("ALF", wire.heard())[0]
    assert (alf.alertid, alf.alertpriority, alf.alerttxt) == ("10013", "W", "HULL SHOCK")
    wire.incoming = sentence("CAACN,124310.00,,10013,1,A,C")
    sea.wait(0.1)
    assert sea.state("hull_shock") == "A"


def test_a_blind_node_sends_no_numbers(tmp_path):
    sea, wire = wired(tmp_path)
    for _ in range(120):
        sea.send(stimulus.IDLE, 50)
    heard = wire.heard()
    assert of("HBT", heard)[-1].status == "V"
    assert (of("XDR", heard)[-1].data_01, of("XDR", heard)[-1].data_02) == ("", "")
    assert {m.alerttxt for m in of("ALF", heard)} == {"NO SPEED INPUT", "ICE SENSOR FAULT"}


def test_at_power_up_old_alerts_are_cleared_and_no_forecast_is_made_up(tmp_path):
    sea, wire = Sea(tmp_path), Wire()
    sea.settings["marine"] = {"talker": "II", "accept_commands": 1}
    sea.speed_m_s = None
    sea.rig.node.services.append(Marine(sea.rig.node, wire))
    sea.wait(2.5)
    heard = wire.heard()
    cleared = [(m.alarmnum, m.alarmcond, m.timealarmchange) for m in of("ALR", heard)]
    assert cleared == [(f"{n:03d}", "V", "") for n in (*range(1, 10), *range(12, 17))]
    assert {m.data_02 for m in panel_xdrs(heard)} == {""}
    assert {m.status for m in of("HBT", heard)} == {"V"}


def test_an_injected_node_says_so(sea):
    wire = Wire()
    sea.settings["marine"] = {"talker": "U1", "accept_commands": 1}
    sea.rig.board.injected = True
    sea.rig.node.services.append(Marine(sea.rig.node, wire))
    sea.wait(0.1)
    first = wire.heard()[0]
    assert (first.talker, first.alertpriority, first.alerttxt) == ("U1", "C", "TEST DATA")


def test_the_longest_sentences_fit_and_revisions_wrap():
    talker = Talker("II")
    talker.utc_ms, talker.forecast_n, talker.advised_mm_s = 86_399_990, 2**30 - 1, 20_000
    talker.square_n, talker.square_mm_s = 2**30 - 1, 20_000
    talker.measure(2**30 - 1)
    for alert in range(len(TITLES)):
        for change in range(99):
            talker.set_alert(alert, (a.RECTIFIED, a.RAISED)[change % 2])
    talker.tick(1000)
    heard = drain(talker)
    assert [(m.numSen, m.numAlerts) for m in of("ALC", heard)] == [(4, 4)] * 4
    assert {(m.revisionctr, m.timelastchange) for m in of("ALF", heard)} == {
        ("99", time(23, 59, 59, 990_000))
    }
    assert {(m.alarmcond, m.alarmstate) for m in of("ALR", heard)} == {("V", "V")}
    assert max(map(len, TITLES)) <= 16
    talker.set_alert(0, a.NORMAL)
    alf, alr = drain(talker)
    assert (alf.revisionctr, alf.alertstate, alf.timelastchange) == (
        "1",
        "N",
        time(0, 0, 0, 990_000),
    )
    assert (alr.alarmcond, alr.alarmstate) == ("V", "A")


@given(st.binary(max_size=200), st.integers(1, 40))
def test_requests_survive_noise_and_any_cut(noise, size):
    data = noise + b"$CAACK,002*00\r\n$CAACK,003\r\n$CAACN,124310.00,,10001,1,A,C*66\r\n" + noise
    requests = sentences.Requests()
    found = [r for at in range(0, len(data), size) for r in requests.feed(data[at : at + size])]
    assert found == [(10001, "A")]


SCRIPT = """
import json
from bowwatch_node.formats.sentences import Requests
from bowwatch_node.marine import service, talker
t = talker.Talker("II")
t.utc_ms, t.forecast_n, t.advised_mm_s = 45784500, 31000, 2057
t.measure(55000)
t.set_alert(1, 86)
t.refuse(10002, "O")
t.tick(1000)
lines = [t.next() for _ in range(8)]
found = Requests().feed(b"$CAACK,001*56$CAACN,124310.00,,10001,1,A,C*66")
result = json.dumps([[line.decode() for line in lines if line], found])
"""


def test_micropython_says_the_same(tmp_path):
    (tmp_path / "talk.py").write_text(SCRIPT + "print(result)")
    here = {}
    exec(SCRIPT, here)
    lines, found = json.loads(run_micropython(tmp_path / "talk.py"))
    assert [lines, found] == json.loads(here["result"])
    assert {m.msgID for m in parse("".join(lines).encode())} == set(
        ["ALF", "ALR", "HBT", "XDR", "ALC", "ARC"]
    )
    assert found == [[10001, "A"]] * 2


def test_config(tmp_path):
    path = tmp_path / "boat.toml"
    path.write_text('include = ["trial-boat.toml"]\n[marine]\nbaud = 38400\n')
    marine = compile_settings(load_config(path))["marine"]
    assert marine == {"baud": 38400, "talker": "II", "accept_commands": 1}
    for talker in ("ii", "PX", "I,", "III", "1I"):
        path.write_text(f'include = ["trial-boat.toml"]\n[marine]\ntalker = "{talker}"\n')
        with pytest.raises(InputError, match=r"line 3: marine\.talker"):
            load_config(path)
