"""An account from a node's logs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bowwatch.config import Config, load_config
from bowwatch.extremes import Floats
from bowwatch.logs import (
    Verdict,
    Voyage,
    find_gaps,
    find_runs,
    read_voyage,
    read_waveform,
    verify_runs,
)
from bowwatch.logs.packed import rows_of
from bowwatch.logs.replay import IMPOSSIBLE
from bowwatch.report import wording
from bowwatch.report.account import Account, Hit, Hits, joined
from bowwatch.report.hull import Hull, Panel, hull_of_config, logged_hull, lowest
from bowwatch_node.kernels import layout


def account_of_logs(
    path: Path | str,
    config: Config | None,
    verified: Verdict | bool,
    progress: Callable[[float, float], None] | None,
    plain: bool = False,
) -> Account:
    """Limits are `config`'s if there is one, and else the lowest that the node ran with."""
    path = Path(path)
    runs = find_runs(path)
    verdict = verify_runs(runs, progress, plain=plain) if verified is True else verified or None
    voyages = [read_voyage(run, packed=True) for run in runs]
    account = account_of_voyages(path.resolve().name, voyages, config)
    account.verdict = verdict
    reported = {voyage.run.folder for voyage in account.voyages}  # a bench's own folder is not
    account.gaps = find_gaps([run for run in runs if run.folder in reported])
    account.doubts += [gap.message for gap in account.gaps]
    return account


def account_of_voyages(name: str, everything: list[Voyage], config: Config | None) -> Account:
    """It knows nothing yet of whether the record is whole."""
    real = [voyage for voyage in everything if not voyage.injected]
    # A run cut off before its boot record cannot say where its samples came from.
    at_sea = any(voyage.duration_s for voyage in real) or len(real) == len(everything)
    voyages = real if at_sea else everything

    boats = dict.fromkeys(str(voyage.run.header.get("boat", ""))[:40] for voyage in voyages)
    logged = [logged_hull(voyage.run.settings) for voyage in voyages]
    known = [hull for hull in logged if hull]
    if not known:
        config = config or load_config()
    hull = _whole_hull(known, config)
    account = Account(
        name,
        ", ".join(filter(None, boats)) or "unnamed boat",
        lowest(panel.limits for panel in hull.panels),
        config.name if config else "the log",
        Hits(lambda: _hits(voyages, logged, hull)),
        not at_sea,
        voyages,
        hull=hull,
    )
    if len(voyages) < len(everything):
        left_out = wording.count(len(everything) - len(voyages), "bench run")
        account.remarks.append(f"Left out of all but the verification: {left_out}.")
    if any(own.judged_by([hull]).panels != own.panels for own in known):
        account.remarks.append(
            "The node ran with other limits for some or all of the time. Its alerts follow those."
        )
    account.unlisted_n = max(map(_unlisted_n, voyages), default=0)
    return account


def cell_forces(voyage: Voyage, event: int) -> tuple[Floats, Floats] | None:
    """Seconds from the trigger, and a column for each normal cell of the event's panel.

    None if no samples were kept.
    """
    run = voyage.run
    if event not in run.waveforms or not run.settings:
        return None
    waveform = read_waveform(run.waveforms[event])
    try:
        named = waveform.opened or waveform.impact
        panel = layout.panels(run.settings)[named["panel"] if named else 0]
        forces = waveform.forces(run.settings)[:, panel["normal"] : panel["end"]]
    except IMPOSSIBLE:
        return None
    return (np.asarray(waveform.offsets() / run.rate_hz), forces) if len(forces) else None


def _whole_hull(logged: list[Hull], config: Config | None) -> Hull:
    """The latest run's, with the panels and the motion sensor of any run."""
    judges = [hull_of_config(config)] if config else logged
    logged = logged or judges
    panels = {panel.name: panel for hull in logged for panel in hull.panels}
    latest = next((hull for hull in reversed(logged) if hull.motion_sensor), logged[-1])
    top_speeds = [it.top_speed_m_s for it in (*logged, *judges) if it.top_speed_m_s]
    top_m_s = max(top_speeds) if top_speeds else hull_of_config(load_config()).top_speed_m_s
    return replace(latest, panels=list(panels.values()), top_speed_m_s=top_m_s).judged_by(judges)


def _hits(voyages: list[Voyage], logged: list[Hull | None], hull: Hull) -> Iterator[Hit]:
    for voyage, own in zip(voyages, logged, strict=True):
        panels = [hull.panel(panel.name) for panel in (own or hull).panels]
        yield from joined(_pieces(voyage, dict(enumerate(panels))))


def _setting(voyage: Voyage, *keys: str | int) -> float | None:
    """A number from the logged config, which may have been damaged or edited."""
    value: Any = voyage.run.settings
    try:
        for key in keys:
            value = value[key]
    except (LookupError, TypeError):
        return None
    return value if isinstance(value, int) and 0 < value < 2**31 else None


def _pieces(voyage: Voyage, panels: dict[int, Panel | None]) -> Iterator[tuple[Hit, bool]]:
    """An event that starts within the hold time of the last is the same load, cut or not."""
    hold_s = (_setting(voyage, "detector", "hold_frames") or 0) / voyage.run.rate_hz
    reach_s = hold_s - 0.5 / voyage.run.rate_hz
    presets = voyage.run.header.get("ice")
    thicknesses = {
        str(name): (_setting(voyage, "ice", i, "thickness_mm") or 0) / 1000
        for i, name in enumerate(presets if isinstance(presets, list) else [])
    }
    quiet_from_s: dict[int, float] = {}
    for impact in voyage.impacts:
        name = str(impact.ice)[:40]
        thickness = thicknesses.get(name, 0)
        ice = f"{name}, {thickness:g} m" if thickness else name
        hit = Hit(
            impact.peak_n,
            impact.at_least,
            wording.moment(voyage, impact.peak_time_s),
            impact.speed_m_s,
            ice,
            (thickness, ice),
            impact.envelope_n,
            impact.published_n,
            duration_s=impact.duration_s,
            logged=(voyage, impact),
            panel=panels.get(impact.panel, panels[0]),
            suspect=impact.suspect,
        )
        quiet_s = impact.time_s - quiet_from_s.get(impact.panel, -np.inf)
        yield hit, quiet_s < (hold_s + 1 if impact.continued else reach_s)
        quiet_from_s[impact.panel] = impact.time_s + impact.duration_s


def _unlisted_n(voyage: Voyage) -> float:
    """A power cut in the middle of a hit leaves its samples, and no record of it."""
    run = voyage.run
    orphans = set() if run.partial else set(run.waveforms)
    listed_n = 0
    for event, peak_n in rows_of(voyage.impacts, "event", "peak_n"):
        orphans.discard(event)
        listed_n = max(listed_n, peak_n)
    highest_n: float = max((n for _, n in rows_of(voyage.seconds, "min_n", "max_n")), default=0)
    for event in orphans:
        if samples := cell_forces(voyage, event):
            highest_n = max(highest_n, float(samples[1].sum(axis=1).max()))
    return highest_n if highest_n > listed_n else 0
