from dataclasses import replace
from itertools import chain

import pytest

from bowwatch.bench import load_scenario, stimuli
from bowwatch.bench.calm import Calm
from bowwatch.config import compile_settings, load_config
from bowwatch.link import Connected, Telemetry
from bowwatch.station import words
from bowwatch.station.picture import Picture
from bowwatch.station.series import Series
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m
from tests.host.station.watch import Watch
from tests.support import unit_settings


def test_a_quiet_boat(watch):
    now = watch.now
    assert (now["source"], now["alerts"], now["no_commands"]) == ("live", [], "")
    assert now["speed_m_s"] == pytest.approx(1, abs=0.001)
    assert now["position"] == pytest.approx((49 + 31.2 / 60, -55 - 37.8 / 60))
    assert now["clock"].startswith("12:00:0")
    assert now["boat"]["ice"][now["ice"]] == {"name": "trial", "text": "0.14 m floes, 3.8 t"}
    assert {part["level"] for part in now["health"]} == {"clear"}


def test_a_peak_is_held_for_ten_seconds_and_stays_in_the_chart(watch):
    watch.sea.speed_m_s = 0.2
    watch.wait(1)
    watch.hit(61_234)
    assert watch.now["alerts"][0]["advice"].startswith("Latest: 61.2 kN at 12:00:0")
    watch.wait(8)
    assert (watch.now["peak_n"], watch.now["peak_at_least"]) == (61_234, False)
    watch.wait(4)
    assert watch.now["peak_n"] < 10
    assert max(force for _, force, _ in watch.series("seconds")) == 61_234


def test_a_clipped_hit_is_only_a_floor(watch):
    watch.hit(98_290)
    watch.wait(1)
    assert watch.now["peak_at_least"]
    assert watch.now["alerts"][0]["advice"].startswith("Latest: at least 98.2 kN")


def test_a_cut_link_goes_stale_and_catches_up(watch):
    watch.sea.speed_m_s = 0.2
    watch.radio.cut()
    watch.wait(3)
    assert not watch.picture.live
    watch.hit(20_000)
    watch.hit(80_000)
    watch.radio.cut(False)
    watch.until(lambda: watch.picture.live)
    assert watch.health("Log")[0] == "waiting"
    watch.until(lambda: watch.series("hard") and not watch.picture.status.missing)
    assert [hit["peak_n"] for hit in watch.series("light") + watch.series("hard")] == [
        20_000,
        80_000,
    ]
    assert watch.titles()[0] == "Hull hit: over ultimate"
    assert "Hull hit: over ultimate (raised)" in [line["text"] for line in watch.series("events")]


def test_a_reboot_keeps_the_history_and_time_runs_on(watch):
    watch.hit(60_000)
    watch.wait(2)
    before_s, run = watch.picture.time_s, watch.picture.node.run
    watch.radio.reboot()
    watch.until(lambda: watch.picture.node.run != run and watch.picture.live)
    assert watch.picture.time_s - before_s == pytest.approx(watch.sea.now_s - before_s, abs=0.1)
    assert [hit["run"] for hit in watch.series("hard")] == [run]
    assert watch.titles()[0] == "Hull hit: over yield"


def test_without_gps_there_is_no_speed_and_no_forecast(watch):
    watch.sea.speed_m_s = None
    watch.wait(5)
    now = watch.now
    assert (now["speed_m_s"], now["forecast_n"], now["ready"]) == (None, None, False)
    assert now["advised_m_s"] > 0
    assert watch.series("seconds")[-1][2] is None
    assert watch.health("GPS") == ("warning", "no speed")


def test_a_silent_converter_shows_no_force(watch):
    watch.sea.load = lambda forces: watch.sea.send(stimulus.IDLE, len(forces))
    watch.wait(4)
    assert watch.picture.live
    assert watch.now["peak_n"] is None
    assert watch.health("Sensors") == ("warning", "converter silent, samples lost")


def test_a_brief_fault_keeps_its_cause_until_it_is_acknowledged(watch):
    watch.sea.load([-30_000] * 20)
    watch.wait(5)
    [alert] = watch.now["alerts"]
    assert (alert["id"], alert["state"]) == ("sensor_fault", "U")
    assert alert["advice"] == (
        "Cause: fy1 fy2 fy3 pulled hard, as if wired backwards. Hits may read too low: inspect the "
        "hull and the wiring. Acknowledge to clear it."
    )
    watch.sea.command(m.ACKNOWLEDGE)
    watch.wait(1)
    assert watch.now["alerts"] == []


