import pytest

from bowwatch.errors import InputError
from bowwatch.link import Telemetry
from bowwatch.link.recording import event_line, recorded_runs
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from tests.host.link.radio import Host, Radio


def written(path, events):
    path.write_bytes(b"".join(event_line(0, event) for event in events))
    return str(path)


def of(run, kind):
    return [record for record in run.records if record.kind == kind]


@pytest.fixture
def host(tmp_path):
    host = Host(Radio(tmp_path / "log", baud=57_600)).connect()
    host.radio.sea.speed_m_s = 0.2
    host.wait(2)
    return host


def test_a_recording_gives_the_nodes_own_records_and_names_its_gap(host, tmp_path):
    cut_s = host.radio.now_s()
    host.radio.cut()
    host.hit(60_000)
    host.wait(5)
    host.radio.cut(False)
    host.until(lambda: host.records(m.IMPACT) and not host.status.missing)
    (run,) = recorded_runs(written(tmp_path / "a.jsonl", host.events))
    for kind in (m.IMPACT, m.ALERT):
        assert [it.values for it in of(run, kind)] == [it.values for it in host.radio.sea.of(kind)]
    assert run.unheard[-1] == pytest.approx((cut_s, cut_s + 6.5), abs=1.2)
    assert (run.missing, run.damaged) == (0, 0)
    assert of(run, m.SPEED)[-1]["speed_mm_s"] == 200 and of(run, m.POSITION)
    assert [it.sample for it in run.records] == sorted(it.sample for it in run.records)


def test_an_alert_that_only_a_status_showed_is_kept(host, tmp_path):
    host.hit(80_000)
    host.wait(1)
    path = written(tmp_path / "a.jsonl", [it for it in host.events if type(it) is not Telemetry])
    with open(path, "a") as file:
        file.write('{"time_s": 9, "ki')
    (run,) = recorded_runs(path)
    raised = [alerts.NAMES[it["alert"]] for it in of(run, m.ALERT) if it["state"] == alerts.RAISED]
    assert "hull_ultimate" in raised and run.damaged == 1


def test_a_file_without_a_boat_is_refused(tmp_path):
    (tmp_path / "a.jsonl").write_text("force,time\n")
    with pytest.raises(InputError, match="holds nothing from a boat"):
        recorded_runs(tmp_path / "a.jsonl")
