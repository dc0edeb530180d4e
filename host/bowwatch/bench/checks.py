"""Judges a trace: against the scenario's expectations, and by rules that hold in every scenario."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar

from bowwatch import words
from bowwatch.bench import steps
from bowwatch.bench.forecasts import figures
from bowwatch.bench.peaks import judge_impacts
from bowwatch.bench.script import Script
from bowwatch.bench.trace import Trace
from bowwatch.logs import Verdict
from bowwatch_node.kernels import lamps

State = TypeVar("State")

_STATES = {"acknowledged": "A", "silenced": "S", "active": "VSA", "off": "NU"}
_LONGEST_FLASH_S = 1.5  # lit or dark
_LAMP_LAG_S = 0.05
_SELF_TEST = 0xFF
_HAIR_S = 1e-6
_SHOCK_FACTOR = 1.5  # within which a shock is estimated
_SHOCK_SLACK_S = 0.2


class Check(NamedTuple):
    name: str
    passed: bool
    detail: str


def judge(script: Script, trace: Trace) -> list[Check]:
    checks = [_expectation(expected, trace) for expected in script.expectations]
    summary, misses = judge_impacts(script, trace.impacts)
    if script.config.motion:
        felt = f"{len(trace.shocks)} felt"
        checks.append(_rule("shocks as applied", felt, _wrong_shocks(script, trace)))
    return [
        *checks,
        _rule("impacts as applied", summary, misses),
        _rule("no other alert", "none", _surprises(script, trace)),
        _rule("no green during an alert", "none", _false_greens(trace)),
        _rule("speeds as sent", f"{len(trace.speeds)} read", _misread_speeds(script, trace)),
        _rule(
            "forecasts as the float model",
            f"{len(trace.forecasts)} within 0.5 % or 20 N",
            _wrong_forecasts(script, trace),
        ),
    ]


def judge_log(script: Script, trace: Trace, verdict: Verdict) -> Check:
    """A scripted fault of the disk or the power may damage a log, but never falsify it."""
    excused = any(fault.name.startswith(("disk_", "power_")) for fault in script.faults)
    misses = (
        [str(verdict.first())] if verdict.mismatches or (verdict.damaged and not excused) else []
    )
    if not excused and verdict.impacts != len(trace.impacts):
        misses.append(f"it holds {verdict.impacts} of {len(trace.impacts)} impacts")
    return _rule("log verifies", f"{verdict.records} records", misses)


def _rule(name: str, summary: str, misses: Iterator[str] | list[str]) -> Check:
    found = list(misses)
    if not found:
        return Check(name, True, summary)
    return Check(name, False, found[0] + (f"; and {len(found) - 1} more" if found[1:] else ""))


def _between(
    changes: list[tuple[float, State]], start_s: float, end_s: float
) -> list[tuple[float, State]]:
    """The state at the start, and each change from then to the end."""
    first = [state for time_s, state in changes if time_s <= start_s + _HAIR_S][-1]
    return [(start_s, first), *(c for c in changes if start_s + _HAIR_S < c[0] < end_s - _HAIR_S)]


def _in_time(expected: steps.Expectation, time_s: float) -> bool:
    return expected.at - _HAIR_S <= time_s <= expected.deadline + _HAIR_S


def _expectation(expected: steps.Expectation, trace: Trace) -> Check:
    match expected:
        case steps.ExpectAlert():
            what, (passed, detail) = f"{expected.alert} {expected.state}", _alert(expected, trace)
        case steps.ExpectLamp():
            what, (passed, detail) = f"{expected.lamp} {expected.state}", _lamp(expected, trace)
            what = f"lamp {what}"
        case steps.ExpectIce():
            changes = [(told.time_s, told.ice) for told in trace.forecasts]
            what = f"ice is {expected.ice_is}"
            passed, detail = _holds(expected, expected.ice_is, changes)
        case steps.ExpectBand():
            changes = [(told.time_s, steps.BANDS[told.band or 0]) for told in trace.forecasts]
            what = f"band is {expected.band}"
            passed, detail = _holds(expected, expected.band, changes)
        case steps.ExpectRezero():
            answers = [
                steps.REZERO_OUTCOMES[how] for at, how in trace.zeroings if _in_time(expected, at)
            ]
            what, passed = f"re-zero is {expected.rezero}", answers == [expected.rezero]
            detail = ", ".join(answers) or "no answer"
    if trace.time_s + _LONGEST_FLASH_S < expected.deadline:
        passed, detail = False, f"the node said nothing after {trace.time_s:.3f} s"
    return Check(f"{expected.at:g} s: {what}", passed, detail)


def _holds(
    expected: steps.Expectation, wanted: str, changes: list[tuple[float, str]]
) -> tuple[bool, str]:
    held = _between([(0.0, "unknown"), *changes], expected.deadline, expected.until)
    seen = {state for _, state in held}
    return seen == {wanted}, ", ".join(sorted(seen))


def _alert(expected: steps.ExpectAlert, trace: Trace) -> tuple[bool, str]:
    changes = [(0.0, "N")] + [(c.time_s, c.state) for c in trace.alerts if c.id == expected.alert]
    wanted = _STATES[{"raised": "active", "cleared": "off"}.get(expected.state, expected.state)]
    start_s, detail = expected.deadline, "as expected"
    if expected.state in ("raised", "cleared"):
        pairs = pairwise(changes)
        times = [now[0] for was, now in pairs if now[1] in wanted and was[1] not in wanted]
        if not times:
            return False, f"never {expected.state}"
        start_s = min(times, key=lambda t: (not _in_time(expected, t), abs(t - expected.at)))
        if not _in_time(expected, start_s):
            window = f"{expected.at:g} to {expected.deadline:g} s"
            return False, f"{expected.state} at {start_s:.3f} s, outside {window}"
        detail = f"after {(start_s - expected.at) * 1e3:.0f} ms of {expected.within * 1e3:g}"
    for time_s, state in _between(changes, start_s, start_s + expected.lasts):
        if state not in wanted:
            seen = "off" if state == "N" else words.alert_state(expected.alert, state)
            return False, f"{seen} at {time_s:.3f} s"
    return True, detail


def _lamp(expected: steps.ExpectLamp, trace: Trace) -> tuple[bool, str]:
    changes = trace.lamp(expected.lamp)
    held = _between(changes, expected.deadline, expected.until)
    if expected.state in ("steady", "off"):
        for time_s, lit in held:
            if lit != (expected.state == "steady"):
                return False, f"{'lit' if lit else 'dark'} at {time_s:.3f} s"
        return True, f"for {expected.lasts:g} s"
    early = [*_between(changes, expected.at, expected.deadline), held[0]]
    lit_s = next((time_s for time_s, lit in early if lit), None)
    if lit_s is None:
        return False, f"still dark at {expected.deadline:g} s"
    for (time_s, lit), end_s in zip(held, [t for t, _ in held[1:]] + [expected.until], strict=True):
        if end_s - time_s > _LONGEST_FLASH_S:
            return False, f"{'lit' if lit else 'dark'} from {time_s:.3f} to {end_s:.3f} s"
    return True, f"after {(lit_s - expected.at) * 1e3:.0f} ms of {expected.within * 1e3:g}"


def _surprises(script: Script, trace: Trace) -> Iterator[str]:
    for raised in trace.raised:
        if raised.id not in script.scenario.head.allow and not any(
            isinstance(expected, steps.ExpectAlert)
            and (expected.alert, expected.state) == (raised.id, "raised")
            and _in_time(expected, raised.time_s)
            for expected in script.expectations
        ):
            yield f"{raised.id} was raised at {raised.time_s:.3f} s"


def _false_greens(trace: Trace) -> Iterator[str]:
    green = [(0.0, False)] + [
        (time_s, bool(mask & lamps.OK) and mask != _SELF_TEST) for time_s, mask in trace.lamps
    ]
    for raised in trace.raised:
        later = trace.alerts[trace.alerts.index(raised) :]
        end_s = next((c.time_s for c in later if c.id == raised.id and not c.active), trace.time_s)
        start_s = raised.time_s + _LAMP_LAG_S
        lit_s = [time_s for time_s, lit in _between(green, start_s, end_s) if lit]
        if lit_s and start_s < end_s:
            yield f"green at {lit_s[0]:.3f} s, during {raised.id}"


def _misread_speeds(script: Script, trace: Trace) -> Iterator[str]:
    rate_hz = script.scenario.head.gps_rate
    if not (trace.speeds or script.faults) and script.duration_s > 1 + 1 / rate_hz:
        yield "none was read"
    for time_s, speed_m_s in trace.speeds:
        newest = int(time_s * rate_hz)
        # A slow line may still be bringing the epoch before.
        sent = [script.reported_m_s(max(0, n)) for n in (newest, newest - 1)]
        if min(abs(speed_m_s - one) for one in sent) > 0.002:
            yield f"{speed_m_s:.3f} m/s at {time_s:.3f} s, for {sent[0]:.3f} m/s"


def _wrong_shocks(script: Script, trace: Trace) -> Iterator[str]:
    """No shock may be invented, and each `shock` step of half of yield or more must be placed."""
    for felt in trace.shocks:
        if not any(
            abs(felt.time_s - blow.at_s) <= blow.hit.times[-1] + _SHOCK_SLACK_S
            for blow in script.blows
        ):
            yield f"{felt.force_n} N at {felt.time_s:.3f} s, where nothing struck"
    for at_s, hit, zone in script.blows:
        true_n = hit.force.max()
        blind = any(name.startswith(("motion_", "power_")) for name in script.faults_at(at_s))
        if zone and true_n >= script.config.limits.yield_ / 2 and not blind:
            own = [felt for felt in trace.shocks if abs(felt.time_s - at_s) <= _SHOCK_SLACK_S]
            applied = f"{true_n:.0f} N on the {words.zone(zone)} at {at_s:g} s"
            if not own:
                yield f"{applied} was missed"
            elif own[0].zone != zone:
                yield f"{applied} was put on the {words.zone(own[0].zone)}"
            elif not true_n / _SHOCK_FACTOR <= own[0].force_n <= true_n * _SHOCK_FACTOR:
                yield f"{applied} was estimated at {own[0].force_n} N"


def _wrong_forecasts(script: Script, trace: Trace) -> Iterator[str]:
    for told in trace.forecasts:
        for name, found, true, floor in figures(script.config, told):
            if abs(found - true) > max(0.005 * true, floor):
                place = f"in {told.ice} ice at {told.speed_m_s:g} m/s"
                yield f"{name} {found:g} for {true:.6g}, {place}"
