"""One limits profile from one or more ram tests, and their plot."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bowwatch import plotting
from bowwatch.ice.includes import Entry, Tables
from bowwatch.lab.ram import RamTest

_MOST_DRAWN = 5000
_YIELD_NOTES = {
    "seen": "",
    "doubtful": "DOUBTFUL: the record shows no clear yield",
    "not seen": "ASSUMED: the record shows no yield",
}


class Profile(NamedTuple):
    yield_n: float
    yield_seen: bool
    ultimate_n: float
    stiffness_n_m: float
    puncture_energy_j: float


def first_to_yield(*tests: RamTest) -> RamTest:
    return min(tests, key=lambda test: test.yield_n)


def described(*tests: RamTest) -> dict[str, Any]:
    """The worst case, with how its yield was found."""
    weakest = first_to_yield(*tests)
    return worst_case(*tests)._asdict() | {
        "yield_verdict": weakest.verdict,
        "offset_m": weakest.offset_m,
    }


def worst_case(*tests: RamTest) -> Profile:
    """The lowest of each limit, and the highest stiffness, which forecasts the largest force."""
    weakest = first_to_yield(*tests)
    return Profile(
        weakest.yield_n,
        weakest.yield_seen,
        min(test.ultimate_n for test in tests),
        max(test.line.slope for test in tests),
        min(test.puncture_energy_j for test in tests),
    )


def profile_tables(tests: Mapping[str, RamTest]) -> Tables:
    """For a config's `include`, with each figure rounded toward warning."""
    profile = worst_case(*tests.values())
    name = f"ram test{'s' * (len(tests) > 1)} {', '.join(Path(path).stem for path in tests)}"
    yield_note = _YIELD_NOTES[first_to_yield(*tests.values()).verdict]
    limits = {
        "name": Entry(textwrap.shorten(name, 60, placeholder=" …")),
        "yield": Entry(f"{math.floor(profile.yield_n / 10) / 100} kN", yield_note),
        "ultimate": Entry(f"{math.floor(profile.ultimate_n / 10) / 100} kN"),
        "puncture_energy": Entry(f"{math.floor(profile.puncture_energy_j)} J"),
    }
    stiffness = Entry(f"{math.ceil(profile.stiffness_n_m / 1e3) / 1e3} MN/m")
    return {("limits",): limits, ("boat",): {"stiffness": stiffness}}


def draw_tests(tests: Mapping[str, RamTest]) -> Figure:
    """Each record with its elastic line, its yield and peak, and the area taken as its energy."""
    plot, panels = plotting.figure(len(tests), size=(8, 1 + 3.5 * len(tests)), sharex=True)
    for (name, test), axes in zip(tests.items(), panels, strict=True):
        mm, kn = test.displacement * 1e3, test.force / 1e3
        step = 1 + len(kn) // _MOST_DRAWN
        drawn = np.union1d(np.arange(0, len(kn), step), (test.peak, test.fracture))
        axes.plot(mm[drawn], kn[drawn], color=plotting.MEASURED, linewidth=1.2, label="record")
        whole = drawn[(drawn <= test.fracture) & (mm[drawn] >= np.maximum.accumulate(mm)[drawn])]
        energy = f"puncture energy {test.puncture_energy_j:.0f} J"
        axes.fill_between(mm[whole], kn[whole], color=plotting.SKY, alpha=0.25, label=energy)
        line = test.line
        forces = np.array([0, test.yield_n, test.ultimate_n])
        along_mm = (forces - line.intercept) / line.slope * 1e3
        stiffness = f"stiffness {line.slope / 1e6:.3f} MN/m"
        axes.plot(along_mm, forces / 1e3, "-.", color=plotting.BLUE, label=stiffness)
        offset = f"offset {test.offset_m * 1e3:.2g} mm"
        moved_mm = along_mm + test.offset_m * 1e3
        axes.plot(moved_mm, forces / 1e3, ":", color=plotting.BLUE, linewidth=1, label=offset)
        if test.verdict != "not seen":
            rising = slice(test.peak + 1)
            at_mm = np.interp(test.yield_n / 1e3, np.maximum.accumulate(kn[rising]), mm[rising])
            axes.plot(at_mm, test.yield_n / 1e3, "o", color=plotting.YIELD)
        axes.plot(mm[test.peak], kn[test.peak], "s", color=plotting.ULTIMATE)
        axes.set_ylabel("Force, kN")
        axes.set_title(f"{plotting.literal(name)}: yield {test.verdict}", loc="left")
        axes.set_ylim(0, 1.25 * kn.max())
        axes.legend(loc="upper center", ncols=4, frameon=False, fontsize=9)
        plotting.limit_lines(axes, test.yield_n, test.ultimate_n)
    panels[-1].set_xlabel("Displacement, mm")
    return plot
