"""An account from a table of impacts."""

import math
from pathlib import Path

from bowwatch.config import Config
from bowwatch.errors import InputError
from bowwatch.ice.popov import envelope_force, published_force
from bowwatch.report import wording
from bowwatch.report.account import Account, Hit, join_pieces, limits_of
from bowwatch.tables import ImpactRow, read_impacts

MOST_ROWS = 100_000

_THICKNESS_CLASSES = (
    (0.1, "under 0.1 m"),
    (0.25, "0.1 to 0.25 m"),
    (0.5, "0.25 to 0.5 m"),
    (1.0, "0.5 to 1 m"),
    (math.inf, "1 m or more"),
)


def account_of_table(path: Path, config: Config) -> Account:
    rows = read_impacts(path)
    if len(rows) > MOST_ROWS:
        raise InputError(
            f"{path}: has over {MOST_ROWS:,} rows; if it is a record of force against time, "
            "use bowwatch detect"
        )
    real = [row for row in rows if not row.injected]
    hits = join_pieces((_hit(row, config), row.continued) for row in real or rows)
    account = Account(path.name, config.name, limits_of(config), config.name, hits, not real)
    if 0 < len(real) < len(rows):
        account.remarks.append(f"Left out: {wording.count(len(rows) - len(real), 'bench row')}.")
    strange = [row for row in rows if row.described and not row.kind and row.thickness_m]
    if strange:
        account.remarks.append(
            f'Ice that is neither pack nor level, such as "{strange[0].described[:40]}" on line '
            f"{strange[0].line}, is forecast as {config.ice.presets[config.ice.default].kind} ice."
        )
    if max(hit.peak_n for hit in hits) < config.detector.release:
        account.doubts.append(
            f"Every force is under {config.detector.release:g} N, too small for an ice impact. "
            "If they are not newtons, put the unit after the column's name, as in force (kN)."
        )
    return account


def _hit(row: ImpactRow, config: Config) -> Hit:
    envelope_n, published_n = row.envelope_n, row.published_n
    ice = row.ice(config.ice.presets[config.ice.default])
    if ice and row.speed_m_s is not None and envelope_n is None:
        envelope_n = envelope_force(config.boat, ice, row.speed_m_s)
        published_n = published_force(config.boat, ice, row.speed_m_s)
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
    )
