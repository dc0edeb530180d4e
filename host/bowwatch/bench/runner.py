"""Runs a scenario on a target, and judges it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bowwatch.bench.checks import Check, judge, judge_log
from bowwatch.bench.playing import play
from bowwatch.bench.scenario import load_scenario, shipped_scenarios
from bowwatch.bench.script import Script
from bowwatch.bench.targets import NodeStopped, Target
from bowwatch.bench.trace import Trace
from bowwatch.config import Config, compile_settings
from bowwatch.errors import InputError
from bowwatch.logs import Verdict, verify

# The first runs on the node's own config.
ACCEPTANCE = (
    "limits",
    "latch",
    "forecast",
    "presets",
    "gps-faults",
    "sensor-faults",
    "log-faults",
    "field-trials",
    "pendulum",
    "heavy-ice",
    "seaway",
    "playback",
)
_TOLD = ("peak_n", "at_least", "cell_peaks_n", "impulse_n_s", "speed_m_s", "continued")


@dataclass(frozen=True)
class Result:
    script: Script
    trace: Trace
    checks: list[Check]
    verdict: Verdict
    folder: Path

    @property
    def name(self) -> str:
        return self.script.scenario.name

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def failures(self) -> list[str]:
        return [f"{check.name}: {check.detail}" for check in self.checks if not check.passed]

    def summary(self) -> dict[str, Any]:
        """What `bench --json` prints. An impact's time is that of its peak, as in `detect`."""
        return {
            "scenario": self.name,
            "passed": self.passed,
            "impacts": [
                {"time_s": hit.peak_time_s, "start_s": hit.time_s}
                | {key: getattr(hit, key) for key in _TOLD}
                for hit in self.trace.impacts
            ],
            "alerts": [{"id": alert.id, "time_s": alert.time_s} for alert in self.trace.raised],
            "digest": self.verdict.digest,
            "checks": [check._asdict() for check in self.checks],
        }


def fresh_folder(folder: Path | str) -> Path:
    """`folder` if it is new or empty, else a new `run-N` in it.

    So an earlier log is never touched, and no latch in it carries over.
    """
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder")
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.iterdir()):
        return folder
    for number in itertools.count(2):
        try:
            (folder / f"run-{number}").mkdir()
        except FileExistsError:
            continue
        break
    return folder / f"run-{number}"


def run_script(
    script: Script,
    target: Target,
    folder: Path | str,
    watch: Callable[[Trace], None] = lambda trace: None,
) -> Result:
    """`watch` is called after each observation."""
    folder = fresh_folder(folder)
    settings = compile_settings(script.config)
    trace = Trace.for_settings(settings)
    try:
        for observation in target(settings, play(script), folder):
            trace.add(observation)
            watch(trace)
    except NodeStopped as error:
        stopped = Check("the node keeps running", False, f"after {trace.time_s:.3f} s, {error}")
        return Result(script, trace, [stopped], Verdict(), folder)
    try:
        verdict = verify(folder)
        log = judge_log(script, trace, verdict)
    except InputError as error:
        never_sound = any(f.name.startswith("disk_") and not f.start_s for f in script.faults)
        verdict, log = Verdict(), Check("log verifies", never_sound, str(error))
    return Result(script, trace, [*judge(script, trace), log], verdict, folder)


def scripts_for(name: Path | str, config: Config | None = None) -> list[Script]:
    """One scenario, or the acceptance suite.

    `config` replaces the one that a scenario names, except in the suite, whose measured data
    belongs to the trial boat.
    """
    if str(name) != "acceptance" or Path(name).is_file():
        scenario = load_scenario(name)
        return [Script(scenario, config or scenario.own_config())]
    suite = [load_scenario(shipped_scenarios()[name]) for name in ACCEPTANCE]
    return [
        Script(scenario, config if config and not scenario.head.config else scenario.own_config())
        for scenario in suite
    ]
