from typing import get_args

import pytest
from pytest import approx

from bowwatch import shipped
from bowwatch.config import compile_settings, config_warnings, load_config
from bowwatch.config.model import Cells
from bowwatch.config.panels import Zone
from bowwatch.errors import InputError
from bowwatch_node.kernels import layout
from tests.host.config.layouts import BRIDGE, DATASHEET, ONE_CELL, THREE_PANELS, cells, panel

BASE = 'include = ["lifeboat.toml"]\n'
MEASURED = '{ slope = "1.5 N/count", offset = "-49 kN" }'


def test_a_config_without_panels_has_the_six_cell_one_that_old_logs_are_read_with():
    config = load_config()
    settings = compile_settings(config)
    old = {key: value for key, value in settings.items() if key != "panels"}
    assert layout.panels(old)[0].items() <= layout.panels(settings)[0].items()
    assert list(config.cell_names) == layout.cell_names(old) == layout.cell_names(settings)
    assert get_args(Zone) == layout.ZONES


def test_the_six_cells_keep_their_order_however_they_are_given():
    usual = load_config().cells
    assert Cells(**dict(reversed(list(usual)))).in_order() == usual.in_order()
    changed = usual.model_copy(update={"fx1": usual.fy1})
    assert [cell.slope for cell in changed.in_order()] == [0.298, 1.48, 0.296, 1.48, 1.48, 1.48]


def test_own_panels_replace_the_trial_boats_cells_and_order_the_frame(write):
    config = load_config(write(BASE + THREE_PANELS))
    settings = compile_settings(config)
    names = ["shear", "p1", "p2", "p3", "s1", "s2", "s3", "nose"]
    assert layout.cell_names(settings) == [name for name, _ in config.cells] == names
    port, starboard, stem = panels = layout.panels(settings)
    assert [(p["first"], p["normal"], p["end"]) for p in panels] == [
        (0, 1, 4),
        (4, 4, 7),
        (7, 7, 8),
    ]
    assert [layout.ZONES[p["zone"]] for p in panels] == ["port_bow", "starboard_bow", "stem"]
    assert [p["limits"]["yield_n"] for p in panels] == [55_000, 45_000, 55_000]
    assert port["boat"] == starboard["boat"] != stem["boat"] == settings["stem"]["boat"]


def test_an_own_cell_with_a_shipped_name_inherits_nothing(write):
    config = load_config(write(BASE + ONE_CELL.replace("p1", "fy1")))
    assert config.cell_names == ("fy1",) and config.cells.fy1.slope != 1.48


@pytest.mark.parametrize(
    ("base", "bridge", "volts_at_capacity", "range_v"),
    [
        ("lifeboat", BRIDGE, 5e-3, 9.375e-3),
        ("pico2", '[bridge]\nexcitation = "4 V"\n[rp2.ads131m08]\ngain = 64', 8e-3, 18.75e-3),
        ("pi-ads1115", '[bridge]\nexcitation = "3.3 V"\ngain = 100', 0.66, 1.024),
    ],
)
def test_a_datasheet_gives_the_slope(write, base, bridge, volts_at_capacity, range_v):
    config = load_config(write(f'include = ["{base}.toml"]\ncells.fy2 = {DATASHEET}\n{bridge}'))
    cell = config.cells.fy2
    counts = 32768 * (1 + volts_at_capacity / range_v)
    assert cell.slope * counts + cell.offset == approx(50e3)
    assert cell.zero_counts == approx(32768)


def test_only_a_slope_of_the_users_own_counts_as_calibrated(write):
    def uncalibrated(text):
        return load_config(write(text)).uncalibrated_cells

    assert uncalibrated(BASE + ONE_CELL) == ["p1"]
    assert uncalibrated(BASE + cells("fz1 fx1 fx2 fy1", MEASURED)) == ["fy2", "fy3"]
    write(BASE + ONE_CELL, name="first.toml")
    assert uncalibrated('include = ["first.toml"]\n' + cells("p1", MEASURED)) == []
    assert uncalibrated('include = ["first.toml"]\ncells.p1.offset = "-90 kN"') == ["p1"]
    write((shipped.CONFIGS / "boats/trial-lifeboat.toml").read_text(), name="copy.toml")
    assert len(uncalibrated('include = ["lifeboat.toml", "copy.toml"]')) == 6
    (warning,) = config_warnings(load_config(write(BASE + ONE_CELL)), at_sea=True)
    assert "uncalibrated cells: p1" in warning


def test_cells_that_clip_below_yield_draw_a_warning(write):
    (warning,) = config_warnings(load_config(write(BASE + ONE_CELL.replace("50 kN", "20 kN"))))
    assert "clip at 37.5 kN" in warning


NINE = "a b c d e f g h i"
REFUSED = {
    "panels.port.normal_cells: i is one too many": panel("port", NINE) + cells(NINE),
    "panels.d: is one too many": "".join(panel(n, n) for n in "abcd") + cells("a b c d"),
    "a is already in panel port": panel("port", "a") + panel("other", "a") + cells("a"),
    "cells.p2: is missing": panel("port", "p1 p2") + cells("p1"),
    "cells.port2: is in no panel; did you mean port1": panel("port", "port1") + cells("port2"),
    "cells.fy4: is in no panel": cells("fy4"),
    "panels.port.normal_cells: ": panel("port", "") + cells("a"),
    "lower case": panel("port", "P1") + cells("P1"),
    "cells.copy: is a reserved word": panel("port", "copy") + cells("copy"),
    "cells.a.sensitivity: is missing": panel("port", "a") + cells("a", '{ capacity = "5 kN" }'),
    "cells.a.offset: is missing": panel("port", "a") + cells("a", '{ slope = "1 N/count" }'),
    "bridge.excitation: is missing": panel("port", "a") + cells("a"),
    "cells.p1.capacity: gives a slope": ONE_CELL.replace("50 kN", "5 MN"),
    "boat.contact_x: has no use": '[boat]\ncontact_x = "1 m"\n' + ONE_CELL,
    "is not to starboard": panel("port", "a", more='zone = "starboard_bow"') + cells("a"),
    "cells.a.slope: is under a quarter": panel("port", "a b")
    + cells("b", MEASURED)
    + 'a = { slope = "0.3 N/count", offset = "-9 kN" }',
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_wrong_layout_is_refused_by_name(write, words):
    with pytest.raises(InputError) as error:
        load_config(write(BASE + REFUSED[words]))
    assert words in str(error.value) and "boat.toml" in str(error.value)
