import numpy as np
import pytest

from bowwatch.config import compile_settings, load_config
from bowwatch.config.motion import outline
from bowwatch.errors import InputError


def load(tmp_path, text):
    (tmp_path / "boat.toml").write_text(f'include = ["lifeboat-imu.toml"]\n{text}\n')
    return load_config(tmp_path / "boat.toml")


def test_only_a_config_with_the_table_has_the_sensor():
    assert "motion" not in compile_settings(load_config("lifeboat"))
    motion = compile_settings(load_config("lifeboat-imu"))["motion"]
    # Popov: 1 + 2 x 0.55 / 2.2, and 5.28 / 4 x sqrt(1.3 + 0.05 x 2.4)
    assert (motion["sway_32nds"], motion["yaw_radius_mm"]) == (48, 1573)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[motion]\nup = "-x"', "motion.up: must be another axis"),
        ('[motion]\nforward = "bow"', "motion.forward"),
        ('[motion]\nx = "3 m"', "motion.x: is outside the hull"),
        ('[motion]\ntrigger = "30 kN"', "at most half of yield"),
        ('[boat]\nmass = "40 t"', "up to 30 t"),
    ],
)
def test_a_wrong_table_is_refused_by_its_key(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"contact_y": -0.8},
        {"contact_x": 2.64, "contact_y": 0, "waterline_angle": np.pi / 2},
        {"contact_x": 0, "contact_y": 1.1, "waterline_angle": 0.02},
        {"length": 3.3},
    ],
)
def test_the_outline_is_convex_and_fills_the_boat_wherever_the_panel_is(changes):
    boat = load_config().boat.model_copy(update=changes)
    corners = np.array(outline(boat))
    edges = np.roll(corners[:, :2], -1, axis=0) - corners[:, :2]
    following = np.roll(edges, -1, axis=0)
    assert (edges[:, 0] * following[:, 1] - edges[:, 1] * following[:, 0] > -1e-9).all()
    assert np.ptp(corners[:, :2], axis=0) == pytest.approx((boat.length, boat.beam))
    assert set(corners[:, 2]) == set(range(6))
