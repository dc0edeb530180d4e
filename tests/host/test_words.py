import pytest

from bowwatch import words
from bowwatch_node.kernels import alerts
from bowwatch_node.marine.talker import number, priority


def test_every_alert_has_words_at_the_priority_that_the_node_gives_it():
    for index, name in enumerate(alerts.NAMES):
        assert words.ALERTS[name].level[0].upper() == priority(number(index))
    assert words.alert("from_the_future").title == "From the future"


def test_a_caution_is_active_and_a_warning_acknowledged():
    assert words.alert_state("near_limit", "A") == "active"
    assert words.alert_state("hull_yield", "A") == "acknowledged"


@pytest.mark.parametrize(
    ("newtons", "marks", "text"),
    [
        (54_999, {}, "54.9 kN"),
        (55_000, {}, "55.0 kN"),
        (290, {}, "0.29 kN"),
        (80_000, {"at_least": True}, "at least 80.0 kN"),
        (61_900, {"estimated": True}, "estimated 61 kN"),
        (61_900, {"estimated": True, "at_least": True}, "estimated at least 61 kN"),
        (61_900, {"suspect": True}, "61.9 kN (suspect)"),
    ],
)
def test_force(newtons, marks, text):
    assert words.force(newtons, **marks) == text


def test_advice_is_never_rounded_up():
    assert words.knots(1.01) == "2.0 knots"  # 1.963
    assert words.knots(1.01, advice=True) == "1.9 knots"
    assert words.knots(3 * 1852 / 3600, advice=True) == "3.0 knots"


def test_no_cause_of_a_fault_is_left_out():
    health = {"adc": 1 | 1 << 20, "samples_lost": 1, "stuck": 0b101, "off_zero": 0, "steady": 0}
    health["pulled"] = 0b010
    assert words.sensor_faults(health, ["a", "b", "c"]) == [
        "converter silent",
        "a fault of an unknown kind",
        "samples lost",
        "a c stuck",
        "b pulled hard, as if wired backwards",
    ]


def test_zones_and_what_is_watched():
    assert words.zone(2) == words.zone("starboard_bow") == "starboard bow"
    assert words.watched(["port_bow"], motion=False) == (
        "Hits are measured at one panel on the port bow. A hit elsewhere is not felt."
    )
    three = words.watched(["port_bow", "starboard_bow", "stem"], motion=True)
    assert "port bow, starboard bow and stem, and estimated elsewhere" in three
