"""The page in Chromium, the station in its own process, and the node in MicroPython on a pty."""

import io
import json
import re
import signal
import socket
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from PIL import Image, ImageStat
from playwright.sync_api import expect

from bowwatch.bench.live_node import LiveNode
from bowwatch.link import Connected, Telemetry, keys
from bowwatch.link.recording import read_recording
from bowwatch.station.recording import Recording
from bowwatch_node.kernels import lamps
from bowwatch_node.kernels import messages as m
from tests.support import micropython, needed
from tools.station_rig import SCREENS, Station, chromium, find_chromium, linked_settings

expect.set_options(timeout=30_000)

# Notes the period of each sound that is playing.
EAR = """
window.playing = new Set();
const source = AudioBufferSourceNode.prototype, { start, stop } = source;
source.start = function () { playing.add(this.buffer.duration); start.call(this); };
source.stop = function () { playing.delete(this.buffer.duration); stop.call(this); };
"""
ALARM, LOST = [2], [5]


@pytest.fixture(scope="module")
def browser():
    needed("chromium", find_chromium())
    with chromium("--autoplay-policy=document-user-activation-required") as browser:
        yield browser


@contextmanager
def visit(browser, url):
    """A page that must raise no error and ask nothing of any other origin."""
    errors, asked = [], []
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.on("request", lambda request: asked.append(request.url))
        page.add_init_script(EAR)
        page.goto(url)
        yield page
    assert not errors
    assert all(address.startswith(url.partition("#")[0]) for address in asked)


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def last(node, kind):
    return [record for record in node.records if record.kind == kind][-1]


def hear(page, periods):
    until(lambda: page.evaluate("[...playing]") == periods)


@pytest.fixture
def afloat(tmp_path):
    key = keys.ensure_key("trial-boat", tmp_path / "key")
    slow = 0.4  # too slow for a hit to raise the forecast
    with (
        LiveNode(
            linked_settings(), tmp_path / "log", bool(micropython()), key, speed_m_s=slow
        ) as node,
        Station(node.port, "--key", key, "--record", tmp_path / "station") as station,
    ):
        yield node, station


