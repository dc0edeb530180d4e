"""Puts the report together as one HTML file that needs nothing beside it."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import jinja2
from matplotlib.figure import Figure

from bowwatch import __version__, extremes, plotting
from bowwatch.config import Config, load_config
from bowwatch.errors import InputError
from bowwatch.files import write_atomically
from bowwatch.logs import Verdict
from bowwatch.report import charts, maps, odds, watch, wording
from bowwatch.report.account import Account, Hit
from bowwatch.report.from_logs import account_of_logs
from bowwatch.report.from_table import account_of_table
from bowwatch.report.judgement import Answer, judge_hull, judge_log
from bowwatch_node.formats import names

_MOST_HITS = 10
_MOST_ROWS = 25  # of alerts, runs and findings


@dataclass(frozen=True)
class Summary:
    hull: Answer
    log: Answer
    verified: bool | None  # None for a table, or if verifying was skipped
    injected: bool
    impacts: int
    blind_s: float | None
    groups: list[odds.Group]

    @property
    def headline(self) -> str:
        return f"{'Bench data. ' * self.injected}{self.hull.title}. {self.log.title}."


class _Misses(NamedTuple):
    """How one kind of forecast did."""

    hits: int
    over: int  # of them were above their forecast
    median_ratio: float  # of forecast to measured


def write_report(
    source: Path,
    out: Path,
    *,
    config: Config | None = None,
    next_impacts: int = 1000,
    verified: Verdict | bool = True,
    progress: Callable[[float, float], None] | None = None,
) -> Summary:
    """Report on a folder of logs, one segment, or a table of impacts.

    Logs are judged by their own limits unless there is a `config`. `verified` may be False
    to skip the replay, or the verdict of one that was just made.
    """
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise InputError(f"{out}: the report needs a file name that ends in .html")
    if not source.exists():
        raise InputError(f"{source}: no such file or folder")
    if source.is_dir() or source.suffix in names.KINDS:
        account = account_of_logs(source, config, verified, progress)
    else:
        account = account_of_table(source, config or load_config())
    kept = watch.Watch(account.voyages)
    summary = Summary(
        judge_hull(account, kept),
        judge_log(account),
        account.verdict.ok if account.verdict else None,
        account.injected,
        len(account.hits),
        kept.blind_s if account.voyages else None,
        odds.groups_of(account.hits, account.limits, next_impacts),
    )
    page = _render(account, kept, summary, next_impacts)
    out.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(out, page.encode(errors="replace"))
    return summary


def _render(account: Account, kept: watch.Watch, summary: Summary, next_impacts: int) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    hits, limits = account.hits, account.limits
    largest = account.largest(_MOST_HITS)
    fit = summary.groups[0].fit if summary.groups else None
    plots: dict[str, Figure | None] = {
        "track": maps.track(account, largest),
        "timeline": maps.timeline(account, kept),
        "waveforms": charts.waveforms(largest, limits),
        "forecasts": charts.forecasts(hits, limits),
        "extremes": charts.extremes(hits, fit, limits, next_impacts) if fit else None,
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
        "envelope": _misses(hits, lambda hit: hit.envelope_n),
        "published": _misses(hits, lambda hit: hit.published_n),
        "images": {name: _image(plot) for name, plot in plots.items()},
        "next_impacts": next_impacts,
        "most_rows": _MOST_ROWS,
        "rare": odds.RARE,
        "extremes": extremes,
        "say": wording,
        "version": __version__,
    }
    return environment.get_template("page.html").render(context)


def _misses(hits: list[Hit], forecast_of: Callable[[Hit], float | None]) -> _Misses | None:
    pairs = [(n, hit.peak_n) for hit in hits if (n := forecast_of(hit)) is not None]
    if not pairs:
        return None
    ratio = median(forecast / max(1, peak) for forecast, peak in pairs)
    return _Misses(len(pairs), sum(peak > forecast for forecast, peak in pairs), ratio)


def _image(plot: Figure | None) -> str | None:
    if plot is None:
        return None
    return "data:image/svg+xml;base64," + base64.b64encode(plotting.render(plot, "svg")).decode()
