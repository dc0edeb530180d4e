"""Checks the station's deltas against a real signalk-server, through that server's own API.

    python -m tools.check_signalk [FOLDER]

Needs Node 20 or later. The server is installed from npm into FOLDER, or a temporary one.
It gets a socket that is already bound to loopback, and all its other listeners are off.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bowwatch.bench.live_node import LiveNode
from tools.station_rig import Station, linked_settings

PACKAGE = "signalk-server@2.23.0"
PATIENCE_S = 90
HIT_N = 80_000
_OFF = ["appstore", "mfd_webapp", "nmea-tcp", "plugins", "providers", "tcp", "wasm", "webapps"]


def install(folder: Path) -> Path:
    program = folder / "node_modules/signalk-server/bin/signalk-server"
    if not program.exists():
        quiet = ["--ignore-scripts", "--omit=optional", "--no-audit", "--no-fund", "--silent"]
        subprocess.run(["npm", "install", "--prefix", str(folder), *quiet, PACKAGE], check=True)
    return program


@contextmanager
def signalk_server(program: Path, home: Path, feed_port: int) -> Iterator[str]:
    """Yields the address of its own vessel in the REST API."""
    feed = {"type": "tcp", "host": "127.0.0.1", "port": feed_port}
    element = {"type": "providers/simple", "options": {"type": "SignalK", "subOptions": feed}}
    settings = {
        "mdns": False,
        "interfaces": dict.fromkeys(_OFF, False),
        "pipedProviders": [{"id": "bowwatch", "enabled": True, "pipeElements": [element]}],
    }
    (home / "settings.json").write_text(json.dumps(settings))
    # It has no setting for its address, but takes a socket as from systemd, on descriptor 3.
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = subprocess.Popen(
            ["sh", "-c", 'exec node "$0" -c "$1" 3<&0 </dev/null', program, home],
            stdin=listener.fileno(),
            stdout=subprocess.DEVNULL,
            env=os.environ | {"LISTEN_FDS": "1", "SIGNALK_DISABLE_SERVER_UPDATES": "1"},
        )
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/signalk/v1/api/vessels/self/"
        finally:
            server.kill()
            server.wait()


def expect(api: str, path: str, holds: Callable[[Any], bool]) -> None:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + PATIENCE_S
    found = None
    while time.monotonic() < deadline:
        with (
            suppress(OSError, LookupError, TypeError),
            direct.open(api + path, timeout=5) as answer,
        ):
            found = json.load(answer)
            if holds(found):
                print(f"ok  {path}: {json.dumps(found.get('value', found))[:200]}")
                return
        time.sleep(0.05)
    sys.exit(f"FAILED  {path}: {found}")


def main(folder: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        program = install(folder or scratch / "npm")
        with (
            LiveNode(linked_settings(), scratch / "log") as node,
            Station(node.port, "--signalk-port", 0, "--record", scratch) as station,
            signalk_server(program, scratch, station.told["signalk_port"]) as api,
        ):
            force, notes = "sensors/ice/force", "notifications/sensors/ice/"
            expect(api, force, lambda found: abs(found["value"]) < 100)
            expect(api, f"{force}/meta", lambda found: found["zones"][-1]["lower"] == 75_000)
            expect(api, "sensors/ice/advisedSpeed", lambda found: found["meta"]["units"] == "m/s")
            expect(api, "sensors/ice/squareSpeed", lambda found: 0 < found["value"] < 2)
            for _ in range(100):  # five seconds of hits, so that a busy machine cannot miss them
                node.hit(HIT_N)
            expect(api, force, lambda found: abs(found["value"] - HIT_N) < 100)
            expect(api, f"{notes}force", lambda found: found["value"]["state"] == "alarm")
            expect(api, force, lambda found: abs(found["value"]) < 100)
            expect(api, f"{notes}hullUltimate", lambda found: found["value"]["state"] == "alarm")
            node.cut()
            expect(api, f"{notes}noLink", lambda found: found["value"]["state"] == "warn")
            expect(api, force, lambda found: found["value"] is None)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
