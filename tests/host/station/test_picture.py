from dataclasses import replace

import pytest

from bowwatch.link import Connected, Telemetry
from bowwatch.station import words
from bowwatch.station.picture import Picture
from bowwatch.station.series import Series
from bowwatch_node.formats import stimulus
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels import messages as m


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
