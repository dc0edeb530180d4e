"""The two answers at the top of the page: must the hull be inspected, and can the log be trusted?

"Clear" needs a verified and unbroken record, with nothing near a limit. Every answer from a log
says which parts of the hull were watched, since it can speak for no others.
"""

from typing import Literal, NamedTuple

from bowwatch import words
from bowwatch.logs import Voyage
from bowwatch.logs.packed import rows_of
from bowwatch.report import wording
from bowwatch.report.account import Account, Hits
from bowwatch.report.hull import logged_hull
from bowwatch.report.watch import Watch, length
from bowwatch.report.zones import counts_by_zone
from bowwatch_node.kernels import messages as m

Level = Literal["alarm", "warning", "unknown", "caution", "clear"]

_MOST_DOUBTS = 6
_MARKS = {"hull_ultimate": m.ULTIMATE, "hull_yield": m.YIELD, "hull_shock": m.YIELD}


class Answer(NamedTuple):
    level: Level
    title: str
    reasons: list[str]


def judge_hull(account: Account, watch: Watch) -> Answer:
    measured = max(
        Hits.of(account.hits).levels(account.limits).max(initial=0),
        account.limits.level(account.unlisted_n),
        *(level for name, level in _MARKS.items() if watch.raised(name)),
    )
    estimated = account.shocks.alone["level"].max(initial=0)
    reasons = _measured(account) + _estimated(account) + _marks(watch)
    doubts = _doubts(account, watch)
    cautions = _cautions(watch) + account.cautions[:_MOST_DOUBTS]

    def answer(level: Level, title: str, *said: str) -> Answer:
        return Answer(level, title, [*filter(None, said), *_watched(account)])

    if measured >= m.ULTIMATE:
        advice = "The bow may be holed. Check for water, and keep out of ice."
        return answer("alarm", "Inspect the hull now", advice, _where(account), *reasons, *doubts)
    if max(measured, estimated) >= m.YIELD:
        advice = "The laminate may be cracked, even if nothing shows outside."
        return answer("warning", "Inspect the hull", advice, _where(account), *reasons, *doubts)
    if doubts:
        advice = "If the boat was in ice then, inspect the hull." if account.voyages else ""
        return answer("unknown", "Damage cannot be ruled out", *doubts, advice, *reasons)
    if measured:
        return answer("caution", "A hit came close to yield", *reasons, *cautions)
    if estimated:
        return answer("caution", "A hit was estimated close to yield", *reasons, *cautions)
    if not account.voyages:
        unseen = "A table cannot show hits that were missed, or time spent blind."
        return answer("caution", "No listed hit reached yield", *reasons, unseen)
    if cautions:
        return answer("caution", "No measured hit reached yield", *cautions, *reasons)
    return answer("clear", "No hit calls for an inspection", *reasons)


def judge_log(account: Account) -> Answer:
    verdict = account.verdict
    if not account.voyages:
        return Answer("caution", "Not a log", ["A table is taken as it stands, unverified."])
    if account.recording:
        reasons = [
            "It holds only what reached the station by radio, and no samples to replay.",
            "If the boat's own log can be had, report on that.",
        ]
        return Answer("unknown", "A station's recording: partial and unverified", reasons)
    if verdict is None:
        return Answer("unknown", "The log was not verified", ["Run bowwatch verify on it."])
    replayed = [
        f"Events replayed from raw samples: {verdict.replayed_impacts:,} of {verdict.impacts:,}."
    ] * bool(verdict.impacts)
    if verdict.shocks:
        replayed += [f"Shocks replayed: {verdict.replayed_shocks:,} of {verdict.shocks:,}."]
    if verdict.slight_impacts:
        replayed += [f"Too slight for the node to keep their samples: {verdict.slight_impacts:,}."]
    if not verdict.ok:
        found = f"Mismatches: {verdict.mismatches:,}. Damaged places: {verdict.damaged:,}."
        first = f"The first: {verdict.first()}"
        return Answer("alarm", "The log failed to verify", [found, first, *replayed])
    if not verdict.records:
        return Answer("unknown", "The log is empty", ["It holds nothing to verify."])
    if account.gaps:
        gaps = wording.count(len(account.gaps), "gap")
        reasons = [f"Nothing in the log differs on replay, but it has {gaps}.", *replayed]
        return Answer("unknown", "The record is not whole", reasons)
    if (
        verdict.unchecked_records
        or verdict.replayed_impacts + verdict.slight_impacts < verdict.impacts
        or verdict.replayed_shocks < verdict.shocks
    ):
        unchecked = (
            f"{verdict.unchecked_records:,} of {verdict.records:,} records lack their inputs."
        )
        reasons = ["Nothing differs, but not all could be replayed.", *replayed, unchecked]
        return Answer("caution", "The log verified in part", reasons)
    same = "Every forecast and alert replays exactly from its logged inputs."
    whole = "All time and distance from the first record to the last is accounted for."
    return Answer("clear", "The log verified", [same, *replayed, whole])


