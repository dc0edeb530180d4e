"""The page and its routes. Anyone who can reach them may watch; a command needs more."""

import asyncio
import hmac
import html
import ipaddress
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from aiohttp import WSMsgType, web
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from bowwatch.link import CommandError, Unavailable
from bowwatch.station.hub import Hub
from bowwatch.station.replay import FASTEST, SLOWEST
from bowwatch.station.reports import Edition
from bowwatch_node.kernels import alerts, layout
from bowwatch_node.kernels import messages as m

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

HEARTBEAT_S = 0.5
_PATIENCE_S = 30  # with a viewer that neither reads nor asks
_PAGE = Path(__file__).with_name("page")
# Named here because Windows takes them from its registry, where .js is often wrong.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
# A report holds its own styles and pictures, and text that came from the boat.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_WAITING = """<!doctype html><html lang="en-GB"><meta charset="utf-8"><title>Bowwatch report</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="stylesheet" href="../colours.css"><link rel="stylesheet" href="../waiting.css">
<h1>Voyage report</h1><p role="status">{}</p>{}</html>"""
_AT_ONCE = """<p><a href="../report?partial">Report now, from the station's recording</a>
(partial and unverified)</p>"""
_NO_TOKEN = "no valid token; open the address that the station printed"


class _Answer(BaseModel):
    action: Literal["acknowledge", "silence"]
    alerts: Annotated[list[str], Field(min_length=1)]


class _SetIce(BaseModel):
    action: Literal["set_ice"]
    ice: str


class _Confirmed(BaseModel):
    """A command that cannot be taken back, so the operator must have been asked first."""

    action: Literal["reset_mark", "rezero"]
    confirmed: Literal[True]


class _Playback(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    paused: bool | None = None
    speed: Annotated[float, Field(ge=SLOWEST, le=FASTEST)] | None = None
    position_s: Annotated[float, Field(ge=0)] | None = None


_COMMAND: TypeAdapter[_Answer | _SetIce | _Confirmed] = TypeAdapter(_Answer | _SetIce | _Confirmed)


def _refusal(status: int, error: str) -> web.Response:
    return web.json_response({"error": error}, status=status)


class Routes:
    """`name` is the one host name, besides localhost, under which the station may be reached."""

    def __init__(self, hub: Hub, token: str, name: str) -> None:
        self._hub = hub
        self._token = token
        self._names = {"localhost", name.lower()}
        self._files = {
            file.name: (file.read_bytes(), _TYPES[file.suffix])
            for file in _PAGE.iterdir()
            if file.suffix in _TYPES
        }

    def application(self) -> web.Application:
        app = web.Application(middlewares=[self._guard], client_max_size=4096)
        app.router.add_get("/live", self._live)
        app.router.add_post("/command", self._command)
        app.router.add_post("/replay", self._replay)
        app.router.add_get("/report", self._order_report, allow_head=False)
        app.router.add_get(r"/report/{edition:[0-9]{1,9}}", self._report)
        app.router.add_get(r"/waveform/{run}/{event:[0-9]{1,9}}", self._waveform)
        app.router.add_get("/{file:[^/]*}", self._file)
        return app

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        origin = request.headers.get("Origin")
        if not self._is_ours(host):
            return _refusal(403, "open the station by its IP address, or by the name in --listen")
        if origin != f"http://{host}" and (origin is not None or request.method == "POST"):
            return _refusal(403, "the request is not from the station's own page")
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        if request.method == "POST" and not self._may_command(token):
            return _refusal(401, _NO_TOKEN)
        response = await handler(request)
        for name, value in () if response.prepared else _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _is_ours(self, host: str) -> bool:
        """Another site can point its own name at this machine, and so pass as the page's origin.
        It cannot do that with a bare address."""
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        try:
            ipaddress.ip_address(name)
        except ValueError:
            return name.lower() in self._names
        return True

    def _may_command(self, token: str) -> bool:
        return token.isascii() and hmac.compare_digest(token, self._token)

    async def _file(self, request: web.Request) -> web.Response:
        found = self._files.get(request.match_info["file"] or "index.html")
        if not found:
            return _refusal(404, "no such page")
        return web.Response(body=found[0], content_type=found[1], charset="utf-8")

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        """One answer for each request, so nothing piles up for a viewer that has stalled."""
        hub = self._hub
        socket = web.WebSocketResponse(max_msg_size=1024, compress=False, timeout=1)
        await socket.prepare(request)
        hub.watched.set()
        version = -1
        cursors: dict[str, int] = {}
        with suppress(TimeoutError, ConnectionError):
            while (ask := await socket.receive(_PATIENCE_S)).type == WSMsgType.TEXT:
                asked_s = hub.picture.clock()
                version = await hub.changed(version, HEARTBEAT_S)
                answer = hub.view(cursors)
                answer["control"] = self._may_command(ask.data)
                answer["held_s"] = hub.picture.clock() - asked_s
                async with asyncio.timeout(_PATIENCE_S):
                    await socket.send_str(json.dumps(answer, separators=(",", ":")))
        if request.transport:
            request.transport.abort()
        return socket

    async def _command(self, request: web.Request) -> web.Response:
        try:
            action, argument = self._read_command(await request.read())
        except ValueError:
            return _refusal(400, "not a known command, alert or ice setting")
        try:
            await self._hub.command(action, argument)
        except CommandError as error:
            return _refusal(409, str(error))
        return web.json_response({"confirmed": True})

    def _read_command(self, body: bytes) -> tuple[int, int]:
        command = _COMMAND.validate_json(body)
        if isinstance(command, _Confirmed):
            return m.RESET_MARK if command.action == "reset_mark" else m.REZERO, 0
        if isinstance(command, _SetIce):
            node = self._hub.picture.node
            return m.SET_ICE, (node.ice_names if node else []).index(command.ice)
        status = self._hub.picture.status
        known = list(status.alerts if status else alerts.NAMES)
        mask = sum(1 << known.index(name) for name in set(command.alerts))
        return m.ACKNOWLEDGE if command.action == "acknowledge" else m.SILENCE, mask

    async def _replay(self, request: web.Request) -> web.Response:
        if not self._hub.replay:
            return _refusal(409, "this is not a replay")
        try:
            wanted = _Playback.model_validate_json(await request.read())
        except ValueError:
            return _refusal(400, f"give paused, position_s, or a speed of {SLOWEST} to {FASTEST}")
        self._hub.replay.steer(wanted.paused, wanted.speed, wanted.position_s)
        return web.json_response({"confirmed": True})

    async def _order_report(self, request: web.Request) -> web.Response:
        """A report costs radio time, so another site's link or picture may not order one."""
        if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
            return _refusal(403, "the request is not from the station's own page")
        number = self._hub.reports.order("partial" in request.query)
        return web.Response(status=303, headers={"Location": f"report/{number}"})

    async def _report(self, request: web.Request) -> web.Response:
        edition = self._hub.reports.editions.get(int(request.match_info["edition"]))
        if not edition:
            return _refusal(404, "no such report; ask for a new one on the station's page")
        if not edition.html:
            return self._waiting(edition)
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        return web.Response(
            body=edition.html, content_type="text/html", charset="utf-8", headers=headers
        )

    def _waiting(self, edition: Edition) -> web.Response:
        reports = self._hub.reports
        if edition.making.done():
            text = _WAITING.format(html.escape(edition.error), "")
            return web.Response(status=409, text=text, content_type="text/html")
        stage, other = f"{edition.stage}…", ""
        if reports.sync and reports.sync.share is not None and not edition.partial:
            stage += f" {reports.sync.health().text}"
            other = _AT_ONCE if reports.recording else ""
        text = _WAITING.format(html.escape(stage), other)
        return web.Response(
            status=202, text=text, content_type="text/html", headers={"Refresh": "1"}
        )

    async def _waveform(self, request: web.Request) -> web.Response:
        run, event = request.match_info["run"], int(request.match_info["event"])
        try:
            wave, settings = await self._hub.waveform(run, event)
        except Unavailable as error:
            return _refusal(404, f"No waveform: {error}")
        offsets = wave.offsets()
        hit = wave.opened or wave.impact
        panel = layout.panels(settings)[hit["panel"] if hit else 0]
        normal = slice(panel["normal"], panel["end"])
        answer: dict[str, Any] = {
            "rate_hz": settings["rate_hz"],
            "limits": panel["limits"],
            "cells": layout.cell_names(settings)[normal],
            "offsets": offsets.tolist(),
            "cells_n": wave.forces(settings)[:, normal].T.round().astype(int).tolist(),
            "incomplete": bool(wave.problems or offsets[-1] - offsets[0] >= len(offsets)),
        }
        return web.json_response(answer)
