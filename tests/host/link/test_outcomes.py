import pytest

from bowwatch.link.once import send_once
from bowwatch_node.formats import protocol as p
from bowwatch_node.formats.frames import Decoder, encode
from bowwatch_node.formats.records import pack_ints, unpack_ints
from bowwatch_node.kernels import messages as m
from tests.host.link.radio import Host, Radio

RELEASED_FIELDS = 34


@pytest.fixture
def host(tmp_path, key):
    return Host(Radio(tmp_path / "log", baud=57_600), key).connect()


def rewrite(radio, change):
    """Pass each frame of the node's through `change`, which gives its payload or None."""

    def tamper(data):
        frames = [(kind, change(kind, payload)) for kind, payload in Decoder().feed(data)]
        return b"".join(encode(kind, payload) for kind, payload in frames if payload is not None)

    radio.tamper = tamper


def test_a_rezero_is_declined_under_way_and_done_at_rest(host):
    assert "under way" in send_once(host.client, "rezero", None, 5).error
    host.radio.sea.speed_m_s = 0
    host.wait(2)
    assert send_once(host.client, "rezero", None, 5).error is None
    outcomes = [record["outcome"] for record in host.radio.sea.of(m.ZEROED)]
    assert outcomes == [m.ZERO_UNDER_WAY, m.ZERO_TAKEN]


def test_an_outcome_that_the_radio_lost_is_found_in_the_log(host):
    def lose(kind, payload):
        return None if (kind, payload[4]) == (p.MESSAGE, m.ZEROED) else payload

    rewrite(host.radio, lose)
    assert "under way" in send_once(host.client, "rezero", None, 5).error


def test_a_released_nodes_status_gives_one_speed_and_no_band(host):
    def as_released(kind, payload):
        if kind != p.STATUS:
            return payload
        return payload[:4] + pack_ints(unpack_ints(payload[4:])[:RELEASED_FIELDS])

    whole = send_once(host.client, "status", None, 5)
    rewrite(host.radio, as_released)
    host.wait(1)
    old = send_once(host.client, "status", None, 5)
    assert (old.advised_speed_m_s, old.sees_all) == (whole.advised_speed_m_s, True)
    assert whole.square_speed_m_s and old.square_speed_m_s is None
    assert host.status.position["course_cdeg"] == m.UNKNOWN
