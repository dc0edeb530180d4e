"""Puts the report together as one HTML file that needs nothing beside it."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np
from matplotlib.figure import Figure

from bowwatch import __version__, extremes, plotting, words
from bowwatch.config import Config, load_config
from bowwatch.errors import InputError
from bowwatch.files import write_atomically
from bowwatch.link.recording import is_recording
from bowwatch.logs import Gap, Verdict
from bowwatch.report import charts, maps, odds, shocks, watch, wording, zones
from bowwatch.report.account import MOST_LARGEST, Account, Hits
from bowwatch.report.from_logs import account_of_logs
from bowwatch.report.from_recording import account_of_recording
from bowwatch.report.from_table import account_of_table
from bowwatch.report.hull import Hull
from bowwatch.report.judgement import Answer, judge_hull, judge_log
from bowwatch.report.speeds import Advice, Bands, Speeds
from bowwatch_node.formats import names

_MOST_ESTIMATES = 5
_MOST_ROWS = 25  # of alerts, runs and findings


@dataclass(frozen=True)
class Summary:
    hull: Answer
    log: Answer
    verified: bool | None  # None for a table or a recording, or if verifying was skipped
    injected: bool
    impacts: int
    blind_s: float | None
    groups: list[odds.Group]
    watched: Hull | None = None  # None for a table
    gaps: list[Gap] = field(default_factory=list)
    partial: bool = False  # it is from a station's recording
    bands: Bands | None = None
    advice: list[Advice] = field(default_factory=list)
    zone_counts: list[zones.ZoneCount] = field(default_factory=list)
    shock_count: int = 0
    agreement: shocks.Agreement | None = None
    suspect: int = 0  # of the impacts
    warnings: list[str] = field(default_factory=list)

    @property
    def headline(self) -> str:
        return f"{'Bench data. ' * self.injected}{self.hull.title}. {self.log.title}."


class _Misses(NamedTuple):
    """How one kind of forecast did."""

    hits: int
    over: int  # of them were above their forecast
    median_ratio: float  # of forecast to measured


def write_report(
    source: Path | str,
    out: Path | str,
    *,
    config: Config | None = None,
    next_impacts: int = 1000,
    verified: Verdict | bool = True,
    progress: Callable[[float, float], None] | None = None,
    plain: bool = False,
) -> Summary:
    """Report on a folder of logs, one segment, a station's recording, or a table of impacts.

    Logs are judged by their own limits unless there is a `config`. `verified` may be False
    to skip the replay, or the verdict of one that was just made. With `plain`, the replay runs
    in CPython even if the `fast` extra is installed.
    """
    source, out = Path(source), Path(out)
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"{out}: the report needs a file name that ends in .html")
    if not source.exists() and "#" not in source.name:  # FILE#SHEET names a workbook's sheet
        raise InputError(f"{source}: no such file or folder")
    if source.is_dir() or source.suffix in names.KINDS:
        account = account_of_logs(source, config, verified, progress, plain)
    elif is_recording(source):
        account = account_of_recording(source, config)
    else:
        account = account_of_table(source, config or load_config())
    kept = watch.Watch(account.voyages)
    speeds = Speeds(account, kept)
    summary = Summary(
        judge_hull(account, kept),
        judge_log(account),
        account.verdict.ok if account.verdict else None,
        account.injected,
        len(account.hits),
        kept.blind_s if account.voyages else None,
        odds.groups_of(account.hits, account.limits, next_impacts),
        account.hull,
        account.gaps,
        account.recording,
        speeds.bands,
        speeds.advice,
        zones.counts_by_zone(account),
        len(account.shocks),
        account.shocks.agreement(),
        int(Hits.of(account.hits).columns["suspect"].sum()),
        account.warnings,
    )
    page = _render(account, kept, speeds, summary, next_impacts)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, page.encode(errors="replace"))
    return summary


def _render(
    account: Account, kept: watch.Watch, speeds: Speeds, summary: Summary, next_impacts: int
) -> str:
    hits, limits = Hits.of(account.hits), account.limits
    largest = account.largest(MOST_LARGEST)
    fit = summary.groups[0].fit if summary.groups else None
    images = {
        "track": _image(maps.track(account, largest)),
        "timeline": _image(maps.timeline(account, kept, speeds)),
        "waveforms": _image(charts.waveforms(largest, limits)),
        "forecasts": _image(charts.forecasts(hits, limits)),
        "estimates": _image(charts.estimates(account.shocks)),
        "extremes": _image(charts.extremes(hits, fit, limits, next_impacts) if fit else None),
    }
    gravest = sorted(kept.episodes, key=lambda it: (it.id in watch.CAUTIONS, "hull" not in it.id))
    listed = {id(episode) for episode in gravest[:_MOST_ROWS]}
    context: dict[str, Any] = {
        "account": account,
        "summary": summary,
        "watch": kept,
        "largest": largest,
        "tallies": watch.tallies(kept.episodes),
        "episodes": [episode for episode in kept.episodes if id(episode) in listed],
        "start": maps.start_of(account.voyages),
        "envelope": _misses(hits, "envelope_n"),
        "published": _misses(hits, "published_n"),
        "images": images,
        "drawing": zones.drawing(account, summary.zone_counts),
        "estimated": account.shocks.largest(_MOST_ESTIMATES),
        "letter": zones.letter,
        "close": shocks.CLOSE,
        "sustained": hits.columns["sustained"].any(),
        "at_rest": (hits.columns["envelope_n"] == 0).any(),
        "panels": [panel for panel in hits.panels if panel],
        "next_impacts": next_impacts,
        "most_rows": _MOST_ROWS,
        "rare": odds.RARE,
        "extremes": extremes,
        "say": wording,
        "words": words,
        "version": __version__,
    }
    return _templates().get_template("page.html").render(context)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _misses(hits: Hits, forecast: str) -> _Misses | None:
    rows = hits.columns[~np.isnan(hits.columns[forecast]) & ~hits.columns["suspect"]]
    if not len(rows):
        return None
    ratio = float(np.median(rows[forecast] / rows["peak_n"].clip(1)))
    return _Misses(len(rows), int((rows["peak_n"] > rows[forecast]).sum()), ratio)


def _image(plot: Figure | None) -> str | None:
    if plot is None:
        return None
    return "data:image/svg+xml;base64," + base64.b64encode(plotting.render(plot, "svg")).decode()
