"""What the report says of panels, estimates, speed bands, gaps and a station's recording."""

import csv
import json
import re
from dataclasses import replace
from types import SimpleNamespace

import pytest

from bowwatch.link.recording import event_line
from bowwatch.logs import read_voyage
from bowwatch.logs.voyage import Shock
from bowwatch.report import write_report
from bowwatch.report.shocks import Shocks
from bowwatch_node import buttons
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.detector import Detector
from tests.host.link.radio import Host, Radio
from tests.host.report.boat import THREE_PANELS, Boat
from tests.support import ROOT

STEM = ((2.64, 0), 90)
PORT_PANEL = ((1.8, 0.8), 20)
STARBOARD_BOW = ((1.8, -0.8), 20)


def reasons(result):
    return " ".join(result.json["hull"]["reasons"]).replace("\xa0", " ")


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def under_way(boat, speed_m_s, seconds=3):
    boat.speed_m_s = speed_m_s
    boat.wait(seconds)
    return boat


def test_a_hit_read_as_a_pull_is_never_clear_and_the_cells_are_named(verdict, tmp_path):
    boat = under_way(Boat(tmp_path / "log"), 1.5)
    boat.hit(bow=-24_000)
    result = verdict(boat.moor())
    assert result.level == "unknown"
    assert "Cells fy1, fy2 and fy3 pulled hard" in reasons(result)


@pytest.mark.parametrize(("force_n", "level"), [(-27_000, "clear"), (-28_000, "unknown")])
def test_where_the_node_names_no_cell_a_pull_of_half_of_yield_is_never_clear(
    verdict, tmp_path, monkeypatch, force_n, level
):
    monkeypatch.setattr(Detector, "_pulled", lambda *_: 0)  # as in kernel 1
    boat = under_way(Boat(tmp_path / "log"), 1.5)
    boat.hit(bow=force_n)
    result = verdict(boat.moor())
    assert (result.level, "wired backwards" in reasons(result)) == (level, level == "unknown")


def test_an_ordinary_trip_is_clear_and_says_what_was_not_watched(verdict, tmp_path):
    boat = under_way(Boat(tmp_path / "log"), 1.5)
    boat.hit(bow=4000)
    result = verdict(boat.moor())
    assert (result.level, result.json["log"]["level"], result.json["gaps"]) == (
        "clear",
        "clear",
        [],
    )
    assert "only the bow panel on the port bow. A hit on the stem" in reasons(result)
    assert result.json["watched"] == {
        "panels": [{"name": "bow", "zone": "port_bow"}],
        "motion_sensor": False,
    }
    # In brash the bow would stand more than the boat can make, which is 3.1 m/s.
    assert result.json["speeds"][0]["glancing_m_s"] == [3.1, 3.1]
    assert "m/s" not in result.text


def test_time_in_each_band_and_both_speeds(report, tmp_path):
    boat = Boat(tmp_path / "log", "trial-boat", ice="thin")
    for speed_m_s, seconds in ((0.3, 2), (1.2, 4), (3.1, 3), (None, 5)):
        under_way(boat, speed_m_s, seconds)
    result = report(boat.moor())
    # The last speed of 3.1 m/s comes at 11 s and stands until 14 s.
    bands = {"green": 3 + 2 + 3, "amber": 4, "warning": 5, "unknown": 3}
    assert result.json["bands_s"] == pytest.approx(bands, abs=0.15)
    (advice,) = result.json["speeds"]
    assert 0.3 < advice["any_hit_m_s"][1] < 1.2 < advice["glancing_m_s"][1] < 3.1
    assert "Amber : only glancing hits are safe 4.0 s" in result.text


@pytest.mark.parametrize(("base", "level"), [("lifeboat", "caution"), ("lifeboat-imu", "clear")])
def test_amber_with_the_stem_unwatched_is_no_all_clear(verdict, tmp_path, base, level):
    result = verdict(under_way(Boat(tmp_path / "log", base, ice="trial"), 1.5, 5).moor())
    assert result.level == level
    assert ("square hit" in reasons(result)) == (level == "caution")


def test_a_log_of_the_first_release_has_no_bands_and_no_advice_above_top_speed(report, monkeypatch):
    def in_brash(run, packed):
        voyage = read_voyage(run)
        voyage.forecasts = [replace(it, advised_speed_m_s=12.3) for it in voyage.forecasts]
        return voyage

    monkeypatch.setattr("bowwatch.report.from_logs.read_voyage", in_brash)
    result = report(ROOT / "tests" / "stored_logs" / "format-1-kernel-1")
    assert result.json["bands_s"] is None
    assert all(it["any_hit_m_s"] is None for it in result.json["speeds"])
    # The trial boat's top speed is 3.1 m/s, but one run shows that this boat could make 3.8.
    assert {speed for it in result.json["speeds"] for speed in it["glancing_m_s"]} == {3.1, 3.8}
    assert "forecast only glancing hits" in result.text


