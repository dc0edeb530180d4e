"""What a config does not inherit: values that stop being true once a later file sets others."""

from pathlib import Path

from bowwatch import shipped
from bowwatch.config.boat import PLACE_KEYS
from bowwatch.config.document import Document


def is_shipped(path: Path | None) -> bool:
    return path is not None and path.resolve().is_relative_to(shipped.CONFIGS.resolve())


def drop_overridden(document: Document) -> None:
    if document.get("panels"):
        _drop_shipped_panel(document)
    for name in _names(document, "cells"):
        _settle_calibration(document, ("cells", name))
    panels = [("panels", name, "limits") for name in _names(document, "panels")]
    for limits in (("limits",), ("stem", "limits"), *panels):
        _drop_stale_label(document, limits, "name", ("yield", "ultimate"))
    for name in _names(document, "ice", "presets"):
        figures = ("kind", "thickness", "floe_mass")
        _drop_stale_label(document, ("ice", "presets", name), "description", figures)


def _names(document: Document, *key: str) -> list[str]:
    table = document.get(*key)
    return list(table) if isinstance(table, dict) else []


def _drop_shipped_panel(document: Document) -> None:
    """A config with panels of its own keeps nothing of the trial boat's panel and cells."""
    for name in _names(document, "cells"):
        for key in _names(document, "cells", name):
            if is_shipped(document.source("cells", name, key)):
                document.forget("cells", name, key)
        if is_shipped(document.source("cells", name)):
            document.forget("cells", name)
    for key in PLACE_KEYS:
        if document.source("boat", key) and not is_shipped(document.source("boat", key)):
            raise document.error(
                ("boat", key), "has no use beside [panels]; each panel has its own"
            )
        document.forget("boat", key)


def _settle_calibration(document: Document, cell: tuple[str, ...]) -> None:
    """A shipped slope is another boat's: it is no calibration, and gives way to a datasheet."""
    if not is_shipped(document.source(*cell, "slope")):
        return
    if document.source(*cell, "capacity") or document.source(*cell, "sensitivity"):
        document.forget(*cell, "slope")
        if is_shipped(document.source(*cell, "offset")):
            document.forget(*cell, "offset")
    else:
        document.get(*cell).setdefault("calibrated", False)


def _drop_stale_label(
    document: Document, table: tuple[str, ...], label: str, figures: tuple[str, ...]
) -> None:
    if any(document.rank(*table, figure) > document.rank(*table, label) for figure in figures):
        document.forget(*table, label)