def test_a_hit_raises_the_banner_and_only_the_operator_can_steady_the_lamp(browser, afloat):
    node, station = afloat
    with visit(browser, station.told["url"]) as page:
        expect(page.locator("#headline")).to_have_text("No alerts")
        expect(page.locator("#speed")).to_have_text("0.8")
        assert "token" not in page.url
        expect(page.locator("#source")).to_be_hidden()
        page.keyboard.press("u")
        expect(page.locator("#speed")).to_have_text("0.4")

        node.hit(80_050)
        expect(page.locator("#headline")).to_have_text("Hull hit: over ultimate")
        expect(page.locator("#measured b")).to_have_text("80.0 kN")
        hear(page, ALARM)
        until(lambda: not node.lamps & lamps.HULL_RED)  # it flashes

        with visit(browser, station.told["watch_url"]) as watcher:
            expect(watcher.locator("#headline")).to_have_text("Hull hit: over ultimate")
            expect(watcher.locator("#watching")).to_have_text("Watching only: no valid token")
            expect(watcher.locator("#acknowledge")).to_be_disabled()
            body = json.dumps({"action": "acknowledge", "alerts": ["hull_ultimate"]})
            post = "body => fetch('command', {method: 'POST', body}).then(r => r.status)"
            assert watcher.evaluate(post, body) == 401
        assert not [record for record in node.records if record.kind == m.COMMAND]

        node.terminal.down.cut = True  # the node cannot hear, so the command must stay pending
        page.click("#acknowledge")
        expect(page.locator("#answer-result")).to_have_text("Acknowledge pending…")
        expect(page.locator("#standing")).to_contain_text("not acknowledged")
        node.restore()
        expect(page.locator("#answer-result")).to_have_text("Acknowledge confirmed by the boat")
        expect(page.locator("#headline")).to_have_text("Inspect hull: hit over ultimate")
        hear(page, [])

        page.select_option("#ice", "medium")
        expect(page.locator("#ice-result")).to_contain_text("Not set yet")
        page.click("#set-ice")
        expect(page.locator("#basis")).to_have_text("for “medium” ice")
        medium = [ice["name"] for ice in linked_settings()["ice"]].index("medium")
        until(lambda: last(node, m.FORECAST)["ice"] == medium)
        forecast = last(node, m.FORECAST)
        expect(page.locator("#advised")).to_have_text(
            str(forecast["advised_speed_mm_s"] // 100 / 10)
        )
        page.locator("#rows button").first.press("Enter")
        expect(page.locator("#impact-note")).to_contain_text("Heavy line: panel force")

    def acknowledged_s():
        commands = (r for r in node.records if r.kind == m.COMMAND)
        return next(commands).sample / 8000 + 0.05

    until(lambda: node.records[-1].sample / 8000 > acknowledged_s() + 2)
    assert node.lamps & lamps.HULL_RED
    after = [lit for time_s, lit in node.lamp_changes if time_s > acknowledged_s()]
    assert after and all(lit & lamps.HULL_RED and not lit & lamps.BUZZER for lit in after)

    assert station.stop() == 0
    events = [event for _, event in read_recording(Path(station.told["recording"]))]
    kinds = [event.record.kind for event in events if isinstance(event, Telemetry)]
    assert (kinds.count(m.IMPACT), kinds.count(m.COMMAND)) == (1, 2)


def test_from_launch_to_the_report_without_a_terminal(browser, tmp_path):
    key = keys.ensure_key("lifeboat", tmp_path / "key")
    settings = linked_settings(config="lifeboat")
    node = LiveNode(settings, tmp_path / "log", bool(micropython()), key, speed_m_s=0)
    options = ("--key", key, "--record", tmp_path / "station", "--standby", "49.51,-55.63")
    with node, Station(node.port, *options) as station, visit(browser, station.told["url"]) as page:
        headline, health = page.locator("#headline"), page.locator("#health")
        expect(headline).to_have_text("No alerts")
        expect(page.locator("#advice")).to_contain_text("A hit elsewhere is not felt")
        expect(page.locator("#position")).to_have_text("49°31.200′N 55°37.800′W")
        expect(page.locator("#range")).to_have_text("0.60 NM, 000°T")
        expect(health).to_contain_text(re.compile(r"lag \d\.\d s, loss 0 %"))
        node.speed_m_s = 0.4
        expect(page.locator("#course")).to_have_text("090°T")
        node.hit(61_250)
        expect(headline).to_have_text("Hull hit: over yield")

        node.cut()
        expect(headline).to_contain_text("Link lost")
        expect(page.locator("#position-age")).to_contain_text(re.compile(r"\d+ s ago"))
        expect(page.locator("#position")).to_contain_text("49°31.200′N")
        node.hit(20_050)
        node.speed_m_s = 0
        until(lambda: sum(record.kind == m.IMPACT for record in node.records) == 2)
        node.restore()
        expect(page.locator("#rows li")).to_contain_text(["20.0 kN", "61.2 kN"])
        page.click("#acknowledge")
        expect(headline).to_have_text("Inspect hull: hit over yield")

        until(lambda: last(node, m.SPEED)["speed_mm_s"] == 0)  # or the re-zero is refused
        page.click("#reset-mark")
        page.click("#cancel")
        page.click("#rezero")
        until(lambda: m.COMMAND in [record.kind for record in node.records])
        assert [it["action"] for it in node.records if it.kind == m.COMMAND] == [m.ACKNOWLEDGE]
        page.click("#confirm")
        expect(page.locator("#hull-result")).to_have_text("Re-zero confirmed by the boat")
        page.click("#reset-mark")
        page.click("#confirm")
        expect(headline).to_have_text("No alerts")

        at = page.locator("#rows button").last.locator("span").first.text_content()
        with page.context.expect_page() as opened:
            page.click("#report")
        report = opened.value.locator("body")
        expect(report).to_contain_text("61.2 kN", timeout=120_000)
        expect(report).to_contain_text(at)
        expect(report).to_contain_text(re.compile("The log verified"))
        expect(health).to_contain_text("Syncup to date")
    assert len(list(Path(station.told["archive"]).glob("lifeboat/*.bww"))) == 2


def test_a_cut_link_and_a_hung_station_go_stale_and_recover(browser, afloat):
    node, station = afloat
    with visit(browser, station.told["url"]) as page:
        expect(page.locator("#headline")).to_have_text("No alerts")
        page.click("h1")
        node.cut()
        node.hit(20_050)
        until(lambda: m.IMPACT in [record.kind for record in node.records])
        expect(page.locator("#headline")).to_contain_text("Link lost")
        for figure in ("#speed", "#advised", "#measured b", "#forecast b"):
            expect(page.locator(figure)).to_have_text("––")
        expect(page.locator("#health")).to_contain_text("Sensorsunknown")
        hear(page, LOST)
        page.keyboard.press("s")
        hear(page, [])
        node.hit(60_050)
        until(lambda: sum(record.kind == m.IMPACT for record in node.records) == 2)

        node.restore()
        expect(page.locator("#headline")).to_have_text("Hull hit: over yield")
        expect(page.locator("#rows li")).to_contain_text(["60.0 kN", "20.0 kN"])
        page.select_option("#listing", "events")
        expect(page.locator("#rows")).to_contain_text("Hull hit: over yield (raised)")

        station.process.send_signal(signal.SIGSTOP)
        try:
            expect(page.locator("#headline")).to_contain_text("No data")
            expect(page.locator("#others")).to_contain_text("Last known")
            expect(page.locator("#speed")).to_have_text("––")
        finally:
            station.process.send_signal(signal.SIGCONT)
        expect(page.locator("#headline")).to_have_text("Hull hit: over yield")


@contextmanager
def told(browser, answer):
    """The page on a clock that the test moves, and a mock station that says `answer` when told."""
    with (
        Station("loop://", "--record", answer.pop("folder")) as station,
        browser.new_context() as context,
    ):
        page, sockets = context.new_page(), []
        page.clock.install()
        page.route_web_socket("**/live", lambda s: s.on_message(lambda _: sockets.append(s)))
        page.goto(station.told["url"])
        page.clock.pause_at(time.time() + 600)
        sockets.clear()
        until(lambda: page.clock.run_for(250) or sockets)

        def say(**changes):
            asked = len(sockets)
            sockets[-1].send(json.dumps(answer | {"now": answer["now"] | changes}))
            until(lambda: page.title() and len(sockets) > asked)

        say()
        yield page, say


def test_the_three_seconds_and_the_marks_of_a_bench(browser, watch, tmp_path):
    answer = watch.picture.view({}) | {"control": True, "held_s": 0, "folder": tmp_path}
    with told(browser, answer) as (page, say):
        headline = page.locator("#headline")
        say(age_s=0)
        page.clock.run_for(2500)
        assert headline.text_content() == "No alerts"
        page.clock.run_for(500)
        assert headline.text_content() == "No data for 3 s"
        say(age_s=0)  # asked for three seconds ago, so it may be that old
        assert headline.text_content() != "No alerts"
        say(age_s=0, ready=False, source="injected")
        assert headline.text_content() == "Not ready"
        expect(page.locator("#source")).to_contain_text("BENCH TEST")
        assert page.title().startswith("BENCH TEST")


WHOLE = """ids => ids.filter(id => {
  const node = document.getElementById(id), box = node.getBoundingClientRect();
  const holder = (node.closest(".reading") ?? document.body).getBoundingClientRect();
  return box.bottom > innerHeight || box.left < holder.left || box.right > holder.right
    || node.parentNode.getBoundingClientRect().bottom > holder.bottom;
})"""


def test_on_every_screen_the_alert_and_the_speeds_are_whole_and_night_is_dim(
    browser, watch, tmp_path
):
    watch.sea.speed_m_s = 6
    watch.wait(2)
    answer = watch.picture.view({}) | {"control": True, "held_s": 0, "folder": tmp_path}
    with told(browser, answer) as (page, say):
        say(age_s=0, source="demo")
        for width, height in [*SCREENS.values(), (667, 320), (1024, 768), (320, 568)]:
            page.set_viewport_size({"width": width, "height": height})
            assert not page.evaluate(
                WHOLE, ["headline", "acknowledge", "speed", "square", "advised"]
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            banner, units = (page.locator(it).bounding_box() for it in ("#banner", "#units"))
            assert banner["y"] < units["y"]
        page.keyboard.press("n")
        for age_s in (0, 9):  # an alarm, and a lost link
            say(age_s=age_s)
            grey = Image.open(io.BytesIO(page.locator("#banner").screenshot())).convert("L")
            assert ImageStat.Stat(grey).mean[0] < 64


def test_a_replay_can_be_paused_sought_and_stepped_from_alert_to_alert(browser, watch):
    watch.sea.speed_m_s = 0.2
    watch.wait(20)
    watch.hit(60_000)
    watch.wait(10)
    watch.hit(80_000)
    watch.wait(10)
    with (
        Station("--replay", watch.sea.close(), "--speed", 64) as station,
        visit(browser, station.told["url"]) as page,
    ):
        headline = page.locator("#headline")
        expect(headline).to_have_text("Ended")
        page.select_option("#pace", "0.5")
        expect(page.locator("#health")).to_contain_text("Replay")
        page.click("#pause")
        expect(headline).not_to_have_text("Ended")
        page.click("#pause")
        expect(page.locator("#pause")).to_have_text("Play")
        expect(page.locator("#rows li")).to_have_count(0)
        for button, title in [("next", "yield"), ("next", "ultimate"), ("previous", "yield")]:
            page.click(f"#{button}-alert")
            expect(headline).to_have_text(f"Hull hit: over {title}")
        page.locator("#seek").fill("10")
        expect(headline).to_have_text("No alerts")
        expect(page.locator("#played")).to_contain_text("0:10 of 0:4")


def test_a_replay_is_marked_and_text_stays_text(browser, watch, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    watch.hit(60_000)
    with Recording(tmp_path) as recording:
        for event in watch.events:
            if isinstance(event, Connected):
                event.node.settings["ice"][1]["name"] = markup
                event = Connected(event.node.model_copy(update={"boat": markup}))
            recording.add(event)
    with (
        Station("--replay", recording.path) as station,
        visit(browser, station.told["url"]) as page,
    ):
        expect(page.locator("#headline")).to_have_text("Ended")
        expect(page.locator("#source")).to_contain_text("REPLAY")
        expect(page.locator("#boat")).to_have_text(markup)
        expect(page.locator("#sound")).to_contain_text("the browser blocks it")
        page.click("#sound")
        expect(page.locator("#sound")).to_have_text("Sound is on")
        page.click("#rows button")
        expect(page.locator("#impact-facts")).to_contain_text(markup)
        expect(page.locator("#impact-note")).to_contain_text("No waveform")
        expect(page.locator("img")).to_have_count(0)


def test_the_demo(browser):
    with (
        Station("--demo", "--nmea-port", 0) as station,
        visit(browser, station.told["url"]) as page,
        socket.create_connection(("127.0.0.1", station.told["nmea_port"]), 30) as feed,
    ):
        expect(page.locator("#source")).to_contain_text("DEMO")
        expect(page.locator("#speed")).to_have_text(re.compile(r"\d\.\d"))
        page.select_option("#ice", "medium")
        page.click("#set-ice")
        expect(page.locator("#ice-result")).to_have_text("Ice setting confirmed by the boat")
        assert any(b"TEST DATA" in line for line in feed.makefile("rb"))
        assert station.told["recording"] is None
