"""The routes and sockets, served on loopback from a picture whose clock stands still."""

import asyncio
import socket
from concurrent.futures import Future
from contextlib import asynccontextmanager

import aiohttp
import pytest

from bowwatch.link import CommandError, Unavailable
from bowwatch.station import feeds
from bowwatch.station.hub import Hub
from bowwatch.station.replay import Replay
from bowwatch.station.server import Addresses, serving
from bowwatch_node.kernels import messages as m

TOKEN = "a-token-for-the-tests"
ACKNOWLEDGE = {"action": "acknowledge", "alerts": ["hull_yield", "no_speed", "hull_yield"]}


class Boat:
    """A source that answers at once, through the bench node where it has to."""

    def __init__(self, watch):
        self.watch = watch
        self.commands = []
        self.fetches = 0
        self.refusal = None

    def command(self, action, argument):
        if self.refusal:
            raise self.refusal
        self.commands.append((action, argument))
        done = Future()
        done.set_result(None)
        return done

    def waveform(self, run, event):
        self.fetches += 1
        if self.refusal:
            raise self.refusal
        future = self.watch.client.waveform(run, event)
        self.watch.until(future.done)
        return future


@asynccontextmanager
async def station(boat):
    hub = Hub(boat.watch.picture, boat, None)
    async with (
        serving(hub, Addresses(nmea=0), TOKEN) as bound,
        aiohttp.ClientSession(bound.url) as session,
    ):
        yield session, bound


def request(boat, method, path, body=None, **changes):
    """As the operator's page would send it, but for the headers in `changes`."""

    async def ask():
        async with station(boat) as (session, bound):
            headers = {"Origin": bound.url[:-1], "Authorization": f"Bearer {TOKEN}"} | changes
            headers = {name: v.format(port=bound.http) for name, v in headers.items() if v}
            async with session.request(method, path, json=body, headers=headers) as response:
                is_json = response.content_type == "application/json"
                return response, await (response.json() if is_json else response.text())

    return asyncio.run(ask())


@pytest.fixture
def boat(watch):
    return Boat(watch)


def test_commands_reach_the_node(boat):
    for body in (
        ACKNOWLEDGE,
        ACKNOWLEDGE | {"action": "silence"},
        {"action": "set_ice", "ice": "thin"},
        {"action": "reset_mark", "confirmed": True},
        {"action": "rezero", "confirmed": True},
    ):
        assert request(boat, "POST", "/command", body)[1] == {"confirmed": True}
    assert boat.commands == [
        (m.ACKNOWLEDGE, 2 | 64),
        (m.SILENCE, 2 | 64),
        (m.SET_ICE, 2),
        (m.RESET_MARK, 0),
        (m.REZERO, 0),
    ]


def test_a_command_needs_the_token_and_the_pages_own_origin(boat):
    # Only headers differ: every request goes to the test's own server.
    for status, headers in [
        (401, {"Authorization": None}),
        (401, {"Authorization": "Bearer "}),
        (401, {"Authorization": f"Bearer {TOKEN[:-1]}é"}),
        (403, {"Origin": None}),
        (403, {"Origin": "null"}),
        (403, {"Origin": "http://127.0.0.1:1"}),
        (403, {"Origin": "http://other.test:{port}", "Host": "other.test:{port}"}),
        (403, {"Origin": "http://127.0.0.1.other.test", "Host": "127.0.0.1.other.test"}),
    ]:
        for path, body in [
            ("/command", ACKNOWLEDGE),
            ("/command", {"action": "rezero", "confirmed": True}),
            ("/replay", {"paused": True}),
        ]:
            assert request(boat, "POST", path, body, **headers)[0].status == status
    assert not boat.commands


def test_another_site_cannot_even_watch(boat):
    for path in ("/", "/live", "/report", "/report/1"):
        assert request(boat, "GET", path, Origin=None, Host="other.test")[0].status == 403
        assert request(boat, "GET", path, Origin="http://other.test")[0].status == 403
    for host in ("localhost:{port}", "[::1]:{port}", "127.0.0.1"):
        response, _ = request(boat, "GET", "/", Origin=None, Authorization=None, Host=host)
        assert response.status == 200
        assert "default-src 'self'" in response.headers["Content-Security-Policy"]
    assert request(boat, "GET", "/report", **{"Sec-Fetch-Site": "cross-site"})[0].status == 403
    assert request(boat, "GET", "/report/1")[0].status == 404
    assert request(boat, "GET", "/web.py")[0].status == 404


