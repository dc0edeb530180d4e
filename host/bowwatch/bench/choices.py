"""Finds the panel, the cells and the ice preset that a step names."""

import re

from bowwatch.bench.steps import EACH_CELL
from bowwatch.config import Config
from bowwatch.config.document import KeyProblem


def index_of(key: str, choice: str | int, names: list[str], kind: str) -> int:
    """The place of a name, or of a number that counts from 1."""
    if choice in names:
        return names.index(str(choice))
    if isinstance(choice, int) and 1 <= choice <= len(names):
        return choice - 1
    raise KeyProblem(key, f"must be one of the config's {kind}: {', '.join(names)}")


def preset_of(key: str, choice: str | int, config: Config) -> str:
    names = list(config.ice.presets)
    return names[index_of(key, choice, names, "presets")]


def cells_of(key: str, choice: str, config: Config, panel: int) -> list[str]:
    """Cells by their name, or by their place on a panel.

    "other 1" is on a later panel if this one has no such cell, and else on an earlier one.
    """
    if choice in config.cell_names:
        return [choice]
    panels = config.panels[panel:] + config.panels[:panel]
    if choice == EACH_CELL:
        return list(panels[0].normal_cells)
    if place := re.fullmatch(r"(normal|other) ([1-8])", choice):
        others = tuple(name for one in panels for name in one.other_cells)
        names = panels[0].normal_cells if place[1] == "normal" else others
        if int(place[2]) <= len(names):
            return [names[int(place[2]) - 1]]
    raise KeyProblem(
        key,
        f'must be one of {", ".join(config.cell_names)}; or "{EACH_CELL}", or a place that '
        f'panel {panels[0].name} has, such as "normal 1"',
    )


def panel_of(cell: str, config: Config) -> int:
    return next(index for index, panel in enumerate(config.panels) if cell in panel.cells)
