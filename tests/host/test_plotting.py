import subprocess
import sys

import pytest

from bowwatch import plotting
from bowwatch.errors import InputError


def a_plot(title=""):
    plot, (axes,) = plotting.figure(size=(3, 2))
    axes.plot([0, 1], [0, 5])
    axes.set_title(title)
    plotting.limit_lines(axes, 55e3, 75e3, zones=True)
    return plot, axes


def test_limits_are_in_view_however_small_the_forces():
    _, axes = a_plot()
    assert axes.get_ylim()[1] > 75
    assert [text.get_text() for text in axes.texts] == ["yield 55 kN", "ultimate 75 kN"]


@pytest.mark.parametrize("kind, start", [("pdf", b"%PDF"), ("PNG", b"\x89PNG"), ("svg", b"<?xml")])
def test_the_ending_picks_the_format_and_the_bytes_repeat(tmp_path, kind, start):
    paths = [tmp_path / "new" / f"{name}.{kind}" for name in "ab"]
    for path in paths:
        plotting.save(a_plot()[0], path)
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_an_unknown_ending_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"plot\.doc.*\.png"):
        plotting.save(a_plot()[0], tmp_path / "plot.doc")


def test_a_users_text_is_not_read_as_a_formula():
    assert b"nonsense" in plotting.render(a_plot(plotting.literal(r"$\nonsense$"))[0], "svg")


def test_the_engineering_commands_need_neither_pyplot_nor_scipy():
    script = """
import importlib, pkgutil, sys
for name in ("bowwatch.ice", "bowwatch.lab", "bowwatch.guidance"):
    for found in pkgutil.iter_modules(importlib.import_module(name).__path__):
        importlib.import_module(f"{name}.{found.name}")
print(*(name in sys.modules for name in ("matplotlib", "matplotlib.pyplot", "scipy")))
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.split() == ["True", "False", "False"]
