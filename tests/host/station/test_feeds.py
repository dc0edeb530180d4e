import json

import pytest

from bowwatch.station.feeds import NmeaFeed, SignalKFeed
from bowwatch.station.picture import Picture
from bowwatch_node.kernels import messages as m
from tests.host.station.watch import Watch
from tests.node.marine.test_marine import of, parse

HULL = "notifications.sensors.ice.hullUltimate"
NO_LINK = "notifications.sensors.ice.noLink"


def listen(watch, kind):
    feed, said = kind(watch.picture), bytearray()
    watch.each_poll = lambda: said.extend(feed.due())
    return said


def paths(said, part="values"):
    """Each path's values in order."""
    found = {}
    for line in said.splitlines():
        for entry in json.loads(line)["updates"][0].get(part, []):
            found.setdefault(entry["path"], []).append(entry["value"])
    return found


def test_nmea_tells_of_a_hit_and_then_of_a_lost_link(watch):
    said = listen(watch, NmeaFeed)
    watch.hit(76_000)
    watch.wait(2)
    heard = parse(bytes(said))
    alf = next(alf for alf in of("ALF", heard) if alf.alertid == "10001")
    assert (alf.alertpriority, alf.alertstate, alf.timelastchange.hour) == ("A", "V", 12)
    assert max(xdr.data_01 or 0 for xdr in of("XDR", heard)) == 76_000
    assert of("HBT", heard)[-1].status == "A"
    assert "TEST DATA" not in [alf.alerttxt for alf in of("ALF", heard)]

    watch.radio.cut()
    said.clear()
    watch.wait(3)
    heard = parse(bytes(said))
    assert [(alf.alerttxt, alf.alertstate) for alf in of("ALF", heard)] == [
        ("NO LINK TO BOAT", "V")
    ]
    assert of("HBT", heard)[-1].status == "V"
    watch.wait(1)
    last = of("XDR", parse(bytes(said)))[-1]
    assert (last.data_01, last.data_02, last.data_03) == ("", "", "")


def test_signal_k_has_zones_and_a_latched_notification(watch):
    said = listen(watch, SignalKFeed)
    watch.hit(76_000)
    watch.result(watch.client.command(m.ACKNOWLEDGE))
    watch.wait(2)
    (meta,) = paths(said, "meta")["sensors.ice.force"]
    zones = [(zone["lower"], zone["state"]) for zone in meta["zones"]]
    assert (meta["units"], zones) == ("N", [(44_000, "alert"), (55_000, "warn"), (75_000, "alarm")])
    told = paths(said)
    assert max(told["sensors.ice.force"]) == 76_000
    assert told["sensors.ice.force"][-1] < 10
    assert [(note["state"], note["method"]) for note in (told[HULL][i] for i in (0, 1, -1))] == [
        ("normal", []),
        ("alarm", ["visual", "sound"]),
        ("alarm", ["visual"]),
    ]

    watch.radio.cut()
    watch.wait(3)
    told = paths(said)
    assert (told[NO_LINK][-1]["state"], told[HULL][-1]["state"]) == ("warn", "alarm")
    for path in ("force", "forecast", "advisedSpeed", "squareForecast", "squareSpeed"):
        assert told[f"sensors.ice.{path}"][-1] is None


def test_signal_k_has_both_forecasts_and_both_speeds(watch):
    said = listen(watch, SignalKFeed)
    watch.wait(1.5)
    told = {path.removeprefix("sensors.ice."): values[-1] for path, values in paths(said).items()}
    # The float model gives 54537 N at 1 m/s in this ice, and yield at 1.010 m/s.
    assert told["squareForecast"] == pytest.approx(54_537, rel=0.005)
    assert 0.9 < told["squareSpeed"] <= 1.01 < told["advisedSpeed"]


def test_before_the_boat_is_heard_nothing_is_called_normal():
    told = paths(SignalKFeed(Picture("live")).due())
    assert told[NO_LINK][0]["state"] == "warn"
    assert HULL not in told
    assert of("HBT", parse(NmeaFeed(Picture("live")).due()))[0].status == "V"


def test_a_demo_is_marked_on_both_feeds(tmp_path):
    picture = Watch(tmp_path, "demo").ready().picture
    assert of("ALF", parse(NmeaFeed(picture).due()))[0].alerttxt == "TEST DATA"
    told = paths(SignalKFeed(picture).due())
    assert told["notifications.sensors.ice.testData"][0]["state"] == "alert"
