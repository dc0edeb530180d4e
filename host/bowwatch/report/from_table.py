"""An account from a table of impacts."""

import math
from pathlib import Path

from bowwatch.config import Config
from bowwatch.config.geometry import outside_hull
from bowwatch.errors import InputError
from bowwatch.ice.popov import envelope_force, published_force
from bowwatch.report import wording
from bowwatch.report.account import Account, Hit, Hits, joined, limits_of
from bowwatch.report.hull import Hull, Limits, Panel, hull_of_config
from bowwatch.tables import ImpactRow, read_impacts

MOST_ROWS = 100_000

_THICKNESS_CLASSES = (
    (0.1, "under 0.1 m"),
    (0.25, "0.1 to 0.25 m"),
    (0.5, "0.25 to 0.5 m"),
    (1.0, "0.5 to 1 m"),
    (math.inf, "1 m or more"),
)


def account_of_table(path: Path | str, config: Config) -> Account:
    path = Path(path)
    warnings: list[str] = []
    rows = read_impacts(path, warn=warnings.append)
    if len(rows) > MOST_ROWS:
        raise InputError(
            f"{path}: has over {MOST_ROWS:,} rows; if it is a record of force against time, "
            "use bowwatch detect"
        )
    real = [row for row in rows if not row.injected]
    outside = outside_hull(config)
    warnings += [f"no forecast is made: {finding}" for finding in outside]
    hull = hull_of_config(config)
    limits = limits_of(config)
    hits = Hits(
        lambda: joined(
            (_hit(row, config, hull, limits, not outside), row.continued) for row in real or rows
        )
    )
    account = Account(
        path.name, config.name, limits, config.name, hits, not real, warnings=warnings
    )
    if 0 < len(real) < len(rows):
        account.remarks.append(f"Left out: {wording.count(len(rows) - len(real), 'bench row')}.")
    strange = [row for row in rows if row.described and not row.kind and row.thickness_m]
    if strange:
        account.remarks.append(
            f'Ice that is neither pack nor level, such as "{strange[0].described[:40]}" on line '
            f"{strange[0].line}, is forecast as {config.ice.presets[config.ice.default].kind} ice."
        )
    if hits.columns["peak_n"].max() < config.detector.release:
        account.doubts.append(
            f"Every force is under {config.detector.release:g} N, too small for an ice impact. "
            "If they are not newtons, put the unit after the column's name, as in force (kN)."
        )
    return account


def _hit(row: ImpactRow, config: Config, hull: Hull, limits: Limits, forecast: bool) -> Hit:
    """A panel that the config does not have is judged by `limits`."""
    panel = hull.panel(row.panel) or Panel(row.panel[:40], "", (0, 0), limits, {})
    boat = next((it.boat for it in config.panels if it.name == row.panel), config.boat)
    envelope_n, published_n = row.envelope_n, row.published_n
    ice = row.ice(config.ice.presets[config.ice.default])
    if forecast and ice and row.speed_m_s is not None and envelope_n is None:
        envelope_n = envelope_force(boat, ice, row.speed_m_s)
        published_n = published_force(boat, ice, row.speed_m_s)
    thickness = row.thickness_m
    return Hit(
        row.force_n,
        row.at_least,
        f"{row.when[:40]}, line {row.line}" if row.when else f"line {row.line}",
        row.speed_m_s,
        " ".join(filter(None, [f"{thickness:.3g} m" if thickness else "", row.described[:40]])),
        next(it for it in _THICKNESS_CLASSES if thickness < it[0]) if thickness else None,
        envelope_n,
        published_n,
        panel=panel if row.panel else None,
        suspect=row.suspect,
    )
