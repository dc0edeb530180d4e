import re
from html.parser import HTMLParser

import pytest

from bowwatch import plotting
from bowwatch.report import charts, maps
from tests.support import Sea


class Page(HTMLParser):
    """A report's text, its tags and its JSON summary."""

    def __init__(self, outcome, path):
        super().__init__()
        assert outcome.code in (0, 1), outcome.err
        self.code, self.json = outcome.code, outcome.json
        self.level = self.json["hull"]["level"]
        self.tags, self._text = [], []
        self.feed(re.sub(r"(?s)<style>.*</style>", "", path.read_text()))
        self.text = " ".join(" ".join(self._text).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self._text.append(data)

    @property
    def images(self):
        return [attrs["src"] for tag, attrs in self.tags if tag == "img"]


@pytest.fixture
def drawn(cli, tmp_path):
    def run(source, *options):
        if isinstance(source, str):
            (tmp_path / "hits.csv").write_text(source)
            source = tmp_path / "hits.csv"
        out = tmp_path / "out" / "report.html"
        return Page(cli("report", source, "--out", out, "--json", *options), out)

    return run


@pytest.fixture
def report(drawn, monkeypatch):
    """Plots are set up but not drawn, which would take most of the time."""
    monkeypatch.setattr(plotting, "render", lambda plot, kind: b"")
    return drawn


@pytest.fixture
def verdict(drawn, monkeypatch):
    """With no plots at all, for tests of the words alone."""
    for module, names in ((maps, "track timeline"), (charts, "waveforms forecasts")):
        for name in names.split():
            monkeypatch.setattr(module, name, lambda *_: None)
    return drawn


@pytest.fixture
def sea(tmp_path):
    """A node that was switched on at rest, and is now making 1 m/s."""
    sea = Sea(tmp_path / "log")
    sea.speed_m_s = 0
    sea.wait(1)
    sea.speed_m_s = 1.0
    sea.wait(1)
    return sea