def test_behind_a_slow_radio_the_picture_is_never_live_on_data_3_s_old(watch):
    watch.radio.slow_to(1200)
    ages = []
    for _ in range(60):
        watch.wait(0.25)
        ages.append((watch.sea.now_s - watch.picture.status.sample / 500, watch.picture.live))
    assert max(age for age, live in ages if live) < 3 < ages[-1][0]
    assert watch.now["lag_s"] > 3
    watch.radio.slow_to(57_600)
    watch.until(lambda: watch.picture.live, 5)


def test_the_last_position_stays_through_a_lost_receiver_and_a_reboot(watch):
    watch.picture.standby = (49.5, -55 - 37.8 / 60)
    watch.sea.speed_m_s = None
    watch.wait(5)
    watch.radio.reboot()
    watch.wait(7)
    now = watch.now
    assert (now["position"], now["last_fix"]["text"]) == (None, "49°31.200′N 55°37.800′W")
    assert now["last_fix"]["age_s"] == pytest.approx(12, abs=1.5)
    # A minute of latitude is 1853.7 m here.
    assert now["last_fix"]["range_m"] == pytest.approx(1.2 * 1853.7, abs=1)


def test_no_speed_is_advised_above_the_top_speed_or_under_stop(watch):
    watch.result(watch.client.command(m.SET_ICE, 0))
    watch.wait(1)
    assert watch.now["advised_m_s"] == watch.now["boat"]["top_speed_m_s"] < 3.5
    watch.hit(80_000)
    assert "Stop" in watch.now["alerts"][0]["advice"]
    assert (watch.now["advised_m_s"], watch.now["square_m_s"]) == (None, None)


def test_an_alert_of_a_later_node_is_not_taken_for_calm(watch):
    watch.picture.take(replace(watch.status, active=1 << 20, unacknowledged=1 << 20))
    assert watch.titles() == ["Alert 20"]


def test_another_boat_inherits_no_hit_and_no_position(watch):
    watch.hit(60_000)
    watch.picture.take(Connected(watch.picture.node.model_copy(update={"boat": "other"})))
    assert (watch.series("hard"), watch.now["last_fix"]) == ([], None)


TWO_PANELS = """include = ["lifeboat.toml"]
[sampling]
rate = "500 Hz"
[cells]
p = { slope = "3 N/count", offset = "-90 kN" }
s = { slope = "3 N/count", offset = "-90 kN" }
"""
PANEL = """[panels.{}]
contact_x = "1.8 m"
contact_y = "{} m"
waterline_angle = "20 deg"
frame_angle = "20 deg"
normal_cells = ["{}"]
"""


def test_the_panel_nearest_its_own_limit_is_shown_by_name(tmp_path):
    weak = 'limits = { yield = "30 kN", ultimate = "45 kN" }'
    text = TWO_PANELS + PANEL.format("port", 0.8, "p") + PANEL.format("starboard", -0.8, "s") + weak
    (tmp_path / "boat.toml").write_text(text)
    settings = compile_settings(load_config(tmp_path / "boat.toml"))
    calm = Calm(settings)
    calm.speed_m_s = 0.2
    watch = Watch(tmp_path, settings=settings, script=calm).ready()
    calm.hit(40_050, 0)
    calm.hit(35_050, 1)
    watch.wait(2)
    now = watch.now
    assert (now["peak_panel"], now["force_texts"]["peak"]) == (1, "35.0 kN")
    assert (
        "35.0 kN" in now["alerts"][0]["advice"] and "starboard panel" in now["alerts"][0]["advice"]
    )
    rows = watch.series("light") + watch.series("hard")
    assert [(row["where"], row["text"]) for row in rows] == [
        ("port panel", "40.0 kN"),
        ("starboard panel", "35.0 kN"),
    ]


def test_a_pulse_too_short_to_be_ice_is_marked(tmp_path):
    watch = Watch(tmp_path, settings=unit_settings(4000)).ready()
    watch.sea.load([60_000] + [0] * 39)
    watch.wait(1)
    assert watch.series("hard")[0]["text"] == "60.0 kN (suspect)"
    assert watch.now["force_texts"]["peak"] == "60.0 kN (suspect)"


