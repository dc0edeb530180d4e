import numpy as np
import pytest

from bowwatch.config import load_config
from bowwatch.errors import InputError
from bowwatch.motion_units import from_counts
from bowwatch.sim.motion import MotionSensor
from bowwatch.sim.motion_hits import hull_hit, panel_hit
from bowwatch_node.kernels.layout import ZONES

BOAT = load_config("lifeboat-imu")


def answer_to(hit, seed):
    """The readings with a hit, less those without it."""
    struck, spared = MotionSensor(BOAT, seed), MotionSensor(BOAT, seed)
    struck.strike(*hit, delay=0.1)
    return from_counts(struck.until(1.5)) - from_counts(spared.until(1.5))


def test_the_stream_is_the_same_however_it_is_cut():
    def stream(step):
        sensor = MotionSensor(BOAT, 1)
        sensor.wave_height, sensor.throttle = 3, 0.5
        sensor.strike(*hull_hit(BOAT, "port_bow", 40e3, 3), delay=0.7)
        return np.concatenate([sensor.until(time) for time in np.arange(step, 3.001, step)])

    assert abs(stream(3).astype(int) - stream(0.03)).max() <= 1


@pytest.mark.parametrize("seed", range(4))
def test_the_hull_rings_at_several_times_the_rigid_peak(seed):
    peak = np.linalg.norm(answer_to(hull_hit(BOAT, "stem", 38e3, 2), seed)[:, :3], axis=1).max()
    assert 2 < peak / 10 < 11  # 38 kN on 3.8 t; the chip's own filter takes a little off


def test_a_blow_on_the_side_gives_popovs_steps_in_sway_and_yaw():
    times = np.array([0, 0.02, 0.04])
    answer = answer_to((times, np.array([0, 150.0, 0]) * 1e3 / 3, -1, 1.1, (0, -1)), 0)
    # 1000 N s, on 5700 kg and 9402 kg m²
    assert answer[:, 1].sum() / 833 == pytest.approx(-1000 / 5700, rel=0.05)
    assert np.radians(answer[400:800, 5].mean()) == pytest.approx(1000 / 9402 * np.exp(-0.6), 0.1)


@pytest.mark.parametrize("zone", ZONES)
def test_a_hit_has_the_force_asked_for_and_pushes_into_its_zone(zone):
    hit = hull_hit(BOAT, zone, 50e3, 2.5)
    assert hit.force.max() == pytest.approx(50e3, rel=0.01)
    assert hit.x * hit.push[0] + hit.y * hit.push[1] < 0
    assert np.sign(hit.y) == ("port" in zone) - ("starboard" in zone)


def test_a_force_that_no_floe_could_give_is_refused():
    with pytest.raises(InputError, match="the most is 105 kN"):  # sqrt(2.91 MN/m x 3800 kg)
        hull_hit(BOAT, "stem", 110e3, 1)


def test_a_panels_hit_is_square_to_its_shoulder():
    hit = panel_hit(BOAT, [0, 1], [0, 1])
    assert (hit.x, hit.y, *hit.push) == pytest.approx((1.8, 0.8, -0.342, -0.940), abs=1e-3)
