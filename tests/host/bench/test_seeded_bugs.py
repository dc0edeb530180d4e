"""Each bug is put into a copy of the firmware, and a scenario of the suite must catch it."""

import shutil
from functools import partial

import pytest

from bowwatch import shipped
from bowwatch.bench import Script, load_scenario, on_micropython, run_script
from bowwatch.bench.runner import ACCEPTANCE, BY_FEATURE
from tests.host.bench.boats import at_1_khz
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
        'limits["ultimate_n"], k.NEVER',
        'limits["ultimate_n"] - 1, k.NEVER',
        "limits",
        "hull_ultimate raised",
    ),
    "a dropped y cell": (
        "kernels/scan.py",
        "gain3 = s[_THIRD_LANE + GAIN]",
        "gain3 = 0",
        "limits",
        "impacts as applied",
    ),
    "a dropped x cell": (
        "kernels/detector.py",
        '-reach * cell["gain"] >>',
        '-reach * cell["gain"] * (i != 1) >>',
        "limits",
        "impacts as applied: fx1",
    ),
    "a latch lost at once": (
        "kernels/alerts.py",
        "s[ACTIVE] & LATCHED | conditions",
        "conditions",
        "latch",
        "hull_ultimate raised",
    ),
    "a latch lost at power-up": (
        "kernels/advisor.py",
        "self.alerts.strike(values[f.BOOT_LATCHED] & a.LATCHED)",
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
        "(FAULT, a.FAULTS",
        "(SPEED_AMBER, a.FAULTS",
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
        "[best.speed_mm_s,",
        "[best.speed_mm_s * 99 // 100,",
        "presets",
        "speeds as sent",
    ),
    "a crash": (
        "node.py",
        "self.gps.poll(self.board.read_gps(), elapsed_ms)",
        "1 // 0",
        "presets",
        "ZeroDivisionError",
    ),
    "a square hit judged by ultimate": (
        "kernels/outlook.py",
        '(a.SQUARE_HIT, "yield_n"',
        '(a.SQUARE_HIT, "ultimate_n"',
        "bands",
        "square_hit raised",
    ),
    "a warning on one fix": (
        "kernels/speed_alerts.py",
        "self.filters = self._most != 0",
        "self.filters = False",
        "gps-noise",
        "lamp buzzer off",
    ),
    "a missed hit that a restart forgets": (
        "kernels/advisor.py",
        "else values[f.BOOT_DOUBT]",
        "else 0",
        "missed-hit",
        "9 s: missed_hit raised",
    ),
    "a flat load that stays green": (
        "kernels/health.py",
        "s[STEADY] = steady",
        "pass",
        "flat-load",
        "21 s: sensor_fault raised",
    ),
    "a re-zero under way": (
        "kernels/advisor.py",
        "if at_rest else",
        "if True else",
        "rezero",
        "re-zero is under_way",
    ),
    "every panel on the first one's limits": (
        "kernels/layout.py",
        "panel.update(own)",
        'panel.update(own)\n        panel["limits"] = settings["limits"]',
        "two-panels",
        "3 s: hull_yield raised",
    ),
    "a shock that lights no lamp": (
        "kernels/advisor.py",
        "self._strike(a.HULL_SHOCK)",
        "pass",
        "hull-shock",
        "hull_shock raised",
    ),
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

    assert scenario in ACCEPTANCE + BY_FEATURE
    story = load_scenario(scenario)
    target = partial(on_micropython, firmware=copy.parent)
    result = run_script(Script(story, at_1_khz(story.own_config())), target, tmp_path / "log")
    assert not result.passed
    assert failure in "\n".join(result.failures())