def test_bad_commands_are_refused(boat):
    for body in (
        None,
        [],
        {"action": "acknowledge", "alerts": []},
        {"action": "acknowledge", "alerts": ["kraken"]},
        {"action": "set_ice", "ice": "slush"},
        {"action": "reset_mark"},
        {"action": "rezero", "confirmed": False},
    ):
        assert request(boat, "POST", "/command", body)[0].status == 400
    assert not boat.commands


def test_a_live_station_has_no_replay_and_without_a_log_no_report(boat):
    assert request(boat, "POST", "/replay", {"paused": True})[0].status == 409
    response, text = request(boat, "GET", "/report")
    assert response.status == 409 and "could not be fetched" in text
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]


def test_a_replay_takes_only_sound_requests(watch):
    replay = Replay(watch.sea.close())
    replay.watch = watch
    for body in ({"speed": 0}, {"position_s": -1}, {"position_s": "1"}, {"rate": 2}, []):
        assert request(replay, "POST", "/replay", body)[0].status == 400
    assert request(replay, "POST", "/replay", {"speed": 4, "paused": True})[0].status == 200
    assert (replay.state()["speed"], replay.state()["paused"]) == (4, True)


def test_an_unanswered_command_is_not_confirmed(boat):
    boat.refusal = CommandError("timeout")
    response, answer = request(boat, "POST", "/command", ACKNOWLEDGE)
    assert (response.status, answer) == (409, {"error": str(boat.refusal)})


def test_nothing_is_queued_for_a_lost_link(boat):
    boat.watch.radio.cut()
    boat.watch.wait(3)
    assert request(boat, "POST", "/command", ACKNOWLEDGE)[0].status == 409
    assert not boat.commands


def test_a_waveform_is_fetched_once(boat):
    boat.watch.hit(30_000)
    (hit,) = boat.watch.series("light")

    async def fetch():
        async with station(boat) as (session, _):
            path = f"/waveform/{hit['run']}/{hit['event']}"
            return [await r.json() for r in await asyncio.gather(*map(session.get, [path] * 3))]

    wave = asyncio.run(fetch())[-1]
    panel = [sum(forces) for forces in zip(*wave["cells_n"], strict=True)]
    assert (max(panel), wave["offsets"][panel.index(max(panel))]) == (30_000, 0)
    assert (boat.fetches, wave["incomplete"]) == (1, False)
    assert request(boat, "GET", "/waveform/00000000/1")[0].status == 404
    boat.refusal = Unavailable("not kept")
    assert request(boat, "GET", f"/waveform/{hit['run']}/9")[1] == {
        "error": "No waveform: not kept"
    }


def test_a_viewer_is_sent_nothing_until_it_asks(boat):
    async def watch():
        async with station(boat) as (session, _), session.ws_connect("/live") as live:
            await live.send_str("")
            first = await live.receive_json()
            boat.watch.hit(1000)
            with pytest.raises(TimeoutError):
                await live.receive(0.7)
            await live.send_str(TOKEN)
            return first, await live.receive_json()

    first, second = asyncio.run(watch())
    assert (first["control"], second["control"]) == (False, True)
    assert len(second["history"]["light"]["added"]) == 1


def test_a_listener_that_stops_reading_is_dropped(boat, monkeypatch):
    monkeypatch.setattr(feeds, "_STALLED_S", 0.1)
    monkeypatch.setattr(feeds.NmeaFeed, "due", lambda self: bytes(1 << 20))

    async def stall():
        async with station(boat) as (_, bound):
            listener = socket.create_connection((bound.host, bound.nmea))
            with listener, pytest.raises(ConnectionError):
                for _ in range(600):
                    await asyncio.sleep(0.05)
                    listener.send(b"\n")

    asyncio.run(stall())
