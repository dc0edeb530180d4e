"""The two answers at the top of the page: must the hull be inspected, and can the log be trusted?

"Clear" needs a verified log in which the monitor saw all of the time, and nothing near a limit.
"""

from typing import Literal, NamedTuple

from bowwatch.report import wording
from bowwatch.report.account import Account
from bowwatch.report.watch import Watch

Level = Literal["alarm", "warning", "unknown", "caution", "clear"]

_MOST_DOUBTS = 6


class Answer(NamedTuple):
    level: Level
    title: str
    reasons: list[str]


def judge_hull(account: Account, watch: Watch) -> Answer:
    limits = account.limits
    highest_n = max(account.unlisted_n, *(hit.peak_n for hit in account.hits), 0)
    clipped = sum(hit.at_least for hit in account.hits)
    reasons = _forces(account, highest_n, clipped) + _marks(watch)
    doubts = _doubts(account, watch)
    cautions = _cautions(watch) + account.cautions[:_MOST_DOUBTS]

    if highest_n >= limits.ultimate_n or watch.raised("hull_ultimate"):
        advice = "The bow may be holed. Check for water, and keep out of ice."
        return Answer("alarm", "Inspect the hull now", [advice, *reasons, *doubts])
    if highest_n >= limits.yield_n or clipped or watch.raised("hull_yield"):
        advice = "The laminate may be cracked, even if nothing shows outside."
        return Answer("warning", "Inspect the hull", [advice, *reasons, *doubts])
    if doubts:
        advice = "If the boat was in ice then, inspect the hull." if account.voyages else ""
        reasons = [*doubts, *filter(None, [advice]), *reasons]
        return Answer("unknown", "Damage cannot be ruled out", reasons)
    if highest_n >= limits.near_n:
        return Answer("caution", "A hit came close to yield", reasons + cautions)
    if not account.voyages:
        unseen = "A table cannot show hits that were missed, or time spent blind."
        return Answer("caution", "No listed hit reached yield", [*reasons, unseen])
    if cautions:
        return Answer("caution", "No measured hit reached yield", cautions + reasons)
    return Answer("clear", "No hit calls for an inspection", reasons)


def judge_log(account: Account) -> Answer:
    verdict = account.verdict
    if not account.voyages:
        return Answer("caution", "Not a log", ["A table is taken as it stands, unverified."])
    if verdict is None:
        return Answer("unknown", "The log was not verified", ["Run bowwatch verify on it."])
    replayed = (
        f"Events replayed from raw samples: {verdict.replayed_impacts:,} of {verdict.impacts:,}."
    )
    if not verdict.ok:
        found = f"Mismatches: {verdict.mismatches:,}. Damaged places: {verdict.damaged:,}."
        first = f"The first: {verdict.first()}"
        return Answer("alarm", "The log failed to verify", [found, first, replayed])
    if not verdict.records:
        return Answer("unknown", "The log is empty", ["It holds nothing to verify."])
    if verdict.unchecked_records or verdict.replayed_impacts < verdict.impacts:
        unchecked = (
            f"{verdict.unchecked_records:,} of {verdict.records:,} records lack their inputs."
        )
        reasons = ["Nothing differs, but not all could be replayed.", replayed, unchecked]
        return Answer("caution", "The log verified in part", reasons)
    same = "Every forecast and alert replays exactly from its logged inputs."
    return Answer("clear", "The log verified", [same, replayed] if verdict.impacts else [same])


def _forces(account: Account, highest_n: float, clipped: int) -> list[str]:
    limits, hits = account.limits, account.hits
    if not hits and highest_n < limits.near_n:
        return ["No impact is on record."]
    share = int(100 * highest_n / limits.yield_n)
    reasons = [
        f"The highest force was {wording.force(highest_n, clipped > 0)}, {share}\xa0% of yield."
    ]
    for name, limit in (("ultimate", limits.ultimate_n), ("yield", limits.yield_n)):
        if over := sum(hit.peak_n >= limit for hit in hits):
            reasons.append(f"{wording.count(over, 'hit')} reached {name}, {wording.force(limit)}.")
    if clipped:
        reasons.append(
            f"{wording.count(clipped, 'hit')} overloaded a load cell, so the true force is "
            "unknown and may be past ultimate."
        )
    return reasons


def _marks(watch: Watch) -> list[str]:
    """What the node itself said, which holds even if the hit is not in these logs."""
    episodes = watch.raised("hull_ultimate") or watch.raised("hull_yield")
    if not episodes:
        return []
    first = episodes[0]
    if first.carried:
        reasons = [f"{first.id} already stood, from a hit that is not in these logs."]
    else:
        reasons = [f"The node raised {first.id} at {wording.moment(first.voyage, first.raised_s)}."]
    last = watch.raised("hull_yield", "hull_ultimate")[-1]
    if last.ended_s is not None:
        reasons.append(f"The mark was reset at {wording.moment(last.voyage, last.ended_s)}.")
    return reasons


def _doubts(account: Account, watch: Watch) -> list[str]:
    """Why a damaging hit could be missing from the record."""
    doubts = []
    if account.voyages and not (account.verdict and account.verdict.ok):
        state = "failed to verify" if account.verdict else "was not verified"
        doubts.append(f"The log {state}, so hits may be missing or wrong.")
    if account.voyages and not any(voyage.seconds for voyage in account.voyages):
        doubts.append("The log does not hold one whole second of measurement.")
    if watch.no_force_s or watch.raised("sensor_fault"):
        doubts.append(f"The force could not be trusted for {wording.span(watch.no_force_s)}.")
    if watch.unrecorded_s:
        doubts.append(f"{wording.span(watch.unrecorded_s)} is missing from the log, or thinned.")
    more = len(account.doubts) - _MOST_DOUBTS
    return doubts + account.doubts[:_MOST_DOUBTS] + [f"And {more} more like these."] * (more > 0)


def _cautions(watch: Watch) -> list[str]:
    """What leaves the measured forces whole, and yet is no all-clear."""
    cautions = {
        "no_speed": f"For {wording.span(watch.no_speed_s)} there was no speed, and so no forecast.",
        "speed_yield": "The boat went fast enough for a hit to pass yield.",
        "ice_heavier": "The ice was heavier than its setting.",
        "log_fault": "Storage was at fault or full for a time.",
    }
    return [text for name, text in cautions.items() if watch.raised(name)]
