import re

import numpy as np
import pytest

from bowwatch.config import config_warnings, load_config
from bowwatch.config.peak_error import peak_error
from tests.node.pi.rig import Boat
from tests.support import ROOT
from tools.peak_error_table import table


@pytest.mark.parametrize("pulse_s", [0.002, 0.005, 0.01, 0.05])
@pytest.mark.parametrize(("rate_hz", "order"), [(428, 1), (774, 1), (1440, 1), (1000, 3), (500, 0)])
def test_against_a_search_of_every_phase(pulse_s, rate_hz, order):
    steps = 200
    times = np.arange(-8 * steps, 8 * steps) / (steps * rate_hz)
    signal = np.where(abs(times) < pulse_s / 2, np.cos(np.pi * times / pulse_s), 0)
    for _ in range(order):
        signal = np.convolve(signal, np.ones(steps) / steps)
    worst = min(signal[phase::steps].max() for phase in range(steps))
    assert peak_error(pulse_s, rate_hz, order) == pytest.approx(1 - worst, abs=0.003)


def test_the_node_on_modelled_chips_does_no_worse_than_the_table(tmp_path):
    boat = Boat(tmp_path, clocks=(0.9, 0.9, 0.9, 1), noise_counts=0.5)
    for number in range(12):  # each a twelfth of a period later in the chips' cycle
        boat.loads.add(0.3 + (170 + 1 / 12) * number / 774, 30_000, 0.005)
    boat.run(3.2)
    errors = [1 - impact.peak_n / 30_000 for impact in boat.trace.impacts]
    assert len(errors) == 12
    assert 0.6 < max(errors) / peak_error(0.005, 774, 1) <= 1


def test_a_config_that_is_too_slow_is_told_what_it_is_good_for(tmp_path):
    def warnings(shortest):
        config = tmp_path / "boat.toml"
        config.write_text(f'include = ["pi-ads1115.toml"]\nsampling.shortest_impact = "{shortest}"')
        return config_warnings(load_config(config))

    (warning,) = warnings("5 ms")
    assert "11% low" in warning  # 1 - sinc(x) cos(x), with x = pi / (2 * 774 Hz * 5 ms)
    assert not warnings(re.search(r"from ([\d.]+ ms)", warning)[1])


def test_the_docs_hold_the_current_table():
    assert table() in (ROOT / "docs/peak-error.md").read_text("utf-8"), "run the tool"
