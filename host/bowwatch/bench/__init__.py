"""The bench: scenarios, the targets that they run on, and the judging of what a node did."""

from bowwatch.bench.playing import Stimulus, stimuli
from bowwatch.bench.runner import Result, run_script
from bowwatch.bench.scenario import Scenario, load_scenario
from bowwatch.bench.script import Script, true_force
from bowwatch.bench.targets import (
    NodeStopped,
    Observation,
    Target,
    find_micropython,
    on_cpython,
    on_micropython,
)
from bowwatch.bench.trace import Trace

__all__ = [
    "NodeStopped",
    "Observation",
    "Result",
    "Scenario",
    "Script",
    "Stimulus",
    "Target",
    "Trace",
    "find_micropython",
    "load_scenario",
    "on_cpython",
    "on_micropython",
    "run_script",
    "stimuli",
    "true_force",
]