def test_a_boat_that_moved_while_the_monitor_was_off(verdict, tmp_path):
    Boat(tmp_path / "log").moor()
    boat = Boat(tmp_path / "log", position="4932.2000")
    result = verdict(boat.moor())
    assert (result.level, result.json["log"]["level"]) == ("unknown", "unknown")
    assert [gap["kind"] for gap in result.json["gaps"]] == ["moved"]
    assert result.json["gaps"][0]["metres"] == pytest.approx(1853, abs=2)
    assert "The boat moved" in result.json["hull"]["reasons"][0]


def test_an_acknowledged_missed_hit_is_still_unknown(verdict, tmp_path):
    under_way(Boat(tmp_path / "log"), 1.5, 8)  # and is never shut down
    boat = Boat(tmp_path / "log")
    boat.press(buttons.ACKNOWLEDGE)
    result = verdict(boat.moor())
    assert result.level == "unknown" and "missed" in reasons(result)


def test_a_suspect_pulse_is_marked_and_left_out_of_the_forecasts(verdict, tmp_path):
    boat = under_way(Boat(tmp_path / "log", rate_hz=4000), 1)
    boat.spike(bow=60_000)
    result = verdict(boat.moor())
    assert (result.level, result.json["suspect_impacts"]) == ("warning", 1)
    assert re.search(r"(59\.9|60\.0) kN \(suspect\)", reasons(result))
    assert "No impact can be set against a forecast" in result.text


class TestThreePanels:
    @pytest.fixture(scope="class")
    @staticmethod
    def boat(tmp_path_factory):
        boat = under_way(Boat(tmp_path_factory.mktemp("three") / "log", toml=THREE_PANELS), 0.4)
        boat.hit(stem=8000)
        boat.hit(port=40_000, starboard=32_000)
        boat.moor()
        return boat

    def test_each_hit_is_judged_by_its_own_panel(self, report, boat):
        result = report(boat.folder)
        assert (result.level, result.json["impacts"]) == ("warning", 3)
        assert "Look at the starboard bow." in reasons(result)
        assert "32.0 kN on the starboard panel, 106 % of yield" in reasons(result)
        assert "1 hit reached yield, 30.0 kN" in reasons(result)
        assert [(it["panel"], it["below"], it["yield"]) for it in result.json["zones"]] == [
            *(("stem", 1, 0), ("port", 1, 0), ("starboard", 0, 1))
        ]
        assert "ran with other limits" not in result.text

    def test_starboard_is_drawn_to_the_right_and_the_stem_on_top(self, verdict, boat):
        port, starboard, stem = (
            (float(attrs["cx"]), float(attrs["cy"]))
            for tag, attrs in verdict(boat.folder).tags
            if tag == "circle"
        )
        assert port[0] < stem[0] < starboard[0] and stem[1] < port[1]

    def test_the_export_names_panels_and_cells(self, verdict, cli, boat, tmp_path):
        assert cli("export", boat.folder, "--out", tmp_path).code == 0
        impacts = {row["panel"]: row for row in rows(tmp_path / "impacts.csv")}
        assert (impacts["port"]["p2_peak_n"], impacts["stem"]["nose_peak_n"]) == ("20000", "8000")
        assert "fy1_peak_n" not in impacts["port"]
        samples = [it for it in rows(tmp_path / "waveforms.csv") if it["panel"] == "starboard"]
        assert max(float(it["panel_n"]) for it in samples) == 32_000
        assert max(int(it["stem_max_n"]) for it in rows(tmp_path / "seconds.csv")) == 8000
        assert rows(tmp_path / "forecasts.csv")[0]["band"] == "green"
        result = verdict(tmp_path / "impacts.csv", "--config", boat.config_file)
        assert (result.json["impacts"], result.level) == (3, "warning")

    def test_runs_with_other_cells_share_a_table(self, cli, boat, sea, tmp_path):
        sea.hit(3000)
        sea.close()
        (tmp_path / "three").mkdir()
        for path in boat.folder.glob("*.bw?"):
            (tmp_path / "three" / path.name).write_bytes(path.read_bytes())
        assert cli("export", tmp_path, "--out", tmp_path / "out").code == 0
        six, stem, *_ = rows(tmp_path / "out" / "impacts.csv")
        assert (six["fy1_peak_n"] != "", six["nose_peak_n"], stem["fy1_peak_n"]) == (True, "", "")