def _measured(account: Account) -> list[str]:
    hits = Hits.of(account.hits)
    rows, limits = hits.columns, hits.limits(account.limits)
    if not hits and account.unlisted_n < account.limits.near_n:
        return ["No impact is on record." if not account.shocks else "No panel measured a hit."]
    _, yields_n, ultimates_n = limits.T
    clipped = int(rows["at_least"].sum())
    shares = rows["peak_n"] / yields_n
    if account.unlisted_n / account.limits.yield_n >= shares.max(initial=0) and account.unlisted_n:
        peak_n, share, suspect = account.unlisted_n, account.unlisted_n / account.limits.yield_n, 0
        on = ""
    else:
        worst = rows[shares.argmax()]
        peak_n, share, suspect = worst["peak_n"], shares.max(), worst["suspect"]
        panel = hits.panels[worst["panel"]]
        on = f" on the {words.panel(panel.name)}" if panel else ""
    highest = (
        "highest force"
        if peak_n >= rows["peak_n"].max(initial=0)
        else "highest force for its limit"
    )
    if account.shocks:
        highest = highest.replace("force", "measured force")
    force = words.force(peak_n, clipped > 0, suspect=bool(suspect))
    reasons = [f"The {highest} was {force}{on}, {int(100 * share)}\xa0% of yield."]
    for name, limits_n in (("ultimate", ultimates_n), ("yield", yields_n)):
        if reached := limits_n[rows["peak_n"] >= limits_n].tolist():
            which = " or ".join(map(words.force, sorted(set(reached))))
            reasons.append(f"{wording.count(len(reached), 'hit')} reached {name}, {which}.")
    if clipped:
        reasons.append(
            f"{wording.count(clipped, 'hit')} overloaded a load cell, so the true force is "
            "unknown and may be past ultimate."
        )
    if suspects := int((rows["suspect"] & (hits.levels(account.limits) >= m.NEAR)).sum()):
        reasons.append(
            f"Suspect: {wording.count(suspects, 'pulse')} near or over a limit, but too short to "
            "be ice. Check the cells' wiring as well as the hull."
        )
    return reasons


def _estimated(account: Account) -> list[str]:
    if not (largest := account.shocks.largest(1)):
        return []
    shock = largest[0].shock
    force = words.force(shock.force_n, shock.at_least, estimated=True)
    reasons = [
        f"The hardest hit that no panel measured was on the {words.zone(shock.zone)}: {force}."
    ]
    if over := int((account.shocks.alone["level"] >= m.YIELD).sum()):
        reasons.append(
            f"{wording.count(over, 'such hit')} may have reached yield, by the motion sensor's "
            "estimate, which can be too high or too low."
        )
    return reasons


def _where(account: Account) -> str:
    counts = sorted(counts_by_zone(account), key=lambda it: (-it.level, -it.largest_n))
    zones = dict.fromkeys(f"the {words.zone(it.zone)}" for it in counts if it.level >= m.YIELD)
    return f"Look at {wording.listing(list(zones))}." if zones else ""


def _marks(watch: Watch) -> list[str]:
    """What the node itself said, which holds even if the hit is not in these logs."""
    episodes = next(filter(None, map(watch.raised, _MARKS)), None)
    if not episodes:
        return []
    first = episodes[0]
    alert = f"“{words.alert(first.id).title}”"
    if first.carried:
        reasons = [f"{alert} already stood, from a hit that is not in these logs."]
    else:
        reasons = [f"The node raised {alert} at {wording.moment(first.voyage, first.raised_s)}."]
    last = watch.raised(*_MARKS)[-1]
    if last.ended_s is not None:
        reasons.append(f"The mark was reset at {wording.moment(last.voyage, last.ended_s)}.")
    return reasons


