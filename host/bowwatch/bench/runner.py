"""Runs a scenario on a target, and judges it."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bowwatch.bench.checks import Check, judge, judge_log
from bowwatch.bench.features import lacking
from bowwatch.bench.playing import play
from bowwatch.bench.scenario import Scenario, load_scenario, shipped_scenarios
from bowwatch.bench.script import Script
from bowwatch.bench.targets import NodeStopped, Target
from bowwatch.bench.trace import Trace
from bowwatch.config import Config, compile_settings, load_config
from bowwatch.errors import InputError
from bowwatch.logs import Verdict, verify

# Those that name no config run on the node's own.
ACCEPTANCE = (
    "limits",
    "latch",
    "forecast",
    "presets",
    "gps-faults",
    "sensor-faults",
    "log-faults",
    "flat-load",
    "rezero",
    "field-trials",
    "pendulum",
    "heavy-ice",
    "seaway",
    "playback",
)
# These join the suite, on the node's own config, if it has what they need.
BY_FEATURE = ("bands", "gps-noise", "missed-hit", "two-panels", "hull-shock")
_FELT = ("time_s", "zone", "force_n", "impulse_n_s")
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
        return self.script.name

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
                | {"panel": self.script.config.panels[hit.panel].name}
                for hit in self.trace.impacts
            ],
            "shocks": [{key: getattr(shock, key) for key in _FELT} for shock in self.trace.shocks],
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
    """One scenario, or the acceptance suite. One marked `each_panel` gives a script a panel.

    `config` replaces the one that a scenario names, except for the suite's measured data, which
    belongs to the trial boat.
    """
    if not is_suite(name):
        scenario = load_scenario(name)
        return _scripts(scenario, config or scenario.own_config())
    config = config or load_config()
    scripts = []
    for scenario in map(_shipped, ACCEPTANCE):
        scripts += _scripts(scenario, scenario.own_config() if scenario.head.config else config)
    for scenario in map(_shipped, BY_FEATURE):
        if not lacking(scenario.head.needs, config):
            scripts += _scripts(scenario, config)
    return scripts


def is_suite(name: Path | str) -> bool:
    return str(name) == "acceptance" and not Path(name).is_file()


def left_out(config: Config) -> dict[str, tuple[str, ...]]:
    """The suite's scenarios that this config cannot play, with what it lacks for each."""
    lacks = {name: lacking(_shipped(name).head.needs, config) for name in BY_FEATURE}
    return {name: features for name, features in lacks.items() if features}


def _shipped(name: str) -> Scenario:
    return load_scenario(shipped_scenarios()[name])


def _scripts(scenario: Scenario, config: Config) -> list[Script]:
    panels = len(config.panels) if scenario.head.each_panel else 1
    return [Script(scenario, config, panel) for panel in range(panels)]