class TestMotionSensor:
    @pytest.fixture(scope="class")
    @staticmethod
    def boat(tmp_path_factory):
        folder = tmp_path_factory.mktemp("motion") / "log"
        boat = under_way(Boat(folder, "lifeboat-imu", ice="trial"), 3)
        boat.hit((30_000, *PORT_PANEL), bow=30_000)
        boat.wait(2)
        boat.hit((25_000, *STARBOARD_BOW))
        boat.wait(2)
        boat.hit((90_000, *STEM))
        boat.moor()
        return boat

    def test_a_shock_over_yield_calls_for_an_inspection_as_an_estimate(self, report, boat):
        result = report(boat.folder)
        felt, _, stem = (shock["force_n"] for shock in boat.of(m.SHOCK))
        assert (result.level, result.json["impacts"], result.json["shocks"]) == ("warning", 1, 3)
        assert "Look at the stem." in reasons(result)
        assert f"on the stem: estimated {stem // 1000} kN" in reasons(result)
        assert not re.search(rf"(?<!estimated )\b{stem // 1000} kN", result.text)
        zones = [(it["zone"], it["estimated"], it["hits"]) for it in result.json["zones"]]
        assert zones == [("stem", True, 1), ("port_bow", False, 1), ("starboard_bow", True, 1)]
        assert result.json["estimates"]["hits"] == 1
        assert result.json["estimates"]["median_ratio"] == pytest.approx(felt / 30_000, rel=0.01)

    def test_shocks_and_their_samples_are_exported(self, cli, boat, tmp_path):
        assert cli("export", boat.folder, "--out", tmp_path).code == 0
        shocks = rows(tmp_path / "shocks.csv")
        assert [(it["zone"], it["event"]) for it in shocks] == [
            *(("port_bow", "1"), ("starboard_bow", ""), ("stem", ""))
        ]
        last = [it for it in rows(tmp_path / "shock_samples.csv") if it["shock"] == "3"]
        hardest = min(float(it["ax_m_s2"]) for it in last)
        assert hardest == pytest.approx(-90_000 / boat.config.boat.mass, rel=0.01)
        features = json.loads((tmp_path / "voyage.geojson").read_text())["features"]
        assert [it["properties"]["kind"] for it in features].count("shock") == 3

    def test_a_clipped_sensor_reads_at_least(self, verdict, tmp_path):
        boat = under_way(Boat(tmp_path / "log", "lifeboat-imu"), 3)
        boat.hit((1_500_000, *STEM))  # 40 g, on a sensor of 32 g
        assert "estimated at least" in reasons(verdict(boat.moor()))


@pytest.mark.parametrize(("peak_n", "level"), [(9000, "unknown"), (61_250, "warning")])
def test_a_stations_recording_is_partial_and_unverified(report, tmp_path, peak_n, level):
    host = Host(Radio(tmp_path / "log", baud=57_600)).connect()
    host.radio.cut()
    host.wait(4)
    host.radio.cut(False)
    host.hit(peak_n)
    host.until(lambda: host.records(m.IMPACT) and not host.status.missing)
    host.wait(2)
    path = tmp_path / "station.jsonl"
    path.write_bytes(b"".join(event_line(0, event) for event in host.events))
    result = report(path)
    assert (result.code, result.level, result.json["impacts"]) == (0, level, 1)
    assert (result.json["verified"], result.json["partial"]) == (None, True)
    assert "partial and unverified" in result.json["log"]["title"]
    assert "did not hear the boat for" in reasons(result)
    assert "49°31.200′N 55°37.800′W. Nothing after that" in reasons(result)


def test_two_shocks_in_one_event_are_one_comparison():
    def shock(force_n, event):
        place = ("port_bow", force_n, False, 0, 1.8, 0.8, None, 0, 1.0, 0)
        return Shock(1, 0, 0.1, *place, event, 20_000, None, None, "trial")

    voyage = SimpleNamespace(shocks=[shock(6000, 1), shock(24_000, 1), shock(40_000, 2)])
    assert Shocks([voyage], None).agreement() == (2, 1.6, 1.2, 2, 1, 0)


def test_a_table_with_bounds_and_two_speeds(verdict):
    result = verdict("force (kN),initial velocity (m/s),final velocity (m/s)\n>48.5,2,1\n12,2,1\n")
    assert result.level == "warning" and "at least 48.5 kN" in reasons(result)
    (warning,) = result.json["warnings"]
    assert "speed is left out" in warning and "speed is left out" in result.text


def test_a_contact_outside_the_hull_gets_no_forecast(verdict, tmp_path):
    config = tmp_path / "boat.toml"
    config.write_text('include = ["trial-boat.toml"]\nboat.contact_x = "4.4 m"')
    result = verdict("force_n,speed_m_s,thickness_m\n60000,2,0.3\n", "--config", config)
    assert result.level == "warning" and "amidships" in result.json["warnings"][0]
    assert "No impact can be set against a forecast" in result.text


def test_paths_may_be_strings(verdict, tmp_path):
    (tmp_path / "hits.csv").write_text("force_n\n900\n")
    assert write_report(str(tmp_path / "hits.csv"), str(tmp_path / "r.html")).impacts == 1
