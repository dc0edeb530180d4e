"""NMEA 0183 and Signal K over TCP. Both only speak: a listener can command nothing."""

import asyncio
import json
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

from bowwatch.config.marine import TALKER
from bowwatch.station.hub import Hub
from bowwatch.station.picture import Picture
from bowwatch_node.kernels import alerts
from bowwatch_node.kernels.messages import UNKNOWN
from bowwatch_node.marine.talker import NO_LINK, TEST_DATA, Talker, number

_LOOK_S = 0.1
_STALLED_S = 3
_BUFFER_BYTES = 4096


class Feed(Protocol):
    def due(self) -> bytes:
        """Whatever one listener should be told now."""


class NmeaFeed:
    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._talker = Talker(TALKER)
        self._peaks = picture.peaks.total
        self._then_ms = int(picture.clock() * 1000)

    def due(self) -> bytes:
        picture, talker = self._picture, self._talker
        now_ms = int(picture.clock() * 1000)
        talker.tick(now_ms - self._then_ms)
        self._then_ms = now_ms
        if picture.live:
            talker.utc_ms = UNKNOWN if picture.utc_ms is None else picture.utc_ms
        talker.set_alert(NO_LINK, alerts.NORMAL if picture.live else alerts.RAISED)
        talker.set_alert(TEST_DATA, alerts.NORMAL if picture.source == "live" else alerts.STEADY)
        if (status := picture.status) and (advice := picture.advice):
            states = status.alerts
            for alert, name in enumerate(alerts.NAMES):
                talker.set_alert(number(alert), ord(states[name]))
            talker.forecast_n = status.forecast["forecast_n"] if status.has_speed else UNKNOWN
            has_square = status.has_speed and advice.knows_square
            talker.square_n = status.forecast["square_n"] if has_square else UNKNOWN
            talker.advised_mm_s = _mm_s(advice.advised_m_s)
            talker.square_mm_s = _mm_s(advice.square_m_s)
        for peak in picture.peaks.since(self._peaks):
            talker.measure(peak.force_n)
        self._peaks = picture.peaks.total
        return b"".join(iter(talker.next, None))


def _mm_s(m_s: float | None) -> int:
    return UNKNOWN if m_s is None else round(1000 * m_s)


_ROOT = "sensors.ice."
_STATES = {"alarm": "alarm", "warning": "warn", "caution": "alert"}
_NORMAL = {"state": "normal", "method": [], "message": "Normal"}


