"""What the page is told of a boat that does not change within a run, read from its settings."""

from collections.abc import Mapping
from typing import Any

from bowwatch import words
from bowwatch.link import NodeInfo
from bowwatch.station.words import describe_ice
from bowwatch_node.kernels import layout

_LIMITS = ("near_n", "yield_n", "ultimate_n")


def describe_boat(node: NodeInfo, hull: Mapping[str, int] | None) -> dict[str, Any]:
    """A released node does not know its `hull`. Raises one of NONSENSE for unsound settings."""
    settings = node.settings
    hull = settings.get("hull", hull)

    def limits(part: Mapping[str, Any]) -> dict[str, int]:
        return {name: int(part["limits"][name]) for name in _LIMITS}

    panels = [
        {
            "name": words.panel(str(panel["name"])),
            "zone": words.zone(panel["zone"]),
            "x_m": panel["x_mm"] / 1000 if "x_mm" in panel else None,
            "y_m": panel["y_mm"] / 1000 if "y_mm" in panel else None,
            "limits": limits(panel),
        }
        for panel in layout.panels(settings)
    ]
    return {
        "name": node.boat,
        "limits": min(map(limits, layout.panels(settings)), key=lambda it: it["yield_n"]),
        "stem_limits": limits({"limits": settings["limits"]} | settings.get("stem", {})),
        "ice": [{"name": str(ice["name"]), "text": describe_ice(ice)} for ice in settings["ice"]],
        "panels": panels,
        "cells": [str(name) for name in layout.cell_names(settings)],
        "motion": "motion" in settings,
        "watched": words.watched([str(it["zone"]) for it in panels], "motion" in settings),
        "length_m": hull and hull["length_mm"] / 1000,
        "beam_m": hull and hull["beam_mm"] / 1000,
        "top_speed_m_s": hull and hull["top_speed_mm_s"] / 1000,
    }