def _doubts(account: Account, watch: Watch) -> list[str]:
    """Why a damaging hit could be missing from the record."""
    doubts = []
    if account.recording:
        doubts.append("The recording is partial and unverified, so hits may be missing or wrong.")
    elif account.voyages and not (account.verdict and account.verdict.ok):
        state = "failed to verify" if account.verdict else "was not verified"
        doubts.append(f"The log {state}, so hits may be missing or wrong.")
    if account.voyages and not any(voyage.seconds for voyage in account.voyages):
        doubts.append("The record does not hold one whole second of measurement.")
    named = {gap.kind for gap in account.gaps}
    if (watch.no_force_s or watch.raised("sensor_fault")) and "blind" not in named:
        doubts.append(f"The force could not be trusted for {wording.span(watch.no_force_s)}.")
    if (missed := watch.raised("missed_hit")) and "missed_hit" not in named:
        when = wording.moment(missed[0].voyage, missed[0].raised_s)
        doubts.append(f"The node warned at {when} that a hit may have been missed.")
    if pull := _pull(account):
        doubts.append(
            f"{pull}, and ice only pushes. A cell may be wired backwards, which hides hits. "
            "Calibrate the cells."
        )
    more = len(account.doubts) - _MOST_DOUBTS
    return doubts + account.doubts[:_MOST_DOUBTS] + [f"And {more} more like these."] * (more > 0)


def _pull(account: Account) -> str:
    if cells := sorted({cell for voyage in account.voyages for cell in voyage.pulled_cells}):
        return f"{'Cell' if len(cells) == 1 else 'Cells'} {wording.listing(cells)} pulled hard"
    # Kernel 1 names no cell, so look for a pull too large to be the rebound from a push.
    seconds = (row for it in account.voyages for row in rows_of(it.seconds, "min_n", "max_n"))
    pull_n = max((-min_n for min_n, max_n in seconds if -min_n > 2 * max_n), default=0)
    return f"A panel read a pull of {words.force(pull_n)}" * (pull_n >= account.limits.yield_n / 2)


def _cautions(watch: Watch) -> list[str]:
    """What leaves the measured forces whole, and yet is no all-clear."""
    cautions = {
        "no_speed": f"For {wording.span(watch.no_speed_s)} there was no speed, and so no forecast.",
        "speed_yield": "The boat went fast enough for a hit to pass yield.",
        "ice_heavier": "The ice was heavier than its setting.",
        "log_fault": "Storage was at fault or full for a time.",
        "spare_cell": "A cell that no alert uses was at fault.",
        "speed_conflict": "The sources of speed disagreed for a time. The faster was used.",
    }
    unseen = [it for it in watch.raised("square_hit") if not _sees_stem(it.voyage)]
    said = [text for name, text in cautions.items() if watch.raised(name)]
    if unseen:
        seconds = wording.span(length(episode.span for episode in unseen))
        said.append(
            f"For {seconds} the boat went fast enough for a square hit to damage the stem, which "
            "was not watched."
        )
    return said


def _sees_stem(voyage: Voyage) -> bool:
    hull = logged_hull(voyage.run.settings)
    return bool(hull and (hull.motion_sensor or any(it.zone == "stem" for it in hull.panels)))


def _watched(account: Account) -> list[str]:
    """A sensor that only some of the runs had is said to be so."""
    if not account.hull:
        return []
    hulls = [hull for voyage in account.voyages if (hull := logged_hull(voyage.run.settings))]

    def runs(had: int) -> str:
        return f" (in {had} of {len(hulls)} runs)" if had < len(hulls) else ""

    panels = wording.listing(
        [
            wording.panel(panel.name, panel.zone)
            + runs(sum(bool(it.panel(panel.name)) for it in hulls))
            for panel in account.hull.panels
        ]
    )
    if account.hull.motion_sensor:
        sensed = runs(sum(hull.motion_sensor for hull in hulls))
        return [
            f"Watched: {panels}; and the whole hull by the motion sensor{sensed}, which only "
            "estimates, and cannot feel a slow squeeze."
        ]
    stem = any(panel.zone == "stem" for panel in account.hull.panels)
    elsewhere = "anywhere else" if stem else "on the stem or anywhere else"
    return [f"Watched: only {panels}. A hit {elsewhere} does not show here."]
