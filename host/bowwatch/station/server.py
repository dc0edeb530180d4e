"""Opens the station's sockets, and runs it until it is told to stop."""

import asyncio
import ipaddress
import os
import signal
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial

from aiohttp import web

from bowwatch.errors import InputError
from bowwatch.station.feeds import Feed, NmeaFeed, SignalKFeed, speak
from bowwatch.station.hub import Hub
from bowwatch.station.picture import Picture
from bowwatch.station.web import Routes

_ENDED_S = 0.1


@dataclass(frozen=True)
class Addresses:
    """Asked for, a port of 0 is any that is free. A feed without a port is off."""

    host: str = "127.0.0.1"
    http: int = 0
    nmea: int | None = None
    signalk: int | None = None

    @property
    def loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def url(self) -> str:
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.http}/"


def _bind(host: str, port: int, option: str) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number).lower() if number > 0 else "no such address"
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}; check --listen and {option}"
        ) from error


@asynccontextmanager
async def serving(hub: Hub, wanted: Addresses, token: str) -> AsyncIterator[Addresses]:
    """Yields the addresses as bound. The caller runs `hub.pump`."""
    async with AsyncExitStack() as stack:

        async def start(
            kind: Callable[[Picture], Feed], port: int | None, option: str
        ) -> int | None:
            if port is None:
                return None
            bound = stack.enter_context(_bind(wanted.host, port, option))
            stack.callback(
                (await asyncio.start_server(partial(speak, hub, kind), sock=bound)).close
            )
            return int(bound.getsockname()[1])

        page = stack.enter_context(_bind(wanted.host, wanted.http, "--http-port"))
        nmea = await start(NmeaFeed, wanted.nmea, "--nmea-port")
        signalk = await start(SignalKFeed, wanted.signalk, "--signalk-port")
        application = Routes(hub, token, wanted.host).application()
        runner = web.AppRunner(
            application, access_log=None, shutdown_timeout=0.2, handler_cancellation=True
        )
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        stack.push_async_callback(hub.reports.close)
        stack.callback(hub.close)
        await web.SockSite(runner, page).start()
        yield Addresses(wanted.host, page.getsockname()[1], nmea, signalk)


async def run(hub: Hub, wanted: Addresses, token: str, ready: Callable[[Addresses], None]) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    with suppress(NotImplementedError):  # on Windows
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, hub.close)
    async with serving(hub, wanted, token) as bound:
        ready(bound)
        while not hub.closed:
            await hub.pump()
            await asyncio.sleep(_ENDED_S)  # a replay that is over may be wound back
