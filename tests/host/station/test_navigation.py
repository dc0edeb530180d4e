import socket
import time

import pytest

from bowwatch.errors import InputError
from bowwatch.sim.receiver import rmc
from bowwatch.station import standby
from bowwatch.station.navigation import range_and_bearing
from bowwatch.station.standby import StandbyFeed, parse_place


def test_range_and_bearing_of_the_classic_survey_line():
    """Flinders Peak to Buninyong is 54972.271 m on 306°52′05″."""
    peak = parse_place("37 57 03.7203 S, 144 25 29.5244 E")
    hill = parse_place("37°39′10.1561″S 143°55′35.3839″E")
    range_m, bearing_deg = range_and_bearing(peak, hill)
    assert range_m == pytest.approx(54_972.271, abs=0.1)
    assert bearing_deg == pytest.approx(306 + 52 / 60 + 5 / 3600, abs=0.001)


def test_across_the_date_line_and_over_the_pole():
    assert range_and_bearing((0, 179.99), (0, -179.99)) == pytest.approx((2226.39, 90), abs=0.01)
    assert range_and_bearing((89.99, 0), (89.99, 180))[0] == pytest.approx(2233.9, abs=0.1)


@pytest.mark.parametrize(
    "text",
    [
        "49.52,-55.63",
        "49.52 -55.63",
        "49.52N 55.63W",
        "49 31.2 n, 55 37.8 w",
        "49°31.200′N 55°37.800′W",
    ],
)
def test_ways_to_write_a_position(text):
    assert parse_place(text) == pytest.approx((49.52, -55.63))


@pytest.mark.parametrize(
    "text",
    ["", "49.52", "nan,0", "49,181", "49 61 N, 5 W", "-49 S, 5 W", "55 W, 49 N", "49,5,-55,6"],
)
def test_what_is_no_position(text):
    with pytest.raises(InputError, match="latitude, then longitude"):
        parse_place(text)


def test_the_vessels_own_feed_gives_a_place_only_while_it_is_fresh(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with StandbyFeed(port, 4800) as feed, server.accept()[0] as receiver:
            assert feed.place is None and feed.health()[0].level == "caution"
            monkeypatch.setattr(standby, "_STALE_S", 60)
            for second in range(3000):  # opening a port discards what has come so far
                receiver.sendall(rmc(second, 0, 0))
                time.sleep(0.01)
                if feed.place:
                    break
            assert feed.place == pytest.approx((49.52, -55.63))
            monkeypatch.setattr(standby, "_STALE_S", 0)
            assert feed.place is None
