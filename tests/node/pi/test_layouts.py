"""Boats with other cells than the trial boat's, on modelled converters."""

import numpy as np
import pytest

from bowwatch.config import load_config
from tests.node.pi.rig import Boat, one_panel


@pytest.mark.parametrize(("normal", "others"), [(1, 0), (4, 0), (2, 1)])
def test_each_cell_is_read_in_its_place_and_a_chip_not_fitted_is_no_fault(tmp_path, normal, others):
    (tmp_path / "boat.toml").write_text(
        f'include = ["pi-ads1115.toml"]\n{one_panel(normal, others)}'
    )
    boat = Boat(tmp_path / "log", load_config(tmp_path / "boat.toml"))
    shares = np.arange(1, normal + others + 1) / 10
    hit = boat.hit(40_000, 0.2, shares)
    assert hit.cell_peaks_n[: len(shares)] == pytest.approx(40_000 * shares, rel=0.03)
    assert hit.peak_n == pytest.approx(40_000 * shares[others:].sum(), rel=0.01)
    assert "sensor_fault" not in boat.raised

    boat.chips[normal - 1].answers = False
    boat.run(0.3)
    assert "sensor_fault" in boat.raised
