"""The tables that every config has, and the rules that hold between them."""

import difflib
import math
from typing import Any, Self

from pydantic import Field, model_validator

from bowwatch.config.boat import Boat, Limits, Stem
from bowwatch.config.cells import MID_SCALE, Bridge, Cells
from bowwatch.config.document import KeyProblem, Section
from bowwatch.config.energy import severity
from bowwatch.config.names import Name
from bowwatch.config.panels import Panel, PanelTable, only_panel
from bowwatch.config.presets import IceChoices
from bowwatch.config.rules import AlertRules, Detection, Gps, Sampling, Storage
from bowwatch_node.kernels.layout import MOST_CELLS, MOST_PANELS

# A 50 kN cell's zero may move by 375 N over 30 K, by its makers' figures; this leaves a margin.
_AUTO_DRIFT_N = 600
_MOST_DRIFT, _MOST_REZERO = 0.05, 0.10  # of a panel's yield, for its normal cells together
_UNPLACED = {
    "contact_x": "0 m",
    "contact_y": "0 m",
    "contact_z": "0 m",
    "waterline_angle": "90 deg",
    "frame_angle": "0 deg",
}


class Core(Section):
    """A config less its boards and interfaces. With [panels], `boat` has the first one's place."""

    name: Name = Field(description="Names the boat in logs and archives.")
    boat: Boat
    limits: Limits
    stem: Stem = Stem()
    panel_tables: dict[Name, PanelTable] = Field(default={}, alias="panels")
    cells: Cells
    bridge: Bridge = Bridge()
    ice: IceChoices
    sampling: Sampling = Sampling()
    detector: Detection = Detection()
    alerts: AlertRules = AlertRules()
    gps: Gps = Gps()
    storage: Storage = Storage()

    @property
    def panels(self) -> list[Panel]:
        """One to three, in the order of their cells in a frame."""
        panels: list[Panel] = []
        for name, table in self.panel_tables.items():
            first = panels[-1].end if panels else 0
            panels.append(table.resolved(name, self.boat, self.limits, first))
        return panels or [only_panel(self.boat, self.limits)]

    @property
    def cell_names(self) -> tuple[str, ...]:
        """In the order of a frame."""
        return tuple(name for panel in self.panels for name in panel.cells)

    @property
    def uncalibrated_cells(self) -> list[str]:
        return [name for name, cell in self.cells if not cell.calibrated]

    @property
    def stem_boat(self) -> Boat:
        """The boat as a square hit on the stem meets it."""
        return self.stem.on(self.boat)

    @property
    def stem_limits(self) -> Limits:
        return self.stem.limits or self.limits

    @property
    def counts_per_mv_v(self) -> float | None:
        """Counts for a bridge output of 1 mV/V; None without the excitation and the ADC's range."""
        range_v = self._board_range_v() or self.bridge.range
        if not (range_v and self.bridge.excitation):
            return None
        return 1e-3 * self.bridge.excitation * self.bridge.gain * MID_SCALE / range_v

    def _board_range_v(self) -> float | None:
        return None

    @model_validator(mode="before")
    @classmethod
    def _place_comes_from_panels(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("panels") and isinstance(data.get("boat"), dict):
            return data | {"boat": _UNPLACED | data["boat"]}
        return data

    @model_validator(mode="after")
    def _resolve(self) -> Self:
        """Fill in the values that follow from other tables, and check the tables together."""
        self._check_layout()
        resolved: dict[str, Section] = {
            "cells": self._resolved_cells(),
            "detector": self._resolved_detector(),
        }
        if self.panel_tables:
            place = next(iter(self.panel_tables.values())).place()
            resolved["boat"] = self.boat.model_copy(update=place)
        self.__dict__.update(resolved)  # the model is frozen
        self.__dict__["ice"] = self._ice_by_severity()
        for panel in self.panels:
            self._check_panel(panel)
        return self

    def _check_layout(self) -> None:
        if len(self.panel_tables) > MOST_PANELS:
            key = f"panels.{list(self.panel_tables)[MOST_PANELS]}"
            raise KeyProblem(key, f"is one too many; a node watches {MOST_PANELS} panels at most")
        owners: dict[str, str] = {}
        for panel in self.panels:
            for cell in panel.cells:
                key = f"panels.{panel.name}.{'normal' if cell in panel.normal_cells else 'other'}"
                if cell in owners:
                    raise KeyProblem(f"{key}_cells", f"{cell} is already in panel {owners[cell]}")
                if len(owners) == MOST_CELLS:
                    cause = f"{cell} is one too many; a node reads {MOST_CELLS} cells at most"
                    raise KeyProblem(f"{key}_cells", cause)
                owners[cell] = panel.name
        given = dict(self.cells)
        missing = [cell for cell in owners if cell not in given]
        for cell in (cell for cell in given if cell not in owners):
            if close := difflib.get_close_matches(cell, missing or list(owners), 1):
                advice = f"did you mean {close[0]}? If not, name it"
            else:
                advice = "name it"
            cause = f"is in no panel; {advice} in normal_cells or other_cells of a [panels.NAME]"
            raise KeyProblem(f"cells.{cell}", cause)
        if missing:
            cause = "is missing; add it, with capacity and sensitivity or with slope and offset"
            raise KeyProblem(f"cells.{missing[0]}", cause)

    def _resolved_cells(self) -> Cells:
        board_v, own_v = self._board_range_v(), self.bridge.range
        if board_v and own_v and not math.isclose(board_v, own_v, rel_tol=0.01):
            raise KeyProblem("bridge.range", f"is not the board's {board_v * 1e3:g} mV; remove it")
        cells: dict[str, Any] = {name: self.cells[name] for name in self.cell_names}
        for name in (name for name, cell in cells.items() if not cell.slope):
            if self.counts_per_mv_v is None:
                key = "bridge.range" if self.bridge.excitation else "bridge.excitation"
                raise KeyProblem(key, f"is missing; cells.{name} is given in mV/V, and needs it")
            try:
                cells[name] = cells[name].from_datasheet(self.counts_per_mv_v)
            except KeyProblem as problem:
                raise KeyProblem(f"cells.{name}.{problem.key[0]}", str(problem)) from None
        return Cells.model_construct(**cells)

    def _resolved_detector(self) -> Detection:
        yield_a_cell = min(panel.limits.yield_ / len(panel.normal_cells) for panel in self.panels)
        band = self.detector.drift_band or min(_AUTO_DRIFT_N, _MOST_DRIFT * yield_a_cell)
        forces = {"drift_band": band, "rezero_limit": self.detector.rezero_limit or 2 * band}
        for (key, force), share in zip(forces.items(), (_MOST_DRIFT, _MOST_REZERO), strict=True):
            if force > share * yield_a_cell + 1e-6:
                raise KeyProblem(
                    f"detector.{key}",
                    f"could hide over {share * 100:g} % of yield; "
                    f"use at most {math.floor(share * yield_a_cell)} N",
                )
        return self.detector.model_copy(update=forces)

    def _ice_by_severity(self) -> IceChoices:
        """The ice button steps from the lightest preset to the heaviest, wherever each was set."""
        boat, force = self.boat, self.limits.yield_
        presets = sorted(self.ice.presets.items(), key=lambda item: severity(boat, item[1], force))
        return self.ice.model_copy(update={"presets": dict(presets)})

    def _check_panel(self, panel: Panel) -> None:
        near = panel.limits.yield_ * self.alerts.near_limit
        if self.detector.trigger >= near:
            raise KeyProblem("detector.trigger", f"must be below the near limit, {near:g} N")
        slopes = {name: self.cells[name].slope for name in panel.normal_cells}
        finest = min(slopes, key=lambda name: slopes[name])
        if max(slopes.values()) > 4 * slopes[finest]:
            raise KeyProblem(
                f"cells.{finest}.slope",
                "is under a quarter of another normal cell's, too fine to add to it",
            )
