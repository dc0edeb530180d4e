"""The kernel on real measurements. None is of a boat in ice."""

import numpy as np
import pytest

from bowwatch_node.compat import ints
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.shock_estimate import Hull
from tests.host.shocks.records import G, write
from tests.support import run_cli, shared_data

SCALE = 100  # the ellipse is made as large as a boat, since the kernel works in whole millimetres
RADIUS_M, HALF_AXES_M = 0.0192, (0.035, 0.025)


def read(name):
    return np.genfromtxt(shared_data(f"motion/{name}"), delimiter=",", names=True)


def lever_arm_errors():
    """Of the kernel's line of action and of its place on the outline, for each impact, in mm."""
    turns = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    ellipse = np.column_stack([np.cos(turns), np.sin(turns)]) * HALF_AXES_M * SCALE * 1000
    hull = Hull(
        {
            "outline": [[round(x), round(y), 0] for x, y in ellipse],
            "yaw_radius_mm": round(RADIUS_M * SCALE * 1000),
        }
    )
    shock, errors = ints(m.LONGEST), []
    for hit in read("planar-impacts.csv"):
        cos, sin = np.cos(hit["th0"]), np.sin(hit["th0"])
        to_body = np.array([[cos, sin], [-sin, cos]])
        # The file's x runs the other way from the one that its angles and lever arms turn in.
        step = np.array([hit["vx0"] - hit["vx1"], hit["vy1"] - hit["vy0"]])
        # Speeds are scaled by 5 and lengths by SCALE, so rates of turn by their ratio.
        ahead, to_port = np.rint(to_body @ step * 5000).astype(int).tolist()
        hull.place(ahead, to_port, round((hit["w1"] - hit["w0"]) * 5000 / SCALE), shock)
        arm = hull.arm_mm / SCALE / 1000
        on_line = (arm * np.hypot(*step) - hit["d_arm_m"] * step[0]) / step[1]
        on_outline = to_body.T @ (shock[f.SHOCK_X_MM], shock[f.SHOCK_Y_MM]) / SCALE / 1000
        errors.append(
            (
                on_line - hit["n_arm_m"],
                on_outline[0] - hit["n_arm_m"],
                on_outline[1] + hit["d_arm_m"],
            )
        )
    return abs(np.array(errors)) * 1000


def test_the_lever_arms_of_real_impacts_are_recovered():
    """They span 10 mm to either side along the floor, and 25 to 35 mm down to it."""
    errors = lever_arm_errors()
    assert len(errors) == 1718
    assert (np.median(errors, axis=0) < 0.7).all()
    assert (np.percentile(errors, 90, axis=0) < 2.5).all()


def test_a_hull_in_a_flumes_waves_feels_no_shock(capsys, tmp_path):
    flume = read("flume-waves.csv")
    time, none = flume["t_s"], np.zeros(len(flume))
    heave = (flume["acc_heave_sb_ms2"] + flume["acc_heave_ps_ms2"]) / 2
    roll = np.degrees(np.gradient(flume["roll_rad"], time))
    assert np.ptp(heave) > 0.5
    motion = np.column_stack([none, flume["acc_sway_ms2"], heave + G, roll, none, none])
    path = write(tmp_path / "flume.csv", np.column_stack([time, motion]))
    result = run_cli(capsys, "shocks", path, "--speed", 3, "--json").json
    assert (result["rows"], result["shocks"], result["warnings"]) == (len(flume), [], [])


def test_a_real_fall_into_water_is_no_shock_but_the_toppling_after_it_is(capsys, tmp_path):
    fall = read("water-entry.csv")
    # The logger's x axis points up.
    names = ["t_s", "ay_g", "az_g", "ax_g", "gy_dps", "gz_dps", "gx_dps"]
    header = "t_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps"
    path = write(tmp_path / "fall.csv", np.column_stack([fall[name] for name in names]), header)
    assert fall["ax_g"].max() > 30
    shocks = run_cli(capsys, "shocks", path, "--speed", 0, "--json").json["shocks"]
    assert shocks[0]["time_s"] == pytest.approx(fall["t_s"][fall["ay_g"].argmin()], abs=0.03)
