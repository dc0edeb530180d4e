"""Each bug is put into a copy of the firmware, and a scenario of the suite must catch it."""

import shutil
from functools import partial

import pytest

from bowwatch import shipped
from bowwatch.bench import on_micropython, run_script
from bowwatch.bench.runner import ACCEPTANCE, scripts_for
from tests.support import micropython

# File, sound text, seeded text, the scenario, and part of the check that must fail
BUGS = {
    "yield a count high": (
        "kernels/detector.py",
        'limits["yield_n"], limits',
        'limits["yield_n"] + 1, limits',
        "limits",
        "hull_yield raised",
    ),
    "ultimate a count low": (
        "kernels/detector.py",
        'limits["ultimate_n"], _NEVER',
        'limits["ultimate_n"] - 1, _NEVER',
        "limits",
        "hull_ultimate raised",
    ),
    "a dropped y cell": (
        "kernels/detector.py",
        "gain5 = s[_GAIN + 5]",
        "gain5 = 0",
        "limits",
        "impacts as applied",
    ),
    "a dropped x cell": (
        "kernels/detector.py",
        's[_GAIN + i] = cell["gain"]',
        's[_GAIN + i] = cell["gain"] * (i != 1)',
        "limits",
        "impacts as applied: fx1",
    ),
    "a latch lost at once": (
        "kernels/alerts.py",
        "s[ACTIVE] & HULL | conditions",
        "conditions",
        "latch",
        "hull_ultimate raised",
    ),
    "a latch lost at power-up": (
        "kernels/advisor.py",
        "self.alerts.strike(values[0] & a.HULL)",
        "pass",
        "latch",
        "3.5 s: hull_ultimate raised",
    ),
    "swapped hull lamps": (
        "kernels/lamps.py",
        "HULL_AMBER = const(8)\nHULL_RED = const(16)",
        "HULL_AMBER = const(16)\nHULL_RED = const(8)",
        "limits",
        "lamp hull_amber flashing",
    ),
    "a speed lamp for a fault": (
        "kernels/lamps.py",
        "(FAULT, a.NO_SPEED",
        "(SPEED_AMBER, a.NO_SPEED",
        "gps-faults",
        "lamp fault flashing",
    ),
    "green during an alert": (
        "kernels/lamps.py",
        "well = not (s[a.ACTIVE] or s[a.UNACKNOWLEDGED]) and",
        "well =",
        "forecast",
        "no green during an alert",
    ),
    "a wrong crushing constant": (
        "kernels/popov.py",
        "of(6, UP)",
        "of(7, UP)",
        "presets",
        "forecasts as the float model",
    ),
    "a wrong flexural constant": (
        "kernels/popov.py",
        "_thousandths(518, UP)",
        "_thousandths(508, UP)",
        "presets",
        "forecasts as the float model: published",
    ),
    "a misread speed": (
        "gps.py",
        "[speed_mm_s])",
        "[speed_mm_s * 99 // 100])",
        "presets",
        "speeds as sent",
    ),
    "a crash": ("node.py", "self.gps.feed(data)", "1 // 0", "presets", "ZeroDivisionError"),
}


@pytest.mark.parametrize("bug", BUGS)
def test_the_suite_catches(bug, tmp_path):
    micropython()
    file, sound, seeded, scenario, failure = BUGS[bug]
    copy = tmp_path / "firmware" / "bowwatch_node"
    shutil.copytree(shipped.NODE_PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    source = (copy / file).read_text()
    assert source.count(sound) == 1
    (copy / file).write_text(source.replace(sound, seeded))

    assert scenario in ACCEPTANCE
    target = partial(on_micropython, firmware=copy.parent)
    result = run_script(scripts_for(scenario)[0], target, tmp_path / "log")
    assert not result.passed
    assert failure in "\n".join(result.failures())
