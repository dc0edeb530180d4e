"""An account from a node's logs."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bowwatch.config import Config, load_config
from bowwatch.extremes import Floats
from bowwatch.logs import Verdict, Voyage, find_runs, read_voyage, read_waveform, verify_runs
from bowwatch.logs.replay import IMPOSSIBLE
from bowwatch.report import wording
from bowwatch.report.account import Account, Hit, Limits, join_pieces, limits_of
from bowwatch_node.kernels.messages import FIRST_Y

_UNDER_WAY_M_S = 0.5


def account_of_logs(
    path: Path,
    config: Config | None,
    verified: Verdict | bool,
    progress: Callable[[float, float], None] | None,
) -> Account:
    """Limits are `config`'s if there is one, and else the lowest that the node ran with."""
    runs = find_runs(path)
    verdict = verify_runs(runs, progress) if verified is True else verified or None
    everything = [read_voyage(run) for run in runs]
    real = [voyage for voyage in everything if not voyage.injected]
    # A run cut off before its boot record cannot say where its samples came from.
    at_sea = any(voyage.duration_s for voyage in real) or len(real) == len(everything)
    voyages = real if at_sea else everything

    boats = dict.fromkeys(str(voyage.run.header.get("boat", ""))[:40] for voyage in voyages)
    logged = {limits for voyage in voyages if (limits := _logged_limits(voyage))}
    if config or not logged:
        config = config or load_config()
        limits, limits_from = limits_of(config), config.name
    else:
        limits, limits_from = Limits(*map(min, zip(*logged, strict=True))), "the log"
    account = Account(
        path.resolve().name,
        ", ".join(filter(None, boats)) or "unnamed boat",
        limits,
        limits_from,
        [hit for voyage in voyages for hit in join_pieces(_pieces(voyage))],
        not at_sea,
        voyages,
        verdict,
    )
    if len(voyages) < len(everything):
        left_out = wording.count(len(everything) - len(voyages), "bench run")
        account.remarks.append(f"Left out of all but the verification: {left_out}.")
    if logged - {limits}:
        account.remarks.append(
            "The node ran with other limits for some or all of the time. Its alerts follow those."
        )
    for voyage in voyages:
        _note_unlisted(voyage, account)
    _note_time_off(everything, account)
    return account


def cell_forces(voyage: Voyage, event: int) -> tuple[Floats, Floats] | None:
    """Seconds from the trigger, and a column for each y cell; None if no samples were kept."""
    run = voyage.run
    if event not in run.waveforms or not run.settings:
        return None
    waveform = read_waveform(run.waveforms[event])
    try:
        forces = waveform.forces(run.settings)[:, FIRST_Y:]
    except IMPOSSIBLE:
        return None
    return (np.asarray(waveform.offsets() / run.rate_hz), forces) if len(forces) else None


def _setting(voyage: Voyage, *keys: str | int) -> float | None:
    """A number from the logged config, which may have been damaged or edited."""
    value: Any = voyage.run.settings
    try:
        for key in keys:
            value = value[key]
    except (LookupError, TypeError):
        return None
    return value if isinstance(value, int) and 0 < value < 2**31 else None


def _logged_limits(voyage: Voyage) -> Limits | None:
    forces = [force for name in Limits._fields if (force := _setting(voyage, "limits", name))]
    return Limits(*forces) if len(forces) == len(Limits._fields) else None


def _pieces(voyage: Voyage) -> Iterator[tuple[Hit, bool]]:
    """An event that starts within the hold time of the last is the same load, cut or not."""
    hold_s = (_setting(voyage, "detector", "hold_frames") or 0) / voyage.run.rate_hz
    presets = voyage.run.header.get("ice")
    thicknesses = {
        str(name): (_setting(voyage, "ice", i, "thickness_mm") or 0) / 1000
        for i, name in enumerate(presets if isinstance(presets, list) else [])
    }
    quiet_from_s = -np.inf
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
        )
        reach_s = hold_s - 0.5 / voyage.run.rate_hz
        yield hit, impact.time_s - quiet_from_s < (hold_s + 1 if impact.continued else reach_s)
        quiet_from_s = impact.time_s + impact.duration_s


def _note_time_off(everything: list[Voyage], account: Account) -> None:
    """A monitor without power logs nothing, so only the runs on either side can show it."""
    reported = {id(voyage) for voyage in account.voyages}
    for voyage, following in zip(everything, [*everything[1:], None], strict=True):
        if id(voyage) not in reported:
            continue
        run = voyage.run
        next_boot = following.run.boot if following and following.run.folder == run.folder else None
        if next_boot and next_boot > run.boot + 1:
            account.doubts.append(f"The runs between {run.boot} and {next_boot} are missing.")
        if voyage.forecasts and voyage.forecasts[-1].speed_m_s >= _UNDER_WAY_M_S:
            when = wording.moment(voyage, voyage.duration_s)
            (account.doubts if next_boot else account.cautions).append(
                f"Run {run.boot} ends with the boat under way, at {when}. "
                + ("The monitor was then off for a time." if next_boot else "The rest is not here.")
            )


def _note_unlisted(voyage: Voyage, account: Account) -> None:
    """A power cut in the middle of a hit leaves its samples, and no record of it."""
    run = voyage.run
    peaks: list[float] = [second.max_n for second in voyage.seconds]
    orphans = set() if run.partial else run.waveforms.keys() - {it.event for it in voyage.impacts}
    for event in orphans:
        if samples := cell_forces(voyage, event):
            peaks.append(float(samples[1].sum(axis=1).max()))
    if orphans:
        account.doubts.append(
            f"Run {run.boot} holds samples of {wording.count(len(orphans), 'impact')} with no "
            "record in the journal, as when the power fails during a hit."
        )
    if run.partial:
        account.doubts.append(f"Only one segment of run {run.boot} was read.")
    if any("exception" in note or note.get("reset") == "watchdog" for note in voyage.notes):
        account.doubts.append(f"Run {run.boot} records a crash or a watchdog restart of the node.")
    highest_n = max(peaks, default=0)
    if highest_n > max((impact.peak_n for impact in voyage.impacts), default=0):
        account.unlisted_n = max(account.unlisted_n, highest_n)