class SignalKFeed:
    """A server raises notifications of its own from the zones, and drops them as the force falls.
    The boat's alerts, which latch, therefore have paths of their own."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture
        self._peaks = picture.peaks.total
        self._limits: dict[str, int] = {}
        self._told: dict[str, Any] = {}
        self._told_s = self._measured_s = picture.clock()

    def due(self) -> bytes:
        picture = self._picture
        updates: list[dict[str, Any]] = []
        if picture.limits != self._limits:
            self._limits = picture.limits
            updates.append({"meta": _entries(_meta(self._limits))})
        notifications = self._notifications()
        values = {path: v for path, v in notifications.items() if self._told.get(path) != v}
        self._told |= notifications
        peaks = picture.peaks.since(self._peaks)
        self._peaks = picture.peaks.total
        now_s = picture.clock()
        if peaks:
            self._measured_s = now_s
            values[_ROOT + "force"] = max(peak.force_n for peak in peaks)
        if values or now_s - self._told_s >= 1:
            self._told_s = now_s
            if now_s - self._measured_s >= _STALLED_S or not picture.live:
                values.setdefault(_ROOT + "force", None)
            updates.append({"values": _entries(values | self._advice())})
        deltas = [{"updates": [{"source": {"label": "bowwatch"}} | update]} for update in updates]
        return "".join(f"{json.dumps(delta)}\r\n" for delta in deltas).encode()

    def _advice(self) -> dict[str, Any]:
        status = self._picture.status
        advice = self._picture.advice if self._picture.live else None
        forecast = status.forecast if advice and status and status.has_speed else None
        knows_square = advice and advice.knows_square
        return {
            _ROOT + "forecast": forecast["forecast_n"] if forecast else None,
            _ROOT + "squareForecast": forecast["square_n"] if forecast and knows_square else None,
            _ROOT + "advisedSpeed": advice and advice.advised_m_s,
            _ROOT + "squareSpeed": advice and advice.square_m_s,
        }

    def _notifications(self) -> dict[str, Any]:
        picture = self._picture
        # Until the boat has been heard, none of its alerts may be called normal.
        told = dict.fromkeys(
            [*(alerts.NAMES if picture.status else ()), "no_link", "test_data"], _NORMAL
        )
        for alert in picture.alerts():
            state = "alert" if alert["state"] == "U" else _STATES[alert["level"]]
            message = f"{alert['title']}. {alert['advice']}"
            told[alert["id"]] = _notification(state, message, alert["state"] == "V")
        if not picture.live:
            told["no_link"] = _notification("warn", "No link to the boat's ice monitor.", True)
        if picture.source != "live":
            told["test_data"] = _notification("alert", "Ice loads are test data.", False)
        return {f"notifications.{_ROOT}{_camel(name)}": value for name, value in told.items()}


def _notification(state: str, message: str, sounds: bool) -> dict[str, Any]:
    return {"state": state, "method": ["visual"] + ["sound"] * sounds, "message": message}


def _camel(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(word.capitalize() for word in rest)


def _entries(values: dict[str, Any]) -> list[dict[str, Any]]:
    return [{"path": path, "value": value} for path, value in values.items()]


def _meta(limits: dict[str, int]) -> dict[str, Any]:
    near, yields, ultimate = limits["near_n"], limits["yield_n"], limits["ultimate_n"]
    zones = [
        {"lower": near, "upper": yields, "state": "alert", "message": "Ice load near yield"},
        {"lower": yields, "upper": ultimate, "state": "warn", "message": "Ice load over yield"},
        {"lower": ultimate, "state": "alarm", "message": "Ice load over ultimate"},
    ]
    force = {"units": "N", "timeout": _STALLED_S, "zones": zones}
    speed = {"units": "m/s", "timeout": _STALLED_S}
    return {
        _ROOT + "force": force | {"description": "Greatest force on any panel, compressive"},
        _ROOT + "forecast": force | {"description": "Force of a glancing hit at the present speed"},
        # Without zones, since passing the stem's limit is only a silent caution.
        _ROOT + "squareForecast": {
            "units": "N",
            "timeout": _STALLED_S,
            "description": "Force of a square hit on the stem at the present speed",
        },
        _ROOT + "advisedSpeed": speed | {"description": "Highest speed for glancing hits"},
        _ROOT + "squareSpeed": speed | {"description": "Highest speed that is safe for any hit"},
    }


async def speak(
    hub: Hub,
    kind: Callable[[Picture], Feed],
    reader: asyncio.StreamReader,
    writer: asyncio.StreamWriter,
) -> None:
    """Serve one listener. One that stops reading is dropped, so that it is not fed old news."""
    writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
    writer.transport.set_write_buffer_limits(0)
    hub.watched.set()
    feed = kind(hub.picture)
    version = -1
    discarding = asyncio.create_task(_discard(reader))
    try:
        with suppress(OSError):
            while not hub.closed:
                version = await hub.changed(version, _LOOK_S)
                writer.write(feed.due())
                async with asyncio.timeout(_STALLED_S):
                    await writer.drain()
    finally:
        discarding.cancel()
        writer.transport.abort()


async def _discard(reader: asyncio.StreamReader) -> None:
    """A plotter may send its own sentences down the line, and must not be left blocked."""
    with suppress(OSError):
        while await reader.read(_BUFFER_BYTES):
            pass