STEM_HIT = """description = "A hit that no panel feels"
timeline = [{ at = "0 s", speed = "2 m/s" }, { at = "6 s", shock = "90 kN", zone = "stem" }]
"""


def test_a_shock_that_the_radio_lost_is_caught_up_and_shown_as_an_estimate(tmp_path):
    (tmp_path / "hit.toml").write_text(STEM_HIT)
    config = load_config("lifeboat-imu")
    slow = config.model_copy(update={"sampling": config.sampling.model_copy(update={"rate": 500})})
    settings = compile_settings(slow)
    script = chain(stimuli(load_scenario(tmp_path / "hit.toml"), slow), Calm(settings))
    watch = Watch(tmp_path, settings=settings, script=script).ready()
    watch.radio.cut()
    watch.until(lambda: watch.sea.of(m.SHOCK))
    watch.wait(1)
    watch.radio.cut(False)
    watch.until(lambda: watch.series("hard_shocks") and not watch.picture.status.missing)
    (shock,) = watch.series("hard_shocks")
    assert shock["where"] == "stem" and 90_000 / 1.5 < shock["peak_n"] < 90_000 * 1.5
    assert watch.now["alerts"][0]["title"] == "Hull shock: estimated over yield"
    assert watch.now["alerts"][0]["advice"].startswith("Latest: estimated ")


def test_a_failing_card_is_named(watch):
    watch.sea.send(stimulus.DISK, stimulus.DISK_FAILING)
    watch.wait(3)
    assert watch.health("Storage") == ("caution", "writes failing")


def test_an_injected_node_is_not_live(watch):
    node = watch.picture.node.model_copy(update={"injected": True})
    watch.picture.take(Connected(node))
    assert watch.now["source"] == "injected"


def test_nothing_looks_live_on_settings_that_make_no_sense(watch):
    node = watch.picture.node.model_copy(update={"settings": {"ice": [{"name": "x"}]}})
    with pytest.raises(KeyError):
        watch.picture.take(Connected(node))
    watch.wait(1)
    assert not watch.picture.live
    assert "boat" not in watch.now


def test_light_impacts_never_push_out_a_hard_one(watch):
    watch.hit(60_000)
    watch.hit(1000)
    light = Telemetry(watch.picture.node.run, watch.records(m.IMPACT)[-1])
    for _ in range(1500):
        watch.picture.take(replace(light, late=True))
    assert len(watch.series("light")) == 1000
    assert [hit["peak_n"] for hit in watch.series("hard")] == [60_000]


def test_a_viewer_is_sent_only_what_it_lacks(watch):
    cursors = {}
    watch.picture.view(cursors)
    assert watch.picture.view(cursors)["history"] == {}
    watch.hit(1000)
    assert len(watch.picture.view(cursors)["history"]["light"]["added"]) == 1
    assert Picture("demo").view({})["now"]["age_s"] is None


def test_a_reader_far_behind_gets_what_is_kept():
    series = Series(3)
    for item in range(10):
        series.add(item)
    assert (series.since(0), series.since(8), series.since(10)) == ([7, 8, 9], [8, 9], [])


@pytest.mark.parametrize(
    ("states", "titles"),
    [
        ({"hull_ultimate": "V", "hull_yield": "V"}, ["Hull hit: over ultimate"]),
        (
            {"hull_ultimate": "A", "hull_yield": "V"},
            ["Hull hit: over yield", "Inspect hull: hit over ultimate"],
        ),
        (
            {"hull_yield": "A", "speed_yield": "A", "near_limit": "A"},
            ["Slow down", "Inspect hull: hit over yield"],
        ),
        ({"hull_yield": "V", "speed_ultimate": "S"}, ["Slow down now", "Hull hit: over yield"]),
        ({"speed_ultimate": "U", "speed_yield": "A"}, ["Slow down", "Was far too fast"]),
        ({"speed_yield": "U", "near_limit": "A"}, ["Was too fast", "Near the limit"]),
    ],
)
def test_what_the_banner_puts_first(states, titles):
    listed = words.alert_list(dict.fromkeys(alerts.NAMES, "N") | states, {})
    assert [alert["title"] for alert in listed if not alert["covered"]] == titles
