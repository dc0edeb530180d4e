import sys

import pytest

from bowwatch_node.boards.pi import sampler
from tests.node.pi.rig import pico_driver


@pytest.fixture(autouse=True)
def _apart(monkeypatch, tmp_path):
    """A node under test must not reach this machine's systemd or keys, or leave settings behind."""
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    monkeypatch.setenv("BOWWATCH_KEYS", str(tmp_path / "keys"))
    interval = sys.getswitchinterval()
    yield
    sys.setswitchinterval(interval)


@pytest.fixture(params=["adafruit", "micropython"])
def either_driver(request, monkeypatch):
    if request.param == "micropython":
        monkeypatch.setattr(sampler, "Converter", pico_driver)
