"""What outlives a power cut, learnt from messages: latched alerts, the ice, a heavy hit, zeros."""

import json
from binascii import crc32

from bowwatch_node.compat import Settings
from bowwatch_node.kernels import alerts as a
from bowwatch_node.kernels import fields as f
from bowwatch_node.kernels import layout
from bowwatch_node.kernels import messages as m
from bowwatch_node.kernels.advisor import boot_values

KINDS = (m.BOOT, m.CHECKPOINT, m.ALERT, m.FORECAST, m.ZEROED)  # that teach it something


def references(settings: Settings) -> Settings:
    """What the carried numbers refer to, for a HEADER. The next run may have another config."""
    return {
        "ice": [ice["name"] for ice in settings["ice"]],
        "panels": [panel["name"] for panel in layout.panels(settings)],
        "calibration": [
            crc32(json.dumps([name, cell["flip"], cell["zero"], cell["gain"]]).encode()) & 0xFFFFFF
            for name, cell in zip(layout.cell_names(settings), settings["cells"])
        ],
    }


class Carry:
    """`row` is laid out as BOOT is, and its two masks cover every alert."""

    def __init__(self) -> None:
        self.row = [0] * f.BOOT_SIZE
        self.header: Settings = {}  # with the references of `row`

    def learn(self, kind: int, values: "list[int]") -> None:
        """`values` does not start with the sample index. An older kernel's may be short."""
        row = self.row
        if kind == m.ALERT:
            bit = 1 << values[f.ALERT_ALERT]
            state = values[f.ALERT_STATE]
            row[f.BOOT_LATCHED] &= ~bit
            row[f.BOOT_UNACKNOWLEDGED] &= ~bit
            if state not in (a.NORMAL, a.RECTIFIED):
                row[f.BOOT_LATCHED] |= bit
            if state not in (a.NORMAL, a.STEADY):
                row[f.BOOT_UNACKNOWLEDGED] |= bit
        elif kind == m.FORECAST:
            row[f.BOOT_ICE] = values[f.FORECAST_ICE]
            row[f.BOOT_HIT_N] = values[f.FORECAST_HIT_N]
            row[f.BOOT_HIT_SPEED_MM_S] = values[f.FORECAST_HIT_SPEED_MM_S]
            if len(values) > f.FORECAST_HIT_PANEL:
                row[f.BOOT_HIT_PANEL] = values[f.FORECAST_HIT_PANEL]
        elif kind == m.ZEROED:
            for cell in range(layout.MOST_CELLS):
                row[f.BOOT_ZERO_SHIFT + cell] = values[f.ZEROED_ZERO_SHIFT + cell]
        else:
            boot = boot_values(values, a.ALL) if kind == m.CHECKPOINT else values
            self.row = (boot + [0] * f.BOOT_SIZE)[: f.BOOT_SIZE]

    def for_settings(self, settings: Settings) -> "list[int]":
        """The row for a BOOT. Presets and panels are matched by name, cells by calibration."""
        old, new = self.header, references(settings)
        row = self.row[:]
        for place, key, default in (
            (f.BOOT_ICE, "ice", settings["default_ice"]),
            (f.BOOT_HIT_PANEL, "panels", 0),
        ):
            name = old.get(key, [])[row[place] :][:1]
            row[place] = new[key].index(name[0]) if name and name[0] in new[key] else default
        calibrated = old.get("calibration", [])[: layout.MOST_CELLS]
        for cell in range(layout.MOST_CELLS):
            shift = 0
            if cell < len(new["calibration"]) and new["calibration"][cell] in calibrated:
                shift = self.row[f.BOOT_ZERO_SHIFT + calibrated.index(new["calibration"][cell])]
                if abs(shift) > settings["cells"][cell].get("rezero_limit", 0):
                    shift = 0
            row[f.BOOT_ZERO_SHIFT + cell] = shift
        row[f.BOOT_LATCHED] &= a.LATCHED
        row[f.BOOT_UNACKNOWLEDGED] &= a.LATCHED
        row[f.BOOT_INJECTED] = row[f.BOOT_DOUBT] = 0
        return row
