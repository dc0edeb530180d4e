"""Other boats than the trial boat, at a rate that keeps tests quick."""

from bowwatch.bench.scenario import SHIPPED
from bowwatch.config import load_config

THREE_PANELS = SHIPPED / "boats" / "three-panels.toml"
ONE_CELL = """
include = ["lifeboat.toml"]
cells.only = { slope = "3.05 N/count", offset = "-99900 N" }

[panels.nose]
contact_x = "2.64 m"
contact_y = "0 m"
waterline_angle = "90 deg"
frame_angle = "7 deg"
normal_cells = ["only"]
"""


def at_1_khz(config):
    return config.model_copy(update={"sampling": config.sampling.model_copy(update={"rate": 1000})})


def boat(folder, text):
    (folder / "boat.toml").write_text(text)
    return at_1_khz(load_config(folder / "boat.toml"))
